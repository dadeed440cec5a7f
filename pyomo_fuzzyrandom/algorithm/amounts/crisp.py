"""Solve a model with goals as one at a level, if nothing in it is vague or random.

A degree is then the satisfaction of the one amount, clipped at 0. The two problems differ only
in that a plan may give an objective up, and so have the same optimum unless that could pay.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array, nonzeros
from pyomo_fuzzyrandom.algorithm.amounts.optimum import best_amounts
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.search.tuning import SAME


def crisp_optimum(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    finishing: bool,
) -> MaximinResult | None:
    """Return what `maximin` would, or ``None`` if this way does not apply."""
    if task.engine.nonlinear or not all(map(_is_crisp, task.criteria)):
        return None
    own = task.preference
    # A degree is never below 0, so with an offset of 1 it never holds the value down.
    offsets = np.where(own.offsets >= 1, np.inf, own.offsets)
    floors = np.where(own.floors > 0, own.floors, -np.inf)
    preference = replace(own, offsets=offsets, floors=floors, no_floor=-np.inf)
    criteria = list(map(_as_amount, task.criteria))
    at_a_level = AmountTask.of(task.engine, criteria, preference, task.stages)
    found = best_amounts(at_a_level, objectives, starts, options, finishing)
    # A tie between two others could be broken by giving a third up further.
    is_tied = finishing and objectives > 2 and found.best.scores[:objectives].min() <= 0
    may_pay = (
        is_tied or found.best.achievement <= _value_of_giving_up(preference) + SAME
    )
    is_unproved_lp = found.gap > options.gap and not task.engine.is_milp
    has_failed = found.failure or is_unproved_lp or not found.best.meets_floors
    if not found.stopped and (may_pay or has_failed):
        return None
    bound = max(found.bound, _value_of_giving_up(preference))
    return replace(found, best=task.judge(found.best.x), bound=bound)


def _is_crisp(criterion: Criterion) -> bool:
    if (
        len(criterion.core) > 1
        or not criterion.linear
        or criterion.attitude.sharp_level
    ):
        return False
    return not nonzeros(criterion.denominator.matrix)


def _as_amount(criterion: Criterion) -> AmountCriterion:
    core = -criterion.numerator / criterion.denominator.constant + 1.0
    changes: dict[str, Any] = {
        "core": core,
        "spreads": (),
        "expected_center": core,
        "attitude": Expectation(),
    }
    shared = {field.name: getattr(criterion, field.name) for field in fields(Criterion)}
    goal = FixedGoal(1.0, 0.0, criterion.goal_shape)
    return AmountCriterion(**shared | changes, level=1.0, goal=goal)


def _value_of_giving_up(preference: Preference) -> float:
    """Return the highest value that a plan can have while an objective's degree is 0."""
    counted = np.flatnonzero(preference.offsets < np.inf)
    all_others_met = 1.0 - np.eye(len(preference.offsets))[counted]
    return float(np.max(preference.achievement(all_others_met), initial=0.0))
