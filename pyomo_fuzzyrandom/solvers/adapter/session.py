"""Solve a scratch model on any Pyomo solver, and keep only what the solver vouches for."""

from __future__ import annotations

import contextlib
import io
import math
import subprocess
import sys
import time
import weakref
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.tee import TeeStream, capture_output
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.adapter import options as meanings
from pyomo_fuzzyrandom.solvers.adapter.endings import Answer, Ended
from pyomo_fuzzyrandom.solvers.adapter.families import family
from pyomo_fuzzyrandom.solvers.adapter.interfaces import Request, interface_to
from pyomo_fuzzyrandom.solvers.adapter.logs import READERS

# The scratch model that each legacy persistent solver was last given.
_LOADED: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


class Session:
    """A solver, and a model with one objective that may be solved repeatedly.

    The legacy persistent interfaces do not notice changes to the model, so every change
    between two solves must be reported here.

    Attributes
    ----------
    options : dict
        The options on the solver object, overridden by those that were given.
    """

    def __init__(self, solver: Any, model: Any, options: meanings.Options) -> None:
        self._family, self._model = family(solver), model
        self.options = {**interface_to(solver).options(), **options}
        self._solver = type(solver)() if _holds_the_users_model(solver) else solver
        self._interface = interface_to(self._solver)
        self._must_be_told = isinstance(solver, PersistentSolver)
        self._has_solved = False

    @property
    def is_warm(self) -> bool:
        """Whether the next solve starts from the last one."""
        is_persistent = getattr(self._solver, "is_persistent", lambda: False)
        return self._has_solved and (self._must_be_told or bool(is_persistent()))

    def tell(self, method: str, components: Iterable[Any]) -> None:
        """Report a change, by the name of a legacy persistent interface's method for it.

        Constraints must be reported before they are deleted.
        """
        if self._must_be_told and self._is_loaded:
            for component in components:
                getattr(self._solver, method)(component)

    def solve(
        self,
        seconds: float = math.inf,
        *,
        tee: bool = False,
        gap: float | None = None,
        wants_duals: bool = False,
    ) -> Answer:
        """Solve within ``seconds``, or within the user's own time limit if that is shorter.

        With an absolute ``gap`` the model must be a minimised MILP, and the answer has
        a valid bound. Whatever the solver raises becomes the ending ``FAILED``.
        """
        log, started = io.StringIO(), time.monotonic()
        try:
            request = self._request(seconds, tee, gap, wants_duals)
            with self._recording(log, tee):
                self._load()
                answer = self._interface.solve(self._model, request)
        except FuzzyRandomError:
            raise
        except subprocess.TimeoutExpired:  # Pyomo has killed a solver that overran
            return Answer(Ended.TIME_LIMIT, "maxTimeLimit")
        except Exception as error:  # noqa: BLE001 - each solver has errors of its own
            self._has_solved = False
            return Answer(Ended.FAILED, f"{type(error).__name__}: {error}")
        self._has_solved = True
        if not self._family:
            return answer
        is_late = time.monotonic() - started >= request.seconds
        return self._vouched_for(
            answer, log.getvalue(), is_late, is_milp=gap is not None
        )

    def _request(
        self, seconds: float, tee: bool, gap: float | None, wants_duals: bool
    ) -> Request:
        options = meanings.defaults(self._solver, tee=tee) | self.options
        if self._family:
            own = meanings.time_limits(options)
            for name in (name for name in own if own[name] > seconds + 1):
                # The type is kept, since MOSEK takes only text under its generic names.
                options[name] = type(options[name])(math.ceil(seconds))
            seconds = min([seconds, self._interface.seconds(), *own.values()])
        return Request(
            options, seconds, tee or self._family in READERS, gap, wants_duals
        )

    def _recording(self, log: io.StringIO, tee: bool) -> Any:
        """Return a context that copies the output to ``log``, and shows it only if asked."""
        if tee and self._family in READERS:
            return capture_output(TeeStream(log, sys.stdout))
        if tee or not self._family:
            return contextlib.nullcontext()
        # Some interfaces print while they pass a model on, whatever they are told.
        return capture_output(log, capture_fd=True)

    @property
    def _is_loaded(self) -> bool:
        return self._has_solved and _LOADED.get(self._solver) is self._model

    def _load(self) -> None:
        if not self._must_be_told:
            return
        if self._is_loaded:
            self._solver.set_objective(self._objective)
        else:
            _LOADED[self._solver] = self._model
            self._solver.set_instance(self._model)

    @property
    def _objective(self) -> Any:
        return next(self._model.component_data_objects(pyo.Objective, active=True))

    def _vouched_for(
        self, answer: Answer, log: str, is_late: bool, *, is_milp: bool
    ) -> Answer:
        """Correct what Pyomo reports of an LP or MILP solver."""
        value = (
            pyo.value(self._objective, exception=False) if answer.has_point else None
        )
        value = math.inf if value is None else value
        tolerances = self.options if is_milp else {}
        if read := READERS.get(str(self._family)):
            answer = read(answer, log, tolerances, value)
        ended = self._cause(answer, is_late)
        bound = answer.bound
        if ended is Ended.FAILED and answer.has_point:
            ended, bound = Ended.LIMIT, -math.inf
        has_point = answer.has_point and (ended is Ended.OPTIMAL or ended.is_early)
        if not (has_point and math.isfinite(value)):
            return replace(answer, ended=ended, has_point=has_point, bound=-math.inf)
        unexplored = value - meanings.least_improvement(tolerances, value)
        bound = min(bound, unexplored) if unexplored < value else bound
        return replace(answer, ended=ended, bound=bound)

    def _cause(self, answer: Answer, is_late: bool) -> Ended:
        """Return the ending, with the limits that Pyomo does not name or misnames."""
        if is_late and answer.ended is not Ended.OPTIMAL:
            # CBC even calls a problem infeasible if its time ends during preprocessing.
            return Ended.TIME_LIMIT
        if answer.ended is Ended.TIME_LIMIT and meanings.limits_work(self.options):
            return Ended.LIMIT
        if answer.ended is Ended.FAILED and meanings.sets_a_limit(self.options):
            return Ended.LIMIT
        return answer.ended


def _holds_the_users_model(solver: Any) -> bool:
    """Return whether a legacy persistent solver would lose a model that is not ours."""
    if not (isinstance(solver, PersistentSolver) and solver.has_instance()):
        return False
    if (scratch := _LOADED.get(solver)) is None:
        return True
    try:
        # Pyomo does not tell which model it is, but refuses a variable of another one.
        solver.update_var(next(scratch.component_data_objects(pyo.Var)))
    except ValueError:
        return True
    return False
