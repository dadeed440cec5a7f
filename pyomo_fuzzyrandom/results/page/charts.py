"""The geometry of the page's charts, which its template draws as SVG.

All places are percentages of a chart's width or height. So a chart fits a phone or a sheet
of paper without a script, and its labels are ordinary text that can wrap.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.results.numbers import figure

_MARGIN = 0.06  # of an axis, at either end, which leaves room for a tick's label
_MOST_CHARACTERS = 34  # in the labels of an axis, so that they fit a phone


class Axis(NamedTuple):
    """The values at the two ends of an axis, and whether they are shares."""

    low: float
    high: float
    is_share: bool = False

    @classmethod
    def around(cls, values: Iterable[float], is_share: bool = False) -> Axis:
        """Return an axis that holds the values, with a margin."""
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        low, high = min(finite), max(finite)
        margin = _MARGIN * max(
            high - low, 1e-4 * abs(high), 1e-12 * (high != low) or 1e-2
        )
        return cls(low - margin, high + margin, is_share)

    def at(self, value: float) -> float:
        """Return the place of a value."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The places and the labels of a few round values, away from the ends."""
        power = 10.0 ** math.floor(math.log10(self.high - self.low) - 1)
        for step in (power * factor for factor in (1, 2, 5, 10, 20, 50, 100)):
            multiples = range(
                math.ceil(self.low / step), math.floor(self.high / step) + 1
            )
            ticks = [(self.at(i * step), self._text(i * step)) for i in multiples]
            ticks = [(place, text) for place, text in ticks if 4 <= place <= 96]
            if (
                len(ticks) <= 6
                and sum(len(t) + 1 for _, t in ticks) <= _MOST_CHARACTERS
            ):
                break
        return ticks

    def _text(self, value: float) -> str:
        return f"{figure(100 * value, 8)}%" if self.is_share else figure(value, 8)


class Bar(NamedTuple):
    """The places of a range and of its core, what it says in words, and words for its ends."""

    low: float
    core_low: float
    core_high: float
    high: float
    tip: str
    ends: tuple[str, str] | None = None


class Ranges(NamedTuple):
    """Labelled rows with a bar for each plan, or ``None`` where a plan has none.

    ``goal`` holds the places of a goal's worst and best, and ``rule`` that of a line.
    """

    axis: Axis
    rows: list[tuple[str, list[Bar | None]]]
    caption: str
    goal: tuple[float, float] | None = None
    rule: float | None = None


class Histogram(NamedTuple):
    """Each bin's place, width, height and words. ``goal`` is as for `Ranges`."""

    axis: Axis
    bins: list[tuple[float, float, float, str]]
    caption: str
    goal: tuple[float, float] | None


class Curve(NamedTuple):
    """A long series: its polyline for each plan, and the labels of its axes."""

    title: str
    lines: list[str]
    low: str
    high: str
    positions: list[str]
    summary: list[str]
    axis: str


class Points(NamedTuple):
    """The places of each plan's points, which are joined if it has several."""

    x: Axis | None
    y: Axis
    x_titles: list[str]
    y_title: str
    plans: list[list[tuple[float, float]]]


def polyline(values: Sequence[float], low: float, high: float, most: int) -> str:
    """Return a line in a box of 1000 by 100, with at most about ``most`` points.

    A longer series keeps the lowest and the highest value of each stretch, so no peak is lost.
    """
    series = np.array(values)
    places: Array = np.arange(len(series))
    if len(series) > most:
        stretches = np.array_split(places, most // 2)
        extremes = [s[[series[s].argmin(), series[s].argmax()]] for s in stretches]
        places = np.unique([0, len(series) - 1, *np.concatenate(extremes)])
    x = 1000 * places / (len(series) - 1)
    y = 100 * (high - series[places]) / (high - low)
    return " ".join(f"{a:.0f},{b:.0f}" for a, b in zip(x, y, strict=True))
