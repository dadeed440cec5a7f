"""Find the best interface to an LP or MILP solver, and check its options."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output

from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, listing
from pyomo_fuzzyrandom.solvers.adapter.endings import Ended
from pyomo_fuzzyrandom.solvers.adapter.families import family
from pyomo_fuzzyrandom.solvers.adapter.options import changing_the_problem
from pyomo_fuzzyrandom.solvers.adapter.session import Session

_COMPLAINT = re.compile(
    r"unknown|no match|invalid|illegal|unrecogni|not a valid|out of range", re.I
)


@dataclass(frozen=True)
class ExternalSolver:
    """The user's solver, with their options.

    Attributes
    ----------
    name : str
        What the user calls it.
    source : str or Pyomo solver
        A name in Pyomo's factory, from which each program gets its own instance, or the
        user's solver object.
    is_for_milp : bool
        Whether the model has integers, in which case the solver's bounds are trusted
        without duals.
    """

    name: str
    source: Any
    options: Mapping[str, Any]
    tee: bool = False
    is_for_milp: bool = False

    def session(self, model: Any) -> Session:
        """Return a `Session` for repeated solves of a model."""
        is_name = isinstance(self.source, str)
        solver = pyo.SolverFactory(self.source) if is_name else self.source
        return Session(solver, model, self.options)

    def check_options(self) -> None:
        """Raise an error for options that would falsify a result, or that the solver rejects.

        They are tried on a tiny MILP. Some solvers only complain in their log, so that
        is searched too.
        """
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(2), within=pyo.Binary)
        m.row = pyo.Constraint(expr=2 * m.x[0] + 3 * m.x[1] >= 1)
        m.cost = pyo.Objective(expr=m.x[0] + m.x[1])
        session = self.session(m)
        if refused := changing_the_problem(session.options):
            raise FuzzyRandomError(
                f"The option {listing(refused)} of the solver {self.name} would change the "
                "problems that it is given, whose objectives are not the model's. Remove "
                "it from solver_options and from the solver object."
            )
        if not self.options:
            return
        with capture_output(capture_fd=True) as log, LoggingIntercept(module="pyomo"):
            answer = session.solve(tee=True)
        fault = answer.condition if answer.ended is Ended.FAILED else ""
        complaints = (
            line.strip()
            for line in log.getvalue().splitlines()
            if _COMPLAINT.search(line) and any(str(o) in line for o in self.options)
        )
        if fault := next(complaints, fault):
            raise FuzzyRandomError(
                f"The solver {self.name} does not accept solver_options={dict(self.options)} "
                f"({fault}). Check them against its manual."
            )


def external_solver(
    solver: Any, options: Mapping[str, Any], tee: bool
) -> ExternalSolver | None:
    """Return the LP or MILP solver that ``solver=`` names, or ``None``.

    ``None`` is also returned for "highs", which this package calls directly.
    """
    if solver == "highs" or not family(solver):
        return None
    if not isinstance(solver, str):
        name = getattr(solver, "name", None) or family(solver)
        found = ExternalSolver(str(name), solver, options, tee)
    elif source := next(_available_interfaces(solver), None):
        found = ExternalSolver(solver, source, options, tee)
    elif solver in pyo.SolverFactory:
        remedy = install_command("global") if solver == "scip" else "Install it"
        raise FuzzyRandomError(
            f"The solver {solver!r} is not available. {remedy}, or use solver='auto'."
        )
    else:
        return None  # an unknown name, which the choice of the NLP solver reports
    found.check_options()
    return found


def _available_interfaces(name: str) -> Iterator[str]:
    """Yield the factory's names for a solver, the persistent one first."""
    for each in (f"{name}_persistent", name):
        if each in pyo.SolverFactory:
            with LoggingIntercept(module="pyomo"):
                is_available = pyo.SolverFactory(each).available(exception_flag=False)
            if is_available:
                yield each
