"""The entries in Pyomo's factories."""

from __future__ import annotations

from importlib import metadata
from typing import Any

import pyomo.environ as pyo
from packaging.version import Version
from pyomo.opt import SolverResults, TerminationCondition

from pyomo_fuzzyrandom.algorithm.solve import solve
from pyomo_fuzzyrandom.algorithm.transform import transform
from pyomo_fuzzyrandom.errors import InfeasibleError, SolverError, UnboundedError
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.interface import SolverInterface
from pyomo_fuzzyrandom.solvers.ipopt import Ipopt

_WITHOUT_A_PLAN = {
    InfeasibleError: TerminationCondition.infeasible,
    UnboundedError: TerminationCondition.unbounded,
    SolverError: TerminationCondition.solverFailure,
}
_STOPPED = {
    Stop.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Stop.INTERRUPT: TerminationCondition.userInterrupt,
}

pyo.SolverFactory.register(Ipopt.name, doc="Ipopt in process, through cyipopt.")(Ipopt)


@pyo.TransformationFactory.register(
    "fuzzyrandom.maximin",
    doc="Replace fuzzy random objectives by a smooth maximin NLP.",
)
class MaximinTransformation(pyo.Transformation):
    """Adds a `MaximinBlock`; the keywords are ``measure`` and options of `solve`."""

    def _apply_to(self, model: Any, **keywords: Any) -> None:
        transform(model, **keywords)


@pyo.SolverFactory.register(
    "fuzzyrandom", doc="The maximin plan for fuzzy random objectives."
)
class FuzzyRandomSolver(SolverInterface):
    """`solve` behind Pyomo's solver interface."""

    name = "fuzzyrandom"

    def version(self) -> tuple[int, ...]:
        """Return the package's version."""
        return Version(metadata.version("pyomo-fuzzyrandom")).release

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        """Solve ``model``.

        Parameters
        ----------
        model : Block
        **keywords
            The arguments of `solve`, which may also stand in ``options``.

        Returns
        -------
        SolverResults
            Its attribute ``result`` is the `Result`, or ``None`` without a plan.
        """
        options = keywords.pop("options", None) or {}
        arguments = self._modernised(
            {"measure": None, **self.options, **options, **keywords}
        )
        try:
            result = solve(model, **arguments)
        except tuple(_WITHOUT_A_PLAN) as error:
            results = self._results(_WITHOUT_A_PLAN[type(error)], str(error))
            vars(results)["result"] = None
            return results
        condition = {
            "optimal": TerminationCondition.optimal,
            "locally_optimal": TerminationCondition.locallyOptimal,
        }.get(result.status, TerminationCondition.solverFailure)
        for stop, stopped in _STOPPED.items():
            if any(f"Stopped by {stop}" in note for note in result.notes):
                condition = stopped
        unloaded = None if arguments.get("load_solutions", True) else result.variables
        results = self._results(
            condition, " ".join(result.notes) or result.status, unloaded
        )
        results.problem.sense = pyo.maximize
        results.problem.lower_bound = result.value
        results.problem.upper_bound = result.bound
        vars(results)["result"] = (
            result  # beside Pyomo's sections, which it writes as YAML
        )
        return results
