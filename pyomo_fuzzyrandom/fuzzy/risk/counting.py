"""The attitudes to risk that count the scenarios in which the degree reaches a level.

For a fixed level, reaching it is a linear constraint in each scenario, whatever the
shapes.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.checks import fraction
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING, Attitude, Writer

_MOST_PARTS = 100_000
_NEAR = 1e-5  # a solver's plan that misses a level by less was meant to reach it


class Counting(Attitude):
    """An attitude whose score depends on how likely the degree is to reach some level."""

    @abstractmethod
    def demand(self, need: float) -> tuple[float, float]:
        """Return the level, and the probability of reaching it, that a score of ``need`` takes."""

    def score(self, h: Array, p: Array) -> Any:
        """Return the degree of the one scenario that has all the weight."""
        return (self.weights(h, p) * h).sum(axis=-1)

    def least_degrees(self, highest: Array, p: Array, need: float) -> Array:
        """Return the level for the scenarios without which too few could reach it."""
        level, probability = self.demand(need)
        able = highest >= level - ROUNDING
        needed = able & (p @ able - p < probability - ROUNDING)
        return np.where(needed, np.minimum(level, highest), 0.0)


@dataclass(frozen=True)
class WorstCase(Counting):
    """An attitude to risk that scores an objective by its worst scenario.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. The score is the lowest degree of any scenario with a positive
    probability, however small that probability is.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.WorstCase()).value, 3)
    0.2
    """

    def demand(self, need: float) -> tuple[float, float]:
        """Return the level ``need`` and the probability 1."""
        return need, 1.0

    def weights(self, h: Array, p: Array) -> Array:
        """Return 1 for the worst scenario."""
        return 1.0 * (np.arange(len(p)) == h.argmin(axis=-1)[..., None])

    def write(self, rows: Writer, p: Array) -> Any:
        """Return a variable below every degree."""
        worst = rows.variables("worst", rows.start.min(keepdims=True))
        rows.at_most("worst", worst, rows.degree)
        return worst

    def keep(self, margins: Array, p: Array) -> Array:
        """Return all the scenarios, since any of them can be the worst."""
        return np.ones(len(p), dtype=bool)


@dataclass(frozen=True)
class Fractile(Counting):
    """An attitude to risk that scores an objective by the degree that it reaches with confidence.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. The score is the highest degree that is reached or exceeded with
    a probability of at least ``confidence``. This is a quantile, like the value at
    risk, so it ignores how bad the remaining scenarios are.

    Parameters
    ----------
    confidence : float
        The required probability, above 0 and at most 1. With 1 the score is that of
        `WorstCase`.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.Fractile(confidence=0.9)).value, 3)
    0.6
    """

    confidence: float

    chooses = True

    def __post_init__(self) -> None:
        confidence = fraction(self.confidence, "The confidence of Fractile")
        object.__setattr__(self, "confidence", confidence)

    def demand(self, need: float) -> tuple[float, float]:
        """Return the level ``need`` and the probability ``confidence``."""
        return need, self.confidence

    def weights(self, h: Array, p: Array) -> Array:
        """Return 1 for the worst of the scenarios that count."""
        last = np.where(self.keep(h, p), h, np.inf).argmin(axis=-1)
        return 1.0 * (np.arange(len(p)) == last[..., None])

    def write(self, rows: Writer, p: Array) -> Any:
        """Return a variable that scenarios of enough probability reach."""
        level = rows.variables("level", self.score(rows.start, p)[None])
        counted = rows.reaching(level, self.keep(rows.start, p))
        rows.at_most("confidence", just_below(self.confidence, p), p @ counted)
        return level

    def margins(self, g: Array, p: Array) -> Array:
        """Return the distances from the fractile."""
        return g - self.score(g, p)

    def keep(self, margins: Array, p: Array) -> Array:
        """Return the best scenarios, as many as it takes to reach the confidence."""
        order = np.argsort(-margins, axis=-1, kind="stable")
        above = np.cumsum(p[order], axis=-1) - p[order]
        kept = np.empty(margins.shape, dtype=bool)
        is_wanted = (above < self.confidence - ROUNDING) | (np.arange(len(p)) == 0)
        np.put_along_axis(kept, order, is_wanted, axis=-1)
        return kept


@dataclass(frozen=True)
class Chance(Counting):
    """An attitude to risk that scores an objective by the probability of doing well enough.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. The score is the total probability of the scenarios whose degree
    is at least ``degree``. For a constraint that must hold with a given probability,
    see `ChanceConstraint`.

    Parameters
    ----------
    degree : float
        The degree that counts as good enough, above 0 and at most 1.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.Chance(degree=0.5)).value, 3)
    0.9
    """

    degree: float

    chooses = True

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "degree", fraction(self.degree, "The degree of Chance")
        )

    @property
    def sharp_level(self) -> float:
        """The degree at which a scenario starts to count, so that the score jumps."""
        return self.degree

    def eased(self, floor: float, p: Array) -> float:
        """Return a probability between the floor and the next lower score."""
        return just_below(floor, p)

    def demand(self, need: float) -> tuple[float, float]:
        """Return the level ``degree`` and the probability ``need``."""
        return self.degree, need

    def weights(self, h: Array, p: Array) -> Array:
        """Return 0: the score is flat between its jumps."""
        return np.zeros(h.shape)

    def write(self, rows: Writer, p: Array) -> Any:
        """Return the probability of the scenarios that reach the degree."""
        return p @ rows.reaching(self.degree, self.decisive(rows.start, p))

    def score(self, h: Array, p: Array) -> Any:
        """Return the probability of the scenarios that reach the degree."""
        return self.decisive(h, p) @ p

    def decisive(self, h: Array, p: Array) -> Array:
        """Return the scenarios that reach the degree."""
        return (h >= self.degree - ROUNDING) & (h > 0)

    def margins(self, g: Array, p: Array) -> Array:
        """Return the distances from the degree."""
        return g - self.degree + _NEAR


def just_below(probability: float, p: Array) -> float:
    """Return a slightly lower probability that exactly the same sets of scenarios reach.

    With round figures, a set of scenarios often has exactly the required probability,
    which would leave Ipopt no interior. All sums of such figures are multiples of one
    unit, so the requirement can be set half a unit below the next multiple.
    """
    parts = 1
    for share in np.unique(p).tolist():
        ratio = Fraction(share).limit_denominator(_MOST_PARTS)
        parts = math.lcm(parts, ratio.denominator)
        if parts > _MOST_PARTS or abs(ratio - share) > 1e-14:
            return probability - ROUNDING
    return (max(math.ceil((probability - ROUNDING) * parts), 1) - 0.5) / parts
