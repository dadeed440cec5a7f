"""How sure is that? The tests of a plan, the estimates that matter most, and its leeway."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pyomo_fuzzyrandom.results.analyses import ThreePoints
from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.page.charts import Axis, Bar, Histogram, Ranges
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.outcomes import Outcomes
from pyomo_fuzzyrandom.results.page.sentences import (
    intervals,
    joined,
    kept,
    notes,
    unserved,
)
from pyomo_fuzzyrandom.results.page.tables import Row
from pyomo_fuzzyrandom.results.promises import (
    beyond_limits,
    breaking_share,
    case_word,
    drawing,
    failures,
    holding,
    unserved_probability,
)
from pyomo_fuzzyrandom.results.record import Record, is_in_units, is_simulation
from pyomo_fuzzyrandom.results.statistics import SHARE, has_range, missed_share
from pyomo_fuzzyrandom.results.wording import counted

_MOST_ROWS, _MOST_OBJECTIVES, _MOST_RANGES = 15, 12, 100
_POINTS = "low", "centre", "high"
_ENDS = "low end", "centre", "high end"
_STATISTICS = {
    "mean": "on average",
    "tail_mean": f"in the worst {percent(SHARE)} of cases",
    "worst": "in the worst case",
}


class Evidence(NamedTuple):
    """Some sentences, and a table with columns of its own, perhaps under a chart."""

    text: str
    columns: list[str]
    rows: list[Row]
    chart: Ranges | None = None
    histograms: Sequence[Histogram] = ()


def of_test(result: Record, test: Record, names: Names) -> Evidence:
    """Return the plan's figures beside those of a backtest or a simulation."""
    rows, histograms, cases = [], list[Histogram](), f"{case_word(test)}s"
    if share := unserved_probability(test):
        rows.append(
            Row(f"{cases.title()} that it cannot serve", ["0%", percent(share)])
        )
    if share := breaking_share(test):
        rows.append(Row("Draws that break a requirement", ["", percent(share)]))
    for name, share in list(beyond_limits(test).items())[:_MOST_ROWS]:
        planned = percent(missed_share(result, name)) if name in result.degrees else ""
        rows.append(
            Row(
                f"{cases.title()} that miss {names.of(name)}", [planned, percent(share)]
            )
        )
    objectives = [name for name in result.objectives if name in test.objectives]
    for name in objectives[:_MOST_OBJECTIVES]:
        both = [Outcomes([plan], name, names) for plan in (result, test)]
        rows += _compared(both, test)
        histograms += filter(None, [both[1].histogram])
    shared = [name for name in test.reliabilities if name in result.reliabilities]
    for name in sorted(shared, key=test.reliabilities.__getitem__)[:_MOST_ROWS]:
        texts = [holding(plan, name) for plan in (result, test)]
        rows.append(Row(f"{names.of(name)} holds", texts, name))
    count = max(len(test.probabilities[name]) for name in test.objectives)
    lead = f"The plan was tried on {count:,} scenarios that it was not made for."
    if count == 1:  # its constraints may have scenarios all the same
        lead = "The plan was tried on data that it was not made for."
    if is_simulation(test):
        lead = f"The plan was tried on {counted(count, 'draw')}. {drawing(test)}"
    sentences = [lead, kept(test, names), unserved(test, names)]
    if not failures(test):
        sentences.append("It can serve them all.")
    sentences.append(notes(test))
    if is_in_units(test) or not is_simulation(test):  # its scores have no measure
        sentences.append(intervals(test, names))
    text = " ".join(filter(None, sentences))
    planned = "As planned"
    if any(has_range(result, name) for name in objectives):
        planned += ", with the most plausible values"
    return Evidence(text, [planned, "In the test"], rows, histograms=histograms)


def _compared(both: list[Outcomes], test: Record) -> list[Row]:
    """Return an objective's rows. A simulation has no measure, and so judges it otherwise."""
    label, where = both[0].label, ", where served" if test.unserved else ""
    figures = {
        f"{label} {words}{where}": [own.amounts(statistic) for own in both]
        for statistic, words in _STATISTICS.items()
        if statistic == "mean" or len(test.probabilities[both[1].name]) > 1
    }
    if not is_simulation(test):
        figures[f"{label} as it is judged{where}"] = [own.equivalents for own in both]
        figures[f"Score of {label}"] = [own.score for own in both]
    return [
        Row(heading, [own[0] if own else "none" for own in by_result])
        for heading, by_result in figures.items()
        if any(by_result)
    ]


def of_near_optimal(result: Record, table: ThreePoints, names: Names) -> Evidence:
    """Return how far each decision can move."""
    rows = [
        Row(
            names.of(name),
            ["not sought" if math.isnan(v) else names.figure(name, v) for v in own],
            name,
        )
        for name, own in zip(
            table.labels[:_MOST_RANGES], table.values.tolist(), strict=False
        )
    ]
    loss = "little"
    if table.within is not None:
        unit = (
            "% of the figure" if is_in_units(result) else "% on the scale of the score"
        )
        loss = f"at most {figure(100 * table.within, 3)}{unit}"
    text = (
        "These are the lowest and the highest values among the plans that were found to lose "
        f"{loss}. A narrow range is a firm decision. Each extreme belongs to a plan of its "
        "own, so they need not be possible together."
    )
    if hidden := len(table.labels) - len(rows):
        text += f" Another {hidden:,} are not shown."
    return Evidence(text, ["Lowest", "In the best plan", "Highest"], rows)


def of_sensitivity(result: Record, tornado: ThreePoints, names: Names) -> Evidence:
    """Return the values at each estimate's three points, with a tornado diagram."""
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
    axis = Axis.around(
        [base, *(value for own in values for value in own)],
        is_share or names.is_share(name),
    )

    rows, bars = [], list[tuple[str, list[Bar | None]]]()
    for label, own in zip(labels, values, strict=True):
        rows.append(Row(label, texts := list(map(text, own))))
        bar = None
        pairs = zip(_POINTS, own, strict=True)
        if places := {p: axis.at(value) for p, value in pairs if not math.isnan(value)}:
            first, *_, last = sorted([*places, *places], key=places.__getitem__)
            middle = places.get("centre", places[first])
            cases = [f"{t} at its {p}" for t, p in zip(texts, _ENDS, strict=True)]
            tip = f"{label}: {joined(cases)}"
            ends = (first, last) if places[first] < places[last] else None
            bar = Bar(places[first], middle, middle, places[last], tip, ends)
        bars.append((label, [bar]))
    caption = (
        f"This is the {what} if one estimate were known to lie at its low end, its centre or "
        "its high end: the lowest, the most plausible and the highest value given for "
        "it. Each end of a bar says which of these leads to it. The longer the bar, the more a "
        "better estimate is worth. The dashed "
        f"line is the {what} with the estimates as they are."
    )
    if goal:
        caption += " Under each score is the sure amount that is as good."
    if hidden := len(tornado.labels) - len(labels):
        caption += f" Another {hidden:,} estimates matter less."
    chart = Ranges(
        axis, bars, "Score" if is_share else names.of(name), rule=axis.at(base)
    )
    return Evidence(caption, [f"At its {end}" for end in _ENDS], rows, chart)
