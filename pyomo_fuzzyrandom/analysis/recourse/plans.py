"""Match a plan, which may come from another model, with a model's first stage."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.scenario_index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.summary import without_indices


class GivenPlan:
    """A `Result` or a dict of values, by name. Errors call it ``source``."""

    def __init__(self, problem: Problem, plan: Any, source: str) -> None:
        given = plan.variables if isinstance(plan, Result) else plan
        if not hasattr(given, "items"):
            raise FuzzyRandomError(
                f"{source} must be a Result, or a dict of values by variable."
            )
        self._problem, self.source = problem, source
        self._is_result = isinstance(plan, Result)
        self._later = plan.stages.later_names if self._is_result else set()
        self._copies = set(plan.stages.auxiliary if self._is_result else ())
        self._values: dict[str, float] = {}
        for key, value in given.items():
            name = problem.name_of(key) if hasattr(key, "ctype") else key
            if not isinstance(name, str):
                raise self._unknown(name)
            if name not in self._later:
                self._values[name] = real(value, f"{source}: the value of {name!r}")

    def values(self) -> Array:
        """Return the value of each free variable, or NaN where the plan has none."""
        return np.array(
            [self._values.get(n, np.nan) for n in self._problem.variable_names]
        )

    def first_stage(
        self,
        scenarios: Scenarios,
        stages: Stages | None,
        first: list[Any] | None,
        is_open: Array,
    ) -> Array:
        """Return the values of the first-stage variables, and NaN for the others.

        ``first`` holds the variables that the user put in the first stage, if they did.
        Those that ``is_open`` marks are not in it, whatever the stages say.
        """
        names = self._problem.variable_names
        is_first = self._is_first(stages, first) & ~is_open[: len(names)]
        values = np.where(is_first, self.values(), np.nan)
        copies = _copies(stages, is_first)
        if stages is None:  # with one scenario, only the plan knows which are copies
            copied = {name.rpartition(".")[2] for name in self._copies}
            copies = [
                [j]
                for j in np.flatnonzero(is_first).tolist()
                if names[j].rpartition(".")[2] in copied
            ]
        for columns in copies:
            if len(known := values[columns][~np.isnan(values[columns])]):
                values[columns] = np.nan_to_num(values[columns], nan=known[0])
            else:
                values[columns] = self._under_other_names([names[j] for j in columns])
        has_copies = {names[j] for columns in copies for j in columns}
        single = [
            names[j] for j in np.flatnonzero(is_first) if names[j] not in has_copies
        ]
        self.check_names(
            single, is_strict=stages is None and first is None and len(scenarios) > 1
        )
        self.check_fixed(scenarios, first)
        if len(missing := np.flatnonzero(is_first & np.isnan(values))):
            raise FuzzyRandomError(
                f"{self.source} has no value for {listing(names[j] for j in missing)}, in "
                "the first stage. Give each a value or, if it is decided after the "
                "scenario is known, list the others in first_stage=."
            )
        return values

    def check_names(self, expected: Sequence[str], is_strict: bool) -> None:
        """Refuse a value for a member that the Var of an ``expected`` variable lacks.

        Other unknown names may belong to other scenarios. If ``is_strict``, a dict may
        not have those either.
        """
        titles = set(map(without_indices, expected))
        free = set(self._problem.variable_names)
        for name in self._values:
            is_suspect = is_strict and not self._is_result
            if name not in free and (is_suspect or without_indices(name) in titles):
                variable = self._problem.find(name)
                is_variable = getattr(variable, "ctype", None) is pyo.Var
                if not (
                    is_variable and not variable.is_indexed()
                ) and not self._is_auxiliary(name):
                    raise self._unknown(name)

    def check_fixed(self, scenarios: Scenarios, first: list[Any] | None) -> None:
        """Refuse a plan that changes a fixed variable, unless that is a scenario's data."""
        index, chosen = ScenarioIndex(scenarios), set(map(id, first or ()))
        for name in self._values.keys() - set(self._problem.variable_names):
            variable = self._problem.known_as(name)
            if variable is None or not variable.fixed:
                continue
            is_first = id(variable) in chosen if first else index.of(variable) is None
            if is_first and variable.value != self._values[name]:
                raise FuzzyRandomError(
                    f"{self.source} changes the fixed variable {name!r}. Unfix it first "
                    "or, if it holds data, leave it out of first_stage=."
                )

    def _is_auxiliary(self, name: str) -> bool:
        """Return whether a chance constraint generated it, perhaps for other scenarios."""
        block = self._problem.find(name.rpartition(".")[0])
        return any(block is member for member in self._problem.components.chance)

    def _is_first(self, stages: Stages | None, first: list[Any] | None) -> Array:
        columns, names = self._problem.columns, self._problem.variable_names
        is_first, count = np.zeros(len(names), dtype=bool), len(names)
        if first is not None:
            is_first[columns.known(first)] = True
            if stages:
                decisions = stages.decisions[:count]
                is_first = np.isin(decisions, decisions[is_first])
        elif stages:
            # The plan knows better if a decision happens not to matter in some scenarios.
            decided = self._values.keys() - self._copies if self._later else set()
            is_known = np.array([name in decided for name in names], dtype=bool)
            is_first = stages.first[:count] | (is_known & (stages.sharing[:count] > 1))
        else:  # as in a model with one scenario, whose stages only the plan can tell
            later = {without_indices(n).rpartition(".")[2] for n in self._later}
            titles = [without_indices(name).rpartition(".")[2] for name in names]
            is_first = ~np.isnan(self.values()) | ~np.isin(titles, list(later))
        is_users = [
            j not in columns.stand_ins and not is_generated(variable)
            for j, variable in enumerate(columns.variables)
        ]
        return is_first & np.array(is_users, dtype=bool)

    def _under_other_names(self, copies: Sequence[str]) -> float:
        """Return the value of a decision whose copies are named after other scenarios.

        The plan's names must fit what the names of the ``copies`` have in common, such
        as ``year[`` and ``].buy``, and must all have one value. For a single copy,
        they must end in its name within its block.
        """
        if len(copies) == 1:
            start, end = "", f".{copies[0].rpartition('.')[2]}"
        else:
            start = re.sub(r"[^\[,.]*$", "", _common_start(copies))
            end = re.sub(
                r"^[^\],.]*", "", _common_start([n[::-1] for n in copies])[::-1]
            )
        found = [
            value
            for name, value in self._values.items()
            if (start or end) and name.startswith(start) and name.endswith(end)
        ]
        return found[0] if found and np.allclose(found, found[0]) else np.nan

    def _unknown(self, name: Any) -> FuzzyRandomError:
        example = next(iter(self._problem.variable_names), "x[1]")
        return FuzzyRandomError(
            f"{self.source} has a value for {name!r}, which is not a single variable of "
            f"the model. Use names such as {example!r}."
        )


def _common_start(texts: Sequence[str]) -> str:
    same = itertools.takewhile(
        lambda own: len(set(own)) == 1, zip(*texts, strict=False)
    )
    return "".join(characters[0] for characters in same)


def _copies(stages: Stages | None, is_first: Array) -> list[list[int]]:
    """Return the columns of each first-stage decision that has several copies."""
    by_decision: Mapping[int, list[int]] = defaultdict(list)
    for j in np.flatnonzero(is_first).tolist() if stages else ():
        assert stages
        by_decision[stages.decisions[j]].append(j)
    return [columns for columns in by_decision.values() if len(columns) > 1]
