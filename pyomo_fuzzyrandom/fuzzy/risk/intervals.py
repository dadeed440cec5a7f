"""A confidence interval for a score, from the degrees in a sample of scenarios.

It is the Bayesian bootstrap with one further observation, which is 0 for the lower end
and 1 for the upper end. The degrees get random weights from a flat Dirichlet
distribution, and each end is a quantile of the resulting scores. The further observation
stands for the cases that the sample has missed, so the interval is honest for small and
skewed samples too, and for any attitude to risk.

For `Chance` this is the interval of Clopper and Pearson (1934), for `Fractile` that of
the order statistics, and for `Expectation` that of Gaffke (2005).
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude

_DRAWS_IN_A_TAIL = 40  # expected beyond each end, which makes it steady enough
_MOST_DRAWS = 50_000


def confidence_interval(
    attitude: Attitude, h: Array, p: Array, confidence: float, seed: int
) -> tuple[float, float]:
    """Return the interval for the degrees ``h``, whose probabilities ``p`` are weights."""
    order = np.argsort(h[p > 0])  # the attitudes sort them, which is then quick
    h, p = h[p > 0][order], p[p > 0][order]
    tail = (1 - confidence) / 2
    draws = min(math.ceil(_DRAWS_IN_A_TAIL / tail), _MOST_DRAWS)
    rng, sizes = np.random.default_rng(seed), np.append(p, p.max())
    with_0, with_1, scores = np.append(h, 0.0), np.append(h, 1.0), np.empty((draws, 2))
    for i in range(draws):
        weights = sizes * rng.standard_exponential(len(sizes))
        weights /= weights.sum()
        scores[i] = attitude.score(with_0, weights), attitude.score(with_1, weights)
    scores.sort(axis=0)
    beyond = math.floor(tail * (draws + 1))
    if not beyond:
        return 0.0, 1.0
    score, (low, high) = (
        attitude.score(h, p),
        (scores[beyond - 1, 0], scores[-beyond, 1]),
    )
    return float(max(min(low, score), 0.0)), float(min(max(high, score), 1.0))
