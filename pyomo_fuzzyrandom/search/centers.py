"""Break ties between plans by their expected centres.

A degree is constant where the outcome is better than the goal's ``best`` or worse than
its ``worst``, so the maximin cannot tell such plans apart. A scenario keeps a degree h
> 0 exactly where F(x, h) <= 0, which is linear in x. That gives the problem

    minimise    the sum of the objectives' expected centres, in widths of their goals
    subject to  F_k(x, h_k) <= 0   for every scenario with a degree h_k > 0
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.reading.stages.structure import has_recourse
from pyomo_fuzzyrandom.search.columns import ColumnAscent
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression


def improve_centers(
    task: Task, pool: Pool, plan: Candidate, objectives: int, effort: float
) -> Candidate:
    """Return a plan with better expected centres and no lower degree, or ``plan``.

    ``objectives`` is the number of objectives, which come first among the criteria.
    """
    is_flat = _flat(plan.g[task.owners < objectives]).any() or not all(
        c.linear and c.attitude.is_neutral for c in task.criteria
    )
    limits = task.criteria[objectives:]
    remote = [c.remote_center for c in task.criteria if c.remote_center]
    if not (is_flat or limits or remote):
        return plan
    if task.route is Route.COLUMN_GENERATION and not task.engine.is_milp:
        task = _on_optimal_face(task, pool, plan)

    def lower(center: Affine, held: Affine) -> bool:
        nonlocal plan
        plan, is_unbounded = _lower(task, plan, objectives, effort, center, held)
        return is_unbounded

    centers = Affine.stack([c.expected_center for c in task.criteria[:objectives]])
    if is_flat and lower(np.ones(objectives) @ centers, centers[:0]) and objectives > 1:
        # The sum is unbounded, but some of its terms may not be.
        for center in centers:
            lower(center, centers)
    # The maximin gains nothing from a soft limit above its floor, whatever its degrees.
    if limits:
        of_limits = Affine.stack([c.expected_center for c in limits])
        lower(np.ones(len(limits)) @ of_limits, centers)
        centers = Affine.stack([centers, of_limits])
    # A scenario of negligible probability has no weight in the expected centre, but it
    # may have recourse variables.
    for center in remote:
        lower(center, centers)
    return plan


def _on_optimal_face(task: Task, pool: Pool, plan: Candidate) -> Task:
    """Restrict the task to the optimal face of the pricing problem.

    Presolve can then remove most of the model. No candidate is lost, because a plan
    with no lower degree is also optimal for the pricing objective.
    """
    ascent = ColumnAscent(task, pool)
    end = ascent.converge(plan)
    weights, pricing = ascent.excess_weights(end), task.pricing
    gain = -task.weighted_excess(weights, end.degrees)
    if not weights.any() or pricing.maximize(gain).x is None:
        return task
    return task.on(replace(task.engine, region=pricing.program.face(plan.x)))


def _lower(
    task: Task,
    start: Candidate,
    objectives: int,
    effort: float,
    center: Affine,
    held: Affine,
) -> tuple[Candidate, bool]:
    """Minimise ``center`` while no degree falls and no ``held`` function rises.

    Return the plan, and whether the problem is unbounded.
    """
    positive = start.g > 0
    excess = task.excess(start.degrees)[positive]
    program = task.engine.program(effort * task.unit_of_work)
    program.set_rows(
        "degree", Expression.of(excess) <= np.maximum(excess(start.x), 0.0)
    )
    program.set_rows("held", Expression.of(held) <= held(start.x))
    if task.batches_recourse:
        held_fixed = _variables_to_fix(task, objectives, start)
        program.confine(
            np.where(held_fixed, start.x, -np.inf),
            np.where(held_fixed, start.x, np.inf),
        )
    noise = 1e-7 if task.engine.nonlinear else 1e-8

    def better(x: Array | None, least_gain: float) -> Candidate | None:
        if x is None or not task.engine.admits(x):
            return None
        end = task.judge(x)
        (gain,) = center(start.x) - center(end.x)
        is_no_worse = (
            (end.degrees >= start.degrees - noise).all()
            and (end.scores >= start.scores - noise).all()
            and end.meets_floors
        )
        return end if is_no_worse and gain > least_gain else None

    solution = program.minimize(center, start.x)
    # The start may attain its degrees only within the tolerances. An LP is then
    # infeasible, and a MILP returns the start as optimal. So solve again with slightly
    # looser rows, a MILP only if it was cheap.
    is_cheap = task.engine.is_milp and program.work < task.unit_of_work
    improved = better(solution.x, noise / 10)
    if not improved and (solution.status == "infeasible" or is_cheap):
        slopes = np.concatenate([c.denominator(start.x) for c in task.criteria])
        program.loosen("degree", noise / 2 * slopes[positive])
        program.loosen("held", noise)
        solution = program.minimize(center, start.x)
        improved = better(solution.x, 100 * noise)  # loosening alone gains less
    return improved or start, solution.status == "unbounded"


def _variables_to_fix(task: Task, objectives: int, plan: Candidate) -> Array:
    """Return a mask of variables to fix, so that the problem separates by scenario.

    The earlier passes have determined every variable that affects an objective's degree
    strictly between 0 and 1, and the whole subproblem of a scenario in which that holds
    for every objective. A soft limit ignores a degree above its floor, so there only
    the variables that several scenarios share are fixed.
    """
    assert task.stages
    held = np.zeros(len(plan.x), dtype=bool)
    is_settled = np.full(task.stages.count, len(task.criteria) == objectives)
    for i, (criterion, span) in enumerate(zip(task.criteria, task.spans, strict=True)):
        is_flat = _flat(plan.g[span])
        excess = criterion.excess(plan.degrees[span])[~is_flat]
        uses = np.asarray((excess.matrix != 0).sum(axis=0)).ravel()
        held |= uses > (0 if i < objectives else 1)
        scenarios = task.stages.scenarios_of(criterion.uses)
        is_settled &= scenarios is not None
        if scenarios is not None and has_recourse(criterion.uses):
            is_settled &= np.bincount(scenarios, ~is_flat, task.stages.count) > 0
    return held | (is_settled @ task.stages.columns > 0)


def _flat(g: Array) -> Array:
    return (g <= 1e-9) | (g >= 1 - 1e-9)
