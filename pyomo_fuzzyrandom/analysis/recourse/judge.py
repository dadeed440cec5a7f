"""Judge a first stage, once each scenario has its best second stage."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.evaluate import check_values
from pyomo_fuzzyrandom.algorithm.maximin import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.analysis.recourse.completion import Completion
from pyomo_fuzzyrandom.analysis.recourse.plans import GivenPlan
from pyomo_fuzzyrandom.analysis.recourse.remainder import Remainder
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.reading.arrays.chance import with_auxiliaries
from pyomo_fuzzyrandom.reading.arrays.constraints import TOLERANCE, violation_names
from pyomo_fuzzyrandom.reading.inference import read_stages, scenarios_and_uses
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.totals import totals
from pyomo_fuzzyrandom.results.record import figures, plan_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.wording import computed_goals
from pyomo_fuzzyrandom.solvers.clock import Clock


class PlanJudge:
    """Completes and judges any number of first stages on one problem."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._first = problem.first_stage(options.first_stage)
        ones = np.ones(problem.constraints.region.size)
        outcomes = [terms.outcome_at(ones) for terms in problem.terms]
        self._scenarios = scenarios_and_uses(problem, outcomes)[0]
        self.stages = read_stages(problem, outcomes, self._first)
        self._is_open = self._open_variables(outcomes)

    def _open_variables(self, outcomes: Sequence[Outcome]) -> Array:
        """Mark what the scenarios share and is still decided later, unless the user said.

        Those are totals over the scenarios, and the recourse in other sets of scenarios.
        """
        problem = self._problem
        is_open = np.zeros(problem.constraints.region.size, dtype=bool)
        if self.stages and self._first is None:
            is_open |= totals(problem.constraints, self.stages)
            for outcome in outcomes:
                is_other = (
                    len(outcome.scenarios) > 1 and outcome.scenarios != self._scenarios
                )
                if is_other and (own := read_stages(problem, [outcome], None)):
                    is_open |= ~own.first
        return is_open

    @property
    def has_recourse(self) -> bool:
        """Whether some variables are decided after the first stage."""
        return self.stages is not None

    def whole_plan(self, plan: Any, source: str) -> Array:
        """Return the plan's values in a model without recourse. Only the objectives need them."""
        problem, given = self._problem, GivenPlan(self._problem, plan, source)
        given.check_names(problem.variable_names, is_strict=True)
        given.check_fixed(self._scenarios, None)
        values = problem.columns.with_terms(given.values())
        check_values(problem, values, source)
        return values

    def first_stage(self, plan: Any, source: str) -> Array:
        """Return the plan's values for the first stage, and NaN for the other variables."""
        given = GivenPlan(self._problem, plan, source)
        return given.first_stage(
            self._scenarios, self.stages, self._first, self._is_open
        )

    def result(
        self,
        first_stage: Array,
        goals: Sequence[FixedGoal],
        judgements: Sequence[MeasureAndRisk],
        preference: Preference,
        clock: Clock,
    ) -> Result:
        """Return the result for a first stage, with the best second stages."""
        problem, selection = self._problem, self._problem.selection
        remainder = Remainder(problem, self._scenarios, self.stages, first_stage)
        completion = Completion(
            remainder, goals, judgements, preference, self._options, clock
        )
        values = with_auxiliaries(
            problem.model, problem.columns.variables, completion.run()
        )
        values[remainder.is_void] = np.nan
        with np.errstate(all="ignore"):
            x = np.nan_to_num(
                problem.constraints.completed(np.nan_to_num(values)), posinf=0, neginf=0
            )
        outcomes = [terms.outcome_at(x) for terms in problem.terms]
        voids = remainder.voids(outcomes)
        criteria = [
            Criterion.of(outcome, goal, judgement).missed_in(void)
            for outcome, goal, judgement, void in zip(
                outcomes, goals, judgements, voids, strict=True
            )
        ]
        found = figures(outcomes, criteria, goals, selection.count, preference, x)
        for outcome, void in zip(outcomes, voids, strict=True):
            for scenario in itertools.compress(outcome.scenarios, void):
                del found["outcomes"][outcome.name][scenario]
        broken = violation_names(remainder.violated(x))
        floors = found["at_least"].items()
        broken += [n for n, floor in floors if found["scores"][n] < floor - TOLERANCE]
        notes = [f"The plan violates {listing(broken)}."] if broken else []
        notes += _unserved_note(remainder) + _chance_note(problem, values)
        notes += _search_note(completion.found, self._options.gap)
        return Result(
            status="infeasible" if broken else "feasible",
            bound=1.0,
            gap=1.0 - found["value"],
            solver=completion.found.solver if completion.found else "none",
            notes=(*notes, *computed_goals(selection.names, goals)),
            unserved=tuple(itertools.compress(self._scenarios, remainder.unserved)),
            **plan_fields(problem, self.stages, values),
            **found,
        )


def _unserved_note(remainder: Remainder) -> list[str]:
    scenarios, unserved = remainder.scenarios, remainder.unserved
    if not unserved.any():
        return []
    if scenarios.names == CERTAIN.names:
        return [
            "The plan has no feasible second stage, and so the degree 0. No objective has "
            "scenarios, so the model was judged as a whole. To count unserved scenarios, give "
            "them to an estimate in an objective."
        ]
    return [
        f"The plan cannot serve {unserved.sum():,} of the {len(scenarios):,} scenarios, with "
        f"a probability of {scenarios.probabilities @ unserved:.4g}: "
        f"{listing(itertools.compress(scenarios, unserved))}. These unserved scenarios have "
        "the degree 0, and the statistics leave them out."
    ]


def _chance_note(problem: Problem, values: Array) -> list[str]:
    short = [
        each for each in problem.constraints.reliabilities(values) if not each.is_met
    ]
    if not short:
        return []
    worst = max(short, key=lambda each: each.required - each.probability)
    others = f" So do {len(short) - 1:,} more: see reliabilities." * (len(short) > 1)
    return [
        f"The chance constraint {worst.owner.name!r} falls short: it holds with a "
        f"probability of {worst.probability:.4g}, not {worst.required:g}.{others}"
    ]


def _search_note(found: MaximinResult | None, gap: float) -> list[str]:
    if found is None or not (found.stopped or found.failure or found.gap > gap):
        return []
    cause = f", since {found.stopped} stopped the search" if found.stopped else ""
    cause = f", since the solver failed ({found.failure})" if found.failure else cause
    return [
        f"The second stages are not proved to be the best{cause}. Better ones could "
        f"raise the value by up to {found.gap:.2g}."
    ]
