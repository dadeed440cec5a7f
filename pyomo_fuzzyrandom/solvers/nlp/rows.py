"""The constraints that a `Region` cannot hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.nlp.derivatives import Derivatives
from pyomo_fuzzyrandom.solvers.regions.region import Region


@dataclass(frozen=True, eq=False)
class NonlinearRow:
    """``lower <= body <= upper``, in the user's own variables."""

    owner: Any
    lower: float
    body: Any
    upper: float

    @property
    def name(self) -> str:
        """The name of the component that it came from."""
        return self.owner.name


class NonlinearRows:
    """The constraints that a `Region` cannot hold. ``variables`` are its columns."""

    def __init__(self, rows: Sequence[NonlinearRow], variables: Sequence[Any]) -> None:
        self.rows, self.variables = rows, variables
        self._functions = Derivatives([(row, row.body) for row in rows])
        position = {id(variable): j for j, variable in enumerate(variables)}
        self.columns = np.array(
            [position[id(v)] for v in self._functions.variables], dtype=int
        )
        self.sides = np.array([(row.lower, row.upper) for row in rows]).T

    def violations(self, x: Array) -> Array:
        """Return by how much each row is broken, relative to the size of its terms."""
        values = self._functions.values(x[self.columns])
        excess = np.maximum(self.sides[0] - values, values - self.sides[1])
        relative = excess / np.maximum(
            np.abs(values) + self._sizes(x, np.abs(x)), 1e-12
        )
        return np.where(np.isnan(excess), np.inf, relative)

    def tangents(self, x: Array) -> Affine:
        """Return the rows' bodies, linearised at ``x``."""
        rows, columns = self._functions.jacobian_structure
        slopes = np.nan_to_num(
            self._functions.jacobian(x[self.columns]), posinf=0, neginf=0
        )
        matrix = sparse.csr_array(
            (slopes, (rows, self.columns[columns])), (len(self.rows), len(x))
        )
        return Affine(matrix, self._functions.values(x[self.columns]) - matrix @ x)

    def row_scale(self, region: Region) -> Array:
        """Return a typical size of each row: its limit if not 0, or else its terms."""
        limits = np.where(np.isfinite(self.sides), np.abs(self.sides), 0.0).max(axis=0)
        terms = self._sizes(
            np.clip(region.units / 2, region.lower, region.upper), region.units
        )
        sizes = np.where(limits > 0, limits, np.minimum(terms, 1.0))
        return np.where(sizes > 0, sizes, 1.0)

    def _sizes(self, x: Array, lengths: Array) -> Array:
        rows, columns = self._functions.jacobian_structure
        slopes = np.nan_to_num(
            self._functions.jacobian(x[self.columns]), posinf=0, neginf=0
        )
        return np.bincount(
            rows, np.abs(slopes) * lengths[self.columns[columns]], len(self.rows)
        )
