"""Judge a plan on scenarios that it was not made for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.recourse.judge import judge_first_stage
from pyomo_fuzzyrandom.analysis.recourse.plans import GivenPlan
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal, check_direction
from pyomo_fuzzyrandom.fuzzy.risk.intervals import (
    confidence_interval,
    interval_for_gains,
)
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.reading.arguments.levels import check_goals
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError


@keeping_stale_flags
def backtest(
    model: Any,
    plan: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> Result:
    """Judge a plan on a model that was built on other data.

    A plan looks better on the scenarios that it was made for than on fresh ones. This
    keeps its first stage, and gives each fresh scenario its best second stage. The fresh
    scenarios may differ in number and in names. The model does not change.

    Parameters
    ----------
    model : Block
        The model on the fresh data.
    plan : Result or dict
        The plan, or its values by the variables' names. Only the first stage is used.
        A goal that the model lacks is taken from a `Result`.
    measure : str or dict
        As for `solve`.
    confidence : float
        The confidence level of the intervals, above 0 and below 1.
    **options
        The options of `solve`. With ``first_stage``, exactly those variables are kept.
        Without it, a warning names any whose stage the model does not show. With an
        ``executor``, the scenarios are solved in parallel.

    Returns
    -------
    Result
        Its report says which variables were kept.
        Its ``unserved`` names the scenarios in which no second stage is feasible. Its
        ``intervals`` holds a confidence interval for each objective's score, or for its
        value if it has no goal, which takes
        the scenarios as an independent sample. Its ``reliabilities`` says how often each
        chance constraint holds; those on the first stage alone are not enforced. The
        status is "infeasible" if the first stage violates an ordinary constraint, or if a
        floor or a constraint that links scenarios is missed. Otherwise it is "feasible".

    Raises
    ------
    FuzzyRandomError
        If the plan lacks a first-stage variable, or the time limit passes before every
        scenario has its second stage.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> def shop(demands):
    ...     days = fr.Scenarios(dict.fromkeys(demands, 1 / len(demands)))
    ...     m = pyo.ConcreteModel()
    ...     m.buy = pyo.Var(bounds=(0, 200))
    ...     m.sell = pyo.Var(days, bounds=lambda m, demand: (0, demand))
    ...     m.stock = pyo.Constraint(days, rule=lambda m, day: m.sell[day] <= m.buy)
    ...     sales = fr.per_scenario(days, lambda day: 10 * m.sell[day])
    ...     m.profit = fr.FuzzyRandomObjective(
    ...         expr=sales - 6 * m.buy, sense=pyo.maximize, goal=fr.Goal(worst=-400, best=800)
    ...     )
    ...     return m
    >>> plan = fr.solve(shop([40, 80, 120]), measure="necessity")
    >>> test = fr.backtest(shop(range(30, 130)), plan, measure="necessity")
    >>> round(test.statistics().loc[("profit", "mean"), "core_low"], 1).item()
    192.5
    """
    settings = Options.of_analysis(["measure", "confidence"], options)
    if not 0 < (share := real(confidence, "confidence")) < 1:
        raise FuzzyRandomError(
            f"confidence must be above 0 and below 1, not {share:g}. Give 95% as 0.95."
        )
    check_solver(settings)
    run = Run.of(model, measure, settings)
    first = GivenPlan(run, plan, "The plan").first_stage()
    take_missing_goals(run, plan)
    try:
        result = judge_first_stage(run, first)
    except OutOfTimeError:
        raise FuzzyRandomError(
            "The time limit passed before every scenario had its second stage. Raise "
            "time_limit, pass an executor, or test on fewer scenarios."
        ) from None
    return with_intervals(result, share, settings.seed)


def with_intervals(result: Result, confidence: float, seed: int) -> Result:
    """Return the result with intervals that take its scenarios as a sample."""
    intervals = {n: _interval(result, n, confidence, seed) for n in result.objectives}
    return replace(result, intervals=intervals, confidence=confidence)


def take_missing_goals(run: Run, plan: Any) -> None:
    """Give the members that have no goal of their own those of a plan, if it is a result."""
    if not isinstance(plan, Result):
        return
    problem = run.problem
    for i, member in enumerate(problem.selection.members):
        if problem.given_goals[i] is None and member.name in plan.goals:
            if (goal := plan.goals[member.name].restored()) is None:
                raise FuzzyRandomError(
                    f"The plan's goal for {member.name!r} has a shape of your own, which a "
                    "result does not keep. Give this model the same Goal."
                )
            check_direction(goal.worst, goal.best, int(member.sense), member.name)
            problem.given_goals[i] = goal
    check_goals(problem.selection.names, problem.given_goals, run.judgements)


def _interval(
    result: Result, name: str, confidence: float, seed: int
) -> tuple[float, float]:
    figures = (result.amounts if result.levels else result.degrees)[name]
    h = np.array(list(figures.values()))
    p = np.array([result.probabilities[name][scenario] for scenario in figures])
    if tuple(figures) == CERTAIN.names or not p.any():  # nothing was sampled
        score = result.scores.get(name, result.value)
        return score, score
    if not result.levels:
        return confidence_interval(result.risks[name], h, p, confidence, seed)
    record = result.goals.get(name)
    goal = (record and record.restored()) or FixedGoal.absent(result.signs[name])
    gains = (h - goal.worst) / (goal.best - goal.worst)
    ends = interval_for_gains(result.risks[name], gains, p / p.sum(), confidence, seed)
    low, high = sorted(goal.reported(min(end, goal.highest_score)) for end in ends)
    return low, high
