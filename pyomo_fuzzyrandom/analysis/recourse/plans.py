"""Match a plan, which may come from another model, with a model's first stage."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.evaluate import check_values
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.reading.names import Key, Place, keys_of, variables_by_name
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment, assign_stages
from pyomo_fuzzyrandom.results.older import parsed_key
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.stages import StageRecord
from pyomo_fuzzyrandom.results.wording import unsure_stages


class KeptStage(NamedTuple):
    """The stages for a plan, its kept values with NaN for the rest, and any guesses made."""

    stages: StageAssignment
    values: Array
    doubts: list[str]


class GivenPlan:
    """A `Result`, or a dict of values by name. Errors call it ``source``.

    A variable is matched by its name. One that is indexed by the scenarios also matches
    the members of other scenarios that have the same component and the same other labels.
    """

    def __init__(self, run: Run, plan: Any, source: str) -> None:
        given = plan.variables if isinstance(plan, Result) else plan
        if not hasattr(given, "items"):
            raise FuzzyRandomError(
                f"{source} must be a Result, or a dict of values by variable."
            )
        self._run, self._usage, self._source = run, run.stages.usage, source
        self._record = plan.stages if isinstance(plan, Result) else None
        self._values: dict[str, float] = {}
        for key, value in given.items():
            name = run.problem.name_of(key) if hasattr(key, "ctype") else key
            if not isinstance(name, str):
                raise self._unknown(name)
            self._values[name] = real(value, f"{source}: the value of {name!r}")
        self._keys = (
            plan.keys_by_name
            if self._record
            else {n: parsed_key(n) for n in self._values}
        )
        self._names = self._usage.names(np.ones(len(self._usage.variables)))
        self._matches = self._match()

    def whole(self) -> Array:
        """Return the plan's values in a model without recourse. Only the objectives need them."""
        problem = self._run.problem
        self._check(self._run.stages)
        values = [self._values.get(name, np.nan) for name in problem.variable_names]
        check_values(
            problem, found := problem.columns.with_terms(np.array(values)), self._source
        )
        return found

    def first_stage(self) -> KeptStage:
        """Return the first stage, and warn of any guess that it rests on."""
        stages, usage, doubts = self._run.stages, self._usage, []
        if self._run.options.first_stage is None:
            is_kept, is_guess = self._kept()
            stages = assign_stages(usage, is_kept)
            for chosen, fate in [(is_kept, "kept"), (~is_kept, "chosen anew")]:
                if names := usage.names(is_guess & chosen):
                    doubts.append(unsure_stages(names, f", and each was {fate}"))
        self._check(stages)
        is_kept = stages.is_first & usage.is_free
        values = np.full(len(is_kept), np.nan)
        values[is_kept] = [self._value(j) for j in np.flatnonzero(is_kept).tolist()]
        # The value of any copy serves the others.
        of_decisions = np.full(len(values), np.nan)
        np.fmax.at(of_decisions, stages.decisions[is_kept], values[is_kept])
        values = np.where(np.isnan(values), of_decisions[stages.decisions], values)
        if missing := usage.names(is_kept & np.isnan(values)):
            raise FuzzyRandomError(
                f"{self._source} has no value for {listing(missing)}, in the first stage. "
                "Give each a value or, if it is decided after the scenario is known, list "
                "the others in first_stage=."
            )
        if stages.has_recourse and not (stages.is_first & usage.is_users).any():
            doubts.append(
                f"{self._source} was not tested, because no variable is in the first stage "
                "and all were chosen anew. List those to keep in first_stage=."
            )
        for doubt in doubts:
            warn(doubt)
        return KeptStage(stages, values[usage.is_free], doubts)

    def _kept(self) -> tuple[Array, Array]:
        """Return which variables to keep, and for which that is a guess.

        What a result has recorded for sure holds. Otherwise the rule decides, and where that
        is unsure, a variable is kept if the plan lists it.
        """
        stages, record = self._run.stages, self._record or StageRecord()
        is_own = self._usage.is_users & self._usage.is_free
        is_unsure = stages.is_unsure & is_own
        # A single scenario cannot show any variable's stage.
        is_open = is_unsure | (len(stages.scenarios) == 1)
        is_given = self._any_in(self._values)
        was_first, was_later = map(self._any_in, (record.first, record.later_names))

        is_kept = stages.is_first & ~(is_open & was_later)
        is_kept[is_unsure] = self._listed(is_given & ~was_later, is_unsure)[is_unsure]
        is_guess = is_unsure.copy()
        if self._record is None:  # to leave a variable out confirms that it is later
            is_guess &= is_given | stages.is_first
        elif record.first and record.later:
            is_recorded = (was_first | was_later | (is_open & is_given)) & is_own
            is_recorded &= ~self._any_in(record.unsure)
            is_kept[is_recorded], is_guess[is_recorded] = was_first[is_recorded], False
        return is_kept, is_guess

    def _listed(self, is_given: Array, is_unsure: Array) -> Array:
        """Mark what the plan lists as its first stage. A Var counts only as a whole."""
        stages, components = self._run.stages, self._run.stages.index.components
        is_surely_later = stages.is_later & self._usage.is_users & self._usage.is_free
        if self._record is None and (is_given & is_surely_later & ~is_unsure).any():
            is_given = is_given & stages.is_first  # the dict lists every stage
        return is_given & ~np.isin(components, components[is_unsure & ~is_given])

    def _match(self) -> list[list[str]]:
        """Return, for each variable of the model, the names that it matches in the plan."""
        places = self._run.stages.places
        recorded = dict(self._record.places if self._record else ())
        possible: set[Place | None] = set(places.values())
        by_key: dict[Hashable, list[str]] = defaultdict(list)
        for name in self._values:
            key = self._keys[name]
            by_key[None, _as_text(key, recorded.get(key.component))].append(name)
            if key.component not in recorded:
                for place in possible:
                    by_key[place, _as_text(key, place)].append(name)
        matches = []
        for name, key in zip(self._names, self._usage.keys, strict=True):
            shared = _as_text(key, place := places.get(key.component))
            others = by_key.get((None, shared)) or by_key.get((place, shared), [])
            matches.append([name] if name in self._values else others)
        return matches

    def _any_in(self, names: Iterable[str]) -> Array:
        """Mark the variables that match one of some names."""
        chosen = set(names)
        return np.array([bool(own) and own[0] in chosen for own in self._matches], bool)

    def _value(self, j: int) -> float:
        values = [self._values[name] for name in self._matches[j]]
        return values[0] if values and np.allclose(values, values[0]) else np.nan

    def _check(self, stages: StageAssignment) -> None:
        """Refuse a change of a fixed decision, and a name that a first-stage Var lacks.

        Other unknown names may belong to other scenarios, unless the model has no recourse.
        """
        usage, is_unsure = self._usage, self._run.stages.is_unsure
        for j in np.flatnonzero(stages.is_first & ~usage.is_free & ~is_unsure):
            name, value = self._names[j], usage.variables[j].value
            if self._values.get(name, value) != value:
                raise FuzzyRandomError(
                    f"{self._source} changes the fixed variable {name!r}. Unfix it first "
                    "or, if it holds data, leave it out of first_stage=."
                )
        components = [key.component for key in usage.keys]
        with_later = {*itertools.compress(components, ~stages.is_first), *stages.places}
        all_first = set(components) - with_later
        may_have_later = (
            self._record or stages.has_recourse or len(stages.scenarios) == 1
        )
        chance = {key.component for key in keys_of(usage.problem.components.chance)}
        later = self._record.later_names if self._record else set()
        for name in self._values.keys() - {*self._names, *later}:
            component = self._keys[name].component
            may_be_other = may_have_later or component[:-1] in chance
            is_suspect = component in all_first or not may_be_other
            if is_suspect and name not in self._all_names:
                raise self._unknown(name)

    @cached_property
    def _all_names(self) -> Collection[str]:
        return variables_by_name(self._run.problem.model).keys()

    def _unknown(self, name: Any) -> FuzzyRandomError:
        example = next(iter(self._run.problem.variable_names), "x[1]")
        return FuzzyRandomError(
            f"{self._source} has a value for {name!r}, which is not a single variable of "
            f"the model. Use names such as {example!r}."
        )


def _as_text(key: Key, place: Place | None) -> Hashable:
    """Return a key without its scenario, with labels as text, since a dict has only those."""
    component, labels = key.without(place)
    return component, tuple(map(str, labels))
