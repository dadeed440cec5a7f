"""Several plans in one table, each judged under both measures."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm import evaluate
from pyomo_fuzzyrandom.algorithm.ending.diagnosis import floors_missed
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.recourse.judge import judge_first_stage
from pyomo_fuzzyrandom.analysis.recourse.perfect_information import PerfectInformation
from pyomo_fuzzyrandom.analysis.recourse.plans import GivenPlan
from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.fuzzy.degrees import MEASURES
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.results.record import is_in_units
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.statistics import plausible
from pyomo_fuzzyrandom.results.wording import unsure_stages
from pyomo_fuzzyrandom.solvers.clock import STOPS, Clock, Stop

if TYPE_CHECKING:
    import pandas as pd

_AVERAGES, _FORESEEN = "expected centres", "perfect information"


@keeping_stale_flags
def compare(
    model: Any, *, plans: Mapping[str, Any] | None = None, **options: Any
) -> pd.DataFrame:
    """Compare the optimistic plan, the cautious plan and the plan for the expected centres.

    The rows ``"possibility"`` and ``"necessity"`` are the plans that `solve` finds
    under those two measures. The row ``"expected centres"`` is the plan with the best
    mean outcomes, if each estimate is taken at its most plausible value. It ignores the
    spreads and the risk in the objectives, but the constraints still hold for every
    scenario. So in a two-stage model it is the ordinary stochastic program. For a plan
    that ignores uncertainty altogether, solve the model on average data, and pass that
    in ``plans``.

    A two-stage model also gets the row ``"perfect information"``, in which each scenario
    has a first stage of its own. No plan can beat it, and it is not a feasible plan.
    Constraints that link scenarios still hold. A chance constraint on the first stage
    alone holds in full for each of those first stages.

    Every plan is judged under both measures, against the same goals. With a ``level``, each
    measure computes any missing goals for itself. A budget of uncertainty in an objective
    leaves only necessity. The model does not change.

    Parameters
    ----------
    model : Block
        A model with one or more active `FuzzyRandomObjective` components.
    plans : dict, optional
        Further plans, by the label of their row. Each is a `Result`, or a dict of
        values keyed by variable or by variable name. In a two-stage model only its first
        stage is used, and is completed as in a `backtest`.
    **options
        The options of `solve`, except ``measure``, ``certify`` and ``load_solutions``.

    Returns
    -------
    DataFrame
        A row for each plan, and two levels of columns. Under ``"possibility"`` and
        ``"necessity"`` are the lowest expected degree of any objective (``"min E"``),
        the expected degree of each objective and soft limit, and ``"feasible?"``. That
        column says whether the plan keeps the constraints in every scenario and reaches
        any minimum scores. If ``risk`` is given, there are also ``"min score"`` and each
        score. With a ``level``, each objective has its equivalent in place of the expected
        degrees, and the scores follow if there are goals.
        Under ``"mean"`` and ``"worst"`` are each objective's most plausible mean
        and worst case in its own units, or NaN if the plan leaves a scenario unserved.
        Under ``"plan"`` are the values of the variables.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> table = fr.compare(m, plans={"half": {"make": 5}})
    >>> table["necessity", "profit"].round(2).to_dict()
    {'possibility': 0.74, 'necessity': 0.74, 'expected centres': 0.74, 'half': 0.39}
    """
    import pandas as pd

    settings = Options.among([*SEARCH, *TRADE_OFFS, "executor", "plans"], options)
    if not hasattr(plans or {}, "items"):
        raise FuzzyRandomError(
            "plans must be a dict of plans by label, as in {'last year': plan}."
        )
    run, measures = Run.of(model, MEASURES[0], settings), list(MEASURES)
    budgets = (budget for terms in run.problem.terms for budget in terms.budgets)
    if any(size < items for size, items in budgets):
        warn("Possibility is left out, since it cannot be optimised with a budget.")
        run, measures = run.under("necessity"), ["necessity"]
    stages, usage = run.stages, run.stages.usage
    has_recourse = stages.has_recourse and len(stages.scenarios) > 1
    unsure = usage.names(stages.is_unsure & usage.is_free & usage.is_users)
    if unsure and len(stages.scenarios) > 1:
        warn(unsure_stages(unsure, ", so the table rests on a guess"))
    own = {
        label: _judge_of(run, plan, label, has_recourse)
        for label, plan in (plans or {}).items()
    }
    clock = run.prepared.engine.clock  # the runs share what is prepared by now
    runs = {measure: run.under(measure) for measure in measures}
    found, size = _three_plans(runs, clock), len(run.problem.columns.variables)
    results = {
        label: {m: evaluate.judge(runs[m], x[:size]) for m in measures}
        for label, x in found.items()
    }
    if has_recourse:
        with _unless_stopped(_FORESEEN, results):
            results[_FORESEEN] = _with_perfect_information(runs, found)
    for label, judge in own.items():
        with _unless_stopped(label, results):
            results[label] = {measure: judge(runs[measure]) for measure in measures}
    rows = {label: _row(each, run) for label, each in results.items()}
    columns = pd.MultiIndex.from_tuples(rows[_AVERAGES])
    return pd.DataFrame(
        [[row.get(c) for c in columns] for row in rows.values()], list(rows), columns
    )


@contextlib.contextmanager
def _unless_stopped(
    label: str, results: dict[str, dict[str, Result]]
) -> Iterator[None]:
    """Leave a row empty if it cannot be computed, so that the others are not lost."""
    results[label] = {}
    try:
        yield
    except STOPS as stop:
        warn(f"The row {label!r} is empty, since {Stop.of(stop)} stopped its search.")
    except FuzzyRandomError as error:
        warn(f"The row {label!r} is empty. {error}")


def _row(results: dict[str, Result], run: Run) -> dict[tuple[str, str], Any]:
    row: dict[tuple[str, str], Any] = {}
    for measure, result in results.items():
        figures: dict[str, Any] = dict(result.equivalents)
        if not run.at_a_level:
            lowest = min(result.expectations[name] for name in result.objectives)
            figures = {"min E": lowest, **result.expectations}
        elif result.unserved:  # the others' figures include those scenarios
            figures = dict.fromkeys(figures, np.nan)
        if run.options.risk is not None or run.at_a_level:
            figures |= {} if is_in_units(result) else {"min score": result.value}
            figures |= {f"{name} score": score for name, score in result.scores.items()}
        figures["feasible?"] = _is_feasible(result, run.problem)
        row |= {(measure, name): figure for name, figure in figures.items()}
    if cautious := results.get("necessity"):
        for statistic, name in itertools.product(
            ("mean", "worst"), cautious.objectives
        ):
            core = plausible(cautious, name, statistic)
            row[statistic, name] = np.nan if cautious.unserved else core
        row |= {("plan", name): value for name, value in cautious.variables.items()}
    return row


def _is_feasible(result: Result, problem: Problem) -> bool | None:
    if result.status == "unchecked":
        return None
    if result.status != "feasible" or result.unserved:
        return False
    values = np.array([result.variables.get(n, np.nan) for n in problem.variable_names])
    return all(each.is_met for each in problem.constraints.reliabilities(values))


def _with_perfect_information(
    runs: dict[str, Run], plans: dict[str, Array]
) -> dict[str, Result]:
    """Return the results under perfect information, which hold no plan."""
    problem, results = PerfectInformation(runs["necessity"]), {}
    for measure, run in runs.items():
        fields, found = problem.figures(run, plans[measure])
        _report_ending(_FORESEEN, found)
        fields |= {"variables": {}, "bound": 1.0, "gap": 0.0, "notes": ()}
        results[measure] = Result(status="infeasible", solver=found.solver, **fields)
    return results


def _report_ending(label: str, found: MaximinResult) -> None:
    if found.stopped:
        warn(f"The search for the {label} plan was stopped by {found.stopped}.")
    if found.failure:
        warn(f"The solver failed on the {label} plan ({found.failure}).")


def _three_plans(runs: dict[str, Run], whole: Clock) -> dict[str, Array]:
    cautious = runs["necessity"]
    cases = {measure: (run, run.criteria()) for measure, run in runs.items()}
    averaged = [outcome.averaged() for outcome in cautious.prepared.outcomes]
    cases[_AVERAGES] = cautious, cautious.criteria(averaged)
    plans, task = {}, None
    for i, (label, (run, criteria)) in enumerate(cases.items()):
        run.options.say(f"Searching for the plan for {label}")
        task = run.task(criteria, after=task)
        # A model with recourse has further rows to compute.
        clock = whole.share(1 / (len(cases) + bool(run.prepared.stages) - i))
        task = task.on(replace(task.engine, clock=clock))
        _report_ending(label, found := run.search(task))
        if found.best.meets_floors:
            run.checked_plan(task, found)
        else:  # its row says so too
            warn(f"For the {label} plan: {floors_missed(task, found)}")
        plans[label] = found.best.x
    return plans


def _judge_of(
    run: Run, plan: Any, label: str, has_recourse: bool
) -> Callable[[Run], Result]:
    """Check a plan of the user's, and return the function that judges it under a run."""
    source = f"The plan {label!r}"
    if label in (*MEASURES, _AVERAGES) or (label == _FORESEEN and has_recourse):
        raise FuzzyRandomError(
            f"{source} has the label of a built-in row. Give it another."
        )
    given = GivenPlan(run, plan, source)
    if has_recourse:
        return partial(judge_first_stage, first=given.first_stage())
    return partial(evaluate.judge, values=given.whole())
