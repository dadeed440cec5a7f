"""Symbolic derivatives of small Pyomo expressions, and values that do not overflow.

Pyomo's own differentiation lacks the hyperbolic functions, and writing them with
exponentials overflows or cancels. A user's expression can overflow on the way to a
modest value too, as 1 / (1 + exp(x)) does.
"""

from __future__ import annotations

import decimal
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as kinds
from pyomo.core.expr.numvalue import is_potentially_variable

# Each function's derivative, given its argument x and its own value f.
_DERIVATIVES: dict[str, Callable[[Any, Any], Any]] = {
    "exp": lambda x, f: f,
    "log": lambda x, f: 1 / x,
    "log10": lambda x, f: 1 / (math.log(10) * x),
    "sqrt": lambda x, f: 0.5 / f,
    "abs": lambda x, f: x / f,
    "sin": lambda x, f: pyo.cos(x),
    "cos": lambda x, f: -pyo.sin(x),
    "tan": lambda x, f: 1 + f**2,
    "asin": lambda x, f: (1 - x**2) ** -0.5,
    "acos": lambda x, f: -((1 - x**2) ** -0.5),
    "atan": lambda x, f: 1 / (1 + x**2),
    "sinh": lambda x, f: pyo.cosh(x),
    "cosh": lambda x, f: pyo.sinh(x),
    "tanh": lambda x, f: 1 - f**2,
    "asinh": lambda x, f: (x**2 + 1) ** -0.5,
    "acosh": lambda x, f: (x**2 - 1) ** -0.5,
    "atanh": lambda x, f: 1 / (1 - x**2),
}
# The functions whose values or arguments may be beyond the range of a float.
_IN_DECIMALS: dict[str, Callable[[Decimal], Decimal]] = {
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "log10": Decimal.log10,
    "sqrt": Decimal.sqrt,
    "abs": abs,
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "asinh": lambda x: (abs(x) + (x * x + 1).sqrt()).ln().copy_sign(x),
    "acosh": lambda x: (x + (x * x - 1).sqrt()).ln(),
}
_WIDE_RANGE = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


class NotSmoothError(Exception):
    """An expression has a part without a known derivative."""


def gradient(expression: Any, variables: Sequence[Any]) -> list[Any]:
    """Return the derivatives by the variables as expressions, by reverse accumulation."""
    adjoints: dict[int, Any] = defaultdict(int, {id(expression): 1})
    for node in reversed(_operations(expression, {})):
        for argument, partial in zip(node.args, _partials(node), strict=True):
            if is_potentially_variable(argument):
                adjoints[id(argument)] += adjoints[id(node)] * partial
    return [adjoints[id(variable)] for variable in variables]


def value_of(expression: Any) -> float:
    """Return an expression's value, or NaN where it is undefined.

    It raises `ZeroDivisionError` for an exact division by 0.
    """
    try:
        value = float(expression() if callable(expression) else expression)
        if math.isfinite(value):
            return value
    except (ArithmeticError, ValueError, TypeError):
        pass  # a part may have overflowed, or underflowed to 0
    try:
        with decimal.localcontext(_WIDE_RANGE):
            return float(_in_decimals(expression))
    except ZeroDivisionError:
        raise
    except (ArithmeticError, ValueError):
        return math.nan


def _operations(node: Any, seen: dict[int, Any]) -> list[Any]:
    """Return the operations that depend on a variable, each once and after its arguments."""
    is_new = id(node) not in seen and is_potentially_variable(node)
    if not (is_new and node.is_expression_type()):
        return []
    seen[id(node)] = node
    return [*(o for argument in node.args for o in _operations(argument, seen)), node]


def _partials(node: Any) -> list[Any]:
    """Return an operation's derivative by each of its arguments."""
    first, last = node.args[0], node.args[-1]
    if isinstance(node, kinds.SumExpression):
        return [1] * node.nargs()
    if isinstance(node, kinds.NegationExpression):
        return [-1]
    if isinstance(node, kinds.ProductExpression):
        return [last, first]
    if isinstance(node, kinds.DivisionExpression):
        return [1 / last, -node / last]
    if isinstance(node, kinds.PowExpression):
        by_exponent = node * pyo.log(first) if is_potentially_variable(last) else 0
        return [last * first ** (last - 1), by_exponent]
    is_function = isinstance(node, kinds.UnaryFunctionExpression)
    if is_function and node.getname() in _DERIVATIVES:
        return [_DERIVATIVES[node.getname()](first, node)]
    raise NotSmoothError(f"it uses {node.getname()}")


def _in_decimals(node: Any) -> Decimal:
    if not (is_potentially_variable(node) and node.is_expression_type()):
        return Decimal(float(pyo.value(node)))
    arguments = [_in_decimals(argument) for argument in node.args]
    first, last = arguments[0], arguments[-1]
    if isinstance(node, kinds.SumExpression):
        return sum(arguments, Decimal(0))
    if isinstance(node, kinds.NegationExpression):
        return -first
    if isinstance(node, kinds.ProductExpression):
        return first * last
    is_quotient = isinstance(node, kinds.DivisionExpression)
    is_power = isinstance(node, kinds.PowExpression)
    if (is_quotient and last == 0) or (is_power and first == 0 and last < 0):
        raise ZeroDivisionError
    if is_quotient or is_power:
        return first / last if is_quotient else first**last
    if node.getname() in _IN_DECIMALS:
        return _IN_DECIMALS[node.getname()](first)
    return Decimal(getattr(math, node.getname())(float(first)))
