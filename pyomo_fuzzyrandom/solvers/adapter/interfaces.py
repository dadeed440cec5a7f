"""One call of a solver, through each of Pyomo's three generations of interfaces.

Every call leaves the solver's options and configuration as they were. A solver that
keeps its model is told to look for every change, even if the user has switched that off.
"""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.pynumero.algorithms.solvers.cyipopt_solver import PyomoCyIpoptSolver
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt import SolverStatus, TerminationCondition

from pyomo_fuzzyrandom.solvers.adapter.endings import Answer, Ended
from pyomo_fuzzyrandom.solvers.adapter.families import family
from pyomo_fuzzyrandom.solvers.adapter.options import TIME_OPTIONS
from pyomo_fuzzyrandom.solvers.interface import InProcessSolver

_APPSI_OPTIONS = ("cbc", "cplex", "gurobi", "highs", "ipopt", "maingo")


@dataclass(frozen=True)
class Request:
    """What a call asks for. ``options`` include the solver's own, and ``gap`` is absolute."""

    options: Mapping[str, Any]
    seconds: float
    tee: bool
    gap: float | None
    wants_duals: bool


class Interface(ABC):
    """A solver object, and the way to call it."""

    def __init__(self, solver: Any) -> None:
        self.solver = solver

    @abstractmethod
    def options(self) -> dict[str, Any]:
        """Return the options that the user has set on the object."""

    def seconds(self) -> float:
        """Return the time limit in the object's configuration."""
        limit = getattr(getattr(self.solver, "config", None), "time_limit", None)
        return math.inf if limit is None else limit

    @abstractmethod
    def solve(self, model: Any, request: Request) -> Answer:
        """Solve, load the point if there is one, and return what Pyomo reports."""


def interface_to(solver: Any) -> Interface:
    """Return the interface of a solver object, without any legacy wrapper around it."""
    if isinstance(solver, appsi.Solver):
        return _Appsi(solver)
    if "solver_options" in getattr(solver, "CONFIG", ()):
        return _Contrib(solver)
    return _Legacy(solver)


class _Legacy(Interface):
    """``pyomo.opt``: executables, and the direct and persistent interfaces."""

    def options(self) -> dict[str, Any]:
        config = getattr(self.solver, "config", None)
        holders = (
            getattr(each, "options", None) or {} for each in (config, self.solver)
        )
        return {name: value for holder in holders for name, value in holder.items()}

    def solve(self, model: Any, request: Request) -> Answer:
        model.del_component("dual")
        if request.wants_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        with _without_leftover_files():
            results = self.solver.solve(model, **self._keywords(request))
        condition = TerminationCondition(results.solver.termination_condition).value
        message = results.solver.message
        message = message.decode() if isinstance(message, bytes) else message
        details = message if isinstance(message, str) else ""
        ended = Ended.of(condition)
        has_values = len(results.solution) > 0 and len(results.solution(0).variable) > 0
        if not (has_values and self._may_have_a_point(ended)):
            return Answer(ended, condition, details)
        results.solver.status = SolverStatus.ok  # or a limit is logged as a warning
        model.solutions.load_from(results)
        bound, duals = _number(results.problem.lower_bound), model.component("dual")
        return Answer(ended, condition, details, True, bound, duals or None)

    def _keywords(self, request: Request) -> dict[str, Any]:
        # Other solvers raise an error if asked to load a failed solve.
        loads_safely = isinstance(self.solver, InProcessSolver)
        keywords: dict[str, Any] = {"tee": request.tee, "load_solutions": loads_safely}
        options, seconds = dict(request.options), request.seconds
        kind = family(self.solver)
        if seconds < math.inf and not isinstance(self.solver, PyomoCyIpoptSolver):
            keywords["timelimit"] = math.ceil(seconds) if kind else seconds
            if kind in TIME_OPTIONS:
                options[TIME_OPTIONS[kind]] = seconds
        return keywords | ({"options": options} if options else {})

    def _may_have_a_point(self, ended: Ended) -> bool:
        """Return whether values are worth loading; a failed NLP solver's are not."""
        if ended is Ended.FAILED:
            return family(self.solver) is not None
        return ended is Ended.OPTIMAL or ended.is_early


