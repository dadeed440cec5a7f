"""What is left of a model once its first stage is given."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.arrays.chance import constraint_of, is_generated
from pyomo_fuzzyrandom.reading.arrays.constraints import TOLERANCE, Components
from pyomo_fuzzyrandom.reading.inference import stages_of
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.scenario_index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.solvers.regions.region import Region


class Remainder:
    """The variables and constraints that a first stage leaves open, by scenario.

    ``values`` holds the first stage, and NaN for every other variable of ``whole``. A
    chance constraint on the first stage alone is left out, with its own variables.

    Attributes
    ----------
    is_free : numpy.ndarray
        Which variables remain to be decided.
    members : scipy.sparse.csr_array
        For each scenario, the free variables that belong to it.
    unserved : numpy.ndarray
        Which scenarios are known to have no feasible second stage.
    is_marginal : numpy.ndarray
        Which scenarios are served only within the tolerance of the first stage.
    meets_links : bool
        Whether the constraints that link scenarios are still to hold in full.
    """

    def __init__(
        self, whole: Problem, scenarios: Scenarios, stages: Stages | None, values: Array
    ) -> None:
        self.whole, self.scenarios, self.values = whole, scenarios, values
        self._pattern, self._owners = whole.constraints.pattern()
        self._pattern = self._pattern[:, : len(values)]
        self._counted = self._chance_on_first_stage()
        variables, stand_ins = whole.columns.variables, whole.columns.stand_ins
        self.is_free = np.isnan(values) & np.array(
            [
                j not in stand_ins and not self._is_counted(v)
                for j, v in enumerate(variables)
            ],
            dtype=bool,
        )
        is_later = self.is_free & (
            ~stages.first[: len(values)] if stages else len(scenarios) == 1
        )
        marks = (
            stages.members[:, : len(values)]
            if stages
            else sparse.csr_array(
                np.ones((1, len(values)))
                if len(scenarios) == 1
                else (len(scenarios), len(values))
            )
        )
        self.members = sparse.csr_array(marks @ sparse.diags_array(1.0 * is_later))
        self.members.eliminate_zeros()
        self._open = self._owners_with(self.is_free)
        self._links = {id(self._owners[i]) for i in stages.linking} if stages else set()
        self.meets_links = True
        self.unserved, self.is_marginal = np.zeros((2, len(scenarios)), dtype=bool)
        self._violated = self._violated_by_first_stage()

    @property
    def is_void(self) -> Array:
        """Which variables belong only to unserved scenarios, and so get no value."""
        served = (1.0 * ~self.unserved) @ self.members
        return (served == 0) & (self.members.sum(axis=0) > 0)

    def variables(self, marked: Array) -> list[Any]:
        """Return the marked ones among the user's variables."""
        columns = self.whole.columns
        chosen = np.flatnonzero(marked).tolist()
        return [columns.variables[j] for j in chosen if j not in columns.stand_ins]

    def read(self, only: int | None = None) -> Problem:
        """Read the open constraints of the served scenarios, or ``only`` those of one.

        The first stage must be fixed in the model meanwhile.
        """
        whole, is_void = self.whole, self.is_void
        if only is not None:
            is_void = (self.members.sum(axis=0) > 0) & (
                self.members[[only]].sum(axis=0) == 0
            )
        kept = self._open - self._owners_with(is_void) - self._links
        if only is None:
            # Only a linear constraint can be loosened.
            linear = set(map(id, whole.constraints.owners))
            kept |= (
                self._links & self._open & (self._links if self.meets_links else linear)
            )
        rows, sets = (
            [c for c in part if id(c) in kept and not self._is_counted(c)]
            for part in whole.components[:2]
        )
        is_intact = self.meets_links and only is None and not is_void.any()
        chance = [
            m
            for m in whole.components.chance
            if is_intact and id(m) not in self._counted
        ]
        written = [self._of_served(terms.written) for terms in whole.terms]
        return Problem(
            whole.model,
            whole.selection,
            Components(rows, sets, chance),
            written=written,
        )

    def links_in(self, problem: Problem) -> Array:
        """Mark the linear rows that link scenarios, in a problem that `read` gave."""
        return np.array(
            [id(o) in self._links for o in problem.constraints.owners], dtype=bool
        )

    def give_up_links(self) -> bool:
        """Allow the constraints that link scenarios to be missed; return whether there are any."""
        self.meets_links = False
        return bool(self._links)

    def stages_of(self, problem: Problem) -> Stages:
        """Return the stages of a problem that `read` gave."""
        columns, size = problem.columns, problem.constraints.region.size
        pairs = [
            (place, j)
            for j, variable in enumerate(columns.variables)
            for place in self.whole.columns.known([variable])
        ]
        cells = np.array(pairs, dtype=int).reshape(-1, 2).T
        onto = sparse.csr_array(
            (np.ones(len(pairs)), tuple(cells)), (len(self.values), size)
        )
        return stages_of(problem.constraints, self.scenarios, self.members @ onto)

    def widened(self, problem: Problem, scenarios: Array) -> Region:
        """Return a problem's region, with room for rounding in the first stage.

        That is given to the rows of the ``scenarios``, by the size of their first-stage terms.
        """
        whole = self.whole.constraints
        matrix = abs(whole.region.matrix[:, : len(self.values)])
        sizes = matrix @ np.abs(np.nan_to_num(self.values))
        by_owner = dict(zip(map(id, whole.owners), sizes.tolist(), strict=True))
        chosen = self._owners_with(self.members[scenarios].sum(axis=0) > 0)
        room = [
            by_owner.get(id(o), 0.0) * (id(o) in chosen)
            for o in problem.constraints.owners
        ]
        return problem.constraints.region.loosened(TOLERANCE / 2 * np.array(room))

    def voids(self, outcomes: Sequence[Outcome]) -> list[Array]:
        """Return, for each outcome, the scenarios in which it has no value.

        Those are the unserved scenarios, and any that depend on their decisions.
        """
        found, is_void = [], self.is_void
        for outcome, terms in zip(outcomes, self.whole.terms, strict=True):
            void = np.zeros(len(outcome.scenarios), dtype=bool)
            if is_void.any():
                void |= terms.outcome_at(np.ones(len(is_void))).uses @ is_void > 0
            if self.unserved.any() and outcome.scenarios == self.scenarios:
                void |= self.unserved[rows_within(self.scenarios, outcome.scenarios)]
            found.append(void)
        return found

    def violated(self, x: Array) -> list[Any]:
        """Return what the completed plan ``x`` violates, other than in unserved scenarios."""
        if self.meets_links:
            return self._violated
        links = [c for c in self.whole.constraints.violated(x) if id(c) in self._links]
        return self._violated + [
            constraint_of(c.parent_block()) if is_generated(c) else c for c in links
        ]

    def _violated_by_first_stage(self) -> list[Any]:
        """Return what the first stage violates by itself.

        A constraint that is indexed by a scenario makes that scenario unserved instead.
        """
        constraints, index = self.whole.constraints, ScenarioIndex(self.scenarios)
        with np.errstate(all="ignore"):
            x = np.nan_to_num(constraints.completed(np.nan_to_num(self.values)))
            found = constraints.violated(x)
        is_open = self._open | set(map(id, self.variables(self.is_free)))
        has_recourse, violated = bool(self.members.nnz), []
        for component in found:
            if id(component) in is_open or self._is_counted(component):
                continue
            is_users = (
                hasattr(component, "parent_block")
                and component.parent_block() is not None
            )
            if has_recourse and is_users and (k := index.of(component)) is not None:
                self.unserved[k] = True
            elif is_users:
                violated.append(component)
        return violated

    def _chance_on_first_stage(self) -> set[int]:
        """Return the ids of the chance constraints' members that have no open variable."""
        variables = self.whole.columns.variables
        is_users = np.array([not is_generated(v) for v in variables], dtype=bool)
        has_open = self._pattern @ (np.isnan(self.values) & is_users) > 0
        by_member: dict[int, bool] = defaultdict(bool)
        for owner, is_open in zip(self._owners, has_open.tolist(), strict=True):
            if is_generated(owner):
                by_member[id(owner.parent_block())] |= is_open
        return {key for key, is_open in by_member.items() if not is_open}

    def _is_counted(self, component: Any) -> bool:
        return is_generated(component) and id(component.parent_block()) in self._counted

    def _owners_with(self, marked: Array) -> set[int]:
        """Return the ids of the constraints that have one of the marked variables."""
        return set(
            map(id, itertools.compress(self._owners, self._pattern @ marked > 0))
        )

    def _of_served(self, terms: list[Term]) -> list[Term]:
        """Return the terms with a factor of 0 in the unserved scenarios."""
        lost: set[Hashable] = set(itertools.compress(self.scenarios, self.unserved))
        if not lost:
            return terms
        return [t._replace(factor=0.0) if t.scenario in lost else t for t in terms]
