"""The pricing problem: the user's LP or MILP, solved for a sequence of objectives."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.programs.program import Program

_EXPENSIVE = 20_000  # work of one solve above which it pays to look for a ray first
_LEAST_SLOPE = 1e-9  # along a ray, in the solver's units


class Maximum(NamedTuple):
    """A proved upper bound of a function, with the best plan or an improving ray.

    ``doubted`` means that the solver failed, or that its bound could not be verified.
    """

    bound: float
    x: Array | None = None
    ray: Array | None = None
    doubted: bool = False


class PricingProblem:
    """Maximises linear functions over the user's LP or MILP.

    No row is ever added, so an LP restarts from its basis by the primal simplex method.
    ``recession`` returns an LP over the region's recession cone.

    Attributes
    ----------
    program : Program
        Its ``gap`` and ``allowance`` limit the work on a MILP.
    points, rays : list of numpy.ndarray
        The columns that column generation keeps for later.
    plain_work : float
        The most work that a solve with an optimum has taken. It estimates the work of
        solving the user's model from scratch.
    """

    def __init__(self, program: Program, recession: Callable[[], Program]) -> None:
        self.program, self._recession = program, recession
        self._cone: Program | None = None
        self.points: list[Array] = []
        self.rays: list[Array] = []
        self.plain_work = 0.0
        self._last: tuple[bytes, float, Maximum] | None = None

    @property
    def work(self) -> float:
        """The work so far."""
        return self.program.work + (self._cone.work if self._cone else 0.0)

    @property
    def has_rays(self) -> bool:
        """Whether some objective has been unbounded."""
        return self._cone is not None

    def ray(self, function: Affine) -> Array | None:
        """Return a ray along which the function increases, or ``None``."""
        self._cone = self._cone or self._recession()
        solution = self._cone.minimize(-function)
        return solution.x if solution.value > _LEAST_SLOPE else None

    def maximize(self, function: Affine, gap: float = 0.0) -> Maximum:
        """Maximise one function of the plan; a MILP stops within ``gap`` of its bound."""
        (key,) = function.fingerprints()
        if not (self._last and self._last[0] == key and self._last[1] <= gap):
            before = self.program.work
            self._last = key, gap, self._solve(function, gap)
            if self._last[2].x is not None:
                self.plain_work = max(self.plain_work, self.program.work - before)
        return self._last[2]

    def _solve(self, function: Affine, gap: float) -> Maximum:
        # Detecting unboundedness can take the simplex method ten times as long as a
        # normal solve.
        is_expensive = self.has_rays and self.plain_work > _EXPENSIVE
        if is_expensive and (ray := self.ray(function)) is not None:
            return Maximum(np.inf, ray=ray)
        program, size = self.program, self.program.region.size_of(function)
        program.gap = max(gap / size, 1e-8)
        solution = program.minimize(-function)
        if solution.status == "unbounded":
            return Maximum(np.inf, ray=self.ray(function))
        if solution.status not in ("optimal", "limit"):  # the region is not empty
            return Maximum(np.inf, doubted=True)
        proved = program.proved_bound(solution)
        doubted = proved == np.inf or size * (proved - solution.bound) > 1e-5
        program.clock.remaining()  # raise if a MILP used up the time
        bound = float(function.constant[0] + size * proved)
        return Maximum(bound, solution.x, doubted=doubted)
