"""Nonlinear problems with integer variables, on SCIP or the user's own solver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp import scip
from pyomo_fuzzyrandom.solvers.nlp.local import Ending, LocalSolver

_NODES = 20_000  # a problem that is not convex may never close its gap
_GAP = 1e-7


@dataclass(frozen=True)
class MixedSolver:
    """A MINLP solver with the interface of a `LocalSolver`.

    It uses the user's solver ``own``, or else SCIP. ``polisher`` then solves the NLP
    with the integers fixed, because a MINLP solver's points satisfy the constraints
    only to a loose tolerance.
    """

    own: LocalSolver | None
    polisher: LocalSolver | None
    scip_options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The solver that chooses the integers."""
        return self.own.name if self.own else "scip"

    def solve(self, model: Any, clock: Clock, *, warm: bool) -> Ending:
        """Solve a scratch model, as `LocalSolver.solve` does."""
        integers = [v for v in model.component_data_objects(pyo.Var) if v.is_integer()]
        if self.polisher and not integers:
            return self.polisher.solve(model, clock, warm=warm)
        if self.own:
            ending = self.own.solve(model, clock, warm=False)
        else:
            ending = _scip(model, clock, self.scip_options)
        if self.polisher and ending.status == "optimal":
            _polish(self.polisher, model, integers, clock)
        return ending


def _scip(model: Any, clock: Clock, options: Mapping[str, Any]) -> Ending:
    try:
        result = scip.maximize(
            model,
            clock,
            gap=_GAP,
            tee=False,
            nodes=_NODES,
            precise=True,
            options=options,
        )
    except SolverError as error:
        return Ending("failed", str(error))
    if result.status == "userinterrupt":
        raise KeyboardInterrupt
    # At the node limit, the point is as good as one that a local solver calls optimal.
    is_good = result.status == "nodelimit" and result.has_point
    if is_good or result.status in ("gaplimit", "optimal"):
        return Ending("optimal", result.status, is_global=not is_good)
    return Ending.of(result.status, result.status)


def _polish(solver: LocalSolver, model: Any, integers: list[Any], clock: Clock) -> None:
    """Solve again with the integers fixed; if that fails, keep the rough point."""
    rough = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
    for variable in integers:
        variable.fix(round(variable.value), skip_validation=True)
    try:
        if solver.solve(model, clock, warm=True).status == "optimal":
            rough.clear()
    finally:
        for variable in integers:
            variable.unfix()
        for variable, value in rough:
            variable.set_value(value, skip_validation=True)
