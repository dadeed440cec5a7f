"""When a measure of the inequality g <= 0 reaches a level h, for a fuzzy number g.

Let g have the core from d- to d+, the spreads beta and gamma, and the shapes L and R. A
star marks the inverse of a shape. Each measure picks a lower and an upper end of g, and
requires a weighted mean of the two to be at most 0. The upper end's weight is called
the caution, and an end's distance from the core, in spreads, is called its radius:

    lower = d- - radius(L, h) * beta        upper = d+ + radius(R, h) * gamma
    (1 - caution(h)) * lower + caution(h) * upper <= 0

    measure              caution          radius(L, h)
    possibility          0                L*(h)
    necessity            1                L*(1 - h)
    credibility          1 if h > 1/2     L*(2 min(h, 1 - h))      Liu and Liu (2002)
    expected interval    h                the integral of L*       Jimenez et al. (2007)

The left side of that inequality is the *excess* of g. Goals and chance constraints both
rest on it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.shapes import (
    Exponential,
    Linear,
    PiecewiseLinear,
    Power,
    Shape,
    support_end,
)

CONSTRAINT_MEASURES = ("possibility", "necessity", "credibility", "expected interval")
_PRECISION = 1e-12  # of a level that has no closed form

# A multiple of a spread: a weight and the spread, as numbers, functions or expressions.
Weighted = Iterable[tuple[Any, Any]]


def excess(core: Any, spreads: Weighted) -> Any:
    """Return the crisp value that counts for a fuzzy number: its core plus weighted spreads."""
    return sum((weight * spread for weight, spread in spreads), core)


def weighted_core(core_low: Any, core_high: Any, caution: Any) -> Any:
    """Return the point of the core that counts."""
    return core_low + caution * (core_high - core_low)


def highest_level(excess_at: Callable[[Array], Array], count: int) -> Array:
    """Return the highest level at which each of ``count`` excesses is at most 0.

    ``excess_at`` takes a row of levels for each. Bisection needs only that an excess never
    falls as the level rises. Many points in each round save calls of NumPy.
    """
    pieces = 2 ** int(np.clip(math.log2(2048 / count), 1, 7))
    cuts = np.arange(1, pieces)
    low, step = np.zeros((count, 1)), 1.0
    while step > _PRECISION:
        step /= pieces
        is_met = excess_at(low + step * cuts) <= 0
        low += step * is_met.sum(axis=1, keepdims=True)
    return low[:, 0]


@dataclass(frozen=True)
class Measure:
    """One of the four measures, for an inequality or for each half of an equation."""

    name: str
    of_equation: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in CONSTRAINT_MEASURES:
            raise unknown("measure", self.name, CONSTRAINT_MEASURES)
        if self.of_equation and self.name == "necessity":
            raise FuzzyRandomError(
                "An equation cannot be necessary: the measure 'necessity' asks it to "
                "hold for a whole range of values of each vague number at once. Write "
                "the inequality that matters, such as supply >= demand, or use the "
                "measure 'possibility' or 'expected interval'."
            )

    @property
    def has_fixed_caution(self) -> bool:
        """Whether the same end of a fuzzy number counts at every level."""
        return self.name in ("possibility", "necessity")

    @property
    def is_optimistic(self) -> bool:
        """Whether only the lower end counts, so that a wider spread always helps."""
        return self.name == "possibility"

    def allows_budget(self, h: Any) -> bool:
        """Return whether a wider spread only harms, at the level ``h``."""
        return self.name == "necessity" or (self.name == "credibility" and h > 0.5)

    def caution(self, h: Any) -> Any:
        """Return the weight of the upper end."""
        if self.has_fixed_caution:
            return float(self.name == "necessity")
        if self.name == "credibility":
            return 1.0 * (h > 0.5)
        return h / 2 if self.of_equation else h

    def radius(self, shape: Shape, h: Any) -> Any:
        """Return how many spreads an end lies from the core."""
        if self.name == "possibility":
            return shape.inverse(h)
        if self.name == "necessity":
            return shape.inverse(1.0 - h)
        if self.name == "credibility":
            return shape.inverse(2 * np.minimum(h, 1.0 - h))
        return np.full(np.shape(h), area(shape))

    def amount(self, g: Any, h: Any) -> Any:
        """Return the least t for which the measure of g <= t reaches h.

        ``g`` has the core and the spreads of an `Outcome`, as functions or as numbers.
        """
        caution = self.caution(h)
        spreads = [((caution - 1) * self.radius(s, h), beta) for s, beta in g.left]
        spreads += [(caution * self.radius(s, h), gamma) for s, gamma in g.right]
        return excess(weighted_core(g.core_low, g.core_high, caution), spreads)

    def check(self, h: float) -> None:
        """Refuse a level at which the constraint has no meaning."""
        if not 0 <= h <= 1:
            raise FuzzyRandomError(
                f"The level is {h:g}, but a measure lies between 0 and 1. Give 80% as 0.8."
            )
        if h == 0 and self.name != "expected interval":
            raise FuzzyRandomError(
                f"The level is 0, and every plan has a {self.name} of at least 0. Give a "
                "level above 0, or deactivate the constraint."
            )
        if h > 0.5 and self.of_equation and self.name == "credibility":
            raise FuzzyRandomError(
                f"The level is {h:g}, but the credibility of an equation is at most "
                "0.5: credibility is the mean of possibility and necessity, and an "
                "equation between vague numbers has a necessity of 0. Lower the "
                "level, or write an inequality."
            )


class _ExpectedValue(Measure):
    """The expected interval, under the name that it has at the level 1/2."""

    def __post_init__(self) -> None:
        pass


NECESSITY, EXPECTED_VALUE = Measure("necessity"), _ExpectedValue("expected value")


def measure_named(word: Any) -> Measure:
    """Return the measure for an objective, which may also be "expected value"."""
    choices = [*CONSTRAINT_MEASURES, EXPECTED_VALUE.name]
    if not isinstance(word, str) or word not in choices:
        raise unknown("measure", word, choices)
    return EXPECTED_VALUE if word == EXPECTED_VALUE.name else Measure(word)


def area(shape: Shape) -> float:
    """Return the area under a shape, which is also the integral of its inverse."""
    if isinstance(shape, Linear):
        return 0.5
    if isinstance(shape, PiecewiseLinear):
        distances, levels = np.array(shape.points).T
        return float(np.diff(distances) @ (levels[:-1] + levels[1:]) / 2)
    if isinstance(shape, Power | Exponential):
        return _integral(shape)
    return _integral.__wrapped__(shape)  # a user's own shape need not hash


@functools.lru_cache
def _integral(shape: Shape) -> float:
    from scipy.integrate import quad

    def membership(t: float) -> float:
        return float(shape(np.array([t]))[0])

    return float(quad(membership, 0, support_end(shape), epsabs=1e-11, limit=500)[0])
