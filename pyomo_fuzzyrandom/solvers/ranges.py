"""How low affine functions can go over a region."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.program import Program, Solution
from pyomo_fuzzyrandom.solvers.region import Array, Region


def minimize(program: Program, function: Array, start: Array | None = None) -> Solution:
    """Minimise an affine function, given as coefficients and then a constant."""
    program.cost = -function[:-1] / program.region.size_of(function)
    return program.maximize(start)


def box_minima(region: Region, coefficients: sparse.csr_array | Array) -> Array:
    """Return lower bounds of linear functions from the variables' bounds alone."""
    matrix = sparse.csr_array(coefficients)
    matrix.eliminate_zeros()
    lower, upper = region.box
    ends = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    return np.bincount(matrix.tocoo().row, matrix.data * ends, matrix.shape[0]).astype(
        float
    )


class Ranges:
    """Proved lower bounds: from LPs while the allowance lasts, then from the box."""

    def __init__(self, program: Program, allowance: float = math.inf) -> None:
        self._program = program
        self._allowance = allowance

    def minima(self, functions: Array) -> Array:
        """Return a lower bound of each affine function, or ``-inf``."""
        program = self._program
        lows = box_minima(program.region, functions[:, :-1]) + functions[:, -1]
        for i, function in enumerate(functions):
            if program.work >= self._allowance:
                break
            if function[:-1].any():
                lows[i] = max(lows[i], proved_minimum(program, function))
        return lows


def proved_minimum(program: Program, function: Array) -> float:
    """Return a lower bound of an affine function over a region that is not empty."""
    solution = minimize(program, function)
    if solution.x is None:
        return -np.inf
    size = program.region.size_of(function)
    return float(function[-1] - size * program.proved_bound(solution))
