"""A linear objective over a region, with extra rows and variables that change."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.region import Array, Region
from pyomo_fuzzyrandom.solvers.scaling import power_of_two

Status = Literal["optimal", "limit", "infeasible", "unbounded", "cutoff", "failed"]
Watcher = Callable[[Array], object]


@dataclass(frozen=True)
class Solution:
    """What a solve gave. ``x`` is ``None`` unless a feasible point was found.

    ``bound`` is the solver's word: see `Program.proved_bound`. ``message`` says why
    it failed, or which limit it met.
    """

    status: Status
    x: Array | None = None
    value: float = -np.inf
    bound: float = np.inf
    duals: Array | None = None
    message: str = ""


class Program(ABC):
    """Maximise ``cost @ x + extra_cost @ extra`` for x in a region.

    The further constraints are::

        rows @ x + extra_rows @ extra <= limits
        lower <= x <= upper,  extra_lower <= extra <= extra_upper

    Callers assign these arrays between solves, and never change one in place.
    The extra rows and variables should be of order 1: only the region is scaled.
    ``work`` counts effort in a way that does not depend on the machine, in units
    of about a microsecond. ``watcher`` hears of every point that the solver gives,
    even if the time limit or Ctrl-C then ends the solve.
    """

    def __init__(
        self, region: Region, clock: Clock, watcher: Watcher | None = None
    ) -> None:
        self.region, self.clock, self.watcher = region, clock, watcher
        self.lower, self.upper = region.lower, region.upper
        self.cost: Array = np.zeros(region.size)
        self.rows: Array = np.empty((0, region.size))
        self.limits: Array = np.empty(0)
        self.work = 0.0
        self.set_extra(sparse.csr_array((0, 0)))

    def set_extra(self, extra_rows: sparse.csr_array) -> None:
        """Declare the extra variables: free, continuous and of no cost."""
        count = extra_rows.shape[1]
        self.extra_rows = extra_rows
        self.extra_cost: Array = np.zeros(count)
        self.extra_lower: Array = np.full(count, -np.inf)
        self.extra_upper: Array = np.full(count, np.inf)
        self.extra_integer: Array = np.zeros(count, dtype=bool)

    def set_functions(self, functions: Array, limits: Array | float = 0.0) -> None:
        """Set ``rows`` and ``limits`` from affine functions that end in a constant."""
        self.rows, self.limits = functions[:, :-1], limits - functions[:, -1]

    @contextlib.contextmanager
    def optimal_face(self) -> Iterator[None]:
        """Promise to look only among the last solve's optima, which may save time."""
        yield

    @abstractmethod
    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve, perhaps from ``start``, perhaps giving up below ``cutoff``."""

    def proved_bound(self, solution: Solution) -> float:
        """Return an upper bound, from the last solve, that is beyond doubt.

        It is ``-inf`` for a proof of infeasibility, and ``inf`` for no proof.
        """
        return np.inf

    def _cost_scale(self) -> float:
        """Return a factor for the costs that makes a unit of x worth about 1.

        Where x acts only through the rows, the dual tolerance would otherwise hide
        a variable that moves the objective little by the unit and much in all.
        """
        if self.cost.any() or not self.rows.any():
            return 1.0
        slopes = np.append(np.abs(self.rows).max(axis=0), 0.0)
        factor = np.clip(1 / self.region.size_of(slopes), 1.0, 2.0**16)
        return float(power_of_two(factor))

    def _report(self, x: Array) -> None:
        if self.watcher:
            self.watcher(x)
