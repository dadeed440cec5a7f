"""Lower bounds of affine functions over a region."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima, nonzeros
from pyomo_fuzzyrandom.solvers.programs.program import Program


def minima(program: Program, functions: Affine, allowance: float = math.inf) -> Array:
    """Return a proved lower bound of each function, which may be ``-inf``.

    Each is minimised by ``program`` until its work reaches ``allowance``. The remaining
    bounds come from the variables' bounds alone.
    """
    lows = box_minima(program.region.box, functions)
    for i in range(len(functions)):
        if program.work >= allowance:
            break
        if nonzeros(functions[i].matrix):
            lows[i] = max(lows[i], proved_minimum(program, functions[i]))
    return lows


def proved_minimum(program: Program, function: Affine) -> float:
    """Return a lower bound of one function over a region that is not empty."""
    solution = program.minimize(function)
    if solution.x is None:
        return -np.inf
    size = program.region.size_of(function)
    return float(function.constant[0] - size * program.proved_bound(solution))
