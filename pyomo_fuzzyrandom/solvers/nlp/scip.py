"""Global optimisation of a Pyomo model with SCIP, in process through pyscipopt."""

from __future__ import annotations

import contextlib
import math
import operator
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import expr as kinds
from pyomo.core.expr.numvalue import polynomial_degree
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.errors import FuzzyRandomError, SolverError, require
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError

_OPERATORS: dict[type, Callable[..., Any]] = {
    kinds.SumExpression: lambda *terms: sum(terms),
    kinds.DivisionExpression: operator.truediv,
    kinds.NegationExpression: operator.neg,
    kinds.AbsExpression: abs,
}

# Functions that SCIP lacks, in terms of those it has.
_REWRITTEN: dict[str, Callable[[Any, Any], Any]] = {
    "log10": lambda f, x: f.log(x) / math.log(10),
    "tan": lambda f, x: f.sin(x) / f.cos(x),
    "sinh": lambda f, x: (f.exp(x) - f.exp(-x)) / 2,
    "cosh": lambda f, x: (f.exp(x) + f.exp(-x)) / 2,
}
_MODEST = 8.0  # up to this x, SCIP resolves exp(2 x) + 1
_FEW_VARIABLES = 30  # in a nonlinear part whose products may be multiplied out


class UnsupportedError(FuzzyRandomError):
    """The model has a function that SCIP does not know."""


@dataclass(frozen=True)
class ScipResult:
    """SCIP's status, its upper bound on the maximum, and whether it found a point."""

    status: str
    bound: float
    has_point: bool


def pyscipopt() -> Any:
    """Import pyscipopt, or say how to install it."""
    return require("pyscipopt", extra="global", purpose="On this problem, certify=True")


def is_installed() -> bool:
    """Return whether pyscipopt can be imported."""
    try:
        pyscipopt()
    except FuzzyRandomError:
        return False
    return True


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the user's options that SCIP does not accept."""
    for name, value in options.items():
        try:
            pyscipopt().Model().setParam(name, value)
        except (KeyError, ValueError, TypeError):
            raise FuzzyRandomError(
                f"SCIP does not accept the option {name}={value!r}. Check it against its manual."
            ) from None


@contextlib.contextmanager
def _reporting_failures() -> Iterator[None]:
    try:
        yield
    except (FuzzyRandomError, OutOfTimeError):
        raise
    except Exception as error:  # SCIP's errors have no class of their own
        raise SolverError(f"SCIP failed ({error})") from error


@_reporting_failures()
def maximize(
    model: Any,
    clock: Clock,
    *,
    gap: float,
    tee: bool,
    nodes: int = -1,
    precise: bool = False,
    options: Mapping[str, Any] | None = None,
) -> ScipResult:
    """Optimise from the model's current values, and load the best point found.

    ``gap`` is absolute, and ``nodes`` is the node limit, or -1 for none. ``precise``
    tightens the feasibility tolerance, so that the point passes this package's check.
    """
    translation = _Translation()
    scip = translation.scip
    scip.hideOutput(not tee)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        clock.remaining()
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        scip.addCons(
            pyscipopt().scip.ExprCons(translation.function(body), lower, upper)
        )
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    gain = -int(objective.sense) * objective.expr
    if polynomial_degree(gain) in (0, 1):
        scip.setObjective(translation.function(gain), "maximize")
    else:  # SCIP takes only linear objectives
        epigraph = scip.addVar(lb=None)
        scip.addCons(epigraph <= translation.function(gain))
        scip.setObjective(epigraph, "maximize")
    start = scip.createSol()
    for variable, twin in translation.twins.values():
        scip.setSolVal(start, twin, variable.value)
    for helper, formula in translation.helpers:
        with contextlib.suppress(ArithmeticError, ValueError, TypeError):
            scip.setSolVal(start, helper, pyo.value(formula, exception=False))
    scip.addSol(start)
    scip.setParam("limits/absgap", gap)
    scip.setParam("limits/nodes", nodes)
    if nodes >= 0:  # in short runs, heuristics and separation take half the time
        scip.setHeuristics(pyscipopt().SCIP_PARAMSETTING.FAST)
        scip.setSeparating(pyscipopt().SCIP_PARAMSETTING.FAST)
    if precise:
        scip.setParam("numerics/feastol", 1e-7)
    scip.setParams(dict(options or {}))
    scip.setParam("limits/time", min(clock.remaining(), 1e20))
    with tempfile.TemporaryDirectory() as folder:
        # On a large problem the Ipopt inside pyscipopt's wheels would order its matrix with
        # METIS, which corrupts the memory and ends the process. This asks for AMF instead.
        path = Path(folder) / "ipopt.opt"
        path.write_text("mumps_pivot_order 2\n")
        with contextlib.suppress(KeyError):  # a SCIP without Ipopt
            scip.setParam("nlpi/ipopt/optfile", str(path))
        scip.optimize()
    if scip.getNSols():
        best = scip.getBestSol()
        for variable, twin in translation.twins.values():
            variable.set_value(best[twin], skip_validation=True)
    return ScipResult(scip.getStatus(), scip.getDualbound(), scip.getNSols() > 0)


