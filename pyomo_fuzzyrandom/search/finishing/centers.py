"""Where degrees are flat, choose the plan by its expected centres.

Beyond ``best``, or in a scenario that is given up, the maximin does not care. But a
scenario keeps a degree h > 0 exactly where F(x, h) <= 0, which is linear in x. So

    minimise    the sum of the objectives' expected centres, in widths of their goals
    subject to  F_k(x, h_k) <= 0   for every scenario with a degree h_k > 0
"""

from __future__ import annotations

from functools import partial

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.algebra import Expression


def improve_centers(incumbent: Incumbent, objectives: int, effort: float) -> None:
    """Improve the centres while no degree falls, those of the ``objectives`` first."""
    task, g = incumbent.task, incumbent.best.g[incumbent.task.owners < objectives]
    is_flat = _flat(g).any() or not all(
        c.linear and c.attitude.is_neutral for c in task.criteria
    )
    improve = partial(_improve, incumbent, objectives, effort)
    centers = Affine.stack([c.expected_center for c in task.criteria[:objectives]])
    total = np.ones(objectives) @ centers
    if is_flat and improve(total, centers[:0]) and objectives > 1:
        # The sum is unbounded, but some of its terms may not be.
        for center in centers:
            improve(center, centers)
    # Above its floor a soft limit is flat, whatever its degrees.
    if limits := task.criteria[objectives:]:
        of_limits = Affine.stack([c.expected_center for c in limits])
        improve(np.ones(len(limits)) @ of_limits, centers)
        centers = Affine.stack([centers, of_limits])
    # A remote scenario counts for nothing, but may have decisions of its own.
    for center in (c.remote_center for c in task.criteria if c.remote_center):
        improve(center, centers)


def _improve(
    incumbent: Incumbent, objectives: int, effort: float, center: Affine, held: Affine
) -> bool:
    """Lower ``center`` while no ``held`` function rises; return whether it is unbounded."""
    task, start = incumbent.task, incumbent.best
    positive = start.g > 0
    excess = task.excess(start.degrees)[positive]
    program = task.engine.program(effort * task.allowance)
    program.set_rows(
        "degree", Expression.of(excess) <= np.maximum(excess(start.x), 0.0)
    )
    program.set_rows("held", Expression.of(held) <= held(start.x))
    if task.staged:
        held_fixed = _decided(task, objectives, start)
        program.confine(
            np.where(held_fixed, start.x, -np.inf),
            np.where(held_fixed, start.x, np.inf),
        )
    noise = 1e-7 if task.engine.nonlinear else 1e-8

    def take(x: Array | None, least_gain: float) -> bool:
        if x is None or not task.engine.admits(x):
            return False
        end = task.judge(x)
        (gain,) = center(start.x) - center(end.x)
        if is_better := bool(
            (end.degrees >= start.degrees - noise).all()
            and (end.scores >= start.scores - noise).all()
            and end.meets_floors
            and gain > least_gain
        ):
            incumbent.best = end
        return is_better

    solution = program.minimize(center, start.x)
    # The start may owe a trace of a degree to tolerances. An LP is then infeasible,
    # but a MILP hands the start back as optimal, so a cheap one is tried again.
    is_cheap = task.engine.is_milp and program.work < task.allowance
    improved = take(solution.x, noise / 10)
    if not improved and (solution.status == "infeasible" or is_cheap):
        slopes = np.concatenate([c.denominator(start.x) for c in task.criteria])
        program.loosen("degree", noise / 2 * slopes[positive])
        program.loosen("held", noise)
        solution = program.minimize(center, start.x)
        take(solution.x, 100 * noise)  # more than the loosening itself would buy
    return solution.status == "unbounded"


def _decided(task: Task, objectives: int, plan: Candidate) -> Array:
    """Return variables to hold, so that many small problems are left.

    An objective's expectation has settled all that bears on a degree between 0 and 1. A soft
    limit or another attitude may ignore such a scenario: only what several share is held.
    """
    held = np.zeros(len(plan.x), dtype=bool)
    for i, (criterion, span) in enumerate(zip(task.criteria, task.spans, strict=True)):
        excess = criterion.excess(plan.degrees[span])[~_flat(plan.g[span])]
        uses = np.asarray((excess.matrix != 0).sum(axis=0)).ravel()
        is_settled = i < objectives and criterion.attitude.is_neutral
        held |= uses > (0 if is_settled else 1)
    return held


def _flat(g: Array) -> Array:
    return (g <= 1e-9) | (g >= 1 - 1e-9)
