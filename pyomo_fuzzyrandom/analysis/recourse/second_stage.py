"""What is left of a model once its first stage is given."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.reading.arrays.chance import constraint_of, is_generated
from pyomo_fuzzyrandom.reading.arrays.constraints import (
    TOLERANCE,
    Components,
    violation_names,
)
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.constraints import ConstraintScenarios
from pyomo_fuzzyrandom.reading.stages.membership import Marks, counts, marked, masked
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment
from pyomo_fuzzyrandom.solvers.regions.region import Region


class SecondStage:
    """The variables and constraints that a first stage leaves open, by scenario.

    ``values`` holds the first stage, and NaN for every other variable. A chance constraint
    on the first stage alone is left out, with its own variables. Without ``with_chance``,
    all of them are.

    Attributes
    ----------
    is_free : numpy.ndarray
        Which variables remain to be decided.
    is_open : numpy.ndarray
        Which constraints have such a variable.
    unserved : numpy.ndarray
        Which scenarios are known to have no feasible second stage.
    is_marginal : numpy.ndarray
        Which scenarios are served only within the tolerance of the first stage.
    meets_links : bool
        Whether the constraints that link scenarios are still to hold in full.
    doubts : list of str
        What was assumed about a violated constraint.
    """

    def __init__(
        self, stages: StageAssignment, values: Array, with_chance: bool = True
    ) -> None:
        self.stages, self.values, usage = stages, values, stages.usage
        self.whole, self.scenarios = usage.problem, stages.scenarios
        self.rows, self._usage = ConstraintScenarios.of(stages), usage
        self._numbers = {id(row): i for i, row in enumerate(usage.rows)}
        pattern, is_open = usage.pattern, usage.is_free & ~stages.is_first
        has_decision = pattern @ (is_open & usage.is_users) > 0
        self._enforced = {
            id(row.parent_block())
            for row in itertools.compress(usage.rows, has_decision & with_chance)
        }
        is_open &= self._are_enforced(usage.variables)
        is_open[list(self.whole.columns.stand_ins)] = False
        self.is_free = is_open[: len(values)]
        self._is_enforced = self._are_enforced(usage.rows)
        self.is_open = self._is_enforced & (pattern @ is_open > 0)
        self._marks = masked(stages.later_marks, is_open)[: len(values)]
        self.meets_links = True
        self.unserved, self.is_marginal = np.zeros((2, len(self.scenarios)), dtype=bool)
        self._judge_first_stage()

    @property
    def only_in_unserved_scenarios(self) -> Array:
        """Which variables get no value for that reason."""
        return (counts(self._marks) > 0) & (self._marks @ ~self.unserved == 0)

    def variables(self, chosen: Array) -> list[Any]:
        """Return the chosen ones among the model's own variables."""
        columns = self.whole.columns
        places = np.flatnonzero(chosen).tolist()
        return [columns.variables[j] for j in places if j not in columns.stand_ins]

    def open_in(self, expression: Any) -> list[int]:
        """Return the columns of an expression's variables that remain to be decided."""
        places = self._usage.places_in(expression)
        return [j for j in places if j < len(self.is_free) and self.is_free[j]]

    def read(self, only: int | None = None) -> Problem:
        """Read the open constraints of the served scenarios, or ``only`` those of one.

        The first stage must be fixed in the model meanwhile.
        """
        whole, (marks, is_linking, _) = self.whole, self.rows
        served = (
            ~self.unserved if only is None else np.arange(len(self.unserved)) == only
        )
        is_kept = (counts(marks) == 0) | (marks @ served > 0)
        if only is not None:
            is_kept &= ~is_linking
        elif not self.meets_links:  # only a linear constraint can be loosened
            is_kept &= ~is_linking | self._are_among(whole.constraints.owners)
        kept = list(itertools.compress(self._usage.rows, is_kept & self.is_open))
        is_intact = self.meets_links and served.all()
        components = Components(
            [row for row in kept if row.ctype is pyo.Constraint],
            [row for row in kept if row.ctype is pyo.SOSConstraint],
            [
                m
                for m in whole.components.chance
                if is_intact and id(m) in self._enforced
            ],
        )
        lost = set(itertools.compress(self.scenarios, self.unserved))
        written = [
            [t._replace(factor=0.0) if t.scenario in lost else t for t in terms.written]
            for terms in whole.terms
        ]
        return Problem(whole.model, whole.selection, components, written=written)

    def give_up_constant_rows(self, problem: Problem) -> bool:
        """Give up the scenarios of the rows that have no variable left, and so are violated."""
        constraints, before = problem.constraints, self.unserved.sum()
        is_constant = counts(constraints.region.matrix) == 0
        violated = self._are_among(itertools.compress(constraints.owners, is_constant))
        self.unserved |= violated @ self.rows.marks > 0
        return bool(self.unserved.sum() > before)

    def links_in(self, problem: Problem) -> Array:
        """Mark the linear rows that link scenarios, in a problem that `read` gave."""
        return self._of_owners(problem, self.rows.is_linking)

    def members_in(self, problem: Problem) -> tuple[Scenarios, Marks]:
        """Return the scenarios, and those of each variable of a problem that `read` gave."""
        variables, stand_ins = problem.columns.variables, problem.columns.stand_ins
        own = [j for j in range(len(variables)) if j not in stand_ins]
        places = self._usage.places_of(variables[j] for j in own)
        onto = marked(own, places, (len(variables), len(self._usage.variables)))
        return self.scenarios, onto @ self.stages.members

    def widened(self, problem: Problem, scenarios: Array) -> Region:
        """Return a problem's region, with room for rounding in the first stage.

        That is given to the rows of the ``scenarios``, by the size of their first-stage terms.
        """
        whole = self.whole.constraints
        matrix = abs(whole.region.matrix[:, : len(self.values)])
        sizes = matrix @ np.abs(np.nan_to_num(self.values))
        by_owner = dict(zip(map(id, whole.owners), sizes.tolist(), strict=True))
        room = np.array([by_owner.get(id(o), 0.0) for o in problem.constraints.owners])
        is_chosen = self._of_owners(
            problem, self.rows.marks[:, scenarios].sum(axis=1) > 0
        )
        return problem.constraints.region.loosened(TOLERANCE / 2 * room * is_chosen)

    def without_outcome(self) -> list[Array]:
        """Return, for each objective and soft limit, the scenarios in which it has no value.

        Those are the unserved scenarios, and any that depend on their decisions.
        """
        found, is_lost = [], self.only_in_unserved_scenarios
        for terms in self.whole.terms:
            found.append(np.zeros(len(terms.scenarios), dtype=bool))
            if is_lost.any():
                found[-1] |= terms.uses(len(is_lost)) @ is_lost > 0
            if self.unserved.any() and terms.scenarios == self.scenarios:
                found[-1] |= self.unserved[rows_within(self.scenarios, terms.scenarios)]
        return found

    def broken_by(self, x: Array) -> list[str]:
        """Name what the completed plan ``x`` violates, other than in unserved scenarios."""
        is_missed = np.zeros(len(self.is_open), dtype=bool)
        if not self.meets_links:
            is_missed = self._are_among(self.whole.constraints.violated(x))
        links = itertools.compress(self._usage.rows, is_missed & self.rows.is_linking)
        owners = [
            constraint_of(r.parent_block()) if is_generated(r) else r for r in links
        ]
        return violation_names([*self._violated, *owners])

    def _judge_first_stage(self) -> None:
        """Find what the first stage violates by itself, and give up the scenarios of that."""
        constraints, usage = self.whole.constraints, self._usage
        with np.errstate(all="ignore"):
            x = np.nan_to_num(constraints.completed(np.nan_to_num(self.values)))
            found = constraints.violated(x)
        is_violated = self._are_among(found) & self._is_enforced & ~self.is_open
        is_own = (counts(self.rows.marks) > 0) & self.stages.has_recourse
        self.unserved |= (is_violated & is_own) @ self.rows.marks > 0
        self.doubts = self.rows.doubt(
            usage.rows, is_violated & is_own, "Their scenarios count as unserved."
        )
        self._violated = list(itertools.compress(usage.rows, is_violated & ~is_own))
        for j in usage.places_of(found):
            if self.stages.is_first[j] and len(own := self.stages.members[[j]].indices):
                self.unserved[own] = True
            elif self.stages.is_first[j]:
                self._violated.append(usage.variables[j])

    def _are_enforced(self, members: Sequence[Any]) -> Array:
        """Mark all but what a chance constraint on the first stage alone has generated."""
        marks = [
            not is_generated(m) or id(m.parent_block()) in self._enforced
            for m in members
        ]
        return np.array(marks, dtype=bool)

    def _are_among(self, owners: Iterable[Any]) -> Array:
        """Mark the model's constraints that are among the ``owners`` of some rows."""
        numbers = [self._numbers.get(id(owner), -1) for owner in owners]
        return np.isin(np.arange(len(self._numbers)), numbers)

    def _of_owners(self, problem: Problem, chosen: Array) -> Array:
        """Mark the rows of a problem that come from the ``chosen`` constraints of the model."""
        numbers = [self._numbers.get(id(o), -1) for o in problem.constraints.owners]
        return np.isin(numbers, np.flatnonzero(chosen))
