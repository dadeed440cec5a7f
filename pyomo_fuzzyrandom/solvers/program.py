"""A linear objective over a region, with extra rows and variables that change."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.region import Array, Region

Status = Literal["optimal", "limit", "infeasible", "unbounded", "cutoff", "failed"]


@dataclass(frozen=True)
class Solution:
    """What a solve gave. ``x`` is ``None`` unless a feasible point was found."""

    status: Status
    x: Array | None = None
    value: float = -np.inf
    bound: float = np.inf
    duals: Array | None = None


class Program(ABC):
    """Maximise ``cost @ x + extra_cost @ extra`` for x in a region.

    The further constraints are::

        rows @ x + extra_rows @ extra <= limits
        lower <= x <= upper,  extra_lower <= extra <= extra_upper

    Callers assign these arrays between solves, and never change one in place.
    The extra rows and variables should be of order 1: only the region is scaled.
    ``work`` counts effort in a way that does not depend on the machine, in units
    of about a microsecond.
    """

    def __init__(self, region: Region, clock: Clock) -> None:
        self.region, self.clock = region, clock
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
