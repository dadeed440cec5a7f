"""Explain a score of 0, a score that may mislead, and missed floors."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.errors import (
    FuzzyRandomError,
    InfeasibleError,
    SolverError,
)
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.fuzzy.risk.counting import Fractile
from pyomo_fuzzyrandom.fuzzy.scenarios import coarse_tail
from pyomo_fuzzyrandom.fuzzy.shapes import support_end
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, Stop
from pyomo_fuzzyrandom.solvers.programs.ranges import minima

_MANY_WIDTHS = 10.0


def out_of_reach(
    task: Task,
    point: Candidate,
    outcomes: Sequence[Outcome],
    goals: Sequence[FixedGoal],
) -> list[str]:
    """Return a note for each objective whose score is 0."""
    notes, engine = [], task.engine
    for i, (outcome, goal) in enumerate(zip(outcomes, goals, strict=False)):
        if point.scores[i] > 1e-9:
            continue
        note = (
            f"The goal of {outcome.name!r} (worst {goal.worst:g}, best {goal.best:g}) "
            "looks out of reach"
        )
        if (point.g[task.spans[i]] > 1e-9).any():
            attitude = task.criteria[i].attitude
            notes.append(
                f"{note} in as many scenarios as {attitude} asks for. Relax the goal's worst "
                "value, or choose a less cautious attitude to risk."
            )
            continue
        with contextlib.suppress(*STOPS):
            margins, center = task.criteria[i].numerator, outcome.expected_center
            alone = (
                minima(engine.relaxation(), -margins, task.unit_of_work) >= 0
            ).all()
            ends, program = [], engine.program(task.unit_of_work)
            for direction in (1, -1):
                x = program.minimize(direction * center, point.x).x
                ends.append(-direction * np.inf if x is None else float(center(x)[0]))
            low, high = sorted(outcome.sign * end + 0.0 for end in ends)
            note += (
                f" {'in every scenario' if alone else 'together with the other goals and limits'}: "
                f"the attainable range of its expected centre is {low:g} to {high:g}"
            )
        notes.append(
            f"{note}. Relax the goal's worst value, or leave the goal out to have it computed."
        )
    return notes


def merely_vague(criteria: Sequence[Criterion], x: Array) -> list[str]:
    """Return a note for each possibility score that is mainly due to wide spreads."""
    notes = []
    for criterion in criteria:
        if not (criterion.measure.is_optimistic and criterion.spreads):
            continue
        widths = np.sum([support_end(s) * b(x) for s, b in criterion.spreads], axis=0)
        shares = criterion.probabilities * criterion.degrees(x)
        crisp = replace(criterion, spreads=())
        owed = shares - criterion.probabilities * crisp.degrees(x)
        vague = widths >= _MANY_WIDTHS
        if (
            shares[vague].sum() > shares.sum() / 2
            and owed[vague].sum() > shares.sum() / 10
        ):
            notes.append(
                f"{criterion.name!r} scores mainly by being vague: its spreads are "
                f"{np.average(widths[vague], weights=shares[vague]):.3g} times the goal's "
                "width, so meeting the goal is possible without being likely. Judge the "
                "plan under measure='necessity' too."
            )
    return notes


def coarse_tails(
    criteria: Sequence[Criterion], outcomes: Sequence[Outcome]
) -> list[str]:
    """Return a note for each fractile that its scenarios are too few to place."""
    return [
        f"For {criterion.name!r}: {sentence}"
        for criterion, outcome in zip(criteria, outcomes, strict=True)
        if isinstance(criterion.attitude, Fractile)
        and (sentence := coarse_tail(outcome.scenarios, criterion.attitude.confidence))
    ]


def floors_missed(task: Task, found: MaximinResult) -> FuzzyRandomError:
    """Return the error for missed floors, with the score reached for each."""
    floors, point, stopped = task.preference.floors, found.best, found.stopped
    if found.failure:
        return SolverError(
            f"The solver failed ({found.failure}) before the at_least levels were "
            "reached. Check solver_options, or give the variables other initial values."
        )
    misses = [
        f"the best score found for {criterion.name!r} is {score:.6f}, not {floor:g}"
        for criterion, score, floor in zip(
            task.criteria, point.scores, floors, strict=True
        )
        if score < floor - FLOOR_TOLERANCE
    ]
    when = f" before {stopped} stopped it" if stopped else ""
    together = " together" if (floors > task.preference.no_floor).sum() > 1 else ""
    more = "time_limit" if stopped is Stop.TIME_LIMIT else "effort"
    return InfeasibleError(
        f"The search did not reach the at_least levels{together}{when}: "
        f"{'; '.join(misses)}. Lower at_least, or search longer with a higher {more}."
    )
