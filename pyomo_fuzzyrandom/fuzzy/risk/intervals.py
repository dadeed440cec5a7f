"""A confidence interval for a score, from the degrees in a sample of scenarios.

It is the Bayesian bootstrap with one further observation, which is 0 for the lower end
and 1 for the upper end. The degrees get random weights from a flat Dirichlet
distribution, and each end is a quantile of the resulting scores. The further observation
stands for the cases that the sample has missed, so the interval is honest for small and
skewed samples too, and for any attitude to risk.

For `Chance` this is the interval of Clopper and Pearson (1934), for `Fractile` that of
the order statistics, and for `Expectation` that of Gaffke (2005).

Amounts have no such ends. A quantile needs none, and may get an infinite interval. For a
mean, the sample's own extremes take their place, which makes the interval approximate.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.counting import Counting

_DRAWS_IN_A_TAIL = 40  # expected beyond each end, which makes it steady enough
_MOST_DRAWS = 50_000
_FAR = 1e300  # stands for infinity, which cannot be multiplied by a weight of 0


def interval_for_gains(
    attitude: Attitude, gains: Array, p: Array, confidence: float, seed: int
) -> tuple[float, float]:
    """Return the interval for figures that may have any size."""
    ends = gains[p > 0].min(), gains[p > 0].max()
    if isinstance(attitude, Counting):
        ends = -_FAR, _FAR
    found = confidence_interval(attitude, gains, p, confidence, seed, ends)
    low, high = (end if abs(end) < _FAR else end * math.inf for end in found)
    return low, high


def confidence_interval(
    attitude: Attitude,
    h: Array,
    p: Array,
    confidence: float,
    seed: int,
    ends: tuple[float, float] = (0.0, 1.0),
) -> tuple[float, float]:
    """Return the interval for the degrees ``h``, whose probabilities ``p`` are weights."""
    order = np.argsort(h[p > 0])  # the attitudes sort them, which is then quick
    h, p = h[p > 0][order], p[p > 0][order]
    tail = (1 - confidence) / 2
    draws = min(math.ceil(_DRAWS_IN_A_TAIL / tail), _MOST_DRAWS)
    rng, sizes = np.random.default_rng(seed), np.append(p, p.max())
    samples, scores = [np.append(h, end) for end in ends], np.empty((draws, 2))
    for i in range(draws):
        weights = sizes * rng.standard_exponential(len(sizes))
        weights /= weights.sum()
        scores[i] = [attitude.score(sample, weights) for sample in samples]
    scores.sort(axis=0)
    if attitude.sharp_level is not None:  # the score is a probability
        ends = 0.0, 1.0
    if not (beyond := math.floor(tail * (draws + 1))):
        return ends
    score = attitude.score(h, p)
    low, high = min(scores[beyond - 1, 0], score), max(scores[-beyond, 1], score)
    return float(max(low, ends[0])), float(min(high, ends[1]))
