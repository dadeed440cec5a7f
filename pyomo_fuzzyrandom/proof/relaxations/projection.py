"""An LP in outcome space, solved by column generation over the user's model.

The relaxation depends on the plan only through a few functions y = F x. Their rows are
dense, and would slow down a large sparse LP or a MILP. But maximising c y only changes
the objective of the user's model. Each such solve gives

    a point y_i of the set Y of attainable y,   and a cut  c y <= max  that is valid on Y.

A small LP over the cuts (an outer approximation) bounds the optimum. The same LP over
the convex combinations of the points (an inner approximation) gives a plan, and its
duals are the next c (Dantzig and Wolfe, 1960).
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima
from pyomo_fuzzyrandom.proof.relaxations.ranges import LARGEST
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.programs.program import Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

_MOST_SOLVES = 100  # there is room for this many points and cuts
_DISTANCE_PRICE = 1e3  # penalty on the distance of y from the inner approximation
_INSIDE = 1e-9  # a smaller distance counts as 0
_ROUGH = 0.1
_OFF_RAYS = 1e-6  # the least descent of an objective along inexact rays


class OutcomeProgram(LinearProgram):
    """A `Program` without the user's constraints.

    The functions of the plan are free variables, which only the added rows restrict.
    """

    def __init__(self, clock: Clock) -> None:
        none, nothing = np.empty(0), np.zeros(1)
        point = Region(
            sparse.csr_array((0, 1)),
            none,
            none,
            nothing,
            nothing,
            nothing > 0,
            nothing + 1,
        )
        super().__init__(point, clock)

    def define(self, name: str, functions: Affine) -> Expression:
        """Return variables that stand for functions of the plan."""
        return self.variables(name, len(functions))


class ProjectedProgram(OutcomeProgram):
    """A `Program` whose rows and objective use the plan only through `define`.

    With integer variables it is a relaxation, because a convex combination of plans may
    be fractional.
    """

    def __init__(self, pricing: PricingProblem, start: Array) -> None:
        super().__init__(pricing.engine.clock)
        self._pricing, self._start = pricing, start
        self._defined: list[tuple[Expression, Affine]] = []
        self._plans: list[Array] = []
        self._is_ray: list[bool] = []
        self._cuts: list[tuple[Array, float]] = []
        self._written = self._solves = 0
        self._bound, self._ray_margin = np.inf, 0.0
        self._objective = Expression.of(0.0)

    def define(self, name: str, functions: Affine) -> Expression:
        """Return variables that stand for functions of the plan."""
        variables = super().define(name, functions)
        self._defined.append((variables, functions))
        return variables

    def set_objective(self, objective: Term) -> None:
        """Set what is maximised."""
        self._objective = Expression.of(objective)

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Generate columns until the optimum is known to be above or below ``cutoff``.

        It also stops when the allowance is spent. Without a cutoff, the user's problem
        is solved at most once.
        """
        limit = self.work + self.allowance
        for attempt in itertools.count():
            self._write_points_and_cuts()
            over_cuts = self._solve(self._objective, cuts=True)
            self._bound = super().proved_bound(over_cuts)
            if over_cuts.status in ("infeasible", "failed") or self._bound <= cutoff:
                return replace(over_cuts, x=None)
            # Without the cuts, the duals stay close to the last pricing objective, so
            # the pricing problem solves quickly.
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
        x = np.clip(x, *self._pricing.engine.region.bounds) + 0.0
        return replace(
            mixed, status="optimal" if inside else "limit", x=x, bound=over_cuts.bound
        )

    def proved_bound(self, solution: Solution) -> float:
        """Return the checked bound of the LP over the cuts."""
        return self._bound

    def _solve(self, objective: Expression, cuts: bool) -> Solution:
        if self._cuts:
            self.loosen("cuts", 0.0 if cuts else np.inf)
        super().set_objective(objective)
        return super().maximize()

    def _explore(self, mixed: Solution) -> bool:
        """Solve the pricing problem, and add its point and cut, or its ray.

        Return whether that gave anything new.
        """
        prices = self.prices(mixed, "mixture")
        if prices is None or not prices.any() or self._solves >= _MOST_SOLVES:
            return False
        cost = self._off_rays(prices / np.abs(prices).max(), self._ray_margin)
        function = cost @ self._functions
        known = (cost @ self._images)[~np.array(self._is_ray)].max()
        # A MILP need not be solved more finely than the distance that is to be cut off.
        gap = max(self.gap, _ROUGH * min(mixed.of(self._apart).sum(), 0.05))
        pricing = self._pricing
        before, found = pricing.work, pricing.maximize(function, gap)
        self.work += pricing.work - before
        self._solves += 1
        if found.ray is not None:
            self._add_column(found.ray, is_ray=True)
            if function.gradient @ self._plans[-1] < _OFF_RAYS:
                self._ray_margin = _OFF_RAYS  # a known ray, up to rounding
            return True
        if found.x is None:
            return False
        self._add_column(found.x, is_ray=False)
        if (most := found.bound) == np.inf:
            return bool(function(found.x)[0] > known + _INSIDE)
        is_new = not any(
            np.allclose(cost, c, 0, 1e-9) and limit <= most + 1e-7
            for c, limit in self._cuts
        )
        self._add_cut(cost, most)
        return is_new

    def _off_rays(self, cost: Array, margin: float) -> Array:
        """Tilt a cost until it falls by ``margin`` along every known ray."""
        rays = self._images[:, np.array(self._is_ray)].T
        for _ in range(10):
            if not len(rays) or (slopes := rays @ cost).max() <= -margin / 2:
                break
            cost = cost - (slopes.max() + margin) * rays[slopes.argmax()]
        return np.where(np.abs(cost) < 1e-10, 0.0, cost)

    def _add_cut(self, cost: Array, most: float) -> None:
        self._cuts.append((cost, most + _INSIDE * (1 + abs(most))))

    def _add_cuts_of_bounds(self) -> None:
        """Limit each function as the variables' bounds do, which takes no solve.

        If y is free, rows that are almost parallel meet far out, where HiGHS fails.
        """
        functions, box = self._functions, self._pricing.engine.region.implied
        for sign in (1.0, -1.0):
            highest = -box_minima(box, -sign * functions)
            for cost, most in zip(sign * np.eye(len(functions)), highest, strict=True):
                if abs(most) < LARGEST:
                    self._add_cut(cost, float(most))

    def _add_column(self, column: Array, is_ray: bool) -> None:
        length = np.linalg.norm(self._functions.matrix @ column) if is_ray else 1.0
        self._plans.append(column / length if is_ray else column)
        self._is_ray.append(is_ray)

    def _write_points_and_cuts(self) -> None:
        if not self._written:
            self._declare()
        if self._written == (known := len(self._plans) + len(self._cuts)):
            return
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
        pricing = self._pricing
        # The start may lie so far along a ray that the LP could not hold it.
        is_spanned = pricing.rays and pricing.points
        for point in pricing.points if is_spanned else [self._start, *pricing.points]:
            self._add_column(point, is_ray=False)
        for ray in pricing.rays:
            self._add_column(ray, is_ray=True)
        self._add_cuts_of_bounds()
        self._y = Expression.variables(
            np.concatenate([v.own.columns for v in variables])
        )
        self._weight = self.variables("weight", len(self._plans) + _MOST_SOLVES)
        self._apart = self.variables("apart", 2 * len(self._functions), lower=0)
