"""Check the final plan, and say what is known about it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.ending.diagnosis import (
    coarse_tails,
    floors_missed,
    merely_vague,
    out_of_reach,
)
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.preparation import Preparation
from pyomo_fuzzyrandom.errors import SolverError, listing
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.modeling.chance.precision import leak_risk
from pyomo_fuzzyrandom.reading.arrays.constraints import TOLERANCE, Constraints
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.repair import is_exact, nearest_plan

_RESIDUE = 1e-7  # of the largest value in a plan


def checked_plan(constraints: Constraints, task: Task, found: MaximinResult) -> Array:
    """Return the final plan, rounded and repaired; raise an error if it is infeasible.

    ``found.best`` is updated if the plan changes.
    """
    if not found.best.meets_floors:
        raise floors_missed(task, found)
    engine = task.engine
    # A convex combination of equal integer values may be slightly fractional.
    x = engine.region.tidy(found.best.x)
    if (x != found.best.x).any():
        found.best = task.judge(x)
    if not is_exact(engine.region, x):
        repaired = nearest_plan(engine.region, x, Clock())
        if repaired is not None and engine.admits(repaired):
            x, found.best = repaired, task.judge(repaired)
    if engine.nonlinear and (cleared := _without_residues(task, found.best)):
        x, found.best = cleared.x, cleared
    if constraints.splits or constraints.budgets or constraints.columns.stand_ins:
        # Recompute the auxiliary columns exactly from the user's variables.
        x = constraints.completed(x[: len(constraints.columns.variables)])
        found.best = task.judge(x)
    broken = constraints.broken(x, engine.region)
    short = task.preference.floors - found.best.scores > TOLERANCE
    if broken := broken + [c.name for c in itertools.compress(task.criteria, short)]:
        remedy = (
            constraints.too_wide(engine.region)
            or leak_risk(constraints.chance)
            or "Look there for coefficients of very different sizes, such as a big M."
        )
        raise SolverError(
            f"The solvers' best plan violates {listing(broken)}, so it is not "
            f"returned. {remedy}"
        )
    return x


def _without_residues(task: Task, best: Candidate) -> Candidate | None:
    """Put on 0 what an interior-point method left just beside it, if that changes nothing."""
    region, x = task.engine.region, best.x
    is_residue = (region.box == 0).any(axis=0) & (x != 0)
    is_residue &= np.abs(x) < _RESIDUE * np.abs(x).max()
    # A small amount that a constraint needs is no residue.
    needy = region.row_violations(np.where(is_residue, 0.0, x), noise=1e-12) > _RESIDUE
    is_residue &= abs(region.matrix).T @ needy == 0
    if not is_residue.any():
        return None
    with np.errstate(all="ignore"):
        if not task.engine.admits(x := np.where(is_residue, 0.0, x)):
            return None
    cleared = task.judge(x)
    is_same = np.allclose(cleared.scores, best.scores, rtol=0, atol=_RESIDUE)
    return cleared if is_same and cleared.meets_floors else None


def verdict(
    prepared: Preparation,
    task: Task,
    criteria: Sequence[Criterion],
    found: MaximinResult,
) -> tuple[str, list[str]]:
    """Return the status of a checked plan, and the notes on it."""
    provable = found.certified or not task.engine.nonlinear
    status, reasons = _status(found, provable and found.gap <= prepared.options.gap)
    notes, outcomes = [*found.notes, *reasons, *prepared.notes], prepared.outcomes
    if not isinstance(task, AmountTask):
        if status != "feasible" and found.best.achievement < 1e-9:
            objectives = outcomes[: prepared.count]
            notes += out_of_reach(task, found.best, objectives, prepared.goals)
        notes += merely_vague(criteria, found.best.x)
    notes += coarse_tails(criteria, outcomes)
    too_wide = prepared.problem.constraints.too_wide
    if status != "optimal" and (advice := too_wide(task.engine.region)):
        notes.append(advice)
    return status, notes


def _status(found: MaximinResult, proved: bool) -> tuple[str, list[str]]:
    if found.stopped:
        return "feasible", [
            f"Stopped by {found.stopped}: this is the best plan found so far."
        ]
    if proved:
        return "optimal", []
    if found.failure:
        return "feasible", [
            f"The solver failed ({found.failure}), so this plan is feasible but may "
            "not be even locally optimal. Check solver_options, or give the variables "
            "other initial values."
        ]
    return "locally_optimal", []
