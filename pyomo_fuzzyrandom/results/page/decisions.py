"""What do we do? The first stage of each plan, and then its later stages by scenario.

Values are never added up, since a Var may hold unlike things.
"""

from __future__ import annotations

import datetime
import heapq
import itertools
import numbers
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.results.page.charts import Curve, polyline
from pyomo_fuzzyrandom.results.page.names import Names, without_scenario
from pyomo_fuzzyrandom.results.page.numbers import figure
from pyomo_fuzzyrandom.results.page.tables import Row, Table, row
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import (
    Series,
    first_stage,
    later_stages,
    series_of,
    values_without_noise,
)

_SMALL = 20  # members of a Var that are listed in full; a longer series gets a chart
# Limits for one stage of one plan, and for the values and points of all plans together.
_MOST_VARIABLES, _MOST_MEMBERS, _MOST_CURVES = 100, 200, 40
_MOST_CELLS, _MOST_POINTS = 40_000, 150_000
_MOST_SCENARIOS = 6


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
        return self._parts(first_stage(self._first), None)

    @property
    def later_stages(self) -> list[tuple[str, list[Part]]]:
        """A heading and the parts for each scenario that is shown."""
        return [
            (
                heading,
                self._parts(
                    {t: own[s] for t, own in self._later.items() if s in own}, s
                ),
            )
            for s, heading in self._shown.items()
        ]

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
        goal, outcomes = result.goals[name], result.outcomes[name]
        ranked = sorted(
            scenarios, key=lambda s: sum(outcomes[s][1:3]) * (goal.best - goal.worst)
        )
        places = {"A bad": 0, "A middling": len(ranked) // 2, "A good": -1}
        return {
            ranked[i]: f"{word} scenario: {self._names.of_index([ranked[i]])}"
            for word, i in places.items()
        }

    def _parts(self, groups: dict[str, list[str]], scenario: Hashable) -> list[Part]:
        single = [names[0] for names in groups.values() if len(names) == 1]
        indexed = [(title, names) for title, names in groups.items() if len(names) > 1]
        most = max(1, min(_MOST_VARIABLES, int(_MOST_CELLS * self._share) // _SMALL))
        rest = [name for _, names in indexed[most:] for name in names]
        indexed, parts = indexed[:most], []
        rows = max(
            _SMALL,
            min(_MOST_MEMBERS, int(_MOST_CELLS * self._share) // (len(indexed) + 2)),
        )
        if single:
            parts.append(
                Part(self._listing("", single, scenario, rows, has_title=False))
            )
        series = {title: self._series(title, names) for title, names in indexed}
        curves = min(_MOST_CURVES, sum(map(len, series.values())))
        points = int(np.clip(_MOST_POINTS * self._share / max(curves, 1), 50, 800))
        for title, names in indexed:
            table = self._listing(self._names.of(title), names, scenario, rows)
            if own := series[title][:curves]:
                curves -= len(own)
                parts.append(
                    self._with_curves(table, own, len(series[title]), scenario, points)
                )
            else:
                parts.append(Part(table))
        if rest:
            parts.append(
                Part(self._listing("All others", rest, scenario, rows, has_title=False))
            )
        return parts

    def _listing(
        self,
        title: str,
        names: list[str],
        scenario: Hashable,
        most: int,
        has_title: bool = True,
    ) -> Table:
        """List a few values in full, and of many only those that are not zero."""

        def rows(chosen: Sequence[str]) -> list[Row]:
            return [self._row(name, scenario, has_title) for name in chosen]

        sizes = {n: max(abs(own.get(n, 0.0)) for own in self._values) for n in names}
        used = [name for name in names if sizes[name]]
        if len(names) <= _SMALL and (scenario is None or len(used) == len(names)):
            return Table(title, rows(names))
        zeros = len(names) - len(used)
        remark = (
            f"The other {zeros:,} {'is' if zeros == 1 else 'are'} 0." if zeros else ""
        )
        if len(used) <= _SMALL:
            return Table(
                title, rows(used), remark=remark if used else f"All {zeros:,} are 0."
            )
        more = f"The {len(used):,} values" + " that are not 0" * bool(zeros)
        if len(used) > most:
            largest = set(heapq.nlargest(most, used, key=sizes.__getitem__))
            more = (
                f"The {most} largest of the {len(used):,} values"
                + " that are not 0" * bool(zeros)
            )
            used = [name for name in used if name in largest]
            remark = "The workbook of this plan has every value."
        return Table(title, [], more, rows(used), remark)

    def _row(self, name: str, scenario: Hashable, has_title: bool) -> Row:
        names = self._names
        heading = names.of_member(name, scenario) if has_title else names.of(name)
        return row(
            heading,
            self._values,
            lambda own: names.with_unit(name, figure(own.get(name, 0.0))),
            name,
        )

    def _series(self, title: str, names: list[str]) -> list[Series]:
        """Return a Var's series, if they are long and run along numbers or dates."""
        found = series_of(self._first, title, names)
        is_long = all(len(series.names) > _SMALL for series in found)
        return (
            found if is_long and all(_is_in_order(s.positions) for s in found) else []
        )

    def _with_curves(
        self,
        table: Table,
        series: list[Series],
        count: int,
        scenario: Hashable,
        points: int,
    ) -> Part:
        """Draw each series. A single series keeps its list, if that is short."""
        curves, idle = [], []
        for own in series:
            title = self._names.of_index(without_scenario(own.labels, scenario))
            values = [
                [plan.get(name, 0.0) for name in own.names] for plan in self._values
            ]
            if np.any(values):
                curves.append(self._curve(title, own, values, points))
            else:
                idle.append(title)
        if count == 1 and (len(series[0].names) <= _MOST_MEMBERS or table.rows):
            return Part(table, curves)
        remarks = [f"Always 0: {'; '.join(idle)}."] if idle else []
        if len(series) < count:
            remarks.append(f"These are the first {len(series)} of {count:,} series.")
        return Part(Table(table.title, [], remark=" ".join(remarks)), curves)

    def _curve(
        self, title: str, series: Series, values: list[list[float]], points: int
    ) -> Curve:
        low, high = min(np.min(values), 0.0), max(np.max(values), 0.0)

        def text(value: float) -> str:
            return self._names.with_unit(series.names[0], figure(value, 3))

        ends = (
            series.positions[0],
            series.positions[len(series.names) // 2],
            series.positions[-1],
        )
        return Curve(
            title,
            [polyline(own, low, high, points) for own in values],
            text(low),
            text(high),
            [self._names.of_index([position]) for position in ends],
            [
                f"from {text(min(own))} to {text(max(own))}, {text(np.mean(own).item())} on average"
                for own in values
            ],
        )


def _is_in_order(positions: list[Hashable]) -> bool:
    kinds = (
        numbers.Real,
        datetime.date,
        datetime.time,
        datetime.timedelta,
        np.datetime64,
    )
    is_ordered = isinstance(positions[0], kinds) or hasattr(positions[0], "freqstr")
    try:
        return is_ordered and all(a < b for a, b in itertools.pairwise(positions))  # type: ignore[operator]
    except TypeError:
        return False
