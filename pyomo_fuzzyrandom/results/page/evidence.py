"""How sure is that? A backtest beside its plan, and the estimates that matter most."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.results.numbers import percent
from pyomo_fuzzyrandom.results.page.charts import Axis, Bar, Ranges
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.outcomes import Outcomes
from pyomo_fuzzyrandom.results.page.sentences import intervals, joined, kept, unserved
from pyomo_fuzzyrandom.results.page.tables import Row
from pyomo_fuzzyrandom.results.record import Record, is_in_units
from pyomo_fuzzyrandom.results.statistics import SHARE
from pyomo_fuzzyrandom.results.summary import first_stage
from pyomo_fuzzyrandom.results.tornado import Tornado

_MOST_ROWS, _MOST_OBJECTIVES = 15, 12
_STATISTICS = {
    "mean": "on average",
    "tail_mean": f"in the worst {percent(SHARE)} of cases",
    "worst": "in the worst scenario",
}


class Evidence(NamedTuple):
    """Some sentences, and a table with columns of its own, perhaps under a chart."""

    text: str
    columns: list[str]
    rows: list[Row]
    chart: Ranges | None = None


def of_backtest(result: Record, test: Any, names: Names) -> Evidence:
    """Return the plan's figures beside those on the fresh data."""
    _check_backtest(result, test)
    rows = []
    objectives = [name for name in result.objectives if name in test.objectives]
    for name in objectives[:_MOST_OBJECTIVES]:
        both = [Outcomes([plan], name, names) for plan in (result, test)]
        for statistic, words in _STATISTICS.items():
            texts = [
                own.amounts(statistic)[0] if own.has_amounts else "none" for own in both
            ]
            rows.append(Row(f"{both[0].label} {words}", texts))
        for heading, by_result in [
            (f"{both[0].label} as it is judged", [own.equivalents for own in both]),
            (f"Score of {both[0].label}", [own.score for own in both]),
        ]:
            if any(by_result):
                rows.append(
                    Row(heading, [own[0] if own else "none" for own in by_result])
                )
    shared = [name for name in test.reliabilities if name in result.reliabilities]
    for name in sorted(shared, key=test.reliabilities.__getitem__)[:_MOST_ROWS]:
        shares = [percent(plan.reliabilities[name]) for plan in (result, test)]
        rows.append(Row(f"{names.of(name)} holds", shares, name))
    count = max(len(test.probabilities[name]) for name in test.objectives)
    sentences = [
        f"The plan was tried on {count:,} scenarios that it was not made for.",
        kept(test, names),
        unserved(test, names) or "It can serve them all.",
    ]
    if test.status == "infeasible":
        sentences.append("There it breaks a constraint or a limit.")
    sentences.append(intervals(test, names))
    return Evidence(
        " ".join(filter(None, sentences)), ["As planned", "In the test"], rows
    )


def of_sensitivity(result: Record, table: Any, names: Names) -> Evidence:
    """Return the values at each estimate's three points, with a tornado diagram."""
    tornado = Tornado.of(table, "sensitivity=")
    labels = [names.of_index([text]) for text in tornado.labels[:_MOST_ROWS]]
    values = tornado.values[:_MOST_ROWS].tolist()
    # With one objective, a score is also a sure amount.
    name, *others = result.objectives
    is_share = not is_in_units(result)
    goal = result.goals[name].restored() if is_share and not others else None
    what = "score" if is_share else f"figure for {names.of(name)}"

    def text(value: float) -> str:
        if math.isnan(value):
            return "no plan found"
        if not is_share:
            return names.amount(name, value)
        sure = goal.equivalent(value, result.risks[name]) if goal else None
        return f"{value:.1%}" + (
            "" if sure is None else f"\n{names.amount(name, sure)}"
        )

    base = result.value if tornado.value is None else tornado.value
    axis = Axis.around([base, *(value for own in values for value in own)], is_share)

    rows, bars = [], list[tuple[str, list[Bar | None]]]()
    for label, own in zip(labels, values, strict=True):
        rows.append(Row(label, texts := list(map(text, own))))
        bar = None
        if places := [axis.at(value) for value in own if not math.isnan(value)]:
            middle, tip = places[len(places) // 2], f"{label}: {joined(texts)}"
            bar = Bar(min(places), middle, middle, max(places), tip)
        bars.append((label, [bar]))
    caption = (
        f"This is the {what} if one estimate were known to lie at its low end, its centre or "
        "its high end. The longer its bar, the more a better estimate is worth. The dashed "
        f"line is the {what} with the estimates as they are."
    )
    if goal:
        caption += " Under each score is the sure amount that is as good."
    if hidden := len(tornado.labels) - len(labels):
        caption += f" Another {hidden:,} estimates matter less."
    chart = Ranges(
        axis, bars, "Score" if is_share else names.of(name), rule=axis.at(base)
    )
    return Evidence(caption, ["Low", "Centre", "High"], rows, chart)


def _check_backtest(result: Record, test: Any) -> None:
    if not isinstance(test, Record) or test.confidence is None:
        raise FuzzyRandomError(
            "backtest= takes the result that the function backtest returns."
        )
    pairs = {
        name: (test.variables[name], result.variables[name])
        for names in first_stage(test).values()
        for name in names
        if name in result.variables
    }
    if differing := [
        n
        for n, pair in pairs.items()
        if not math.isclose(*pair, rel_tol=1e-3, abs_tol=1e-6)
    ]:
        warn(
            f"The backtest seems to be of another plan, which differs in {listing(differing)}."
        )
    if unlike := [
        name
        for name in result.objectives
        if name in test.objectives
        and _judgement(test, name) != _judgement(result, name)
    ]:
        warn(
            f"The backtest judges {listing(unlike)} by another measure, level, goal or attitude "
            "to risk than the plan, so their figures cannot be compared. Give backtest the same "
            "measure, level and risk as solve."
        )


def _judgement(result: Record, name: str) -> tuple[Any, ...]:
    goal = result.goals.get(name)
    ends = goal and (goal.worst, goal.best, goal.shape)
    return result.measures[name], result.levels.get(name), result.risks[name], ends
