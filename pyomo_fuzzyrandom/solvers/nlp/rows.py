"""The nonlinear constraints, which a `Region` cannot hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.nlp.derivatives import Derivatives
from pyomo_fuzzyrandom.solvers.regions.region import Region

_ASIDE = 0.01  # relative step to the nearby points at which slopes are compared
# This share of a row's typical size is added to the size of its terms, so that rounding
# error near 0 does not count as a violation.
_NOISE = 1e-3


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
    """The nonlinear constraints. ``variables`` are those of the region's columns."""

    def __init__(self, rows: Sequence[NonlinearRow], variables: Sequence[Any]) -> None:
        self.rows, self.variables = rows, variables
        self._functions = Derivatives([(row, row.body) for row in rows])
        position = {id(variable): j for j, variable in enumerate(variables)}
        self.columns = np.array(
            [position[id(v)] for v in self._functions.variables], dtype=int
        )
        places, columns = self._functions.jacobian_structure
        self._cells = places, self.columns[columns]  # of the Jacobian, in the region
        self.sides = np.array([(row.lower, row.upper) for row in rows]).T

    def violations(self, x: Array, region: Region) -> Array:
        """Return by how much each row is broken, relative to the size of its terms."""
        values = self._functions.values(x[self.columns])
        excess = np.maximum(self.sides[0] - values, values - self.sides[1])
        if (excess <= 0).all():
            return np.zeros(len(excess))
        terms = self._sizes(self._capped_slopes(x), np.abs(x))
        relative = excess / (np.abs(values) + terms + _NOISE * self.row_scale(region))
        return np.where(np.isnan(excess), np.inf, relative)

    def tangents(self, x: Array) -> Affine:
        """Return the rows' bodies, linearised at ``x``."""
        shape = len(self.rows), len(x)
        matrix = sparse.csr_array((self._slopes(x), self._cells), shape)
        return Affine(matrix, self._functions.values(x[self.columns]) - matrix @ x)

    def pattern(self, width: int) -> sparse.csr_array:
        """Return a matrix with a 1 for each variable of each row."""
        ones = np.ones(len(self._cells[0]))
        return sparse.csr_array((ones, self._cells), (len(self.rows), width))

    def row_scale(self, region: Region) -> Array:
        """Return a typical size of each row: its limit if not 0, or else its terms."""
        limits = np.where(np.isfinite(self.sides), np.abs(self.sides), 0.0).max(axis=0)
        typical = np.clip(region.units / 2, region.lower, region.upper)
        terms = self._sizes(self._slopes(typical), region.units)
        sizes = np.where(limits > 0, limits, np.minimum(terms, 1.0))
        return np.where(sizes > 0, sizes, 1.0)

    def _slopes(self, x: Array) -> Array:
        """Return the Jacobian's entries, with 0 for those that are undefined."""
        slopes = self._functions.jacobian(x[self.columns])
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _capped_slopes(self, x: Array) -> Array:
        """Return the absolute slopes at ``x``, capped by those at two nearby points.

        Next to a singularity, as of log(a - b) at a = b, a slope is so large that any
        violation would seem relatively small. Only one of the nearby points may be in
        the function's domain, so the larger of their slopes is the cap.
        """
        step = _ASIDE * x * np.random.default_rng(0).uniform(-1, 1, len(x))
        here, ahead, behind = (np.abs(self._slopes(x + s)) for s in (0, step, -step))
        return np.minimum(here, np.maximum(ahead, behind))

    def _sizes(self, slopes: Array, lengths: Array) -> Array:
        rows, columns = self._cells
        return np.bincount(rows, np.abs(slopes) * lengths[columns], len(self.rows))
