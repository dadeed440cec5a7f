"""Solve one Pyomo model repeatedly, through either of Pyomo's solver interfaces."""

from __future__ import annotations

import contextlib
import math
import weakref
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.direct_or_persistent_solver import (
    DirectOrPersistentSolver,
)
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.solvers.clock import Clock

_STATUS = {
    "optimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "either",
    "feasible": "limit",
    "maxTimeLimit": "limit",
    "maxIterations": "limit",
    "maxEvaluations": "limit",
    "iterationLimit": "limit",
    "objectiveLimit": "limit",
    "intermediateNonInteger": "limit",
}
# The older direct interfaces of these solvers ignore Pyomo's keyword `timelimit`.
_TIME_OPTIONS = {"gurobi": "TimeLimit", "xpress": "timelimit"}
# The model that each of the older persistent solvers holds.
_LOADED: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


class Answer(NamedTuple):
    """How a minimisation ended.

    ``status`` is "either" for infeasible or unbounded. If there is a point, the model holds
    it. ``bound`` is the solver's lower bound, and ``duals`` are by constraint.
    """

    status: str
    condition: str
    has_point: bool = False
    bound: float = -math.inf
    duals: Mapping[Any, float] | None = None


class Session:
    """A solver and a model with one objective, which is minimised.

    The newer persistent interfaces notice changes by themselves. The older ones must be
    told, so every change to the model is also reported here.
    """

    def __init__(
        self, solver: Any, family: str | None, model: Any, options: Mapping[str, Any]
    ) -> None:
        self._solver, self._family, self._model = solver, family, model
        self._options = options
        self._must_be_told = isinstance(solver, PersistentSolver)
        config = getattr(solver, "CONFIG", ())
        # This is also true of a newer solver in the legacy factory's wrapper.
        self._is_newer = "solver_options" in config
        self._gives_duals = True

    @property
    def is_persistent(self) -> bool:
        """Whether a solve starts from the last one."""
        is_persistent = getattr(self._solver, "is_persistent", lambda: False)
        return self._must_be_told or bool(is_persistent())

    def removing(self, constraints: Iterable[Any]) -> None:
        """Report constraints before they are deleted."""
        self._tell("remove_constraint", constraints)

    def added(self, variables: Iterable[Any], constraints: Iterable[Any]) -> None:
        """Report new variables and constraints."""
        self._tell("add_var", variables)
        self._tell("add_constraint", constraints)

    def bounded(self, variables: Iterable[Any]) -> None:
        """Report variables whose bounds have changed."""
        self._tell("update_var", variables)

    def solve(
        self, clock: Clock, *, gap: float | None, tee: bool, seconds: float = math.inf
    ) -> Answer:
        """Solve a MILP to an absolute ``gap``; if that is ``None``, an LP with duals."""
        seconds = min(seconds, clock.remaining())
        run = self._run_newer if self._is_newer else self._run_older
        # Some interfaces print while they pass a model on, whatever they are told.
        silence = contextlib.nullcontext() if tee else capture_output(capture_fd=True)
        try:
            with silence:
                return run(gap, seconds, tee)
        except Exception as error:  # each solver has errors of its own
            _LOADED.pop(self._solver, None)
            raise SolverError(f"{type(error).__name__}: {error}") from error

    def _tell(self, method: str, components: Iterable[Any]) -> None:
        if self._must_be_told and _LOADED.get(self._solver) is self._model:
            for component in components:
                getattr(self._solver, method)(component)

    def _run_newer(self, gap: float | None, seconds: float, tee: bool) -> Answer:
        solver, config = _unwrapped(self._solver), self._solver.config
        keywords = {"time_limit": seconds} if seconds < math.inf else {}
        if gap is not None and "abs_gap" in config and config.rel_gap is None:
            keywords |= {"abs_gap": config.abs_gap or gap, "rel_gap": 0.0}
        # SCIP holds the GIL, so it would deadlock if its log filled Pyomo's pipe.
        brief = {"display/verblevel": 3 if tee else 0} if self._family == "scip" else {}
        results = solver.solve(
            self._model,
            tee=tee,
            solver_options={**brief, **config.solver_options.value(), **self._options},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            **keywords,
        )
        condition = results.termination_condition.name
        status = _STATUS.get(condition, "failed")
        has_point = results.solution_status.name in ("optimal", "feasible")
        if not (has_point and status in ("optimal", "limit")):
            return Answer(status, condition)
        results.solution_loader.load_vars()
        duals = None
        if gap is None and self._gives_duals:
            with self._asking_for_duals():
                duals = results.solution_loader.get_duals()
        return Answer(status, condition, True, _number(results.objective_bound), duals)

    def _run_older(self, gap: float | None, seconds: float, tee: bool) -> Answer:
        solver, model = self._solver, self._model
        model.del_component("dual")
        if gap is None and self._gives_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        keywords: dict[str, Any] = {"options": dict(self._options)}
        if seconds < math.inf:
            keywords["timelimit"] = math.ceil(seconds)
            if (
                isinstance(solver, DirectOrPersistentSolver)
                and self._family in _TIME_OPTIONS
            ):
                keywords["options"][_TIME_OPTIONS[self._family]] = seconds
        if self._must_be_told:
            if _LOADED.get(solver) is not model:
                solver.set_instance(model)
                _LOADED[solver] = model
            solver.set_objective(model.cost)
        results = solver.solve(model, tee=tee, load_solutions=False, **keywords)
        condition = TerminationCondition(results.solver.termination_condition).value
        status = _STATUS.get(condition, "failed")
        if not (status in ("optimal", "limit") and len(results.solution)):
            return Answer(status, condition)
        results.solver.status = SolverStatus.ok  # or a limit is logged as a warning
        model.solutions.load_from(results)
        duals = model.component("dual")
        return Answer(
            status, condition, True, _number(results.problem.lower_bound), duals or None
        )

    @contextlib.contextmanager
    def _asking_for_duals(self) -> Iterator[None]:
        try:
            yield
        except Exception:  # noqa: BLE001 - each interface refuses in its own way
            self._gives_duals = False


def _unwrapped(solver: Any) -> Any:
    """Return a newer solver without the legacy wrapper, which makes settings permanent."""
    if isinstance(solver, LegacySolverWrapper):
        return super(LegacySolverWrapper, solver)
    return solver


def _number(bound: Any) -> float:
    is_number = isinstance(bound, int | float) and math.isfinite(bound)
    return float(bound) if is_number else -math.inf
