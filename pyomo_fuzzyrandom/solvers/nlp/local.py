"""Choose the solver for smooth NLPs, and give Ipopt suitable options."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common import Executable

from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, unknown, warn
from pyomo_fuzzyrandom.solvers.adapter.families import FAMILIES
from pyomo_fuzzyrandom.solvers.adapter.interfaces import interface_to
from pyomo_fuzzyrandom.solvers.adapter.session import Session
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.ipopt import Ipopt
from pyomo_fuzzyrandom.solvers.programs.program import Status

# By default Ipopt relaxes every bound, and so returns slightly infeasible points.
EXACT_BOUNDS: dict[str, Any] = {"bound_relax_factor": 0.0}
_EXACT = EXACT_BOUNDS | {"tol": 1e-9, "diverging_iterates_tol": 1e13}
# With its default settings, Ipopt also moves far away from a good start.
WARM_START = {
    "mu_init": 1e-6,
    "bound_push": 1e-8,
    "bound_frac": 1e-8,
    "slack_bound_push": 1e-8,
    "slack_bound_frac": 1e-8,
}
_FEW_ITERATIONS = {"max_iter": 200}  # from a good start, more do not help
_OTHER_NLP_SOLVERS = ("baron", "bonmin", "conopt", "couenne", "knitroampl")


class Ending(NamedTuple):
    """How a solve ended: a `Status`, Pyomo's condition, and the solver's message.

    ``is_global`` says that the optimum is proved to be the global one.
    """

    status: Status
    condition: str
    details: str = ""
    is_global: bool = False

    @classmethod
    def of(cls, word: str, condition: str, details: str = "") -> Ending:
        """Return the ending with the status ``word``, or else a failure."""
        verdicts: tuple[Status, ...] = "optimal", "infeasible", "unbounded"
        status: Status = next((each for each in verdicts if each == word), "failed")
        return cls(status, condition, details)


@dataclass(frozen=True)
class LocalSolver:
    """A Pyomo solver with the user's options for it."""

    name: str
    solver: Any
    options: Mapping[str, Any]

    def solve(
        self, model: Any, clock: Clock, *, warm: bool, tee: bool = False
    ) -> Ending:
        """Solve a scratch model; ``warm`` means that its values are a good start.

        The solver's point is loaded into the model if it converged or stopped at a
        limit.
        """
        seconds = clock.remaining()
        options = {**self._defaults(warm, seconds), **self.options}
        answer = Session(self.solver, model, options).solve(seconds, tee=tee)
        # "feasible" is Ipopt's word for solving a square system.
        is_square = answer.condition == "feasible"
        word = "optimal" if is_square else answer.ended
        return Ending.of(word, answer.condition, answer.details)

    @property
    def is_ipopt(self) -> bool:
        """Whether it is any interface to Ipopt."""
        names = "ipopt", "ipopt_v2", "cyipopt", "appsi_ipopt"
        return isinstance(self.solver, Ipopt) or any(map(self._is, names))

    def _is(self, factory_name: str) -> bool:
        """Return whether it is the factory's solver of that name, wrapped or not."""
        if factory_name not in pyo.SolverFactory:
            return False
        made = pyo.SolverFactory.get_class(factory_name)
        return isinstance(self.solver, made) or issubclass(made, type(self.solver))

    def _defaults(self, warm: bool, seconds: float) -> dict[str, Any]:
        """Return default options for Ipopt, except those that the solver already has."""
        if not self.is_ipopt:
            return {}
        preset = interface_to(self.solver).options()
        defaults = _EXACT | (WARM_START | _FEW_ITERATIONS if warm else {})
        # An ipopt.opt in the working folder would override these options.
        if self._is("ipopt") or self._is("cyipopt"):
            if not any(name.startswith("OF_") for name in {*preset, *self.options}):
                defaults["option_file_name"] = os.devnull
            if seconds < math.inf:
                defaults["max_cpu_time"] = seconds
        elif self._is("ipopt_v2"):
            defaults["sb"] = "yes"  # for this Pyomo writes an options file of its own
        return {name: value for name, value in defaults.items() if name not in preset}


def installed_ipopt(options: Mapping[str, Any]) -> LocalSolver | None:
    """Return Ipopt in process, else its executable, else ``None``."""
    if Ipopt().available():
        return LocalSolver("ipopt", Ipopt(), options)
    if Executable("ipopt").available():
        return LocalSolver("ipopt executable", pyo.SolverFactory("ipopt"), options)
    return None


def choose(solver: Any, options: Mapping[str, Any]) -> LocalSolver | None:
    """Return the NLP solver that ``solver=`` names; ``None`` means HiGHS alone."""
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
        if ipopt := installed_ipopt(options):
            return ipopt
        if solver == "ipopt":
            raise FuzzyRandomError(
                f"Ipopt is not installed: {install_command('ipopt')}. Only a linear model "
                "can do without it, by solver='highs'."
            )
        _warn_of_no_ipopt()
        return None
    if solver not in pyo.SolverFactory and not Executable(solver).available():
        raise unknown(
            "solver", solver, ["auto", "ipopt", *FAMILIES, *_OTHER_NLP_SOLVERS]
        )
    instance = pyo.SolverFactory(solver)
    if not instance.available(exception_flag=False):
        raise FuzzyRandomError(
            f"The solver {solver!r} is not available. Install it, or use solver='auto'."
        )
    return LocalSolver(solver, instance, options)


@functools.cache
def _warn_of_no_ipopt() -> None:
    warn(
        "Ipopt was not found, so the model is solved with HiGHS alone. To install Ipopt: "
        f"{install_command('ipopt')}. To silence this, pass solver='highs'."
    )
