"""Choose the solver for smooth NLPs, and run it through Pyomo's interface."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.opt import TerminationCondition

from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, unknown, warn
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.ipopt import Ipopt
from pyomo_fuzzyrandom.solvers.program import Status

# By default Ipopt relaxes every bound, and so returns slightly infeasible points.
_EXACT = {"bound_relax_factor": 0.0, "tol": 1e-9, "diverging_iterates_tol": 1e13}
# Under its defaults Ipopt also walks away from a good start.
WARM_START = {
    "mu_init": 1e-6,
    "bound_push": 1e-8,
    "bound_frac": 1e-8,
    "slack_bound_push": 1e-8,
    "slack_bound_frac": 1e-8,
    "max_iter": 200,
}
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "locallyOptimal": "optimal",
    "globallyOptimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "locallyInfeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
}


@dataclass(frozen=True)
class LocalSolver:
    """A Pyomo solver with the user's options for it."""

    name: str
    solver: Any
    options: Mapping[str, Any]

    def solve(
        self, model: Any, clock: Clock, *, warm: bool, tee: bool = False
    ) -> tuple[Status, str]:
        """Solve a scratch model; return how it ended, and the solver's word for that."""
        options = dict(self.options)
        if "ipopt" in self.name.lower():
            defaults = {**_EXACT, **(WARM_START if warm else {})}
            preset = getattr(self.solver, "options", None) or {}
            options = {k: v for k, v in defaults.items() if k not in preset} | options
        # The solvers of pyomo.contrib.solver have newer names and results.
        newer = "solver_options" in getattr(self.solver, "CONFIG", ()) and not hasattr(
            self.solver, "options"
        )
        keywords: dict[str, Any] = {"tee": tee}
        if options:
            keywords["solver_options" if newer else "options"] = options
        if (seconds := clock.remaining()) < math.inf:
            keywords["time_limit" if newer else "timelimit"] = seconds
        results = self.solver.solve(model, **keywords)
        ended = (results if newer else results.solver).termination_condition
        word = (
            TerminationCondition(ended).value if isinstance(ended, str) else ended.name
        )
        return _STATUS.get(word, "failed"), word


def choose(solver: Any, options: Mapping[str, Any]) -> LocalSolver | None:
    """Resolve the ``solver=`` argument; ``None`` means HiGHS alone."""
    if not isinstance(solver, str):
        if not callable(getattr(solver, "solve", None)):
            raise FuzzyRandomError(
                f"solver must be a name or a Pyomo solver, not {solver!r}."
            )
        name = getattr(solver, "name", None) or type(solver).__name__
        return LocalSolver(str(name), solver, options)
    if solver == "highs":
        return None
    if solver in ("auto", "ipopt"):
        if Ipopt().available():
            return LocalSolver("ipopt", Ipopt(), options)
        if Executable("ipopt").available():
            return LocalSolver("ipopt executable", pyo.SolverFactory("ipopt"), options)
        if solver == "ipopt":
            raise FuzzyRandomError(
                f"Ipopt is not installed: {install_command('ipopt')}, or use solver='highs'."
            )
        _warn_of_no_ipopt()
        return None
    if solver not in pyo.SolverFactory and not Executable(solver).available():
        raise unknown("solver", solver, ["auto", "ipopt", "highs", *pyo.SolverFactory])
    instance = pyo.SolverFactory(solver)
    if not instance.available(exception_flag=False):
        raise FuzzyRandomError(
            f"The solver {solver!r} is not available. Install it, or use solver='auto'."
        )
    return LocalSolver(solver, instance, options)


@functools.cache
def _warn_of_no_ipopt() -> None:
    warn(
        "Ipopt was not found, so plans are converged with HiGHS alone. To add it: "
        f"{install_command('ipopt')}. To silence this, pass solver='highs'."
    )
