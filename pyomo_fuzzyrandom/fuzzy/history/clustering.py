"""Group similar rows by k-means, in time that grows linearly with their number."""

from __future__ import annotations

import warnings

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.containers import as_typed

_SAMPLE = 3000  # rows on which the starting centres are chosen
_STARTS, _ITERATIONS = 8, 25
_DECIMALS = 8  # so that the rounding in a change of units cannot break a tie
_ROUNDING, _SINGLE_ROUNDING = 1e-12, 5e-7  # relative, in double and single precision


def standardised(values: Array) -> Array:
    """Return each column with the mean 0 and the variance 1, or as 0 if it is constant."""
    low, high = values.min(axis=0), values.max(axis=0)
    varies = high - low > _rounding_error(np.array([low, high]))
    within_1 = (values - low) / np.where(varies, high - low, np.inf)
    deviations = within_1 - within_1.mean(axis=0)
    spread = np.where(varies, deviations.std(axis=0), 1.0)
    return (deviations / spread).round(_DECIMALS) + 0.0


@np.errstate(over="ignore")
def _rounding_error(ends: Array) -> Array:
    """Return how far apart rounding alone may put the two ends of each column."""
    single = ends.astype(np.float32)
    fits_single = ((ends == single) | (ends == as_typed(single))).all(axis=0)
    is_single = fits_single & (ends % 1).any(axis=0)  # whole numbers are exact
    return np.where(is_single, _SINGLE_ROUNDING, _ROUNDING) * np.abs(ends).max(axis=0)


def distinct_rows(points: Array) -> Array:
    """Return the position at which each distinct row first occurs."""
    import pandas as pd

    return np.flatnonzero(
        ~pd.util.hash_pandas_object(pd.DataFrame(points), index=False).duplicated()
    )


def k_means(points: Array, count: int, seed: int) -> Array:
    """Return each point's group. There must be ``count`` distinct points, and no group is empty."""
    from scipy.cluster.vq import kmeans2, vq

    rng, unique = np.random.default_rng(seed), distinct_rows(points)
    if len(unique) == count:
        return vq(points, points[unique])[0]
    sample = points
    if len(points) > (size := max(_SAMPLE, 3 * count)):
        # The distinct rows ensure that there are enough to start from.
        chosen = rng.choice(len(points), size, replace=False)
        sample = points[np.append(chosen, unique[:count])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # empty groups are filled below
        # Many groups make the seeding slow, and its luck matter less.
        starts = max(1, min(_STARTS, 200 // count))
        trials = [
            kmeans2(sample, _seeds(sample, count, rng), _ITERATIONS, minit="matrix")
            for _ in range(starts)
        ]
        centers, _ = min(trials, key=lambda t: ((sample - t[0][t[1]]) ** 2).sum())
        centers, groups = kmeans2(points, centers, _ITERATIONS, minit="matrix")
    return _without_empty_groups(points, centers, groups)


def _seeds(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Choose centres by k-means++. SciPy's own takes time quadratic in their number."""
    from scipy.spatial.distance import cdist

    chosen, nearest = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    while len(chosen) < count:
        to_last = cdist(points[chosen[-1:]], points, "sqeuclidean")[0]
        nearest = np.minimum(nearest, to_last)
        chosen.append(rng.choice(len(points), p=nearest / nearest.sum()))
    return points[chosen]


def _without_empty_groups(points: Array, centers: Array, groups: Array) -> Array:
    """Give each empty group the point that lies farthest from its centre."""
    for empty in np.setdiff1d(np.arange(len(centers)), groups):
        distances = ((points - centers[groups]) ** 2).sum(axis=1)
        distances[np.bincount(groups, minlength=len(centers))[groups] == 1] = -1.0
        groups[distances.argmax()] = empty
    return groups
