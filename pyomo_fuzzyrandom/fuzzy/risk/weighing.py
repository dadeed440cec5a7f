"""The attitudes that take a mean, with more weight on the bad scenarios. All are concave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.checks import fraction, real
from pyomo_fuzzyrandom.fuzzy.risk.attitude import (
    ROUNDING,
    Attitude,
    Writer,
    lowest_share,
)


class _Reweighted(Attitude):
    """The expectation under other probabilities, which depend on the degrees' order alone."""

    is_homogeneous = True

    def score(self, h: Array, p: Array) -> Any:
        """Return the mean under the `weights`."""
        return (self.weights(h, p) * h).sum(axis=-1)


@dataclass(frozen=True)
class Expectation(_Reweighted):
    """The mean degree. It is the default, and counts a ruin the same as a near miss.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.Expectation()).value, 3)
    0.68
    """

    is_neutral = True

    def weights(self, h: Array, p: Array) -> Array:
        """Return the probabilities."""
        return p

    def write(self, rows: Writer, p: Array) -> Any:
        """Return the sum of p h."""
        return p @ rows.degree

    def score(self, h: Array, p: Array) -> Any:
        """Return the sum of p h."""
        return h @ p

    def least_degrees(self, highest: Array, p: Array, need: float) -> Array:
        """Return what each scenario must supply because the others cannot."""
        return highest - (highest @ p - need + ROUNDING) / p


@dataclass(frozen=True)
class CVaR(_Reweighted):
    """The mean degree in the worst scenarios, or a mixture of that and the expectation.

    Parameters
    ----------
    share : float
        How much of the probability counts as the worst: above 0, and at most 1.
    weight : float
        From 0 to 1. The expectation has the rest of the weight.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.CVaR(share=0.2)).value, 3)
    0.4
    """

    share: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", fraction(self.share, "The share of CVaR"))
        object.__setattr__(
            self, "weight", real(self.weight, "The weight of CVaR", 0, 1)
        )

    def weights(self, h: Array, p: Array) -> Array:
        """Return the tail's own probabilities, mixed with all."""
        tail = lowest_share(h, p, self.share) / self.share
        return self.weight * tail + (1 - self.weight) * p

    def write(self, rows: Writer, p: Array) -> Any:
        """Mix the tail's mean with the sum of p h."""
        tail = _tail_sum(rows, p, self.share) * (1 / self.share)
        return self.weight * tail + (1 - self.weight) * (p @ rows.degree)

    def decisive(self, h: Array, p: Array) -> Array:
        """Return the tail."""
        return lowest_share(h, p, self.share) > ROUNDING


@dataclass(frozen=True)
class Ambiguity(_Reweighted):
    """The expectation after some probability has moved from the best scenarios to the worst.

    Parameters
    ----------
    radius : float
        How much of the probability may be misplaced, from 0 to 1.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.Ambiguity(radius=0.1)).value, 3)
    0.61
    """

    radius: float

    def __post_init__(self) -> None:
        radius = real(self.radius, "The radius of Ambiguity", 0, 1)
        object.__setattr__(self, "radius", radius)

    def weights(self, h: Array, p: Array) -> Array:
        """Return the probabilities after the move."""
        is_worst = np.arange(len(p)) == h.argmin(axis=-1)[..., None]
        return lowest_share(h, p, 1 - self.radius) + self.radius * is_worst

    def write(self, rows: Writer, p: Array) -> Any:
        """Add the lowest degree, times the radius, to the sum over what has not moved."""
        worst = rows.variables("worst", rows.start.min(keepdims=True))
        rows.at_most("worst", worst, rows.degree)
        return self.radius * worst + _tail_sum(rows, p, 1 - self.radius)


@dataclass(frozen=True)
class MeanVariance(Attitude):
    """The largest E[u] - weight * Var[u] over all u at or below the degrees.

    That is plain mean-variance while no degree exceeds the mean by 1 / (2 * weight).
    Beyond that, plain mean-variance would prefer a worse outcome (Maccheroni and
    others, 2009).

    Parameters
    ----------
    weight : float
        At least 0.

    Examples
    --------
    The three scenarios meet the goal to the degrees 0.2, 0.6 and 0.9.

    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> years = fr.Scenarios({"drought": 0.1, "fair": 0.5, "good": 0.4})
    >>> cost = fr.FuzzyRandom(years, center=[8, 4, 1], left=0, right=0)
    >>> m = pyo.ConcreteModel()
    >>> m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=10, best=0))
    >>> round(fr.evaluate(m, measure="necessity", risk=fr.MeanVariance(weight=1)).value, 3)
    0.634
    """

    weight: float

    is_curved = True

    def __post_init__(self) -> None:
        weight = real(self.weight, "The weight of MeanVariance", 0)
        object.__setattr__(self, "weight", weight)

    def weights(self, h: Array, p: Array) -> Array:
        """Return the gradient."""
        return p * (1 - 2 * self.weight * self._deviations(h, p)[1])

    def write(self, rows: Writer, p: Array) -> Any:
        """Write u as a middle plus deviations; the best middle is the mean of u."""
        mean, deviations = self._deviations(rows.start, p)
        middle = rows.variables("middle", mean)
        deviation = rows.variables("deviation", deviations)
        rows.at_most("capped", middle + deviation, rows.degree)
        return middle + p @ (deviation - self.weight * deviation**2)

    def score(self, h: Array, p: Array) -> Any:
        """Return E[u] - weight * Var[u] for the best u."""
        mean, deviations = self._deviations(h, p)
        return mean[..., 0] - self.weight * (deviations**2 @ p)

    def _deviations(self, h: Array, p: Array) -> tuple[Array, Array]:
        """Return E[u] and u - E[u]. The best u is h, capped at E[u] + 1 / (2 * weight)."""
        order = np.argsort(h, axis=-1)
        masses = np.cumsum(p[order], axis=-1)
        sums = np.cumsum(np.take_along_axis(p * h, order, axis=-1), axis=-1)
        room = 1 / (2 * self.weight) if self.weight else np.inf
        u = np.minimum(h, ((sums + room) / masses).min(axis=-1, keepdims=True))
        mean = (u @ p)[..., None]
        return mean, u - mean


def _tail_sum(rows: Writer, p: Array, share: float) -> Any:
    """Write the sum of p h over the worst ``share`` (Rockafellar and Uryasev, 2000).

    It is the largest  share * edge - sum of p * max(0, edge - h).
    """
    h = rows.start
    last = h.max(where=lowest_share(h, p, share) > 0, initial=h.min(), keepdims=True)
    edge = rows.variables("edge", last)
    shortfall = rows.variables("shortfall", np.maximum(last - h, 0.0), lower=0.0)
    rows.at_most("tail", edge - shortfall, rows.degree)
    return share * edge - p @ shortfall
