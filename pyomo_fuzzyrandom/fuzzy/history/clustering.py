"""Group similar rows by k-means, in time that grows linearly with their number."""

from __future__ import annotations

import warnings

import numpy as np

from pyomo_fuzzyrandom.affine import Array

_SAMPLE = 3000  # rows on which the starting centres are chosen
_STARTS, _ITERATIONS = 8, 25
_DECIMALS = 8  # so that the rounding in a change of units cannot break a tie


def standardised(values: Array) -> Array:
    """Return each column with the mean 0 and the variance 1, or as 0 if it is constant."""
    low, high = values.min(axis=0), values.max(axis=0)
    within_1 = (values - low) / np.where(high > low, high - low, 1.0)
    deviations = within_1 - within_1.mean(axis=0)
    spread = np.where(high > low, deviations.std(axis=0), 1.0)
    return (deviations / spread).round(_DECIMALS) + 0.0


def distinct_rows(points: Array) -> Array:
    """Return the position at which each distinct row first occurs."""
    import pandas as pd

    return np.flatnonzero(
        ~pd.util.hash_pandas_object(pd.DataFrame(points), index=False).duplicated()
    )


def k_means(points: Array, count: int, seed: int) -> Array:
    """Return each point's group. There must be ``count`` distinct points, and no group is empty."""
    from scipy.cluster.vq import kmeans2

    rng, unique = np.random.default_rng(seed), distinct_rows(points)
    if len(unique) == count:
        return _nearest(points, points[unique])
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
            kmeans2(sample, count, _ITERATIONS, minit="++", seed=rng)
            for _ in range(starts)
        ]
        centers, _ = min(trials, key=lambda t: ((sample - t[0][t[1]]) ** 2).sum())
        centers, groups = kmeans2(points, centers, _ITERATIONS, minit="matrix")
    return _without_empty_groups(points, centers, groups)


def _nearest(points: Array, centers: Array) -> Array:
    from scipy.cluster.vq import vq

    return vq(points, centers)[0]


def _without_empty_groups(points: Array, centers: Array, groups: Array) -> Array:
    """Give each empty group the point that lies farthest from its centre."""
    for empty in np.setdiff1d(np.arange(len(centers)), groups):
        distances = ((points - centers[groups]) ** 2).sum(axis=1)
        distances[np.bincount(groups, minlength=len(centers))[groups] == 1] = -1.0
        groups[distances.argmax()] = empty
    return groups
