"""The page's tables of constraints: how surely they hold, and what they are worth."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import partial

from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.tables import Row, Table, row
from pyomo_fuzzyrandom.results.promises import holding, meaning_of_holding
from pyomo_fuzzyrandom.results.record import Record, is_in_units
from pyomo_fuzzyrandom.results.statistics import slopes
from pyomo_fuzzyrandom.results.summary import slack

_OPEN_ROWS, _MOST_ROWS, _MOST_CELLS = 10, 200, 20_000
_MOST_OBJECTIVES = 4  # in which a constraint's worth is given


def score_table(plans: Sequence[Record], members: Sequence[str], names: Names) -> Table:
    """Return the scores of the objectives and soft limits that have no chart."""

    def text(plan: Record, name: str) -> str:
        floor = plan.at_least.get(name)
        return percent(plan.scores[name]) + (
            f", at least {percent(floor)}" if floor else ""
        )

    def binding(plan: Record) -> str:
        return f"{sum(slack(plan, n) <= 0 for n in members if n in plan.at_least):,}"

    def scores(plan: Record) -> str:
        own = [plan.scores[name] for name in members]
        return f"{percent(min(own))} to {percent(max(own))}"

    most = min(_MOST_ROWS, _MOST_CELLS // len(plans))
    tightest = heapq.nsmallest(most, members, lambda n: min(slack(p, n) for p in plans))
    return Table(
        f"{len(members):,} further goals and limits",
        [row("Scores", plans, scores), row("With nothing to spare", plans, binding)],
        "Each of them" if len(members) <= most else f"The {most} tightest",
        [row(names.of(n), plans, partial(text, name=n), n) for n in tightest],
    )


def reliability_table(plans: Sequence[Record], names: Names) -> Table | None:
    """Return where each chance constraint holds, the weakest first."""
    if not (members := list(plans[0].reliabilities)):
        return None
    most = min(_MOST_ROWS, _MOST_CELLS // len(plans))
    weakest = heapq.nsmallest(
        most, members, lambda n: min(p.reliabilities[n] for p in plans)
    )
    rows = [Row(names.of(n), [holding(plan, n) for plan in plans], n) for n in weakest]
    more = f"The next {len(rows) - _OPEN_ROWS:,} of all {len(members):,}"
    return Table(
        "Where each requirement holds",
        rows[:_OPEN_ROWS],
        more,
        rows[_OPEN_ROWS:],
        meaning_of_holding(plans[0], names.quoted),
    )


def worth_table(plans: Sequence[Record], names: Names) -> Table | None:
    """Return what it would bring to ease the constraints that matter most to any plan."""
    ranks: dict[str, int] = {}
    for plan in plans:
        for rank, name in enumerate(list(plan.duals)[:_OPEN_ROWS]):
            ranks[name] = min(rank, ranks.get(name, rank))

    def text(plan: Record, name: str) -> str:
        if not (dual := plan.duals.get(name)):
            # A plan whose value is 0 or 1 has no duals at all.
            return "no gain" if plan.duals else "not known"
        # A cost without a goal is the only value that improves by falling.
        better = -plan.signs[plan.objectives[0]] if is_in_units(plan) else 1
        what = "{} as it is judged" if plan.levels else "the sure equivalent of {}"
        gains = [
            f"a {'rise' if better * slope > 0 else 'fall'} of "
            f"{names.figure(objective, abs(dual * slope), 3)} in {what.format(names.of(objective))}"
            for objective, slope in list(slopes(plan).items())[:_MOST_OBJECTIVES]
        ] or [f"a rise of {figure(100 * abs(dual), 2)} percentage points in the score"]
        change = (
            f"{names.unit(name) or 'unit'} {'more' if better * dual > 0 else 'less'}"
        )
        return f"Each {change} is worth {' and '.join(gains)}"

    chosen = sorted(ranks, key=ranks.__getitem__)[: 2 * _OPEN_ROWS]
    rows = [row(names.of(n), plans, partial(text, name=n), n) for n in chosen]
    return Table("", rows) if rows else None
