"""The geometry of a front: which reference levels to try, and which points to keep."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from pyomo_fuzzyrandom.affine import Array

SAME = 1e-6


def distances(first: Array, second: Array) -> Array:
    """Return the distance from each row of ``first`` to each row of ``second``."""
    return np.abs(first[:, None] - second).sum(axis=2)


def farthest_first(points: Array, seeds: list[int], count: int) -> list[int]:
    """Extend ``seeds`` to ``count`` rows, each the farthest from those before it."""
    chosen = list(dict.fromkeys(seeds))
    nearest = distances(points, points[chosen]).min(axis=1)
    while len(chosen) < count and nearest.max() > SAME:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, distances(points, points[chosen[-1:]])[:, 0])
    return chosen


def between(ends: Array, count: int) -> Array:
    """Return evenly spread mixtures of the ends, which together with them make ``count``."""
    size, steps = len(ends), 1
    while math.comb(steps + size - 1, steps) < count * (1 if size == 2 else 4):
        steps += 1
    picks = itertools.combinations_with_replacement(range(size), steps)
    shares = np.array([np.bincount(pick, minlength=size) for pick in picks]) / steps
    corners = shares.argmax(axis=0).tolist()
    chosen = farthest_first(shares @ ends, corners, count)
    return (shares @ ends)[chosen[size:]]


def gaps(points: Array) -> list[tuple[Array, Array]]:
    """Return the pairs of neighbours, widest first."""
    tree = minimum_spanning_tree(distances(points, points)).tocoo()
    return [
        (points[tree.row[i]], points[tree.col[i]])
        for i in np.argsort(-tree.data, kind="stable")
    ]


def nondominated(points: Array) -> list[int]:
    """Return the positions of the rows that no other row dominates, without repeats."""
    kept: list[int] = []
    for i in np.argsort(-points.sum(axis=1), kind="stable").tolist():
        if not (points[kept] >= points[i] - SAME).all(axis=1).any():
            kept.append(i)
    return sorted(kept)


def corners(points: Array, floor: float) -> Array:
    """Return corners such that any score vector that no point dominates lies above one of them.

    These are the local bounds of Klamroth, Lacour and Vanderpooten (2015): a point
    splits each corner that it lies above into one for each objective. The corners
    farthest from all the points come first.
    """
    size = points.shape[1]
    found = np.full((1, size), floor)
    for point in points:
        split = (point > found + SAME).all(axis=1)
        parts = np.where(np.eye(size, dtype=bool), point, found[split, None])
        found, parts = found[~split], np.unique(parts.reshape(-1, size), axis=0)
        others = np.vstack([parts, found])
        covers = (others <= parts[:, None]).all(axis=2).sum(axis=1)
        found = np.vstack([found, parts[covers == 1]])
    return found[np.argsort(-distances(found, points).min(axis=1), kind="stable")]
