"""The domains of functions such as log and sqrt, as linear constraints.

Added to the region, they give a start at which the nonlinear constraints can be
evaluated, and they keep an interior-point method inside the domains.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import PowExpression, UnaryFunctionExpression
from pyomo.repn import generate_standard_repn

_DOMAINS = {
    **dict.fromkeys(["log", "log10", "sqrt"], (0.0, math.inf)),
    **dict.fromkeys(["asin", "acos", "atanh"], (-1.0, 1.0)),
    "acosh": (1.0, math.inf),
}


def domain_conditions(expression: Any) -> Iterator[tuple[Any, float, float]]:
    """Yield each linear argument that has a domain, as a repn, with that domain's ends."""
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        if isinstance(node, int | float) or not node.is_expression_type():
            continue
        waiting += node.args
        if domain := _domain(node):
            argument = generate_standard_repn(node.arg(0), quadratic=False)
            if argument.nonlinear_expr is None and argument.linear_vars:
                yield argument, *domain


def _domain(node: Any) -> tuple[float, float] | None:
    if isinstance(node, UnaryFunctionExpression):
        return _DOMAINS.get(node.getname())
    is_power = isinstance(node, PowExpression) and pyo.is_fixed(node.arg(1))
    if is_power and not float(pyo.value(node.arg(1))).is_integer():
        return 0.0, math.inf
    return None
