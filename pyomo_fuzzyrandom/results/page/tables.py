"""The page's tables. Each row has a text for every plan, of which the page shows one or two."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from pyomo_fuzzyrandom.results.page.sentences import (
    amount,
    figure,
    percent,
    scenario_heading,
)
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import Summary, first_stage, slack

_MOST_CELLS = 60_000  # of the plan, in all the points together
_SMALL, _MOST_MEMBERS, _MOST_VARIABLES = 20, 200, 100
_MOST_SCENARIOS, _MOST_CONSTRAINTS = 50, 10


class Row(NamedTuple):
    """A heading, and its text for each plan."""

    heading: str
    texts: list[str]


class Table(NamedTuple):
    """A table's rows, and ``hidden`` rows that the reader can open under the label ``more``."""

    title: str
    rows: list[Row]
    more: str = ""
    hidden: Sequence[Row] = ()


def row(heading: str, plans: Sequence[Record], text: Callable[[Record], str]) -> Row:
    """Return a row with ``text(plan)`` for each plan."""
    return Row(heading, [text(plan) for plan in plans])


def plan_tables(plans: Sequence[Record]) -> list[Table]:
    """Return the small variables in full, and then a summary of each large one."""
    groups = list(first_stage(plans[0]).items())
    room = _MOST_CELLS // len(plans)
    most = max(1, min(_MOST_VARIABLES, room // _SMALL))
    if len(groups) > most:
        groups[most:] = [
            ("All others", [n for _, names in groups[most:] for n in names])
        ]
    small = [name for _, names in groups if len(names) <= _SMALL for name in names]
    large = [(title, names) for title, names in groups if len(names) > _SMALL]
    members = min(_MOST_MEMBERS, room // max(len(large), 1))
    tables = [Table("", [_value_row(plans, name) for name in small])] if small else []
    return tables + [_summary(plans, *group, members) for group in large]


def scenario_table(plans: Sequence[Record], name: str) -> Table:
    """Return each scenario's outcome and degree, or the worst ones if there are many."""
    shares = plans[0].probabilities[name]
    scenarios, more = list(shares), "The figures for each scenario"
    if len(scenarios) > _MOST_SCENARIOS:
        more = f"The figures for the worst {_MOST_SCENARIOS} of {len(scenarios):,} scenarios"
        scenarios.sort(key=lambda s: sum(plan.degrees[name][s] for plan in plans))

    def text(plan: Record, scenario: Hashable) -> str:
        met = f"goal met to {percent(plan.degrees[name][scenario])}"
        if not plan.outcomes:
            return met
        low, start, end, high = (
            amount(plan, name, c) for c in plan.outcomes[name][scenario]
        )
        core = start if start == end else f"{start} to {end}"
        return f"{core}; {met}" if low == high else f"{core} ({low} to {high}); {met}"

    rows = [
        Row(scenario_heading(plans[0], name, s), [text(plan, s) for plan in plans])
        for s in scenarios[:_MOST_SCENARIOS]
    ]
    return Table("", [], more, rows)


def score_table(plans: Sequence[Record], names: Sequence[str]) -> Table:
    """Return the scores of the objectives and soft limits that have no chart."""

    def text(plan: Record, name: str) -> str:
        floor = plan.at_least.get(name)
        return percent(plan.scores[name]) + (
            f", at least {percent(floor)}" if floor else ""
        )

    def binding(plan: Record) -> str:
        return f"{sum(slack(plan, n) <= 0 for n in names if n in plan.at_least):,}"

    def scores(plan: Record) -> str:
        own = Summary.of([plan.scores[name] for name in names])
        return f"{percent(own.least)} to {percent(own.most)}"

    most = min(_MOST_MEMBERS, _MOST_CELLS // len(plans))
    tightest = heapq.nsmallest(most, names, lambda n: min(slack(p, n) for p in plans))
    return Table(
        f"{len(names):,} further goals and limits",
        [row("Scores", plans, scores), row("With nothing to spare", plans, binding)],
        "Each of them" if len(names) <= most else f"The {most} tightest",
        [Row(name, [text(plan, name) for plan in plans]) for name in tightest],
    )


def constraint_table(plans: Sequence[Record]) -> Table:
    """Return the duals of the constraints that matter most to any of the plans."""
    ranks: dict[str, int] = {}
    for plan in plans:
        for rank, name in enumerate(list(plan.duals)[:_MOST_CONSTRAINTS]):
            ranks[name] = min(rank, ranks.get(name, rank))

    def text(plan: Record, name: str) -> str:
        if not (dual := plan.duals.get(name)):
            return "no gain"
        change = "more" if dual > 0 else "less"
        return f"+{figure(100 * abs(dual), 2)} per unit {change}"

    names = sorted(ranks, key=ranks.__getitem__)[: 2 * _MOST_CONSTRAINTS]
    return Table(
        "", [Row(name, [text(plan, name) for plan in plans]) for name in names]
    )


def _value_row(plans: Sequence[Record], name: str) -> Row:
    return row(name, plans, lambda plan: figure(plan.variables.get(name, 0.0)))


def _summary(plans: Sequence[Record], title: str, names: list[str], most: int) -> Table:
    values = [[plan.variables.get(name, 0.0) for name in names] for plan in plans]
    each = [Summary.of(own) for own in values]
    rows = [
        Row("Not zero", [f"{own.nonzeros:,}" for own in each]),
        Row("Sum", [figure(own.total) for own in each]),
        Row("Range", [f"{figure(own.least)} to {figure(own.most)}" for own in each]),
    ]
    chosen, more = names, "All the values"
    if len(names) > most:
        by_name = dict(zip(names, zip(*values, strict=True), strict=True))
        if len(plans) > 1:
            chosen = heapq.nlargest(
                most, names, lambda n: max(by_name[n]) - min(by_name[n])
            )
            more = f"The {most} that differ most between the plans"
        else:
            chosen = heapq.nlargest(most, names, lambda n: abs(by_name[n][0]))
            more = f"The {most} largest"
    hidden = [_value_row(plans, name) for name in chosen]
    return Table(f"{title}: {len(names):,} values", rows, more, hidden)
