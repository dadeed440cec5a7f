"""The result of comparing fuzzy random expressions with <=, >= or ==."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.pyomoobject import PyomoObject

from pyomo_fuzzyrandom.errors import FuzzyRandomError

RELATIONS = EqualityExpression, InequalityExpression, RangedExpression


class Side(NamedTuple):
    """The inequality ``sign * difference <= 0``.

    The sign keeps the variables on the side where Pyomo would put them, so that a dual
    has the same sign as that of an ordinary constraint.
    """

    difference: Any
    sign: int


@dataclass(frozen=True, eq=False, repr=False)
class Inequality(PyomoObject):
    """One inequality, a range or an equation, waiting for a `ChanceConstraint`."""

    sides: tuple[Side, ...]
    is_equation: bool = False

    @classmethod
    def at_most(cls, lesser: Any, greater: Any) -> Inequality:
        """Return ``lesser <= greater``."""
        if _has_variables(lesser):
            return cls((Side(lesser - greater, 1),))
        return cls((Side(greater - lesser, -1),))

    @classmethod
    def equal(cls, left: Any, right: Any) -> Inequality:
        """Return ``left == right``."""
        difference = left - right if _has_variables(left) else right - left
        return cls((Side(difference, 1), Side(difference, -1)), is_equation=True)

    @classmethod
    def between(cls, lower: Any, body: Any, upper: Any) -> Inequality:
        """Return ``lower <= body <= upper``, where a limit may be ``None`` or infinite."""
        limits = [(lower, -1), (upper, 1)]
        return cls(
            tuple(
                Side(body - limit, sign)
                for limit, sign in limits
                if limit is not None
                and not (isinstance(limit, float) and limit == sign * math.inf)
            )
        )

    @classmethod
    def from_pyomo(cls, relation: Any) -> Inequality:
        """Convert one of Pyomo's `RELATIONS`."""
        if isinstance(relation, EqualityExpression):
            return cls.equal(*relation.args)
        is_range = isinstance(relation, RangedExpression)
        if any(relation.strict) if is_range else relation.strict:
            refuse_strict()
        return (cls.between if is_range else cls.at_most)(*relation.args)

    def __repr__(self) -> str:
        if self.is_equation:
            return f"{self.sides[0].difference} == 0"
        return " and ".join(
            f"{difference} {'<=' if sign > 0 else '>='} 0"
            for difference, sign in self.sides
        )

    def __bool__(self) -> NoReturn:
        raise FuzzyRandomError(
            "A comparison of fuzzy random expressions is neither true nor false. Give it to "
            "a ChanceConstraint, and write a range as the tuple (lower, body, upper)."
        )

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise FuzzyRandomError(
            "A fuzzy random inequality can stand only in a ChanceConstraint, which "
            "says how surely it must hold: ChanceConstraint(expr=..., "
            "measure='necessity', level=0.8). A FuzzyRandomConstraint takes an "
            "expression and a goal, and makes a soft limit. If the constraint only "
            "defines a cost, as in z == price @ x, write it with a mutable Param and "
            "use substitute(objective, {param: price})."
        )

    # Pyomo asks one of these before it stores an expression in a component.
    is_component_type = is_expression_type = is_numeric_type = is_logical_type = _refuse
    # Pyomo calls len() early, so refusing there leaves no half-built Constraint behind.
    __len__ = _refuse


def refuse_strict(*arguments: Any) -> NoReturn:
    """Refuse ``<`` and ``>``, as Pyomo's constraints do."""
    raise FuzzyRandomError(
        "A strict inequality cannot be a constraint: write <= or >= in a ChanceConstraint."
    )


def _has_variables(expression: Any) -> bool:
    if hasattr(expression, "terms"):
        return any(t.source or _has_variables(t.factor) for t in expression.terms)
    return isinstance(expression, PyomoObject) and expression.is_potentially_variable()
