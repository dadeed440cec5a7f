"""A shape's inverse at a variable level, as smooth Pyomo constraints.

The inverse is called the radius: how many spreads an alpha-cut reaches beyond the core.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.shapes import (
    Exponential,
    PiecewiseLinear,
    Power,
    Shape,
    support_end,
)


class NoAlgebraError(FuzzyRandomError):
    """A user's shape cannot be written as a Pyomo expression."""


def check_algebra(shape: Shape) -> None:
    """Refuse a shape that `radius` could not write."""
    block = pyo.ConcreteModel()
    block.helper, block.cuts = pyo.VarList(), pyo.ConstraintList()
    radius(block, shape, variable(block, 0.5, 0, 1), at_most=True)


def variable(block: Any, value: float, lower: float | None, upper: float | None) -> Any:
    """Add a variable to ``block.helper``."""
    helper = block.helper.add()
    helper.bounds = lower, upper
    helper.set_value(float(value), skip_validation=True)
    return helper


def radius(block: Any, shape: Shape, level: Any, *, at_most: bool) -> Any:
    """Return an expression that is at most, or at least, ``shape.inverse(level)``.

    The solver can always make the two equal. Where the inverse has an infinite slope or
    a jump, the expression is a new variable t, and a constraint compares the membership
    at t with ``level``.
    """
    rounded = isinstance(shape, Power) and shape.p > 1
    if not (rounded or isinstance(shape, Exponential | PiecewiseLinear)):
        return _inverse(shape, level)
    start = shape.inverse(np.array([pyo.value(level)]))[0]
    t = variable(block, start, 0, support_end(shape))
    side = 1 if at_most else -1
    if isinstance(shape, Power):
        membership = 1 - t**shape.p
    elif isinstance(shape, Exponential):
        membership = 1 - (pyo.exp(-shape.rate * t) - 1) / float(np.expm1(-shape.rate))
    else:
        assert isinstance(shape, PiecewiseLinear)
        membership = _broken_line(block, shape, t, side)
    block.cuts.add(side * (membership - level) >= 0)
    return t


def _inverse(shape: Shape, level: Any) -> Any:
    try:
        expression = shape.inverse(level)
    except (TypeError, ValueError, AttributeError, IndexError, PyomoException):
        expression = None
    if not isinstance(expression, NumericValue):
        raise NoAlgebraError(
            f"The shape {shape!r} cannot be written as a Pyomo expression. Write its "
            "inverse(h) with arithmetic operators only, or use PiecewiseLinear"
        )
    return expression


def _broken_line(block: Any, shape: PiecewiseLinear, t: Any, side: int) -> Any:
    """Write the membership as a line plus a multiple of max(0, t - kink) at each kink."""
    distances, levels = np.array(shape.points).T
    slopes = np.diff(levels) / np.diff(distances)
    membership = 1 + float(slopes[0]) * t
    for kink, bend in zip(
        distances[1:-1].tolist(), np.diff(slopes).tolist(), strict=True
    ):
        if side * bend > 0:  # the solver wants the max large: max(0, z) = max of w z
            hinge = variable(block, t.value > kink, 0, 1) * (t - kink)
        else:
            hinge = variable(block, max(0.0, t.value - kink), 0, distances[-1])
            block.cuts.add(hinge >= t - kink)
        membership += bend * hinge
    return membership
