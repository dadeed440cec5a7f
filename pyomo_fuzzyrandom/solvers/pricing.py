"""The pricing problem: the user's LP or MILP, solved for a sequence of objectives."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.programs.program import Program
from pyomo_fuzzyrandom.solvers.regions.region import Region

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
    """Maximises linear functions over an engine's LP or MILP.

    No row is ever added, so an LP restarts from its basis by the primal simplex method.
    The basis and the columns outlive a solve, and serve for any other objective.

    Attributes
    ----------
    engine : Engine
        It may be replaced by one with the same region, but another clock or watcher.
    points, rays : list of numpy.ndarray
        The columns that column generation keeps for later.
    work : float
        The work so far.
    plain_work : float
        The most work that a solve with an optimum has taken. It estimates the work of
        solving the user's model from scratch.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.points: list[Array] = []
        self.rays: list[Array] = []
        self.work = self.plain_work = 0.0
        self._cone: Program | None = None
        self._last: tuple[bytes, float, Maximum] | None = None

    @cached_property
    def program(self) -> Program:
        """The solver's program, whose ``allowance`` limits the work on a MILP."""
        return self.engine.linear_program()

    @cached_property
    def relaxed(self) -> PricingProblem:
        """The problem without integrality."""
        return PricingProblem(replace(self.engine, region=self.engine.region.relaxed()))

    def restricted(self, region: Region) -> PricingProblem:
        """Return the problem within a region that differs only by tighter bounds.

        It goes on from this problem's basis, and from those of its points that fit.
        """
        other = PricingProblem(replace(self.engine, region=region))
        other.program, other.plain_work = self.program, self.plain_work
        other.points = [x for x in self.points if other.engine.admits(x)]
        return other

    @property
    def has_rays(self) -> bool:
        """Whether some objective has been unbounded."""
        return self._cone is not None

    def ray(self, function: Affine) -> Array | None:
        """Return a ray along which the function increases, or ``None``."""
        if self._cone is None:
            cone = self.engine.region.recession_cone()
            self._cone = replace(self.engine, region=cone, watcher=None).relaxation()
        self._cone.clock = self.engine.clock
        solution = self._cone.minimize(-function)
        return solution.x if solution.value > _LEAST_SLOPE else None

    def maximize(
        self, function: Affine, gap: float = 0.0, start: Array | None = None
    ) -> Maximum:
        """Maximise one function of the plan.

        A MILP begins with the plan ``start``, and stops within ``gap`` of its bound.
        """
        (key,) = function.fingerprints()
        if not (self._last and self._last[0] == key and self._last[1] <= gap):
            meter = self.engine.clock.meter
            before, own_before = meter.work, self.program.work
            self._last = key, gap, self._solve(function, gap, start)
            self.work += meter.work - before
            if self._last[2].x is not None:
                self.plain_work = max(self.plain_work, self.program.work - own_before)
        return self._last[2]

    def _solve(self, function: Affine, gap: float, start: Array | None) -> Maximum:
        # Detecting unboundedness can take the simplex method ten times as long as a
        # normal solve.
        is_expensive = self.has_rays and (self.plain_work or self.work) > _EXPENSIVE
        if is_expensive and (ray := self.ray(function)) is not None:
            return Maximum(np.inf, ray=ray)
        program, size = self.program, self.program.region.size_of(function)
        program.clock, program.watcher = self.engine.clock, self.engine.watcher
        program.confine(*self.engine.region.bounds)
        program.gap = max(gap / size, 1e-8)
        solution = program.minimize(-function, start)
        if solution.status == "unbounded":
            return Maximum(np.inf, ray=self.ray(function))
        if solution.status not in ("optimal", "limit"):  # the region is not empty
            return Maximum(np.inf, doubted=True)
        proved = program.proved_bound(solution)
        doubted = proved == np.inf or size * (proved - solution.bound) > 1e-5
        program.clock.remaining()  # raise if a MILP used up the time
        bound = float(function.constant[0] + size * proved)
        return Maximum(bound, solution.x, doubted=doubted)
