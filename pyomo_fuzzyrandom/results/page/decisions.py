"""What do we do? The first stage of each plan, and then its later stages by scenario.

Values are never added up, since a Var may hold unlike things.
"""

from __future__ import annotations

import datetime
import itertools
import numbers
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.results.page.charts import Curve, polyline
from pyomo_fuzzyrandom.results.page.listing import SMALL, listing, nonzero
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.tables import Row, Table, row
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import (
    Series,
    first_stage,
    later_stages,
    series_of,
    values_without_noise,
)

# Limits for one stage of one plan, and for the values and points of all plans together.
_MOST_VARIABLES, _MOST_MEMBERS, _MOST_CURVES = 100, 200, 40
_MOST_CELLS, _MOST_POINTS = 40_000, 150_000
_MOST_SCENARIOS = 6
# With a lower share of values that are not 0, many series are an assignment.
_SPARSE = 0.1
_ORDERED = numbers.Real, datetime.date, datetime.time, datetime.timedelta, np.datetime64


class Part(NamedTuple):
    """What is shown of one Var, or of the variables without an index."""

    table: Table
    curves: Sequence[Curve] = ()


class Decisions:
    """The parts of the first stage, and those of some scenarios."""

    def __init__(self, plans: Sequence[Record], names: Names) -> None:
        self._first, self._names = plans[0], names
        self._values = [values_without_noise(plan) for plan in plans]
        self._later = later_stages(plans[0])
        self.scenarios = list(dict.fromkeys(itertools.chain(*self._later.values())))
        self._shown = self._scenarios_to_show()
        # Each stage that is shown, in each plan, gets this share of the limits.
        self._share = 1 / (len(plans) * (1 + len(self._shown)))

    @property
    def first_stage(self) -> list[Part]:
        """The parts of the plan itself."""
        return self._parts(first_stage(self._first), is_first=True)

    @property
    def later_stages(self) -> list[tuple[str, list[Part]]]:
        """A heading and the parts for each scenario that is shown."""
        stages = []
        for s, heading in self._shown.items():
            groups = {title: own[s] for title, own in self._later.items() if s in own}
            stages.append((heading, self._parts(groups, is_first=False)))
        return stages

    def _scenarios_to_show(self) -> dict[Hashable, str]:
        """Return all the scenarios with their headings, or the worst, a middle and the best."""
        result, scenarios = self._first, self.scenarios
        owners = (
            n for n, own in result.outcomes.items() if own.keys() >= set(scenarios)
        )
        if (name := next(owners, None)) is None:
            return {s: self._names.of_index([s]) for s in scenarios[:_MOST_SCENARIOS]}
        if len(scenarios) <= _MOST_SCENARIOS:
            return {s: self._names.of_scenario(name, s) for s in scenarios}
        sign, outcomes = result.signs[name], result.outcomes[name]
        ranked = sorted(scenarios, key=lambda s: -sign * sum(outcomes[s][1:3]))
        places = {"A bad": 0, "A middling": len(ranked) // 2, "A good": -1}
        if len(self._values) > 1:  # another plan may rank them differently
            chosen = [ranked[i] for i in places.values()]
            return {s: self._names.of_scenario(name, s) for s in chosen}
        return {
            ranked[i]: f"{word} scenario: {self._names.of_index([ranked[i]])}"
            for word, i in places.items()
        }

    def _parts(self, groups: dict[str, list[str]], is_first: bool) -> list[Part]:
        single = [names[0] for names in groups.values() if len(names) == 1]
        indexed = [(title, names) for title, names in groups.items() if len(names) > 1]
        cells = int(_MOST_CELLS * self._share)
        most = max(1, min(_MOST_VARIABLES, cells // SMALL))
        rest = [name for _, names in indexed[most:] for name in names]
        indexed = indexed[:most]
        rows = max(SMALL, min(_MOST_MEMBERS, cells // (len(indexed) + 2)))

        def table(heading: str, names: list[str], title: str | None = None) -> Table:
            own = partial(self._row, title=title)
            return listing(heading, names, self._values, own, rows, is_first)

        parts = [Part(table("", single))] if single else []
        series = {title: self._series(names) for title, names in indexed}
        curves = min(_MOST_CURVES, sum(map(len, series.values())))
        points = int(np.clip(_MOST_POINTS * self._share / max(curves, 1), 50, 800))
        for title, names in indexed:
            listed = table(self._names.of(title), names, title)
            parts.append(self._part(listed, series[title], curves, points))
            curves -= len(parts[-1].curves)
        return parts + ([Part(table("All others", rest))] if rest else [])

    def _row(self, name: str, title: str | None) -> Row:
        names = self._names
        return row(
            names.of_member(name) if title else names.of(name),
            self._values,
            lambda own: names.figure(name, own.get(name, 0.0)),
            name,
        )

    def _series(self, names: list[str]) -> list[Series]:
        """Return a Var's series, if they are long and run along numbers or dates."""
        found = series_of(self._first, names)
        is_long = all(len(series.names) > SMALL for series in found)
        return (
            found if is_long and all(_is_in_order(s.positions) for s in found) else []
        )

    def _part(self, table: Table, series: list[Series], most: int, points: int) -> Part:
        """Draw the ``most`` first series that are not all 0.

        Numbers may count items as well as hours, so a list that is complete stays too.
        """
        counts = [len(nonzero(own.names, self._values)) for own in series]
        active = list(itertools.compress(series, counts))
        is_sparse = sum(counts) < _SPARSE * sum(len(own.names) for own in active)
        if not (most and active) or (len(active) > most and is_sparse):
            return Part(table)
        curves = [self._curve(own, points) for own in active[:most]]
        if len(table.rows) + len(table.hidden) >= sum(counts):
            return Part(table, curves)
        idle = [
            self._heading(own) for own, n in zip(series, counts, strict=True) if not n
        ]
        remarks = []
        if idle:
            remarks.append(
                f"Always 0: {'; '.join(idle)}."
                if len(idle) <= SMALL
                else f"Another {len(idle):,} series are always 0."
            )
        if len(active) > most:
            remarks.append(f"These are the first {most} of {len(active):,} series.")
        return Part(Table(table.title, [], remark=" ".join(remarks)), curves)

    def _heading(self, series: Series) -> str:
        return self._names.of_index(self._names.labels(series.names[0], series.axis))

    def _curve(self, series: Series, points: int) -> Curve:
        values = [
            [plan.get(name, 0.0) for name in series.names] for plan in self._values
        ]
        low, high = min(np.min(values), 0.0), max(np.max(values), 0.0)

        def text(value: float) -> str:
            return self._names.figure(series.names[0], value, 3)

        ends = [series.positions[i] for i in (0, len(series.names) // 2, -1)]
        return Curve(
            self._heading(series),
            [polyline(own, low, high, points) for own in values],
            text(low),
            text(high),
            [self._names.of_index([position]) for position in ends],
            [
                f"from {text(min(own))} to {text(max(own))}, {text(np.mean(own).item())} on average"
                for own in values
            ],
            self._names.of_axis(series.names[0], series.axis),
        )


def _is_in_order(positions: list[Hashable]) -> bool:
    is_ordered = isinstance(positions[0], _ORDERED) or hasattr(positions[0], "freqstr")
    try:
        return is_ordered and all(a < b for a, b in itertools.pairwise(positions))  # type: ignore[operator]
    except TypeError:
        return False
