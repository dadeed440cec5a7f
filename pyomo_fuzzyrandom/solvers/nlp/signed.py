"""Nonlinear programs whose only integers choose the signs of some functions.

A local solver can handle these without branching. With the signs fixed, the problem is
smooth. If a function is 0 at the optimum, the point is also feasible for the opposite
sign, so that sign is tried next.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.program import NonlinearProgram
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.programs.program import Solution, Watcher
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns

_FLIPS = 5  # rounds of flips; the local search continues from the result anyway
_ZERO, _GAIN = 1e-6, 1e-7


class SignedProgram(NonlinearProgram):
    """Solves with the signs of the start and of the relaxation, then flips some."""

    def __init__(
        self,
        region: Region,
        clock: Clock,
        nonlinear: NonlinearRows,
        solver: LocalSolver,
        watcher: Watcher | None,
        signs: SignColumns,
    ) -> None:
        super().__init__(region.relaxed(), clock, nonlinear, solver, watcher)
        self._signs = signs

    def nearest(self, start: Array) -> Solution:
        """Find a feasible point near ``start``."""
        solution = super().nearest(start)
        return (
            solution
            if solution.x is None
            else replace(solution, x=self._signs.settled(solution.x))
        )

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve to a point that no flip of the functions at 0 improves."""
        signs, relaxed = self._signs, super().maximize(start)
        starts = [signs.settled(x) for x in (start, relaxed.x) if x is not None]
        distinct = {x[signs.binary].tobytes(): x for x in starts}.values()
        best = max(
            map(self._with_signs_of, distinct), key=lambda s: s.value, default=relaxed
        )
        for _ in range(_FLIPS):
            if best.x is None or not (at_zero := self._at_zero(best.x)).any():
                break
            x = best.x.copy()
            x[signs.binary[at_zero]] = 1 - x[signs.binary[at_zero]]
            if (flipped := self._with_signs_of(x)).value <= best.value + _GAIN:
                break
            best = flipped
        return best

    def _at_zero(self, x: Array) -> Array:
        sizes = x / self.region.units
        return sizes[self._signs.positive] + sizes[self._signs.negative] < _ZERO

    def _with_signs_of(self, x: Array) -> Solution:
        signs, free = self._signs, self._bounds
        is_positive, self._bounds = x[signs.binary] > 0, free.copy()
        self._bounds[:, signs.binary] = is_positive
        # Fix the unused part by its bounds. Forcing it to 0 by a row would leave an
        # interior-point method no interior.
        self._bounds[:, np.where(is_positive, signs.negative, signs.positive)] = 0.0
        try:
            return super().maximize(x)
        finally:
            self._bounds = free
