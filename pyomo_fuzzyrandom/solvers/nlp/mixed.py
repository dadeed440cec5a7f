"""Nonlinear problems with integer variables, on SCIP or the user's own solver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.local import Ending, LocalSolver
from pyomo_fuzzyrandom.solvers.program import Status

_NODES = 20_000  # a problem that is not convex may never close its gap
_GAP = 1e-7
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
}


@dataclass(frozen=True)
class MixedSolver:
    """Takes a `LocalSolver`'s place. Without an ``own`` solver, SCIP chooses the integers.

    ``polisher`` then solves again with those fixed, because a MINLP solver's points meet
    the constraints only roughly.
    """

    own: LocalSolver | None
    polisher: LocalSolver | None

    @property
    def name(self) -> str:
        """The solver that chooses the integers."""
        return self.own.name if self.own else "scip"

    def solve(self, model: Any, clock: Clock, *, warm: bool) -> Ending:
        """Solve a scratch model, as `LocalSolver.solve` does."""
        variables = list(model.component_data_objects(pyo.Var))
        integers = [variable for variable in variables if variable.is_integer()]
        if self.polisher and not integers:
            return self.polisher.solve(model, clock, warm=warm)
        ending = (
            self.own.solve(model, clock, warm=False)
            if self.own
            else self._scip(model, clock)
        )
        if self.polisher and ending.status == "optimal":
            rough = [variable.value for variable in variables]
            for variable in integers:
                variable.fix(round(variable.value), skip_validation=True)
            polished = False
            try:
                polished = (
                    self.polisher.solve(model, clock, warm=True).status == "optimal"
                )
            finally:
                for variable in integers:
                    variable.unfix()
                for variable, value in (
                    zip(variables, rough, strict=True) if not polished else ()
                ):
                    variable.set_value(value, skip_validation=True)
        return ending

    def _scip(self, model: Any, clock: Clock) -> Ending:
        proof = scip.maximize(
            model, clock, gap=_GAP, tee=False, nodes=_NODES, precise=True
        )
        if proof.status == "userinterrupt":
            raise KeyboardInterrupt
        if proof.status == "nodelimit" and proof.has_point:
            return Ending(
                "optimal", proof.status, ""
            )  # as good as a local solver's word
        return Ending(_STATUS.get(proof.status, "failed"), proof.status, "")
