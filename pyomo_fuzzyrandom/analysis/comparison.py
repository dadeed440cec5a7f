"""The plans for possibility, for necessity and for the expected centres in one table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.ending.conclusion import checked_plan
from pyomo_fuzzyrandom.algorithm.ending.diagnosis import floors_missed
from pyomo_fuzzyrandom.algorithm.engines import block_solver
from pyomo_fuzzyrandom.algorithm.evaluate import check_values, judge
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.preparation import Preparation, prepare
from pyomo_fuzzyrandom.algorithm.priorities import step_3
from pyomo_fuzzyrandom.algorithm.solve import select
from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.degrees import MEASURES, View
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.reading.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.clock import Clock

if TYPE_CHECKING:
    import pandas as pd

_AVERAGES = "expected centres"


def compare(
    model: Any, *, plans: Mapping[str, Any] | None = None, **options: Any
) -> pd.DataFrame:
    """Compare the optimistic plan, the cautious plan and a plan that ignores uncertainty.

    The rows ``"possibility"`` and ``"necessity"`` are the plans that `solve` finds
    under those two measures. The row ``"expected centres"`` is the plan that it would
    find if each coefficient were simply its most plausible value, averaged over the
    scenarios. You can add plans of your own. Every plan is then judged under both
    measures, against the same goals. The model does not change.

    Parameters
    ----------
    model : Block
        A model with one or more active `FuzzyRandomObjective` components.
    plans : dict, optional
        Further plans, by the label of their row. Each is a `Result`, or a dict of
        values keyed by variable or by variable name.
    **options
        The options of `solve`, except ``measure``, ``certify`` and ``load_solutions``.

    Returns
    -------
    DataFrame
        A row for each plan, and two levels of columns. Under ``"possibility"`` and
        ``"necessity"`` are the lowest expected degree of any objective (``"min E"``),
        the expected degree of each objective and soft limit, and ``"feasible?"``. That
        column says whether the plan keeps the constraints and reaches any minimum
        scores. If ``risk`` is given, there are also ``"min score"`` and each score.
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
    clock = Clock.after(settings.time_limit)
    selection = select(model, settings)
    preference = settings.preference(selection)
    problem = Problem(model, selection)
    if not hasattr(plans or {}, "items"):
        raise FuzzyRandomError(
            "plans must be a dict of plans by label, as in {'last year': plan}."
        )
    own = {
        label: _values(problem, plan, label) for label, plan in (plans or {}).items()
    }
    views = {measure: selection.views(measure, settings.risk) for measure in MEASURES}
    prepared = prepare(problem, settings, clock, views["possibility"])
    rows = {}
    for label, values in (_three_plans(prepared, views, preference) | own).items():
        row: dict[tuple[str, str], Any] = {}
        for measure in MEASURES:
            result = judge(problem, prepared.goals, views[measure], preference, values)
            figures = _figures(result, with_scores=settings.risk is not None)
            row |= {(measure, name): figure for name, figure in figures.items()}
        rows[label] = row | {
            ("plan", name): value for name, value in result.variables.items()
        }
    columns = pd.MultiIndex.from_tuples(rows[_AVERAGES])
    return pd.DataFrame(
        [[row.get(c) for c in columns] for row in rows.values()], list(rows), columns
    )


def _figures(result: Result, with_scores: bool) -> dict[str, Any]:
    lowest = min(result.expectations[name] for name in result.objectives)
    figures: dict[str, Any] = {"min E": lowest, **result.expectations}
    if with_scores:
        figures["min score"] = result.value
        figures |= {f"{name} score": score for name, score in result.scores.items()}
    return figures | {
        "feasible?": {"feasible": True, "infeasible": False}.get(result.status)
    }


def _three_plans(
    prepared: Preparation, views: dict[str, list[View]], preference: Preference
) -> dict[str, Array]:
    options = prepared.options
    solver = block_solver(options)
    cases = {measure: prepared.criteria(views[measure]) for measure in MEASURES}
    averages = [outcome.averaged() for outcome in prepared.outcomes]
    cases[_AVERAGES] = prepared.criteria(views[MEASURES[0]], averages)
    plans, task = {}, None
    for i, (label, criteria) in enumerate(cases.items()):
        options.say(f"Searching for the plan for {label}")
        task = prepared.task(criteria, preference, after=task)
        clock = prepared.engine.clock.share(1 / (len(cases) - i))
        task = task.on(replace(task.engine, clock=clock))
        found = step_3(
            task, prepared.count, prepared.starts, options, solver, prepared.present
        )
        if found.stopped:
            warn(f"The search for the {label} plan was stopped by {found.stopped}.")
        if found.failure:
            warn(f"The solver failed on the {label} plan ({found.failure}).")
        if not found.best.meets_floors:  # its row says so too
            warn(f"For the {label} plan: {floors_missed(task, found)}")
        x = (
            checked_plan(prepared, task, found)
            if found.best.meets_floors
            else found.best.x
        )
        plans[label] = x[: len(prepared.problem.variable_names)]
    return plans


def _values(problem: Problem, plan: Any, label: str) -> Array:
    source = f"The plan {label!r}"
    if label in (*MEASURES, _AVERAGES):
        raise FuzzyRandomError(
            f"{source} has the label of a built-in row. Give it another."
        )
    given = plan.variables if isinstance(plan, Result) else plan
    if not hasattr(given, "items"):
        raise FuzzyRandomError(
            f"{source} must be a Result, or a dict of values by variable."
        )
    columns = {name: j for j, name in enumerate(problem.variable_names)}
    values = np.full(len(columns), np.nan)
    for key, value in given.items():
        name = problem.name_of(key) if hasattr(key, "ctype") else key
        number = real(value, f"{source}: the value of {name!r}")
        if name in columns:
            values[columns[name]] = number
            continue
        variable = (
            problem.model.model().find_component(name)
            if isinstance(name, str)
            else None
        )
        if (
            getattr(variable, "ctype", None) is not pyo.Var
            or variable is None
            or variable.is_indexed()
        ):
            raise FuzzyRandomError(
                f"{source} has a value for {name!r}, which is not a single variable of "
                f"the model. Use names such as {next(iter(columns), 'x[1]')!r}."
            )
        if variable.fixed and variable.value != number:
            raise FuzzyRandomError(
                f"{source} changes the fixed variable {name!r}. Unfix it first."
            )
    values = problem.columns.with_terms(values)
    check_values(problem, values, source)
    return values