def _tanh(argument: Any, x: Any) -> Any:
    """Return tanh in a form whose exponentials stay below what SCIP takes for infinity."""
    exp = pyscipopt().exp
    lowest, highest = compute_bounds_on_expr(argument)
    if highest is not None and highest < _MODEST:
        return 1 - 2 / (exp(2 * x) + 1)
    if lowest is not None and lowest > -_MODEST:
        return 2 / (exp(-2 * x) + 1) - 1
    return (exp(x - abs(x)) - exp(-x - abs(x))) / (1 + exp(-2 * abs(x)))


class _Translation:
    def __init__(self) -> None:
        self.scip = pyscipopt().Model()
        self.twins: dict[int, tuple[Any, Any]] = {}
        # Auxiliary SCIP variables, each with the Pyomo expression that it equals.
        self.helpers: list[tuple[Any, Any]] = []

    def function(self, expression: Any) -> Any:
        repn, twin = generate_standard_repn(expression, quadratic=False), self._twin
        if 0 < len(repn.nonlinear_vars) <= _FEW_VARIABLES:
            repn = generate_standard_repn(expression)
        terms = [
            c * twin(v)
            for c, v in zip(repn.linear_coefs, repn.linear_vars, strict=True)
        ]
        pairs = zip(repn.quadratic_coefs, repn.quadratic_vars, strict=True)
        terms += [c * twin(u) * twin(v) for c, (u, v) in pairs]
        total = pyscipopt().quicksum(terms) + repn.constant
        if repn.nonlinear_expr is None:
            return total
        return total + self._node(repn.nonlinear_expr)

    def _twin(self, variable: Any) -> Any:
        if id(variable) not in self.twins:
            kind = (
                "B" if variable.is_binary() else "I" if variable.is_integer() else "C"
            )
            twin = self.scip.addVar(vtype=kind, lb=variable.lb, ub=variable.ub)
            self.twins[id(variable)] = variable, twin
        return self.twins[id(variable)][1]

    def _node(self, node: Any) -> Any:
        if pyo.is_fixed(node):
            return pyo.value(node)
        if node.is_variable_type():
            return self._twin(node)
        arguments = [self._node(argument) for argument in node.args]
        if node.is_named_expression_type():
            return arguments[0]
        for kind, operation in _OPERATORS.items():
            if isinstance(node, kind):
                return operation(*arguments)
        scip, name = pyscipopt(), node.getname()
        if isinstance(node, kinds.ProductExpression):
            factors = list(zip(node.args, arguments, strict=True))
            if any(pyo.is_fixed(own) for own, _ in factors):
                return operator.mul(*arguments)
            return operator.mul(*(self._atom(*factor) for factor in factors))
        if isinstance(node, kinds.PowExpression):
            return self._power(node, *arguments)
        if name == "tanh":
            return _tanh(node.arg(0), *arguments)
        if name in _REWRITTEN:
            return _REWRITTEN[name](scip, *arguments)
        if name in ("exp", "log", "sqrt", "sin", "cos"):
            return getattr(scip, name)(*arguments)
        raise UnsupportedError(f"SCIP does not know the function {name}")

    def _atom(self, node: Any, translated: Any) -> Any:
        """Return a variable that equals a sum, so that the sum is not multiplied out.

        Expanding (x - 2000)**4 would lose precision, and expanding a power of a long
        sum would take minutes.
        """
        if len(getattr(translated, "terms", ())) < 2:
            return translated
        helper = self.scip.addVar(lb=None)
        self.scip.addCons(helper == translated)
        self.helpers.append((helper, node))
        for setting in ("presolving/donotaggr", "presolving/donotmultaggr"):
            self.scip.setParam(setting, True)
        return helper

    def _power(self, node: Any, base: Any, exponent: Any) -> Any:
        if pyo.is_fixed(node.arg(1)):
            return self._atom(node.arg(0), base) ** exponent
        lowest, _ = compute_bounds_on_expr(node.arg(0))
        if lowest is None or lowest < 0 or (lowest == 0 and pyo.is_fixed(node.arg(0))):
            raise UnsupportedError(
                f"SCIP needs a positive base in the power {str(node)[:80]}, since its "
                "exponent varies. Give the base a lower bound"
            )
        log = math.log if pyo.is_fixed(node.arg(0)) else pyscipopt().log
        return pyscipopt().exp(exponent * log(base))
