"""Mixed-integer programs on HiGHS."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.highs.calls import (
    Ended,
    failure,
    incumbent,
    load,
    new_highs,
    run,
)
from pyomo_fuzzyrandom.solvers.highs.repair import whole_plan
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution, Status
from pyomo_fuzzyrandom.solvers.regions.region import Region

_SMALL = 150  # columns
# On a small problem, or one with added dense rows, these features cost up to ten times
# the branching that they save.
_LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}
# With dense rows, the same holds for cuts below the root and for strong branching.
_WITH_DENSE_ROWS = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}
_DEFAULTS = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
}
_LIMITS = {
    Ended.kTimeLimit: Stop.TIME_LIMIT,
    Ended.kSolutionLimit: "a limit on its search",
}
_DROPPED = 1e-9  # HiGHS ignores smaller entries
_LARGEST_INTEGER = 2.0**30  # HiGHS counts an integer's values in 32 bits


class IntegerProgram(Program):
    """A `Program` that honours integrality.

    It ends with the status "limit" at the node limit that ``allowance`` gives, or if
    time runs out after it has found a feasible point.
    """

    def __init__(
        self, region: Region, clock: Clock, options: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(region, clock)
        self._options = {**_DEFAULTS, **(options or {})}
        # The choice of an LP method makes older releases ignore integrality.
        self._options.pop("solver", None)
        self._doubtful = True

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve the MILP; "unbounded" presumes that the region is not empty."""
        region, factor = self.region, self._cost_scale()
        highs = self._loaded(factor, cutoff - self._offset)
        if start is not None:
            columns = np.arange(region.size, dtype=np.int32)
            highs.setSolution(region.size, columns, start / region.units)
        try:
            with _interruptible(highs):
                ended = run(highs, self.clock)
        finally:
            values = incumbent(highs)
            x = None if values is None else values[: region.size] * region.units
            if x is not None:
                self._report(region.tidy(x))
        info = highs.getInfo()
        pivots = max(0, info.simplex_iteration_count) if info.valid else 0
        self.spend(work.milp(highs.getNumNz(), pivots))
        if ended in (Ended.kUnbounded, Ended.kUnboundedOrInfeasible):
            return Solution("unbounded" if self._cost.any() else "infeasible")
        if ended == Ended.kInfeasible:
            return Solution("infeasible" if cutoff == -np.inf else "cutoff")
        if ended == Ended.kTimeLimit and x is None:
            raise OutOfTimeError
        if ended not in (Ended.kOptimal, *_LIMITS):
            return Solution("failed", message=failure(highs))
        value = self._offset - info.objective_function_value / factor
        bound = self._offset - info.mip_dual_bound / factor
        if not region.branched.any() and not self._own_integer.any():  # it was an LP
            bound = value if ended == Ended.kOptimal else np.inf
        message = _LIMITS.get(ended, "")
        plan = None if x is None else whole_plan(region, x, self.clock)
        if values is None or plan is None:
            return Solution("limit", bound=bound, message=message)
        if region.wide.any():  # the plan has been repaired since it was reported
            self._report(plan)
        value += self._cost @ (plan - x)
        status: Status = "limit" if message else "optimal"
        own = values[region.size :]
        return Solution(status, plan, value, bound, message=message, own=own)

    def proved_bound(self, solution: Solution) -> float:
        """Return HiGHS's bound, or ``inf`` if it is not reliable.

        It is not reliable if loading gave a warning, if significant entries were
        dropped, or if the dual tolerance is loose.
        """
        if self._doubtful:
            return np.inf
        return -np.inf if solution.status == "infeasible" else solution.bound

    def _loaded(self, factor: float, cutoff: float) -> Any:
        """Return a loaded HiGHS, with the plan's columns and the auxiliary rows first."""
        region = self.region
        empty = sparse.csr_array((len(region.row_lower), len(self._own_cost)))
        below = sparse.hstack([region.scaled_matrix, empty], "csr")
        matrix = sparse.vstack([self._scaled_rows(), below], "csr")
        matrix.sum_duplicates()
        lost = self._drop_tiny_entries(matrix)
        lower, upper = self._bounds / region.units
        # Dropping a huge bound only relaxes the problem, and the plan is checked later.
        lower[region.branched & (lower < -_LARGEST_INTEGER)] = -np.inf
        upper[region.branched & (upper > _LARGEST_INTEGER)] = np.inf
        options: dict[str, Any] = dict(_LEAN) if matrix.shape[1] <= _SMALL else {}
        if len(self._own_cost) and not self.is_one_off:
            options |= _WITH_DENSE_ROWS | ({} if self.wants_heuristics else _LEAN)
        options |= self._options
        options["mip_abs_gap"] = factor * options.get("mip_abs_gap", self.gap)
        options.setdefault("mip_max_nodes", work.milp_nodes(matrix.nnz, self.allowance))
        highs = new_highs(options | {"objective_bound": -cutoff * factor})
        without_warning = load(
            highs,
            matrix,
            -factor * self._scaled_cost(),
            np.hstack([[lower, upper], self._own_bounds]),
            np.hstack([self._own_sides(), region.scaled_sides]),
            np.concatenate([region.branched, self._own_integer]),
        )
        lax = options["dual_feasibility_tolerance"] > 1e-6
        self._doubtful = not without_warning or lost > 1e-7 or lax
        return highs

    def _drop_tiny_entries(self, matrix: sparse.csr_array) -> float:
        """Drop the entries that HiGHS would ignore; return a bound on their effect."""
        matrix.eliminate_zeros()
        tiny = np.abs(matrix.data) <= _DROPPED
        if not tiny.any():
            return 0.0
        bounds = np.hstack([self.region.implied / self.region.units, self._own_bounds])
        lost = (
            np.abs(matrix.data[tiny]) @ np.abs(bounds).max(axis=0)[matrix.indices[tiny]]
        )
        matrix.data[tiny] = 0.0
        matrix.eliminate_zeros()
        return float(lost)


@contextlib.contextmanager
def _interruptible(highs: Any) -> Iterator[None]:
    """Let Ctrl-C stop a run, and take its usual effect afterwards.

    Python sees a signal only inside a callback, and HiGHS swallows what that raises.
    """
    usual = signal.getsignal(signal.SIGINT)
    signals: list[Any] = []
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(signals)))
    signal.signal(signal.SIGINT, lambda *received: signals.append(received))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if signals:
        usual(*signals[0])
