"""The attitudes to risk that take a weighted mean of the degrees. All are concave."""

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
    """The default attitude to risk, which scores an objective by its expected degree.

    In each scenario an objective meets its goal to a degree from 0 to 1. An attitude to
    risk, passed as ``risk`` to `solve`, combines these degrees into one score. This one
    takes their mean, weighted by the scenarios' probabilities.

    Every outcome beyond the goal's ``worst`` has the degree 0, so a disaster counts the
    same as a narrow miss. The best plan may therefore give up on an unlikely scenario.
    `CVaR` and `WorstCase` give the bad scenarios more weight.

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
        """Return the expected degree as an expression. It needs no rows."""
        return p @ rows.degree

    def score(self, h: Array, p: Array) -> Any:
        """Return the expected degree."""
        return np.einsum("...k,k", h, p)  # a product by BLAS would wait for its threads

    def least_degrees(self, highest: Array, p: Array, need: float) -> Array:
        """Return what each scenario must supply because the others cannot."""
        return highest - (highest @ p - need + ROUNDING) / p


@dataclass(frozen=True)
class CVaR(_Reweighted):
    """An attitude to risk that scores an objective by its mean degree in the worst scenarios.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. The conditional value at risk (CVaR) is the mean of the lowest
    degrees that together have the probability ``share``. The score is::

        weight * CVaR + (1 - weight) * expected degree

    Parameters
    ----------
    share : float
        The probability of the tail, above 0 and at most 1. For the worst 20% of cases
        give 0.2, not the confidence level 0.8.
    weight : float
        The weight of the CVaR, from 0 to 1. With the default, 1, only the tail counts.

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
        """Return the probabilities conditional on the tail, mixed with the original ones."""
        tail = lowest_share(h, p, self.share) / self.share
        return self.weight * tail + (1 - self.weight) * p

    def write(self, rows: Writer, p: Array) -> Any:
        """Add the rows for the tail's mean, and return its mixture with the expected degree."""
        tail = _tail_sum(rows, p, self.share) * (1 / self.share)
        return self.weight * tail + (1 - self.weight) * (p @ rows.degree)

    def decisive(self, h: Array, p: Array) -> Array:
        """Return which scenarios lie in the tail."""
        return lowest_share(h, p, self.share) > ROUNDING


@dataclass(frozen=True)
class Ambiguity(_Reweighted):
    """An attitude to risk for when the probabilities themselves are in doubt.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. The score is the expected degree after the probability
    ``radius`` has been moved from the best scenarios to the worst one. That is the
    distributionally robust expectation, over all distributions within this total
    variation distance. Scenarios of probability 0 stay impossible.

    Parameters
    ----------
    radius : float
        How much of the probability may be misplaced, from 0 to 1. With 0 the score is
        that of `Expectation`, and with 1 that of `WorstCase`.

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
        """Return the radius times the lowest degree, plus the sum over the unmoved probability."""
        worst = rows.variables("worst", rows.start.min(keepdims=True))
        rows.at_most("worst", worst, rows.degree)
        return self.radius * worst + _tail_sum(rows, p, 1 - self.radius)


@dataclass(frozen=True)
class MeanVariance(Attitude):
    """An attitude to risk that subtracts a multiple of the variance from the expected degree.

    Pass it as ``risk`` to `solve`. In each scenario an objective meets its goal to a
    degree from 0 to 1. As long as no degree exceeds the mean by more than
    ``1 / (2 * weight)``, the score is::

        mean(degree) - weight * variance(degree)

    Beyond that point, this formula would fall when a good scenario gets better. So the
    highest degrees are first capped, at the value that makes the formula largest. This
    is the monotone mean-variance preference of Maccheroni and others (2009).

    Parameters
    ----------
    weight : float
        The weight of the variance, at least 0. With 0 the score is that of
        `Expectation`.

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
        """Write the capped degrees u as a middle plus deviations. The best middle is E[u]."""
        mean, deviations = self._deviations(rows.start, p)
        middle = rows.variables("middle", mean)
        deviation = rows.variables("deviation", deviations)
        rows.at_most("capped", middle + deviation, rows.degree)
        return middle + p @ (deviation - self.weight * rows.squares(deviation))

    def score(self, h: Array, p: Array) -> Any:
        """Return E[u] - weight * Var[u], where u are the capped degrees."""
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
