"""Mixed-integer programs on HiGHS."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.highs import Ended, entries_of, load, new_highs, run
from pyomo_fuzzyrandom.solvers.program import Program, Solution, Watcher
from pyomo_fuzzyrandom.solvers.region import Array, Region
from pyomo_fuzzyrandom.solvers.repair import nearest_plan

# On a small problem these take longer than the branching that they save.
_SMALL_PROBLEM = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}
_DROPPED = 1e-9  # HiGHS ignores smaller entries
_LARGEST_INTEGER = 2.0**30  # HiGHS counts an integer's values in 32 bits


class IntegerProgram(Program):
    """A `Program` that honours integrality.

    With ``nodes`` it ends after that many nodes, with the status "limit". It
    does so too if time runs out when it has a feasible point.
    """

    def __init__(
        self,
        region: Region,
        clock: Clock,
        options: Mapping[str, Any] | None = None,
        nodes: int | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        super().__init__(region, clock, watcher)
        self._options = {
            "mip_rel_gap": 0.0,
            "mip_feasibility_tolerance": 1e-8,
            "dual_feasibility_tolerance": 1e-9,
            **({} if nodes is None else {"mip_max_nodes": nodes}),
            **(options or {}),
        }
        # The choice of an LP method makes older releases ignore integrality.
        self._options.pop("solver", None)
        self._doubtful = True

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve the MILP; "unbounded" presumes that the region is not empty."""
        region, factor = self.region, self._cost_scale()
        highs = self._loaded(factor, cutoff)
        if start is not None:
            columns = np.arange(region.size, dtype=np.int32)
            highs.setSolution(region.size, columns, start / region.units)
        try:
            with _interruptible(highs):
                ended = run(highs, self.clock)
        finally:
            if (x := self._incumbent(highs)) is not None:
                self._report(region.tidy(x))
        info = highs.getInfo()
        steps = max(0, info.simplex_iteration_count)
        self.work += 5000 + steps * (50 + 0.005 * highs.getNumNz())
        if ended in (Ended.kUnbounded, Ended.kUnboundedOrInfeasible):
            return Solution("unbounded" if self.cost.any() else "infeasible")
        if ended == Ended.kInfeasible:
            return Solution("infeasible" if cutoff == -np.inf else "cutoff")
        if ended == Ended.kTimeLimit and x is None:
            raise OutOfTimeError
        limit = {
            Ended.kTimeLimit: Stop.TIME_LIMIT,
            Ended.kSolutionLimit: "a limit on its search",
        }
        if ended not in (Ended.kOptimal, *limit):
            words = highs.modelStatusToString(ended)
            return Solution("failed", message=f"HiGHS ended with {words!r}")
        solution = Solution(
            "limit" if ended in limit else "optimal",
            bound=-info.mip_dual_bound / factor,
            message=limit.get(ended, ""),
        )
        value = -info.objective_function_value / factor
        if not region.branched.any() and not self.extra_integer.any():
            solution = replace(solution, bound=np.inf if x is None else value)
        if x is None or (plan := self._whole(x)) is None:
            return solution if x is None else replace(solution, status="limit")
        return replace(solution, x=plan, value=value + self.cost @ (plan - x))

    def proved_bound(self, solution: Solution) -> float:
        """Return HiGHS's bound, unless it did not see the problem as it is."""
        if self._doubtful:
            return np.inf
        return -np.inf if solution.status == "infeasible" else solution.bound

    def _loaded(self, factor: float, cutoff: float) -> Any:
        region, units = self.region, self.region.units
        matrix = sparse.block_array(
            [
                [sparse.csr_array(self.rows * units), self.extra_rows],
                [region.scaled_matrix, None],
            ],
            format="csr",
        )
        extra_bounds = [self.extra_lower, self.extra_upper]
        bounds = np.array([self.lower, self.upper]) / units
        loose = region.branched & (np.abs(bounds) > _LARGEST_INTEGER)
        # Without such a bound the problem is relaxed, and the plan is checked anyway.
        bounds = np.where(
            loose & (bounds * [[-1], [1]] > 0), [[-np.inf], [np.inf]], bounds
        )
        tiny = np.abs(matrix.data) <= _DROPPED
        lost = 0.0
        if tiny.any():
            reach = np.abs(np.hstack([region.implied / units, extra_bounds])).max(
                axis=0
            )
            lost = np.abs(matrix.data[tiny]) @ reach[matrix.indices[tiny]]
            matrix.data[tiny] = 0.0
            matrix.eliminate_zeros()
        small = _SMALL_PROBLEM if matrix.shape[1] <= 150 else {}
        options = {"mip_abs_gap": 1e-8, **small, **self._options}
        options["mip_abs_gap"] *= factor
        highs = new_highs(options | {"objective_bound": -cutoff * factor})
        without_warning = load(
            highs,
            entries_of(matrix),
            -factor * np.concatenate([self.cost * units, self.extra_cost]),
            np.hstack([bounds, extra_bounds]),
            np.hstack(
                [[np.full(len(self.limits), -np.inf), self.limits], region.scaled_sides]
            ),
            np.concatenate([region.branched, self.extra_integer]),
        )
        lax = options["dual_feasibility_tolerance"] > 1e-6
        self._doubtful = not without_warning or lost > 1e-7 or lax
        return highs

    def _incumbent(self, highs: Any) -> Array | None:
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values = np.array(highs.getSolution().col_value)
        return values[: self.region.size] * self.region.units

    def _whole(self, x: Array) -> Array | None:
        """Round a solution in which the wide integers were continuous."""
        if not self.region.wide.any():
            return self.region.tidy(x)
        plan = nearest_plan(self.region, x, self.clock)
        if plan is not None:
            self._report(plan)
        return plan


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
