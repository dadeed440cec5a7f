"""Ipopt in process through cyipopt: no executable and no ``pynumero_ASL``."""

from __future__ import annotations

import contextlib
import re
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, require, unknown
from pyomo_fuzzyrandom.solvers.checks import Evaluating, check_model
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.interface import Answer, InProcessSolver
from pyomo_fuzzyrandom.solvers.nlp.derivatives import Derivatives

# "optimal" is what Pyomo's other Ipopt interfaces call a local optimum too.
_CONDITIONS = {
    0: TerminationCondition.optimal,
    1: TerminationCondition.optimal,
    2: TerminationCondition.infeasible,
    3: TerminationCondition.minStepLength,
    4: TerminationCondition.unbounded,
    5: TerminationCondition.maxTimeLimit,
    6: TerminationCondition.feasible,
    -1: TerminationCondition.maxIterations,
    -4: TerminationCondition.maxTimeLimit,
    -5: TerminationCondition.maxTimeLimit,
    -10: TerminationCondition.invalidProblem,
}
_WITHOUT_A_POINT = (
    TerminationCondition.infeasible,
    TerminationCondition.unbounded,
    TerminationCondition.invalidProblem,
    TerminationCondition.error,
)
_KEYWORDS = ("solver_options", "time_limit", "tee")
_INVALID_OPTION = -12
_REAL_OPTION = re.compile(r"(tol|_time|_factor|_push|_frac|_init|_inf|^mu_m..)$")


def _cyipopt() -> Any:
    return require("cyipopt", extra="ipopt", purpose="Running Ipopt in process")


class Ipopt(InProcessSolver):
    """Ipopt for any smooth, continuous Pyomo model, with exact Hessians.

    It starts from the current values of the variables. The solution is loaded only if
    Ipopt converged or stopped early at a limit or a tiny step. The import Suffixes
    ``dual`` and ``rc`` get the duals and the reduced costs. The keywords
    ``solver_options`` and ``time_limit`` are aliases of ``options`` and ``timelimit``.
    """

    name = "fuzzyrandom.ipopt"

    def available(self, exception_flag: bool = False) -> bool:
        """Return whether cyipopt can be imported."""
        try:
            _cyipopt()
        except FuzzyRandomError:
            if exception_flag:
                raise
            return False
        return True

    def version(self) -> tuple[int, ...]:
        """Return Ipopt's version."""
        return tuple(_cyipopt().IPOPT_VERSION)

    def _answer(
        self, model: Any, options: dict[str, Any], keywords: dict[str, Any]
    ) -> Answer:
        for name in keywords.keys() - _KEYWORDS:
            raise unknown("option", name, [*_KEYWORDS, "options", "load_solutions"])
        seconds = keywords.get("time_limit", options.pop("time_limit", None))
        problem = _Problem(model, Clock.after(seconds))
        x, info = problem.solve(
            {
                "sb": "yes",
                "option_file_name": "",  # ignore any ipopt.opt in the working folder
                "print_level": 5 if keywords.get("tee") else 0,
                **options,
                **(keywords.get("solver_options") or {}),
            }
        )
        condition = _CONDITIONS.get(info["status"], TerminationCondition.error)
        results = self._results(condition, info["status_msg"].decode())
        results.problem.number_of_variables = len(x)
        results.problem.number_of_constraints = len(problem.rows)
        results.problem.sense = pyo.minimize if problem.sign > 0 else pyo.maximize
        if condition == TerminationCondition.optimal:
            side = "upper_bound" if problem.sign > 0 else "lower_bound"
            setattr(results.problem, side, problem.sign * info["obj_val"])
        if condition in _WITHOUT_A_POINT:
            return Answer(results)
        values = list(zip(problem.variables, x.tolist(), strict=True))
        costs = problem.sign * (info["mult_x_L"] - info["mult_x_U"])
        suffixes = {
            "dual": problem.duals(info["mult_g"]),
            "rc": list(zip(problem.variables, costs.tolist(), strict=True)),
        }
        return Answer(results, values, suffixes)


