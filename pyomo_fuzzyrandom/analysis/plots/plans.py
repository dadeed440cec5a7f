"""Pictures of outcomes, plans and fronts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.analysis.plots.axes import (
    AS_TEXT,
    LEVELS,
    MOST_NAMED,
    add_legend,
    axes_or_new,
    draw_fuzzy_numbers,
    gradient,
)
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import measure_named
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.reading.arrays.columns import Columns
from pyomo_fuzzyrandom.reading.arrays.terms import Terms
from pyomo_fuzzyrandom.reading.names import variables_by_name
from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.record import is_simulation
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.statistics import histogram, plausible, unserved_share
from pyomo_fuzzyrandom.results.wording import counted, judged_by, label, score_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 25


def plot_outcome(objective: Any, result: Result, ax: Axes | None = None) -> Axes:
    """Draw an objective's fuzzy value in each scenario, together with its goal.

    Each coloured curve is the membership function of the objective's value in one
    scenario, which shows how plausible each value is. The black line is the goal. A dot
    on that line marks the degree to which the scenario meets the goal.

    Under possibility, the dot is where the curve crosses the goal. Under necessity, it
    is where a dotted curve crosses it: 1 minus the membership, on the unfavourable
    side. With an attitude to risk such as `CVaR`, a red ring marks the scenarios that
    decide the score.

    At a level, a dashed line marks each scenario's amount instead, and a black one their
    equivalent. A result of `simulate` is drawn as a histogram of its draws. This needs
    ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    objective : FuzzyRandomObjective or FuzzyRandomConstraint
        A scalar component, or one member of an indexed one.
    result : Result
        It supplies the plan, the goal and the measure. It need not be loaded into the
        model.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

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
    >>> ax = fr.plot_outcome(m.profit, fr.solve(m, measure="necessity"))
    """
    if (
        not isinstance(result, Result)
        or getattr(objective, "name", None) not in result.measures
    ):
        raise FuzzyRandomError(
            "plot_outcome takes one objective, such as model.profit, and a result that has it."
        )
    if is_simulation(result):
        return _draw_histogram(axes_or_new(ax), result, objective.name)
    outcome, goal, x = _outcome(objective, result)
    name, sign, ax = outcome.name, outcome.sign, axes_or_new(ax)
    lows, highs = outcome.alpha_cuts(x, LEVELS)
    lines = draw_fuzzy_numbers(ax, list(zip(sign * lows, sign * highs, strict=True)))
    ax.set_xlabel(name, **AS_TEXT)
    if result.levels:
        _draw_amounts(ax, result, name, lines)
        return ax
    degrees = np.array(list(result.degrees[name].values()))

    def on_goal(levels: Array) -> Array:
        return goal.best + (goal.worst - goal.best) * goal.shape.inverse(levels)

    places, is_named = on_goal(degrees), len(lines) <= MOST_NAMED
    for line, high, degree, where in zip(lines, highs, degrees, places, strict=True):
        if result.measures[name] == "necessity" and is_named:
            ax.plot(sign * high, 1 - LEVELS, ":", color=line.get_color())
        ax.plot(where, degree, "o", color=line.get_color(), mec="black", zorder=4)
    marks = _ring_decisive(ax, result, name, places, degrees)
    best = sign * min(lows.min(), sign * goal.best)
    worst = sign * max(highs.max(), sign * goal.worst)
    handles = ax.plot(
        [worst, *on_goal(LEVELS), best], [0, *LEVELS, 1], color="black", lw=2
    )
    meanings = ["goal", *("decides the score" for _ in marks)]
    if is_named:
        names = [f"{label(s)}: {d:.2f}" for s, d in result.degrees[name].items()]
        handles, meanings = lines + handles, names + meanings
    add_legend(ax, handles + marks, meanings, most=MOST_NAMED + 2)
    title = f"Expected {result.measures[name]} {result.expectations[name]:.3f}"
    if not result.risks[name].is_neutral:
        title = f"{result.risks[name]} {result.scores[name]:.3f}. {title}"
    ax.set_title(title)
    return ax


def plot_plans(plans: Any, ax: Axes | None = None) -> Axes:
    """Draw the variables of several plans as a grouped bar chart.

    Only the 25 variables with the largest absolute values are shown. This needs
    ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    plans : dict, sequence or DataFrame
        A dict of results by label, a sequence of results, or the table from `compare`.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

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
    >>> ax = fr.plot_plans(fr.compare(m))
    """
    if hasattr(plans, "columns") and "plan" in plans:
        plans = plans["plan"].dropna(how="all").to_dict("index")
    elif isinstance(plans, Sequence):
        plans = dict(enumerate(plans))
    given = plans.values() if isinstance(plans, Mapping) else []
    values = [getattr(plan, "variables", plan) for plan in given]
    if not values or not all(isinstance(plan, Mapping) for plan in values):
        raise FuzzyRandomError(
            "plot_plans takes results by label, or the table from compare."
        )
    names = list(dict.fromkeys(name for plan in values for name in plan))
    table = np.array(
        [[plan.get(name) for name in names] for plan in values], dtype=float
    )
    sizes = np.nan_to_num(np.abs(table)).max(axis=0)
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_BARS])
    ax, height, places = axes_or_new(ax), 0.8 / len(table), np.arange(len(shown))
    bars = [
        ax.barh(places - 0.4 + (i + 0.5) * height, row[shown], height)
        for i, row in enumerate(table)
    ]
    ax.set_yticks(places, [str(names[j]) for j in shown], **AS_TEXT)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.set_xlabel(
        "value"
        if len(shown) == len(names)
        else f"value (the {len(shown)} largest of {len(names)})"
    )
    add_legend(ax, bars, [label(key) for key in plans])
    return ax


def plot_front(front: Sequence[Result], ax: Axes | None = None) -> Axes:
    """Draw the scores of the plans on a Pareto front.

    With two objectives, each plan is a point, numbered by its position in ``front``.
    With more, each plan is a line across parallel axes. This needs
    ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    front : sequence of Result
        The results of `pareto_front`.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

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
    >>> m.co2 = fr.FuzzyRandomObjective(expr=m.make, goal=fr.Goal(worst=10, best=0))
    >>> ax = fr.plot_front(fr.pareto_front(m, measure="necessity", points=3))
    """
    if not (
        isinstance(front, Sequence)
        and front
        and all(isinstance(r, Result) and len(r.objectives) > 1 for r in front)
    ):
        raise FuzzyRandomError("plot_front takes what pareto_front returns.")
    names, ax = front[0].objectives, axes_or_new(ax)
    levels = np.array([[result.scores[name] for name in names] for result in front])
    if len(names) == 2:
        ax.plot(*levels.T, "o")  # no line: there may be no plan between two points
        for i in range(0, len(levels), 1 + len(levels) // 26):
            ax.annotate(
                str(i),
                levels[i],
                xytext=(4, 4),
                textcoords="offset points",
                fontsize="small",
            )
        across, up = (
            f"{name}: {'score' if front[0].levels else judged_by(front[0], name)}"
            for name in names
        )
        ax.set_xlabel(across, **AS_TEXT)
        ax.set_ylabel(up, **AS_TEXT)
    else:
        for row, colour in zip(levels, gradient(len(levels)), strict=True):
            ax.plot(row, "o-", color=colour, ms=3, lw=1)
        ax.set_xticks(range(len(names)), names, **AS_TEXT)
        ax.set_ylabel(score_name(front[0]))
    ax.margins(0.08)
    ax.grid(alpha=0.3)
    return ax


def _draw_histogram(ax: Axes, result: Result, name: str) -> Axes:
    """Draw the outcomes of a simulation, with their mean and the ends of any goal."""
    shares, edges = histogram(result, name)
    ax.bar(edges[:-1], shares, np.diff(edges), align="edge", edgecolor="white")
    marks = {}
    if shares.any():
        mean = plausible(result, name)
        marks[f"mean: {figure(mean)}"] = ax.axvline(mean, color="black", lw=2)
    if goal := result.goals.get(name):
        marks["goal missed"] = ax.axvline(goal.worst, color="C3", ls="--")
        marks["goal met"] = ax.axvline(goal.best, color="C2", ls="--")
    add_legend(ax, list(marks.values()), list(marks))
    title = counted(len(result.probabilities[name]), "draw")
    if share := unserved_share(result, name):
        title += f", of which {percent(share)} cannot be served and are not shown"
    ax.set(title=title, ylabel="share of the draws")
    ax.set_xlabel(name, **AS_TEXT)
    return ax


def _draw_amounts(ax: Axes, result: Result, name: str, lines: list[Any]) -> None:
    """Mark the amounts of a result at a level, their equivalent and any goal."""
    amounts, marks = result.amounts[name], {}
    if len(lines) <= MOST_NAMED:
        for line, (scenario, amount) in zip(lines, amounts.items(), strict=True):
            ax.axvline(amount, ls="--", lw=1, color=line.get_color())
            marks[f"{label(scenario)}: {figure(amount)}"] = line
    if (equivalent := result.equivalents.get(name)) is not None:
        marks[f"together: {figure(equivalent)}"] = ax.axvline(
            equivalent, color="black", lw=2
        )
    if goal := result.goals.get(name):
        (marks["goal"],) = ax.plot([goal.worst, goal.best], [0, 1], color="grey", lw=2)
    add_legend(ax, list(marks.values()), list(marks), most=MOST_NAMED + 2)
    title = judged_by(result, name)
    ax.set_title(title[0].upper() + title[1:])


def _ring_decisive(
    ax: Axes, result: Result, name: str, places: Array, degrees: Array
) -> list[Any]:
    """Ring the dots of the scenarios that decide the score, and of those tied with them."""
    p = np.array(list(result.probabilities[name].values()))
    h = degrees[p > 0]
    decisive = h[result.risks[name].decisive(h, p[p > 0])]
    ringed = (p > 0) & np.isin(degrees.round(6), decisive.round(6))
    if not ringed.any():
        return []
    return ax.plot(
        places[ringed], degrees[ringed], "o", ms=14, mfc="none", mec="red", zorder=5
    )


def _outcome(objective: Any, result: Result) -> tuple[Outcome, FixedGoal, Array]:
    columns = Columns()
    (terms,), name = Terms.of([objective], columns), objective.name
    known = {id(v): own for own, v in variables_by_name(objective).items()}
    names = [known.get(id(v), v.name) for v in columns.variables]
    own = [name for j, name in enumerate(names) if j not in columns.stand_ins]
    if missing := [name for name in own if name not in result.variables]:
        raise FuzzyRandomError(
            f"The result has no value for {listing(missing)}. Solve again."
        )
    x = columns.with_terms(
        np.array([result.variables.get(name, np.nan) for name in names])
    )
    measure, level = measure_named(result.measures[name]), result.levels.get(name)
    outcome, goal = terms.outcome_at(x, measure), FixedGoal.absent(int(objective.sense))
    if record := result.goals.get(name):
        shape = objective.goal.shape if objective.goal else Linear()
        goal = FixedGoal(record.worst, record.best, shape)
    if level is None:
        now = Criterion.of(outcome, goal, MeasureAndRisk(measure)).degrees(x)
    else:
        now = outcome.sign * measure.amount(outcome, level)(x)
    then = list((result.amounts if result.levels else result.degrees)[name].values())
    if len(now) != len(then) or not np.allclose(now, then, rtol=1e-9, atol=1e-6):
        raise FuzzyRandomError(
            f"{objective.name!r} has changed since this result. Solve or evaluate again."
        )
    return outcome, goal, x
