"""Judge a first stage, once each scenario has its best second stage."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.evaluate import judged
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.recourse.completion import Completion
from pyomo_fuzzyrandom.analysis.recourse.plans import KeptStage
from pyomo_fuzzyrandom.analysis.recourse.second_stage import SecondStage
from pyomo_fuzzyrandom.errors import listing, warn
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.reading.arrays.chance import with_auxiliaries
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.result import Result


def judge_first_stage(run: Run, first: KeptStage) -> Result:
    """Return the result for a first stage, with the best second stages."""
    second = SecondStage(first.stages, first.values)
    for doubt in second.doubts:
        warn(doubt)
    # Any missing goals are computed before a variable is fixed.
    run = run.on(run.problem)
    run.stages = first.stages
    return completed(run, second, second.broken_by, [*first.doubts, *second.doubts])


def completed(
    run: Run,
    second: SecondStage,
    broken_by: Callable[[Array], list[str]],
    doubts: list[str],
    plan: Mapping[str, Any] | None = None,
) -> Result:
    """Decide what is open, and judge it. ``broken_by`` and ``plan`` are as for `judged`.

    Only a simulation has a ``plan``.
    """
    problem, completion = run.problem, Completion(run, second)
    values = with_auxiliaries(
        problem.model, problem.columns.variables, completion.values()
    )
    values = np.where(second.only_in_unserved_scenarios, np.nan, values)
    notes = [
        *_unserved_note(second, run.at_a_level, "draws" if plan else "scenarios"),
        *_chance_note(problem, values),
    ]
    notes += [*_search_note(completion.found, run.options.gap), *doubts]
    return replace(
        judged(run, values, broken_by, second.without_outcome(), notes, plan),
        solver=completion.found.solver if completion.found else "none",
        unserved=tuple(itertools.compress(second.scenarios, second.unserved)),
    )


def _unserved_note(second: SecondStage, at_a_level: bool, cases: str) -> list[str]:
    scenarios, unserved = second.scenarios, second.unserved
    if not unserved.any():
        return []
    fate = "have the degree 0, and the statistics leave them out"
    if at_a_level:
        fate = (
            "have no amount, so all the figures leave them out and may flatter the plan"
        )
    if scenarios.names == CERTAIN.names:
        return [
            "The plan has no feasible second stage, and so no outcome. No objective has "
            "scenarios, so the model was judged as a whole. To count unserved scenarios, give "
            "them to an estimate in an objective."
        ]
    return [
        f"The plan cannot serve {unserved.sum():,} of the {len(scenarios):,} {cases}, with "
        f"a probability of {scenarios.probabilities @ unserved:.4g}: "
        f"{listing(itertools.compress(scenarios, unserved))}. These unserved {cases} {fate}."
    ]


def _chance_note(problem: Problem, values: Array) -> list[str]:
    short = [
        each for each in problem.constraints.reliabilities(values) if not each.is_met
    ]
    if not short:
        return []
    worst = max(short, key=lambda each: each.required - each.probability)
    note = (
        f"The chance constraint {worst.owner.name!r} falls short: it holds with a "
        f"probability of {worst.probability:.4g}, not {worst.required:g}."
    )
    if len(short) > 1:
        note += f" So do {len(short) - 1:,} more: see reliabilities."
    return [note]


def _search_note(found: MaximinResult | None, gap: float) -> list[str]:
    if found is None or not (found.stopped or found.failure or found.gap > gap):
        return []
    cause = f", since {found.stopped} stopped the search" if found.stopped else ""
    cause = f", since the solver failed ({found.failure})" if found.failure else cause
    return [
        f"The second stages are not proved to be the best{cause}. Better ones could "
        f"improve the value by up to {found.gap * found.size:.2g}."
    ]
