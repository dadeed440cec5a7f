"""Break ties between the plans that have the best value at a level.

Each pass maximises one gain, and keeps the scores and the gains before it:

1. The sum of the scores, which makes the plan Pareto optimal, and then the same without
   their caps.
2. The sum of the mean satisfactions, because a risk-averse score may depend on only a few
   scenarios, and would leave the second stage of the others to chance.
3. The same for the soft limits, and then for the scenarios that are too unlikely to count.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.amounts.program import AmountProgram
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression

_SHARE_OF_WORK = 0.25  # of a MILP's first solve, for each pass
# These are relative. A solve that finds no plan is repeated with the next.
_SLACKS = 0.0, 1e-10, 1e-9
_CHEAP = 0.05  # of a unit of work: such a MILP is solved again with its integers free
_LITTLE = 1e-5
_NONLINEAR_SLACK, _NOISE = 1e-9, 1e-8


class TieBreaker:
    """The passes for a task with so many ``objectives``; with 0 there are none.

    It adds its rows before the first solve, so that each pass goes on from the last basis.
    """

    def __init__(
        self, task: AmountTask, program: AmountProgram, objectives: int
    ) -> None:
        self._task, self._program, self._objectives = task, program, objectives
        self._means = _means(task, objectives) if objectives else []
        self._was_unbounded = False
        self._is_needed = objectives > 1 or bool(self._means)
        self._total = program.capped[:objectives].sum() if objectives > 1 else None
        if self._is_needed:
            for i in range(len(task.criteria)):
                program.hold_score(i)
            for i, mean in enumerate(self._means[:-1]):
                program.hold(f"mean {i}", program.of_plan(mean))

    def warm_up(self) -> None:
        """Solve an LP with a little of the first mean in its objective.

        That costs no more than the value alone, and leaves both only a few pivots to go.
        """
        engine, program = self._task.engine, self._program
        if (
            self._means
            and engine.is_portable
            and not program.program.region.integer.any()
        ):
            value = program.value(is_capped=False)
            program.maximize(value + _LITTLE * program.of_plan(self._means[0]), 0.0)

    def better_plans(self, plan: Candidate, options: Options) -> Iterator[Candidate]:
        """Yield the plan after each pass."""
        if not (self._is_needed and plan.meets_floors):
            return
        task, program, inner = self._task, self._program, self._program.program
        unit = options.effort * task.unit_of_work
        is_cheap = inner.work < _CHEAP * unit
        inner.allowance = max(unit, _SHARE_OF_WORK * inner.work)
        integers = task.engine.region.integer
        if self._total is not None:
            if not is_cheap and self._all_bind(plan, options.gap):
                program.fix(integers)
            yield (plan := self._raised(plan, self._total, options.gap, cap=1.0))
            if plan.scores[: self._objectives].max() > 1 - _NOISE:
                if not is_cheap:
                    program.fix(integers)
                total = sum(program.scores[1 : self._objectives], program.scores[0])
                yield (plan := self._raised(plan, total, options.gap))
                if self._was_unbounded:  # the scores that are bounded can still rise
                    for score in program.scores[: self._objectives]:
                        yield (plan := self._raised(plan, score, options.gap))
        if self._means and inner.region.integer.any() and not is_cheap:
            # With the first stage fixed, the problem separates by scenario.
            program.fix(task.stages.sharing > 1 if task.stages else integers)
        for i, mean in enumerate(self._means):
            gain = program.of_plan(mean)
            gap = options.gap * task.size_of(mean(plan.x)[0])
            with program.optimal_face():
                plan = self._raised(plan, gain, gap)
            yield plan
            if i < len(self._means) - 1:
                reached = mean(plan.x)[0]
                program.hold(
                    f"mean {i}", gain, reached - _SLACKS[1] * (1 + abs(reached))
                )

    def _raised(
        self, plan: Candidate, gain: Expression, gap: float, cap: float = np.inf
    ) -> Candidate:
        """Return a plan with the highest gain and no lower score up to ``cap``, or ``plan``."""
        task, program = self._task, self._program
        before, floors = np.minimum(self._uncapped(plan.x), cap), task.preference.floors
        is_objective = np.arange(len(before)) < self._objectives
        needs = np.where(is_objective, before, np.minimum(floors, before))
        sizes = 1 + np.abs(before)
        for slack in [_NONLINEAR_SLACK] if task.engine.nonlinear else _SLACKS:
            for i, least in enumerate((needs - slack * sizes).tolist()):
                program.hold_score(i, least)
            found = program.maximize(gain, gap)
            self._was_unbounded = found.solution.status == "unbounded"
            if found.x is not None or self._was_unbounded:
                break
        if found.x is None or not task.engine.admits(found.x):
            return plan
        end = task.judge(found.x)
        is_no_worse = (self._uncapped(end.x) >= needs - _NOISE * sizes).all()
        return end if is_no_worse and end.meets_floors else plan

    def _uncapped(self, x: Array) -> Array:
        return np.array([criterion.uncapped(x) for criterion in self._task.amounts])

    def _all_bind(self, plan: Candidate, gap: float) -> bool:
        """Return whether a gain in any one objective would raise the value, or nearly so."""
        preference, count = self._task.preference, self._objectives
        if preference.compensates and preference.weights is not None:
            return bool(preference.weights[:count].all() and plan.scores.max() < 1)
        terms = (self._uncapped(plan.x) + preference.offsets)[:count]
        return bool(terms.max() <= plan.achievement + 10 * gap)


def _counts_all(criterion: Criterion) -> bool:
    """Return whether every scenario has some weight in the score, however well it does."""
    far_apart = np.geomspace(1, 1e12, len(criterion.probabilities))
    attitude, p = criterion.attitude, criterion.probabilities
    return len(p) == 1 or bool(attitude.weights(far_apart, p).min() > _NOISE * p.min())


def _means(task: AmountTask, objectives: int) -> list[Affine]:
    """Return the gains of the passes after the first."""
    cautious = [c for c in task.criteria[:objectives] if not _counts_all(c)]
    groups = [
        [criterion.expected_center for criterion in group]
        for group in (cautious, task.criteria[objectives:])
    ]
    groups.append([c.remote_center for c in task.criteria if c.remote_center])
    return [-sum(losses[1:], losses[0]) for losses in groups if losses]
