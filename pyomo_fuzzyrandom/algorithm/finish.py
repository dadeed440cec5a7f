"""Lexicographic post-optimisation of the incumbent.

Each pass improves one quantity, and keeps what the earlier passes attained:

1. The sum of the scores, which makes the plan strongly Pareto optimal. In theory the
   term rho * sum(S) does that, but it is smaller than the solvers' tolerances.
2. The sum of the expected degrees, because a risk-averse score may depend on only a few
   scenarios.
3. The expected centres, where the degrees cannot tell plans apart.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.loop import Loop
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.proof.methods.branching import BranchAndBound
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Ascent
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.centers import improve_centers
from pyomo_fuzzyrandom.search.integers import IntegerSearch
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task

_GAP = 1e-6  # for branch and bound on the sum of the scores
_BRANCHING_SHARE = 1 / 12  # of the effort that the maximin gets for that


def finish(
    task: Task, pool: Pool, objectives: int, effort: float, rng: np.random.Generator
) -> Candidate:
    """Return the incumbent after the three passes.

    ``objectives`` is the number of objectives, which come first among the criteria.
    """
    plan, criteria = pool.best(task), task.criteria
    is_objective = np.arange(len(criteria)) < objectives
    is_neutral = np.array([criterion.attitude.is_neutral for criterion in criteria])
    sums = []
    if objectives > 1 and (plan.scores[:objectives] < 1).any():
        sums.append((criteria, is_objective))
    if len(cautious := np.flatnonzero(is_objective & ~is_neutral)):
        neutral = [replace(criteria[i], attitude=Expectation()) for i in cautious]
        summed = np.append(is_objective & is_neutral, [True] * len(neutral))
        sums.append(([*criteria, *neutral], summed))
    for extended, summed in sums:
        holding = _sum_task(task, plan, objectives, extended, summed)
        plan = task.judge(_raise_sum(holding, pool, plan.x, effort, rng))
    plan = _off_sharp_levels(task, pool, plan)
    return improve_centers(task, pool, plan, objectives, effort)


def _sum_task(
    task: Task,
    plan: Candidate,
    objectives: int,
    criteria: list[Criterion],
    summed: Array,
) -> Task:
    """Return the task of maximising the ``summed`` scores.

    Its floors keep each objective at its score in ``plan``, and the soft limits
    satisfied.
    """
    floors = np.zeros(len(criteria))
    floors[: len(plan.scores)] = np.minimum(task.preference.floors, plan.scores)
    floors[:objectives] = plan.scores[:objectives]
    no_minimum = np.full(len(criteria), np.inf)
    preference = Preference(no_minimum, summed.astype(float), floors)
    return replace(task, criteria=criteria, preference=preference)


def _raise_sum(
    task: Task, pool: Pool, x: Array, effort: float, rng: np.random.Generator
) -> Array:
    """Return a plan with a higher sum than that of ``x``, or ``x`` itself."""
    start = task.judge(x)
    top = _climb(task, pool, start, effort, rng)
    if not top.meets_floors and top.merit > pool.best(task).merit + tuning.ROUGH / 10:
        # The penalty is too small to enforce the floors, so raise it.
        task = replace(task, preference=task.preference.strict())
        _climb(task, pool, pool.best(task), effort, rng)
    # With an achievement of 0, the maximin has decided nothing, so this sum is the whole problem.
    is_whole = (
        task.criteria is pool.task.criteria and pool.best().achievement <= tuning.SAME
    )
    has_room = task.criteria is pool.task.criteria and not _all_bind(pool, start)
    if (task.has_binaries or has_room) and not task.engine.nonlinear:
        if task.entries <= 2 * tuning.SMALL_MODEL or (task.crisp and task.has_binaries):
            # If the linearisation is exact, the first MILP solves the problem.
            share = 1.0 if task.crisp or is_whole else _BRANCHING_SHARE
            options = Options(effort=share * effort, gap=_GAP)
            Loop(task, pool, options, rng, methods=[BranchAndBound]).tighten()
        elif task.engine.is_milp:  # branching would cost as much as the maximin
            search = IntegerSearch(task, pool, Budget(task, effort / 2), rng)
            search.linearize_at(pool.best(task))
    end = pool.best(task)
    return end.x if end.beats(start, tuning.SAME) else x


def _climb(
    task: Task, pool: Pool, start: Candidate, effort: float, rng: np.random.Generator
) -> Candidate:
    """Run a local search with any integers fixed; return the plan of highest merit."""
    is_milp = task.engine.is_milp
    fixed = task.continuous(integers_at=start.x) if is_milp else task
    search = KeptSetSearch(fixed, pool, effort * task.unit_of_work / 10)
    top = search.settle(start.kept, start) or start
    # Other kept sets can help only if some score has room to rise.
    has_slack = top.merit > start.merit + tuning.ROUGH / 10
    has_slack |= not _all_bind(pool, start)
    if not is_milp and (has_slack or (start.g <= 0).any()):
        search.improve(top)
    if not is_milp and has_slack:
        search.explore(rng, effort / 2)
    top = max([top, search.best, *search.optima[:1]], key=lambda plan: plan.merit)
    # If nothing was gained so far, converging would only take tiny steps along the
    # floor constraints.
    is_for_ties = task.criteria is not pool.task.criteria
    has_gained = top.merit >= start.merit + tuning.ROUGH / 10
    if (is_for_ties or task.engine.nonlinear) and not has_gained:
        return start
    return search.ascent.converge(top)


def _all_bind(pool: Pool, plan: Candidate) -> bool:
    """Return whether every objective is binding in the maximin, with a score above 0."""
    task = pool.task
    if len(plan.scores) != len(task.criteria) or task.choosing.any():
        return False
    terms = (plan.scores + task.preference.offsets)[task.preference.offsets < np.inf]
    return bool(np.ptp(terms) < tuning.SAME < terms.min())


def _off_sharp_levels(task: Task, pool: Pool, plan: Candidate) -> Candidate:
    """Move degrees away from the levels at which a score jumps.

    Otherwise rounding could put a degree on the wrong side of the jump.
    """
    if not (np.abs(plan.g - task.sharp_levels) < tuning.SPARE / 2).any():
        return plan
    ascent = Ascent(task.continuous(integers_at=plan.x), pool)
    moved = ascent.step(plan.kept, plan, radius=100 * tuning.SPARE)
    is_as_good = moved and moved.reaches(plan.achievement - 100 * tuning.SPARE)
    return moved if moved and is_as_good and task.engine.admits(moved.x) else plan
