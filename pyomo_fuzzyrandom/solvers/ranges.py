"""How low affine functions can go over a region."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.lp import LinearProgram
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
    """Lower bounds from LPs while the allowance of work lasts, then from the box."""

    def __init__(
        self, region: Region, clock: Clock, allowance: float = math.inf
    ) -> None:
        self._program = LinearProgram(region, clock)
        self._allowance = allowance

    def minima(self, functions: Array) -> Array:
        """Return a lower bound of each affine function, or ``-inf``."""
        program = self._program
        lows = box_minima(program.region, functions[:, :-1]) + functions[:, -1]
        for i, function in enumerate(functions):
            if program.work >= self._allowance:
                break
            if function[:-1].any() and (x := minimize(program, function).x) is not None:
                lows[i] = function[:-1] @ x + function[-1]
        return lows
