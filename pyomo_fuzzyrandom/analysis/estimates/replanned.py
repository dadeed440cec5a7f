"""The value of the best plan under changed estimates."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.estimates.uses import Use, pinned, pinned_sides
from pyomo_fuzzyrandom.analysis.repeated import RepeatedSearch
from pyomo_fuzzyrandom.errors import InfeasibleError, UnboundedError
from pyomo_fuzzyrandom.modeling.algebra.expressions import FuzzyRandomExpression
from pyomo_fuzzyrandom.modeling.algebra.inequality import Side
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.component import ChanceConstraint
from pyomo_fuzzyrandom.reading.arrays.constraints import Components
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.solvers.clock import raise_if_stopped

_MOST_STARTS = 20


class Replanner:
    """Solves a problem, and then again for each change of an estimate.

    A change in the objectives leaves the constraints as they are, so the search goes on
    from the basis, the columns and the plans that it has. A change in a chance constraint
    or under a budget needs new rows, and the model is read again with those.

    Attributes
    ----------
    value : float
        The value under the estimates as they are.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._problem, self._task = run, run.problem, run.task()
        self._plans: list[Array] = []
        self._search = RepeatedSearch(run, self._task, value_only=True)
        raise_if_stopped(self._search.found.stopped)  # the value would be too low
        run.checked_plan(self._task, self._search.found)
        self.value = run.value_of(self._search.found.best.scores)

    def at(self, use: Use, point: str) -> tuple[float, list[str]]:
        """Return the value with an estimate at one of its points, and nothing that it breaks.

        The value is NaN if no plan is feasible then.
        """
        if not (use.in_members or use.in_chance):
            return self.value, []
        written = {
            i: pinned(self._problem.terms[i].written, positions, point)
            for i, positions in use.in_members.items()
        }
        try:
            if use.in_chance or use.has_budget(self._problem):
                return self._with_new_rows(written, use, point), []
            return self._with_new_outcomes(written), []
        except InfeasibleError:
            return np.nan, []
        except UnboundedError:
            return self._run.goals[0].reported(np.inf), []

    def _with_new_outcomes(self, written: dict[int, list[Term]]) -> float:
        criteria = self._run.criteria(self._problem.outcomes_with(written))
        task = self._run.task(criteria, after=self._task)
        plan = self._search.best_plan(
            self._run, task, [self._search.found.best.x, *self._plans]
        )
        self._plans = [plan.x, *self._plans[:_MOST_STARTS]]
        return self._run.value_of(plan.scores)

    def _with_new_rows(
        self, written: dict[int, list[Term]], use: Use, point: str
    ) -> float:
        old = self._problem
        terms = [written.get(i, own.written) for i, own in enumerate(old.terms)]
        scratch = pyo.ConcreteModel()  # members refer to their owner only weakly
        components = _with_pinned_members(old.components, use, point, scratch)
        problem = Problem(old.model, old.selection, components, written=terms)
        run = self._run.on(problem)
        return run.value_of(self._search.best_plan(run, run.task(), []).scores)


def _with_pinned_members(
    components: Components, use: Use, point: str, scratch: Any
) -> Components:
    """Return the constraints with the affected members declared anew, on ``scratch``."""
    by_component: dict[int, list[int]] = {}
    affected = {id(components.chance[i].parent_component()) for i in use.in_chance}
    for i, member in enumerate(components.chance):
        component = member.parent_component()
        if i in use.in_chance or (component._joint and id(component) in affected):
            by_component.setdefault(id(component), []).append(i)
    new: list[Any] = []
    for numbers in by_component.values():
        members = [components.chance[i] for i in numbers]
        sides = [
            pinned_sides(components.chance[i], use.in_chance.get(i, {}), point)
            for i in numbers
        ]
        constraint = _like(members, sides)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the original has given them
            scratch.add_component(members[0].parent_component().name, constraint)
        new += constraint.values()
    old = {id(components.chance[i]) for own in by_component.values() for i in own}
    rows = [row for row in components.rows if id(row.parent_block()) not in old]
    rows += [
        row for member in new for row in member.component_data_objects(pyo.Constraint)
    ]
    chance = [member for member in components.chance if id(member) not in old]
    return Components(rows, components.sets, chance + new)


def _like(members: list[Any], sides: list[list[list[Term]]]) -> Any:
    """Return a chance constraint like that of the ``members``, with other terms."""
    records = dict(enumerate(member._record for member in members))
    relations = {}
    for i, record in records.items():
        pairs = zip(sides[i], record.inequality.sides, strict=True)
        own = tuple(
            Side(FuzzyRandomExpression(terms), side.sign) for terms, side in pairs
        )
        relations[i] = replace(record.inequality, sides=own)
    return ChanceConstraint(
        list(records),
        expr=relations,
        measure={i: record.measure.name for i, record in records.items()},
        level={i: record.level for i, record in records.items()},
        probability={i: record.probability for i, record in records.items()},
        joint=members[0].parent_component()._joint,
    )
