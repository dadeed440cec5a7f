"""An LP, MILP or NLP over a region, with named groups of auxiliary variables and rows."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import (
    Affine,
    Array,
    Matrix,
    column_maxima,
    dense,
    scaled_columns,
    stacked,
)
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.programs.algebra import Entries, Expression, Rows, Term
from pyomo_fuzzyrandom.solvers.programs.duality import DualTerms, Unscaled
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import power_of_two

Status = Literal["optimal", "limit", "infeasible", "unbounded", "cutoff", "failed"]
Watcher = Callable[[Array], object]

_LARGEST_COST_SCALE = 2.0**16  # a penalty times this must stay well within precision


@dataclass(frozen=True)
class Solution:
    """The outcome of a solve. ``x`` is ``None`` unless a feasible point was found.

    ``bound`` is the solver's unverified bound: see `Program.proved_bound`. ``prices``
    holds the duals, and ``own`` the values of the auxiliary variables. ``message`` says
    why the solve failed, or which limit it reached.
    """

    status: Status
    x: Array | None = None
    value: float = -np.inf
    bound: float = np.inf
    prices: Array | None = None
    message: str = ""
    own: Array = field(default_factory=lambda: np.empty(0))

    def of(self, variables: Expression) -> Array:
        """Return the values of a group of auxiliary variables."""
        return self.own[variables.own.columns]


class Program(ABC):
    """Maximises a linear objective over a region's plans x and auxiliary variables.

    Groups of variables and of rows have names. Using a name again changes that group,
    and an LP then restarts from its last basis::

        achievement = program.variables("achievement", upper=1)
        program.set_rows("lowest", achievement <= functions)
        program.set_objective(achievement)
        solution = program.maximize()

    Only the region is scaled, so the auxiliary variables and rows should be of order 1.

    Attributes
    ----------
    work : float
        The effort so far, by the cost model in `work`.
    allowance, gap : float
        A MILP ends after about this much work, or at this absolute gap.
    wants_heuristics : bool
        Whether to keep the MILP heuristics on although there are auxiliary variables,
        because a good plan matters more than the bound.
    is_one_off : bool
        Whether it is solved about once, so that the solver's own choice of methods is best.
    watcher : callable or None
        Called with every point that the solver gives, even if the solve is interrupted.
    """

    _dual_precision = 1e-9  # the relative error of the solver's duals

    def __init__(self, region: Region, clock: Clock) -> None:
        self.region, self.clock = region, clock
        self.watcher: Watcher | None = None
        self.work, self.allowance, self.gap = 0.0, np.inf, 1e-8
        self.wants_heuristics = self.is_one_off = False
        self._bounds = region.bounds
        self._cost, self._offset = np.zeros(region.size), 0.0
        self._own_cost = np.empty(0)
        self._own_bounds = np.empty((2, 0))
        self._own_integer = np.empty(0, dtype=bool)
        self._variables: dict[str, Expression] = {}
        self._rows: dict[str, Rows] = {}
        self._limits: dict[str, Array] = {}
        self._matrices: tuple[Matrix, Entries] | None = None
        self._joined_sides: Array | None = None

    def variables(
        self,
        name: str,
        count: int = 1,
        *,
        lower: Array | float = -np.inf,
        upper: Array | float = np.inf,
        integer: Array | bool = False,
    ) -> Expression:
        """Create a group of auxiliary variables or reset its bounds, and return it."""
        if name not in self._variables:
            new = len(self._own_cost) + np.arange(count)
            self._variables[name] = Expression.variables(new)
            self._own_cost = np.append(self._own_cost, np.zeros(count))
            self._own_bounds = np.hstack([self._own_bounds, np.zeros((2, count))])
            self._own_integer = np.append(self._own_integer, np.full(count, integer))
            self._matrix_changed()
        columns = self._variables[name].own.columns
        self._own_bounds[0, columns], self._own_bounds[1, columns] = lower, upper
        return self._variables[name]

    def define(self, name: str, functions: Affine) -> Expression:
        """Return variables that equal functions of the plan, to keep other rows sparse."""
        variables = self.variables(name, len(functions))
        self.set_rows(name, variables.equals(functions))
        return variables

    def set_rows(self, name: str, rows: Rows) -> None:
        """Add a group of rows, or replace it."""
        self._rows[name], self._limits[name] = rows, -rows.expression.constant
        self._matrix_changed()

    def loosen(self, name: str, amounts: Array | float) -> None:
        """Set the amounts by which a group's rows are relaxed; ``inf`` disables a row."""
        self._limits[name] = amounts - self._rows[name].expression.constant
        self._joined_sides = None

    def confine(
        self, lower: Array | float = -np.inf, upper: Array | float = np.inf
    ) -> None:
        """Set bounds on the plan that apply in addition to the region's."""
        region = self.region
        self._bounds = np.array(
            [np.maximum(region.lower, lower), np.minimum(region.upper, upper)]
        )

    def set_objective(self, objective: Term) -> None:
        """Set what is maximised."""
        expression, width = Expression.of(objective), len(self._own_cost)
        on_plan = expression.on_plan
        self._cost = (
            np.zeros(self.region.size) if on_plan is None else dense(on_plan)[0]
        )
        self._own_cost = expression.own.array((1, width))[0].astype(float)
        self._offset = float(expression.constant[0])

    def spend(self, work: float) -> None:
        """Count work, for this program and on its clock's meter."""
        self.work += work
        self.clock.meter.work += work

    def take_problem_of(self, other: Program) -> None:
        """Copy the objective, bounds and auxiliary parts of a program on the same columns."""
        self.gap, self.wants_heuristics = other.gap, other.wants_heuristics
        self.is_one_off = other.is_one_off
        self.confine(*other._bounds)
        self._cost, self._offset = other._cost, other._offset
        self._own_cost, self._own_integer = other._own_cost, other._own_integer
        self._own_bounds = other._own_bounds.copy()
        self._variables, self._rows = dict(other._variables), dict(other._rows)
        self._limits = dict(other._limits)
        self._matrix_changed()

    @abstractmethod
    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve, from the plan ``start`` if one is given.

        The solver may stop with the status "cutoff" once the optimum is known to be
        below ``cutoff``.
        """

    def minimize(self, function: Affine, start: Array | None = None) -> Solution:
        """Minimise a function of the plan.

        The solution's value and bound refer to the objective that is maximised: the
        linear part of the function, negated and divided by `Region.size_of`.
        """
        self.set_objective(
            Affine.linear(function.matrix) / -self.region.size_of(function)
        )
        return self.maximize(start)

    def proved_bound(self, solution: Solution) -> float:
        """Return an upper bound from the last solve that passed this program's checks.

        It is ``-inf`` if infeasibility is proved, and ``inf`` if nothing is.
        """
        return np.inf

    def dual_terms(self, solution: Solution) -> DualTerms | None:
        """Return the terms of an LP's checked bound, less the objective's constant.

        The auxiliary rows come first. It is ``None`` without an optimum or its duals.
        """
        if solution.x is None or solution.prices is None:
            return None
        prices = self._on_all_rows(solution.prices)
        return self._unscaled().dual_terms(prices, solution.x)

    def region_prices(self, solution: Solution) -> Array:
        """Return the duals of the region's rows, in the user's units."""
        assert solution.prices is not None
        return self._on_all_rows(solution.prices)[self._own_sides().shape[1] :]

    def prices(self, solution: Solution, name: str) -> Array | None:
        """Return the duals of a group of rows, or ``None`` if the solver gave none."""
        if solution.prices is None:
            return None
        earlier = list(self._limits)[: list(self._limits).index(name)]
        first = sum(len(self._limits[other]) for other in earlier)
        return solution.prices[first : first + len(self._limits[name])]

    @contextlib.contextmanager
    def optimal_face(self) -> Iterator[None]:
        """Let solves in this context be restricted to the last solve's optimal face.

        That may save time. The default does nothing, so the caller must also impose the
        restriction by a row.
        """
        yield

    def face(self, x: Array) -> Region:
        """Return a part of the region that holds ``x`` and all the last solve's optima."""
        return self.region

    def _matrix_changed(self) -> None:
        self._matrices = self._joined_sides = None

    def _own_rows(self) -> tuple[Matrix, Entries]:
        """Return the auxiliary rows' coefficients on the plan and on the auxiliaries."""
        if self._matrices is None:
            parts = [rows.expression for rows in self._rows.values()]
            on_plan = [part.on_plan for part in parts]
            is_dense = any(isinstance(matrix, np.ndarray) for matrix in on_plan)
            is_dense &= not any(sparse.issparse(matrix) for matrix in on_plan)
            zeros = np.zeros if is_dense or not parts else sparse.csr_array
            blocks = [zeros((0, self.region.size))]
            for part, matrix in zip(parts, on_plan, strict=True):
                shape = len(part), self.region.size
                blocks.append(zeros(shape) if matrix is None else matrix)
            self._matrices = stacked(blocks), Entries.stack(parts)
        return self._matrices

    def _own_sides(self) -> Array:
        """Return the auxiliary rows' lower and upper limits."""
        if self._joined_sides is None:
            upper = np.concatenate([np.empty(0), *self._limits.values()])
            equality = np.repeat(
                np.array([rows.equality for rows in self._rows.values()], dtype=bool),
                [len(limits) for limits in self._limits.values()],
            )
            self._joined_sides = np.array([np.where(equality, upper, -np.inf), upper])
        return self._joined_sides

    def _scaled_rows(self) -> sparse.csr_array:
        """Return the auxiliary rows, on the scaled plan followed by the auxiliaries."""
        on_plan, own = self._own_rows()
        left = sparse.csr_array(scaled_columns(on_plan, self.region.units))
        right = own.matrix((left.shape[0], len(self._own_cost)))
        return sparse.hstack([left, right], "csr")

    def _scaled_cost(self) -> Array:
        """Return the objective's coefficients on the columns of `_scaled_rows`."""
        return np.concatenate([self._cost * self.region.units, self._own_cost])

    def _on_all_rows(self, prices: Array) -> Array:
        """Convert a solution's duals into those of all the unscaled rows."""
        return prices

    def _cost_scale(self) -> float:
        """Return a factor for the objective that gives x reduced costs of order 1.

        If x affects the objective only through the rows, the dual tolerance could
        otherwise hide a variable with a small reduced cost and a large range.
        """
        if self._cost.any():
            return 1.0
        slopes = Affine.linear(column_maxima(abs(self._own_rows()[0]))[None])
        factor = np.clip(1 / self.region.size_of(slopes), 1.0, _LARGEST_COST_SCALE)
        return float(power_of_two(factor))

    def _unscaled(self) -> Unscaled:
        return Unscaled(
            self.region,
            *self._own_rows(),
            self._own_sides(),
            np.concatenate([self._cost, self._own_cost]),
            np.hstack([self._bounds, self._own_bounds]),
            self._dual_precision,
        )

    def _report(self, x: Array) -> None:
        if self.watcher:
            self.watcher(x)