class _Appsi(Interface):
    """``pyomo.contrib.appsi``, which takes all its settings from the object."""

    def options(self) -> dict[str, Any]:
        return dict(getattr(self.solver, self._options_name, {}))

    def solve(self, model: Any, request: Request) -> Answer:
        solver = _unwrapped(self.solver, appsi.LegacySolverInterface)
        updates = getattr(self.solver, "update_config", ())
        checks = {
            name: True for name in updates if name.startswith(("check", "update"))
        }
        with (
            replaced(self.solver, self._settings(request)),
            replaced(updates, checks),
        ):
            results = solver.solve(model)
        condition = results.termination_condition.name
        ended = Ended.of(condition)
        if ended.is_early and family(self.solver) == "cbc":
            # Its interface has read the point, but hides it unless there is a value.
            results.best_feasible_objective = math.nan
        if results.best_feasible_objective is None:
            return Answer(ended, condition)
        return _with_point(results, results.best_objective_bound, request)

    @property
    def _options_name(self) -> str:
        names = (f"{each}_options" for each in _APPSI_OPTIONS)
        return next((name for name in names if hasattr(self.solver, name)), "options")

    def _settings(self, request: Request) -> dict[str, Any]:
        config = self.solver.config()  # a copy
        config.stream_solver, config.load_solution = request.tee, False
        config.warmstart = False
        if request.seconds < math.inf:
            config.time_limit = request.seconds
        if "relax_integrality" in config:
            config.relax_integrality = False
        return {"config": config, self._options_name: dict(request.options)}


class _Contrib(Interface):
    """``pyomo.contrib.solver``, which takes settings for a single call."""

    def options(self) -> dict[str, Any]:
        return dict(self.solver.config.solver_options.value())

    def solve(self, model: Any, request: Request) -> Answer:
        with _keeping(self.solver):
            results = _unwrapped(self.solver, LegacySolverWrapper).solve(
                model,
                tee=request.tee,
                solver_options=dict(request.options),
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                **self._settings(request),
            )
        condition = results.termination_condition.name
        ended, found = Ended.of(condition), results.solution_status.name
        has_iterate = ended.is_early and found != "noSolution"
        if not (found in ("optimal", "feasible") or has_iterate):
            return Answer(ended, condition)
        return _with_point(results, results.objective_bound, request)

    def _settings(self, request: Request) -> dict[str, Any]:
        config = self.solver.config
        settings: dict[str, Any] = {}
        if request.seconds < math.inf:
            settings["time_limit"] = request.seconds
        if request.gap is not None and "abs_gap" in config and config.rel_gap is None:
            settings |= {"abs_gap": config.abs_gap or request.gap, "rel_gap": 0.0}
        if "auto_updates" in config:
            settings["auto_updates"] = dict.fromkeys(config.auto_updates, True)
        return settings


@contextlib.contextmanager
def replaced(owner: Any, attributes: Mapping[str, Any]) -> Iterator[None]:
    """Give an object other attributes within this context."""
    before = {name: getattr(owner, name) for name in attributes}
    try:
        for name, value in attributes.items():
            setattr(owner, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


@contextlib.contextmanager
def _keeping(solver: Any) -> Iterator[None]:
    """Restore the configuration, which the wrapped HiGHS resets for each new model."""
    before = solver.config.value()
    try:
        yield
    finally:
        after = solver.config.value()
        for name, value in before.items():
            if after.get(name) != value:
                solver.config[name] = value


@contextlib.contextmanager
def _without_leftover_files() -> Iterator[None]:
    """Remove the temporary files that Pyomo leaves if a solver is killed or fails."""
    own = TempfileManager.push()
    try:
        yield
    finally:
        while TempfileManager.pop() is not own:
            pass


def _unwrapped(solver: Any, wrapper: type) -> Any:
    """Bypass a legacy wrapper, which drops or keeps the settings of a call."""
    return super(wrapper, solver) if isinstance(solver, wrapper) else solver


def _with_point(results: Any, bound: Any, request: Request) -> Answer:
    """Load the point from a newer interface's results, and return the answer."""
    results.solution_loader.load_vars()
    try:
        duals = results.solution_loader.get_duals() if request.wants_duals else None
    except Exception:  # noqa: BLE001 - each interface refuses in its own way
        duals = None
    condition = results.termination_condition.name
    return Answer(Ended.of(condition), condition, "", True, _number(bound), duals)


def _number(bound: Any) -> float:
    is_number = isinstance(bound, int | float) and math.isfinite(bound)
    return float(bound) if is_number else -math.inf
