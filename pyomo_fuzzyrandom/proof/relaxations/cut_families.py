"""The functions that the Lagrangian cuts of `cuts` bound, and the cuts found so far."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima, dense, scaled_columns
from pyomo_fuzzyrandom.proof.relaxations.ranges import SAFETY
from pyomo_fuzzyrandom.search.task import Task

_AXES = 8


class Cut(NamedTuple):
    """A cut  f - a z <= limit + slope * loss.

    ``loss`` and ``residual`` are the values of the loss and of f - a z at the LP
    optimum that gave the cut, or NaN if there is none.
    """

    slope: float
    limit: float
    loss: float = np.nan
    residual: float = np.nan


class Functions:
    """Functions f of the plan, each regressed on the loss z of its criterion.

    That is, ``f = slope * z + residual``. ``sizes`` holds the norm of each gradient
    relative to that of z. In the regression and the norms, each variable is weighted by
    its size in ``x``.
    """

    def __init__(
        self, functions: Affine, owners: Array, losses: Affine, x: Array, task: Task
    ) -> None:
        self.functions, self.owners, self._losses = functions, owners, losses
        self.region = region = task.engine.region
        amounts = np.abs(x) + 1e-3 * region.units
        own, theirs = (scaled_columns(f.matrix, amounts) for f in (functions, losses))
        theirs = dense(theirs)
        squares = (theirs**2).sum(axis=1)
        squares = np.where(squares > 0, squares, np.inf)[owners]
        self.slopes = (own @ theirs.T)[np.arange(len(owners)), owners] / squares
        self.sizes = np.sqrt((own * own).sum(axis=1) / squares)
        # A random projection roughly preserves the angles between the residuals.
        axes = np.random.default_rng(0).normal(size=(len(x), _AXES))
        sketch = own @ axes - self.slopes[:, None] * (theirs @ axes)[owners]
        lengths = np.linalg.norm(sketch, axis=1, keepdims=True)
        self._directions = sketch / np.maximum(lengths, SAFETY)

    def tour(self, chosen: list[int]) -> Iterator[int]:
        """Yield the indices in nearest-neighbour order, for good warm starts."""
        while chosen:
            yield (last := chosen.pop(0))
            likeness = self._directions[chosen] @ self._directions[last]
            chosen = [chosen[i] for i in np.argsort(-likeness, kind="stable")]

    def residual(self, i: int) -> Affine:
        """Return one function's residual."""
        return self.functions[i] - self.slopes[i] * self._losses[int(self.owners[i])]

    def residuals(self, x: Array) -> Array:
        """Return the values of all the residuals at a plan."""
        return self.functions(x) - self.slopes * self._losses(x)[self.owners]

    def all_residuals(self) -> Affine:
        """Return all the residuals."""
        return self.functions - self.slopes * self._losses[self.owners]


class CutFamily:
    """The cuts that bound functions from above, or from below if ``sign`` is -1.

    Each function's first cut comes from the variables' bounds alone.
    """

    def __init__(self, functions: Functions, sign: int) -> None:
        self.functions, self.sign = functions, sign
        lowest = box_minima(functions.region.implied, -sign * functions.all_residuals())
        self.cuts = [[Cut(0.0, SAFETY - low)] for low in lowest.tolist()]

    def table(self) -> tuple[Array, Array]:
        """Return the limits and the slopes t, with a row for each function."""
        shape = len(self.cuts), max(map(len, self.cuts))
        limits, slopes = np.full(shape, np.inf), np.zeros(shape)
        for i, cuts in enumerate(self.cuts):
            limits[i, : len(cuts)] = [cut.limit for cut in cuts]
            slopes[i, : len(cuts)] = [cut.slope for cut in cuts]
        return limits, slopes

    def maxima(self, corners: list[tuple[Array, float]], is_binding: Array) -> Array:
        """Return an upper bound of ``sign`` times each function.

        ``corners`` are the vertices (z, loss) of the set in which the losses can lie.
        """
        (limits, slopes), functions = self.table(), self.functions
        known = is_binding[functions.owners]
        rises = [
            (self.sign * functions.slopes * np.where(known, z[functions.owners], 0.0))[
                :, None
            ]
            + slopes * loss
            for z, loss in corners
        ]
        return np.where(known, (limits + np.max(rises, axis=0)).min(axis=1), np.inf)
