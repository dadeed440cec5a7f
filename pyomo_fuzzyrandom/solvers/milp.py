"""Mixed-integer programs on HiGHS."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.highs import Ended, entries_of, load, new_highs, run
from pyomo_fuzzyrandom.solvers.program import Program, Solution
from pyomo_fuzzyrandom.solvers.region import Array, Region

# On a small problem these take longer than the branching that they save.
_SMALL_PROBLEM = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}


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
    ) -> None:
        super().__init__(region, clock)
        self._options = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 1e-8,
            "mip_feasibility_tolerance": 1e-8,
            "dual_feasibility_tolerance": 1e-9,
            **({} if nodes is None else {"mip_max_nodes": nodes}),
            **(options or {}),
        }

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve the MILP; "unbounded" presumes that the region is not empty."""
        region, units = self.region, self.region.units
        matrix = sparse.block_array(
            [
                [sparse.csr_array(self.rows * units), self.extra_rows],
                [region.scaled_matrix, None],
            ],
            format="csr",
        )
        small = _SMALL_PROBLEM if matrix.shape[1] <= 150 else {}
        highs = new_highs({**small, **self._options, "objective_bound": -cutoff})
        load(
            highs,
            entries_of(matrix),
            -np.concatenate([self.cost * units, self.extra_cost]),
            np.hstack(
                [
                    np.array([self.lower, self.upper]) / units,
                    [self.extra_lower, self.extra_upper],
                ]
            ),
            np.hstack(
                [[np.full(len(self.limits), -np.inf), self.limits], region.scaled_sides]
            ),
            np.concatenate([region.integer, self.extra_integer]),
        )
        if start is not None:
            highs.setSolution(
                region.size, np.arange(region.size, dtype=np.int32), start / units
            )
        with _interruptible(highs):
            ended = run(highs, self.clock)
        info = highs.getInfo()
        steps = max(0, info.simplex_iteration_count)
        self.work += 5000 + steps * (50 + 0.005 * matrix.nnz)
        if ended in (Ended.kUnbounded, Ended.kUnboundedOrInfeasible):
            return Solution("unbounded" if self.cost.any() else "infeasible")
        if ended == Ended.kInfeasible:
            return Solution("infeasible" if cutoff == -np.inf else "cutoff")
        limited = ended in (Ended.kTimeLimit, Ended.kSolutionLimit)
        if not limited and ended != Ended.kOptimal:
            return Solution("failed")
        bound = -info.mip_dual_bound
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            if ended == Ended.kTimeLimit:
                raise OutOfTimeError
            return Solution("limit", bound=bound)
        values = np.array(highs.getSolution().col_value)
        return Solution(
            "limit" if limited else "optimal",
            region.tidy(values[: region.size] * units),
            -info.objective_function_value,
            bound,
        )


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
