"""Bounds on the degrees and the spreads that every better plan satisfies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array, box_minima
from pyomo_fuzzyrandom.proof.relaxations.parts import Parts
from pyomo_fuzzyrandom.search.task import Candidate, Task

SAFETY = 1e-9  # every new limit is widened by this, against rounding
EDGE = 1e-6  # nearer to 0 or 1, a level makes a spread's weight too small for HiGHS
LARGEST = 1e7  # a row with a larger coefficient would do the solver more harm than good
# A range of degrees is examined at this many levels, or fewer if there are many ranges.
_LEVELS, _LEAST_LEVELS, _CELLS = 513, 65, 500_000


def snapped(levels: Array) -> Array:
    """Round levels that are very close to 0 or 1."""
    return np.where(levels < EDGE, 0.0, np.where(levels > 1 - EDGE, 1.0, levels))


@dataclass(frozen=True, eq=False)
class Ranges:
    """Bounds on each scenario's degree and numerator N = -F(x, 0), and on each spread.

    A scenario is *kept* if N >= 0 is known, *given up* if its highest degree is 0, and
    otherwise *undecided*. ``most_excess`` is the latest upper bound on F(x, h) at the
    level h in ``probe``.
    """

    parts: Parts
    lowest: Array
    highest: Array
    least_numerator: Array
    least_spread: Array
    most_spread: Array
    probe: Array
    most_excess: Array

    @classmethod
    def from_bounds(cls, task: Task, parts: Parts) -> Ranges:
        """Return the ranges that the variables' bounds alone imply."""
        box, zeros = task.engine.region.box, np.zeros(len(task.owners))
        numerators = -task.excess(zeros)
        ranges = cls(
            parts,
            zeros,
            zeros + 1.0,
            zeros - np.inf,
            np.maximum(box_minima(box, parts.spreads), 0.0),
            -box_minima(box, -parts.spreads),
            zeros,
            zeros + np.inf,
        )
        ranges = ranges.above(zeros, box_minima(box, numerators))
        return ranges.below(zeros, -box_minima(box, -numerators))

    @property
    def kept(self) -> Array:
        """The scenarios that are certainly kept."""
        return ((self.least_numerator >= 0) | (self.lowest > 0)) & (self.highest > 0)

    @property
    def undecided(self) -> Array:
        """The scenarios that may be kept or given up."""
        return ~self.kept & (self.highest > 0)

    @property
    def widths(self) -> Array:
        """The width of each degree's range."""
        return self.highest - self.lowest

    @property
    def depths(self) -> Array:
        """How far below 0 each undecided scenario's numerator can be."""
        return np.where(self.undecided, -self.least_numerator, 0.0)

    def grid(self) -> Array:
        """Return a row of levels from the lowest degree to the highest, by scenario."""
        count = np.clip(_CELLS // len(self.lowest), _LEAST_LEVELS, _LEVELS)
        shares = np.linspace(0.0, 1.0, count)
        return self.lowest[:, None] + self.widths[:, None] * shares

    def least_rise(self, anchor: Array, h: Array) -> Array:
        """Return a lower bound of F(x, h) - F(x, anchor).

        ``h`` has a row of levels for each scenario.
        """
        return self._rise(anchor, h, self.least_spread, self.most_spread)

    def most_rise(self, anchor: Array, h: Array) -> Array:
        """Return an upper bound of F(x, h) - F(x, anchor), as in `least_rise`."""
        return self._rise(anchor, h, self.most_spread, self.least_spread)

    def above(self, anchor: Array, least: Array) -> Ranges:
        """Return the ranges given that -F(x, anchor) >= ``least``."""
        levels, least = self.grid(), least - SAFETY
        reached = (self.most_rise(anchor, levels) <= least[:, None]) & np.isfinite(
            least
        )[:, None]
        lowest = np.where(reached, levels - SAFETY, 0.0).max(axis=1)
        numerator = least - self.most_rise(anchor, np.zeros((len(least), 1)))[:, 0]
        return replace(
            self,
            lowest=np.maximum(self.lowest, lowest),
            least_numerator=np.maximum(self.least_numerator, numerator),
            probe=np.where(np.isfinite(least), anchor, self.probe),
            most_excess=np.where(np.isfinite(least), -least, self.most_excess),
        )

    def below(self, anchor: Array, most: Array) -> Ranges:
        """Return the ranges given that -F(x, anchor) <= ``most``."""
        levels = self.grid()
        missed = self.least_rise(anchor, levels) > most[:, None] + SAFETY
        highest = np.where(missed, levels, 1.0).min(axis=1)
        # With linear shapes the rise is a line above the anchor, so no grid is needed.
        slope = 1.0 + self.least_spread[self.parts.places[0]]
        on_line = anchor + (np.maximum(most, 0.0) + SAFETY) / slope
        highest = np.where(self.parts.curved, highest, np.minimum(highest, on_line))
        highest = np.where(most < -SAFETY, np.minimum(highest, anchor), highest)
        highest = np.maximum(highest, self.lowest)
        return replace(self, highest=np.minimum(self.highest, highest))

    def with_spreads(self, least: Array, most: Array) -> Ranges:
        """Return the ranges given these limits on the spreads."""
        return replace(
            self,
            least_spread=np.maximum(self.least_spread, least - SAFETY),
            most_spread=np.minimum(self.most_spread, most + SAFETY),
        )

    def reaching(self, task: Task, needs: Array) -> Ranges | None:
        """Return the ranges of plans with scores of at least ``needs``, or ``None``."""
        if (task.scores(self.highest) < needs - SAFETY).any():
            return None
        parts = zip(task.split(self.highest), needs.tolist(), strict=True)
        lowest = np.concatenate(
            [a.least_degrees(h, p, need) for (a, h, p), need in parts]
        )
        return replace(self, lowest=np.maximum(self.lowest, lowest))

    def split(self, scenario: int, degree: float) -> tuple[Ranges, Ranges]:
        """Return two ranges, with a scenario's degree at most and at least ``degree``."""
        chosen = np.arange(len(self.lowest)) == scenario
        numerator = np.maximum(self.least_numerator, np.where(chosen, 0.0, -np.inf))
        return (
            replace(self, highest=np.where(chosen, degree, self.highest)),
            replace(
                self,
                lowest=np.where(chosen, degree, self.lowest),
                least_numerator=numerator,
            ),
        )

    def contain(self, plan: Candidate, slack: float) -> bool:
        """Return whether a plan's degrees and spreads lie within the ranges."""
        degrees, spreads = plan.degrees, self.parts.spreads(plan.x)
        room = slack * (1 + spreads)
        return bool(
            (degrees + slack >= self.lowest).all()
            and (degrees - slack <= self.highest).all()
            and (spreads + room >= self.least_spread).all()
            and (spreads - room <= self.most_spread).all()
        )

    def _rise(self, anchor: Array, h: Array, rising: Array, falling: Array) -> Array:
        """Return F(x, h) - F(x, anchor) for given values of the spreads.

        A spread takes its value from ``rising`` if its weight increases from the anchor
        to h, and from ``falling`` otherwise.
        """
        weights, goal = self.parts.cuts(np.column_stack([anchor, h]))
        change = weights[..., 1:] - weights[..., :1]
        places = self.parts.places[..., None]
        spreads = np.where(
            change > 0, rising[places], np.where(change < 0, falling[places], 0.0)
        )
        return (change * spreads).sum(axis=0) + goal[:, :1] - goal[:, 1:]
