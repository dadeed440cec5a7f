"""Explain a value of 0, and floors that were not reached."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.algorithm.task import Point, Task
from pyomo_fuzzyrandom.errors import InfeasibleError
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, at
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError
from pyomo_fuzzyrandom.solvers.ranges import Ranges, minimize


def out_of_reach(
    task: Task, point: Point, outcomes: Sequence[Outcome], goals: Sequence[FixedGoal]
) -> list[str]:
    """Return a note for each objective whose expectation is 0."""
    notes, engine = [], task.engine
    for i, (outcome, goal) in enumerate(zip(outcomes, goals, strict=False)):
        if point.expectations[i] > 1e-9:
            continue
        note = (
            f"The goal of {outcome.name!r} (worst {goal.worst:g}, best {goal.best:g}) "
            "looks out of reach"
        )
        with contextlib.suppress(OutOfTimeError):
            ranges = Ranges(engine.region, engine.clock, task.allowance)
            alone = (ranges.minima(-task.criteria[i].numerator) >= 0).all()
            ends, program = [], engine.program(nodes=200)
            for direction in (1, -1):
                x = minimize(program, direction * outcome.expected_center, point.x).x
                ends.append(
                    -direction * np.inf
                    if x is None
                    else float(at(outcome.expected_center, x))
                )
            low, high = sorted(outcome.sign * end + 0.0 for end in ends)
            note += (
                f" {'in every scenario' if alone else 'together with the other goals and limits'}: "
                f"the attainable range of its expected centre is {low:g} to {high:g}"
            )
        notes.append(
            f"{note}. Relax its worst, or leave the goal out to have it computed."
        )
    return notes


def floors_missed(task: Task, point: Point, stopped: str | None) -> InfeasibleError:
    """Return the error that gives the best level found for each missed floor."""
    floors = task.preference.floors
    misses = [
        f"the best level found for {criterion.name!r} is {level:.6f}, not {floor:g}"
        for criterion, level, floor in zip(
            task.criteria, point.expectations, floors, strict=True
        )
        if level < floor - FLOOR_TOLERANCE
    ]
    when = f" before {stopped} stopped it" if stopped else ""
    together = " together" if np.count_nonzero(floors) > 1 else ""
    return InfeasibleError(
        f"The search did not reach the floors{together}{when}: {'; '.join(misses)}. "
        "Lower at_least, or search longer with a higher effort."
    )