class _Problem:
    """A Pyomo model behind cyipopt's callbacks. Function 0 is the objective."""

    def __init__(self, model: Any, clock: Clock) -> None:
        check_model(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise FuzzyRandomError(
                f"Ipopt takes one objective, but {listing(o.name for o in objectives)} "
                "are active. Deactivate all but one."
            )
        self.sign = int(objectives[0].sense) if objectives else 1
        self._clock = clock
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        functions = [(model, self.sign * objectives[0].expr if objectives else 0.0)]
        sides = []
        for row in self.rows:
            with Evaluating(row):
                lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            functions.append((row, body))
            sides.append((lower, upper))
        self._functions = Derivatives(functions)
        self.variables = self._functions.variables
        if discrete := [v.name for v in self.variables if not v.is_continuous()]:
            raise FuzzyRandomError(
                f"Ipopt cannot honour the discrete variables {listing(discrete)}. "
                "Fix them, or use a mixed-integer solver."
            )
        self._sides = _limits(sides)
        self._bounds = _limits([v.bounds for v in self.variables])
        rows, self._columns = self._functions.jacobian_structure
        self._in_objective = rows == 0
        # Ipopt counts a constant equation against the degrees of freedom.
        self._varying = np.unique(rows[rows > 0])
        self._rows = np.searchsorted(self._varying, rows)

    def solve(self, options: Mapping[str, Any]) -> tuple[Array, dict[str, Any]]:
        x = np.clip([v.value or 0.0 for v in self.variables], *self._bounds)
        values = self._functions.values(x)
        lower, upper = self._sides
        broken = np.maximum(lower - values[1:], values[1:] - upper) > 1e-8
        broken[self._varying - 1] = False
        if broken.any() or not len(x) or (self._bounds[0] > self._bounds[1]).any():
            status = 2 if broken.any() or len(x) else 0
            message = b"Decided by the bounds and the constant constraints alone."
            return x, {
                "status": status,
                "status_msg": message,
                "obj_val": values[0],
                "mult_g": [],
                "mult_x_L": 0 * x,
                "mult_x_U": 0 * x,
            }
        sides = self._sides[:, self._varying - 1]
        problem = _cyipopt().Problem(
            len(x), len(self._varying), self, *self._bounds, *sides
        )
        for name, value in options.items():
            _set_option(problem, name, value)
        x, info = problem.solve(x)
        if info["status"] == _INVALID_OPTION:
            raise FuzzyRandomError(
                f"Ipopt cannot run with the options {dict(options)}. Check them against "
                "the list of options in the Ipopt manual."
            )
        return np.clip(x, *self._bounds), info

    def duals(self, multipliers: Array) -> list[tuple[Any, float]]:
        duals = np.zeros(len(self.rows))
        duals[self._varying - 1] = -self.sign * np.array(multipliers)
        return list(zip(self.rows, duals.tolist(), strict=True))

    def objective(self, x: Array) -> float:
        return float(_defined(self._functions.values(x))[0])

    def gradient(self, x: Array) -> Array:
        slopes = _defined(self._functions.jacobian(x))[self._in_objective]
        return np.bincount(self._columns[self._in_objective], slopes, len(x))

    def constraints(self, x: Array) -> Array:
        return _defined(self._functions.values(x))[self._varying]

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self._rows[~self._in_objective], self._columns[~self._in_objective]

    def jacobian(self, x: Array) -> Array:
        return _defined(self._functions.jacobian(x))[~self._in_objective]

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._functions.hessian_structure

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        weights = np.zeros(len(self.rows) + 1)
        weights[0], weights[self._varying] = objective_factor, multipliers
        return _defined(self._functions.hessian(x, weights))

    def intermediate(self, *progress: Any) -> bool:
        return time.time() < self._clock.deadline


def _limits(pairs: list[tuple[float | None, float | None]]) -> Array:
    ends = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(ends), [[-np.inf], [np.inf]], ends)


def _defined(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise _cyipopt().CyIpoptEvaluationError  # Ipopt then takes a shorter step
    return values


def _set_option(problem: Any, name: str, value: Any) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        spellings: list[Any] = ["yes" if value else "no"]
    elif isinstance(value, int | float) and float(value).is_integer():
        # cyipopt refuses an int for a real option, and Ipopt prints a complaint.
        if isinstance(value, float) or _REAL_OPTION.search(name):
            spellings = [float(value), int(value)]
        else:
            spellings = [int(value), float(value)]
    else:
        spellings = [value]
    for spelling in spellings:
        with contextlib.suppress(TypeError, OverflowError):
            problem.add_option(name, spelling)
            return
    raise FuzzyRandomError(
        f"Ipopt does not accept the option {name}={value!r}. Check it against the "
        "list of options in the Ipopt manual. If it is an option of HiGHS, pass "
        "solver='highs' as well."
    )
