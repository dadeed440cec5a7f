"""The value of a given plan under changed estimates.

An outcome is a sum, so only the changed terms are evaluated again. The time for a change
then does not depend on the size of the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.evaluate import check_values
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.estimates.uses import (
    Use,
    narrowed,
    pinned,
    pinned_sides,
)
from pyomo_fuzzyrandom.fuzzy.amounts import criterion_of
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.attainment import Reliability, holding_scenarios
from pyomo_fuzzyrandom.modeling.display import present_outcome
from pyomo_fuzzyrandom.reading.arrays.chance import constraint_of
from pyomo_fuzzyrandom.reading.arrays.constraints import TOLERANCE

_NO_PLAN = np.empty(0)  # the outcomes here are numbers, and no functions


class KeptPlan:
    """Judges the plan that the variables hold."""

    def __init__(self, run: Run) -> None:
        self._run, self._problem = run, (problem := run.problem)
        check_values(problem, values := problem.columns.values(), "The model")
        self._goals, x = run.goals, np.nan_to_num(values)
        self._factors = [terms.functions(len(x))(x) for terms in problem.terms]
        # A first term of 0 gives every partial sum the scenarios of the whole.
        self._zeros = [
            Term(FuzzyTable.ones(t.scenarios), 0, None, 0.0) for t in problem.terms
        ]
        self._outcomes = [
            self._sum(i, terms.written, self._factors[i])
            for i, terms in enumerate(problem.terms)
        ]
        self._scores = np.array(
            [self._score(*pair) for pair in enumerate(self._outcomes)]
        )
        members = problem.components.chance
        self._fails = [~own for own in holding_scenarios([m._record for m in members])]
        self._failures: dict[int, Array] = {}  # by constraint: how many members fail
        for member, fails in zip(members, self._fails, strict=True):
            key = id(constraint_of(member))
            self._failures[key] = self._failures.get(key, 0) + 1 * fails

    @property
    def value(self) -> float:
        """The value under the estimates as they are."""
        return self._run.value_of(self._scores)

    def at(self, use: Use, point: str) -> tuple[float, list[str]]:
        """Return the value with an estimate at one of its points, and what that would break."""
        problem, scores = self._problem, self._scores.copy()
        for i, positions in use.in_members.items():
            written = problem.terms[i].written
            if use.has_budget(problem):  # other items may then take its place
                terms = pinned(written, positions, point)
                scores[i] = self._score(i, self._sum(i, terms, self._factors[i]))
                continue
            terms = [written[j] for j in positions]
            vague, crisp = (
                self._sum(i, narrowed(terms, where), self._factors[i][positions])
                for where in (None, point)
            )
            scores[i] = self._score(i, _exchanged(self._outcomes[i], vague, crisp))
        floors = self._run.preference.floors - TOLERANCE
        newly_missed = np.flatnonzero((scores < floors) & (self._scores >= floors))
        broken = [problem.selection.names[i] for i in newly_missed]
        chance = self._broken_chance_constraints(use, point)
        return self._run.value_of(scores), broken + chance

    def _sum(self, i: int, terms: Sequence[Term], factors: Array) -> Outcome:
        sign = int(self._problem.selection.members[i].sense)
        values, measure = np.append(0.0, factors), self._run.judgements[i].measure
        return present_outcome([self._zeros[i], *terms], values, sign, measure)

    def _score(self, i: int, outcome: Outcome) -> float:
        return criterion_of(outcome, self._goals[i], self._run.judgements[i]).score(
            _NO_PLAN
        )

    def _broken_chance_constraints(self, use: Use, point: str) -> list[str]:
        members = self._problem.components.chance
        records = [
            replace(members[i]._record, terms=pinned_sides(members[i], places, point))
            for i, places in use.in_chance.items()
        ]
        failures: dict[int, tuple[Any, Array]] = {}
        for i, holds in zip(use.in_chance, holding_scenarios(records), strict=True):
            key = id(constraint_of(members[i]))
            _, counts = failures.get(key, (None, self._failures[key]))
            failures[key] = members[i], counts - self._fails[i] + ~holds
        return [
            constraint_of(member).name
            for key, (member, counts) in failures.items()
            if Reliability.of(member, member._record, self._failures[key] == 0).is_met
            and not Reliability.of(member, member._record, counts == 0).is_met
        ]


def _exchanged(total: Outcome, vague: Outcome, crisp: Outcome) -> Outcome:
    """Return a sum with its ``vague`` part replaced by the ``crisp`` one."""

    def without(spreads: Spreads, part: Spreads) -> Spreads:
        rest = (
            (shape, b - sum(own.constant for same, own in part if same == shape))
            for shape, b in spreads
        )
        return tuple(
            (s, Affine(b.matrix, np.maximum(b.constant, 0.0))) for s, b in rest
        )

    return replace(
        total,
        core_low=total.core_low - vague.core_low + crisp.core_low,
        core_high=total.core_high - vague.core_high + crisp.core_high,
        left=without(total.left, vague.left),
        right=without(total.right, vague.right),
    )
