"""A fuzzy goal as the user declares it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape, checked_shape, support_end

_STRAIGHT = Linear()


@dataclass(frozen=True, repr=False)
class Goal:
    """A fuzzy goal, which says how satisfactory each value of an objective is.

    Satisfaction is 1 at ``best`` and beyond, 0 at ``worst`` and beyond, and changes
    gradually between them. Both are in the objective's own units. So ``best`` is the
    lower number for an objective that is minimised, and the higher one if it is
    maximised.

    Parameters
    ----------
    worst : float or Param
        The value at which the goal is not met at all.
    best : float or Param
        The value at which the goal is fully met. If either end is a mutable Param, it
        is read again at each solve.
    shape : shape, optional
        How satisfaction falls on the way from ``best`` to ``worst``: `Linear` (the
        default), `Power`, `Exponential` or `PiecewiseLinear`.

    Examples
    --------
    A cost of 100 or less is all that is wanted, and one of 150 or more is unacceptable:

    >>> import pyomo_fuzzyrandom as fr
    >>> fr.Goal(worst=150, best=100)
    Goal(worst=150.0, best=100.0)
    """

    _: KW_ONLY
    worst: Any
    best: Any
    shape: Shape = _STRAIGHT

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checked_shape(self.shape, "The goal's shape"))
        if abs(support_end(self.shape) - 1) > 1e-9:
            raise FuzzyRandomError(
                f"A goal's shape must reach 0 at t = 1, which is worst, but {self.shape!r} "
                f"reaches it at {support_end(self.shape):g}. Rescale its t."
            )
        for end in ("worst", "best"):
            object.__setattr__(
                self, end, parameter(getattr(self, end), f"The goal's {end}")
            )
        if isinstance(self.worst, float) and isinstance(self.best, float):
            resolved(self, "The goal")

    def __repr__(self) -> str:
        shape = "" if self.shape == Linear() else f", shape={self.shape!r}"
        return f"Goal(worst={self.worst}, best={self.best}{shape})"


def parameter(value: Any, what: str) -> Any:
    """Return a number as a float, and an expression of Params as it is. Refuse the rest."""
    if not isinstance(value, NumericValue):
        return real(value, what)
    if value.is_potentially_variable() and not value.is_fixed():
        raise FuzzyRandomError(
            f"{what} depends on a variable ({value}): use a number or a Param."
        )
    return value


def present_value(value: Any, what: str, *limits: float) -> float:
    """Return the present value of a `parameter`, checked against any ``limits``."""
    number = pyo.value(parameter(value, what), exception=False)
    if number is None:
        raise FuzzyRandomError(f"{what} ({value}) has no value: give the Param one.")
    return real(number, what, *limits)


def resolved(goal: Goal, what: str) -> FixedGoal:
    """Return the goal with its Params' present values."""
    worst = present_value(goal.worst, f"{what}: worst")
    best = present_value(goal.best, f"{what}: best")
    if worst == best:
        raise FuzzyRandomError(
            f"{what} is empty: worst and best are both {best:g}. Set them apart, or use "
            "an ordinary Constraint for a sharp limit."
        )
    return FixedGoal(worst, best, goal.shape)
