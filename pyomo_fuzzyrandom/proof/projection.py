"""An LP that sees the plan only through a few functions, solved by changing costs alone.

Rows of functions y = F x are dense, and make a large sparse LP or a MILP slow. But
maximising c y is the user's own problem with another cost. Each such solve gives

    a point y_i of the set Y of all y,   and a cut  c y <= max  that holds on Y.

A tiny LP over the cuts bounds the optimum, the same LP over the points' mixtures gives
a plan, and the prices of that one are the next c (Dantzig and Wolfe, 1960).
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.program import Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

_MOST_SOLVES = 100  # there is room for this many points and cuts
_DISTANCE_PRICE = 1e3  # for a unit of y outside the mixtures
_INSIDE = 1e-9  # a smaller distance is none
_ROUGH = 0.1
_OFF_RAYS = 1e-6  # a cost falls this much along known rays, which are inexact


class ProjectedProgram(LinearProgram):
    """A `Program` whose rows and objective use the plan only through `define`.

    With integer variables it is a relaxation: a mixture of plans need not be one.
    """

    def __init__(self, engine: Engine, plans: Sequence[Array]) -> None:
        none, nothing = np.empty(0), np.zeros(1)
        point = Region(
            sparse.csr_array((0, 1)), none, none, nothing, nothing, nothing > 0
        )
        super().__init__(point, engine.clock)
        self._engine, self._oracle = engine, engine.linear_program()
        self._defined: list[tuple[Expression, Affine]] = []
        self._plans, self._is_ray = list(plans), [False] * len(plans)
        self._cuts: list[tuple[Array, float]] = []
        self._written = self._solves = 0
        self._bound = np.inf
        self._objective = Expression.of(0.0)
        self._found: list[Array] = []

    def define(self, name: str, functions: Affine) -> Expression:
        """Return variables that stand for functions of the plan."""
        variables = self.variables(name, len(functions))
        self._defined.append((variables, functions))
        return variables

    def set_objective(self, objective: Term) -> None:
        """Set what is maximised."""
        self._objective = Expression.of(objective)

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve until the bound is at most ``cutoff``, or a mixture shows that it is not.

        Without a cutoff, the user's problem is solved once at most.
        """
        limit = self.work + self.allowance
        for attempt in itertools.count():
            self._write_points_and_cuts()
            over_cuts = self._solve(self._objective, cuts=True)
            self._bound = super().proved_bound(over_cuts)
            if over_cuts.status in ("infeasible", "failed") or self._bound <= cutoff:
                return replace(over_cuts, x=None)
            # Without the cuts, the prices stay near the user's cost, whose solves are quick.
            price = _DISTANCE_PRICE * self._apart.sum()
            mixed = self._solve(self._objective - price, cuts=False)
            if mixed.x is None:
                return mixed
            inside = mixed.of(self._apart).sum() <= _INSIDE
            enough = cutoff if cutoff > -np.inf else over_cuts.bound - _INSIDE
            spent = self.work >= limit or (cutoff == -np.inf and attempt)
            if (inside and mixed.value > enough) or spent or not self._explore(mixed):
                break
        x = mixed.of(self._weight)[: len(self._plans)] @ np.array(self._plans)
        x = np.clip(x, *self._engine.region.bounds) + 0.0
        return replace(
            mixed, status="optimal" if inside else "limit", x=x, bound=over_cuts.bound
        )

    def proved_bound(self, solution: Solution) -> float:
        """Return the checked bound of the LP over the cuts."""
        return self._bound

    def explore(self, function: Affine, gap: float = 0.0) -> Solution:
        """Maximise a function over the user's problem to within a gap, and keep the point."""
        oracle, before = self._oracle, self._oracle.work
        oracle.gap = max(gap, self.gap) / oracle.region.size_of(function)
        oracle.allowance = self.allowance
        solution = oracle.minimize(-function)
        self.work += oracle.work - before
        self._solves += 1
        if solution.x is not None:
            self._found.append(solution.x)
            self._plans.append(solution.x)
            self._is_ray.append(False)
        return solution

    def mixtures(self) -> tuple[Region, Array]:
        """Return the region of the weights, and the plan or ray that each one stands for."""
        count, one = len(self._plans), np.ones(1)
        is_point = sparse.csr_array(1.0 - np.array([self._is_ray]))
        none = np.zeros(count)
        region = Region(
            is_point, one, one, none, none + np.inf, none > 0, scale=none + 1
        )
        return region, np.array(self._plans).T

    def new_plans(self) -> list[Array]:
        """Return the plans that were found since the last call."""
        new, self._found = self._found, []
        return new

    def _solve(self, objective: Expression, cuts: bool) -> Solution:
        if self._cuts:
            self.loosen("cuts", 0.0 if cuts else np.inf)
        super().set_objective(objective)
        return super().maximize()

    def _explore(self, mixed: Solution) -> bool:
        """Add a point and a cut along the prices, or a ray; return whether that helps."""
        prices = self.prices(mixed, "mixture")
        if prices is None or not prices.any() or self._solves >= _MOST_SOLVES:
            return False
        cost = self._off_rays(prices / np.abs(prices).max())
        function = cost @ self._functions
        known = (cost @ self._images)[~np.array(self._is_ray)].max()
        # A MILP need not be solved more finely than the distance that is to be cut off.
        solution = self.explore(
            function, _ROUGH * min(mixed.of(self._apart).sum(), 0.05)
        )
        if solution.status == "unbounded":
            return self._add_ray(function)
        size = self._oracle.region.size_of(function)
        most = function.constant[0] + size * self._oracle.proved_bound(solution)
        if solution.x is None or most == np.inf:
            return solution.x is not None and function(solution.x)[0] > known + _INSIDE
        is_new = not any(
            np.allclose(cost, c, 0, 1e-9) and limit <= most + 1e-7
            for c, limit in self._cuts
        )
        self._cuts.append((cost, most + _INSIDE * (1 + abs(most))))
        return is_new

    def _off_rays(self, cost: Array) -> Array:
        rays = self._images[:, np.array(self._is_ray)].T
        for _ in range(10):
            if not len(rays) or (slopes := rays @ cost).max() <= -_OFF_RAYS / 2:
                break
            cost = cost - (slopes.max() + _OFF_RAYS) * rays[slopes.argmax()]
        return np.where(np.abs(cost) < 1e-10, 0.0, cost)

    def _add_ray(self, function: Affine) -> bool:
        program = self._oracle
        if not isinstance(program, LinearProgram):
            program = self._engine.relaxation()
            program.minimize(-function)
        if (ray := program.ray()) is None:
            return False
        self._plans.append(ray / np.linalg.norm(self._functions.matrix @ ray))
        self._is_ray.append(True)
        return True

    def _write_points_and_cuts(self) -> None:
        if self._written == (known := len(self._plans) + len(self._cuts)):
            return
        if not self._written:
            self._declare()
        self._written, count = known, len(self._plans)
        functions, is_point = self._functions, 1.0 - np.array(self._is_ray)
        self._images = functions.matrix @ np.array(self._plans).T
        self._images += np.outer(functions.constant, is_point)
        room = np.arange(len(self._weight))
        weight = self.variables(
            "weight", lower=0, upper=np.where(room < count, np.inf, 0)
        )[:count]
        above, below = self._apart[: len(functions)], self._apart[len(functions) :]
        self.set_rows("mixture", self._y.equals(self._images @ weight + above - below))
        self.set_rows("whole", (is_point @ weight).equals(1.0))
        if self._cuts:
            costs, limits = map(np.array, zip(*self._cuts, strict=True))
            self.set_rows("cuts", costs @ self._y <= limits)

    def _declare(self) -> None:
        variables, functions = zip(*self._defined, strict=True)
        self._functions = Affine.stack(functions)
        self._y = Expression.variables(
            np.concatenate([v.own.columns for v in variables])
        )
        self._weight = self.variables("weight", len(self._plans) + _MOST_SOLVES)
        self._apart = self.variables("apart", 2 * len(self._functions), lower=0)
