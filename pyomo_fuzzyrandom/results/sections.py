"""The sections of the report that list variables or constraints, and shorten long lists."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial

from pyomo_fuzzyrandom.results.promises import holding, meaning_of_holding
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.statistics import slopes
from pyomo_fuzzyrandom.results.summary import (
    Series,
    Summary,
    by_component,
    first_stage,
    later_stages,
    series_of,
    slack,
    values_without_noise,
)
from pyomo_fuzzyrandom.results.wording import counted, label

MOST_ROWS, MOST_LIMITS = 20, 5
_MOST_PLAN_ROWS, _MOST_SERIES = 60, 12
# A heading, the rows of a table, and a remark under it.
Section = tuple[str, list[list[str]], str]


def duals(result: Record) -> Section:
    """Return the constraints that matter most, with their worth."""
    by_objective = slopes(result) or {"the value": 1.0}
    what_changes = (
        "the sure amounts above" if not result.levels else "the amounts as judged above"
    )
    rows = [
        [name, *(f"{dual * s:+.5g} in {what}" for what, s in by_objective.items())]
        for name, dual in list(result.duals.items())[:MOST_LIMITS]
    ]
    more = len(result.duals) - len(rows)
    return (
        "Limits that matter most (worth of one unit more)"
        + (
            f"\n  These change {what_changes}. The means may move otherwise."
            if slopes(result)
            else ""
        ),
        [row[: 1 + MOST_LIMITS] for row in rows],
        f"... and {more} more in duals" if more else "",
    )


def reliabilities(result: Record) -> Section:
    """Return where each chance constraint holds."""
    shares = result.reliabilities

    def of_many(names: list[str]) -> str:
        weakest = min(names, key=shares.__getitem__)
        return f"{len(names):,} members; the weakest is {weakest}, {holding(result, weakest)}"

    groups = by_component(result, shares)
    for title, names in list(groups.items()):
        if title in names and len(names) > 1:  # a joint constraint, and its members
            groups |= {title: [title], f"{title}[*]": [n for n in names if n != title]}
    rows, is_whole = _grouped_rows(groups, partial(holding, result), of_many)
    remark = "" if is_whole else "reliabilities has them all"
    return (
        "Chance constraints (where they hold)",
        rows,
        f"{remark}\n{meaning_of_holding(result)}",
    )


def many_soft_limits(result: Record, limits: list[str]) -> Section:
    """Return the scores of soft limits that are too many for a section each."""

    def of_one(name: str) -> str:
        return f"{result.scores[name]:.4f}, at least {result.at_least.get(name, 0):g}"

    def of_many(names: list[str]) -> str:
        scores = Summary.of([result.scores[name] for name in names])
        slacks = [slack(result, name) for name in names]
        broken = f", {count} broken" if (count := sum(s < 0 for s in slacks)) else ""
        tightest = names[slacks.index(min(slacks))]
        return (
            f"{scores.size:,} limits, {slacks.count(0):,} binding{broken}, scores from "
            f"{scores.least:.4f} to {scores.most:.4f}; the tightest is {tightest}"
        )

    rows, is_whole = _grouped_rows(by_component(result, limits), of_one, of_many)
    remark = "" if is_whole else 'to_frame("objectives") has them all'
    return "Soft limits (score)", rows, remark


def plan(result: Record) -> Iterator[Section]:
    """Yield the first stage, and then any later stages by scenario."""
    values = values_without_noise(result)
    alike: set[tuple[str, ...]] = set()  # groups whose values can be added up

    def of_one(name: str) -> str:
        return f"{values[name]:.6g}"

    def of_many(names: list[str]) -> str:
        own = Summary.of([values[name] for name in names])
        total = f"sum {own.total:.6g}, " if tuple(names) in alike else ""
        return (
            f"{own.size:,} values, {own.nonzeros:,} non-zero, {total}"
            f"from {own.least:.6g} to {own.most:.6g}"
        )

    first: dict[str, list[str]] = {}
    for title, names in first_stage(result).items():
        series = series_of(result, names)
        if 1 < len(series) <= _MOST_SERIES and len(names) > MOST_ROWS * len(series):
            first |= {_series_name(title, own): own.names for own in series}
        else:
            first[title] = names
        alike |= {tuple(own.names) for own in series}
    later = _later_groups(result)
    for heading, groups in [("Plan", first), ("Once the scenario is known", later)]:
        if groups or heading == "Plan":
            rows, is_whole = _grouped_rows(groups, of_one, of_many)
            yield heading, rows, "" if is_whole else "to_frame() has every value"


def _later_groups(result: Record) -> dict[str, list[str]]:
    """Group the recourse variables by scenario and Var, or by Var if scenarios are many."""
    by_title = later_stages(result)
    scenarios = dict.fromkeys(itertools.chain(*by_title.values()))
    if len(scenarios) <= _MOST_SERIES:
        return {
            f"{title} in {label(scenario)}": own[scenario]
            for scenario in scenarios
            for title, own in by_title.items()
            if scenario in own
        }
    return {
        f"{title} in {counted(len(own), 'scenario')}": list(
            dict.fromkeys(itertools.chain(*own.values()))
        )
        for title, own in by_title.items()
    }


def _series_name(title: str, series: Series) -> str:
    parts = list(map(label, series.labels))
    parts.insert(series.axis, "*")
    return f"{title}[{','.join(parts)}]"


def _grouped_rows(
    groups: dict[str, list[str]],
    of_one: Callable[[str], str],
    of_many: Callable[[list[str]], str],
) -> tuple[list[list[str]], bool]:
    """Return a row for each member of the smallest groups, and one for each other group.

    Also return whether every member has a row.
    """
    shown = dict(itertools.islice(groups.items(), _MOST_PLAN_ROWS))
    room, in_full = _MOST_PLAN_ROWS - len(shown), set()
    for title, names in sorted(shown.items(), key=lambda pair: len(pair[1])):
        if len(names) <= min(MOST_ROWS, room + 1):
            in_full.add(title)
            room -= len(names) - 1
    rows = []
    for title, names in shown.items():
        if title in in_full:
            rows += [[name, of_one(name)] for name in names]
        else:
            rows.append([title, of_many(names)])
    rest = [n for title, names in groups.items() if title not in shown for n in names]
    if rest:
        rows.append(["all others", of_many(rest)])
    return rows, len(in_full) == len(groups)
