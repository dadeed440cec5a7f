"""How high an expression can be, within its variables' bounds."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import expr as nodes

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.modeling.formulas import Formula, is_constant, is_number


def summands(expression: Any, scale: Any = 1.0) -> Iterator[tuple[Any, Any]]:
    """Yield an expression's terms as pairs of a coefficient and the piece that it multiplies.

    The piece is ``None`` for a constant term. Unlike Pyomo's standard representation,
    this keeps fixed variables and named expressions whole, so what is built from it
    follows their later changes.
    """
    if is_constant(expression):
        yield scale * expression, None
    elif isinstance(expression, nodes.SumExpression):
        for argument in expression.args:
            yield from summands(argument, scale)
    elif isinstance(expression, nodes.NegationExpression):
        yield from summands(expression.arg(0), -scale)
    elif isinstance(expression, nodes.ProductExpression) and any(
        map(is_constant, expression.args)
    ):
        other, constant = sorted(expression.args, key=is_constant)
        yield from summands(other, scale * constant)
    elif isinstance(expression, nodes.DivisionExpression) and is_constant(
        expression.arg(1)
    ):
        yield from summands(expression.arg(0), scale / expression.arg(1))
    else:
        yield scale, expression


def identity(value: Any) -> Hashable:
    """Return a hashable key: the value of a number, and the id of anything else."""
    return value if is_number(value) else (id(value),)


class Assumption(NamedTuple):
    """What a row relies on: ``sign * expression`` never exceeds ``limit``."""

    expression: Any
    sign: int
    limit: Any

    def holds(self) -> bool:
        """Return whether the present bounds still imply it."""
        now = pyo.value(highest(self.expression, self.sign, owner=""))
        limit = pyo.value(self.limit)
        return bool(now <= limit + 1e-9 * abs(limit))


@dataclass(frozen=True)
class BoxMaximum(Formula):
    """The maximum of a linear function of ``pieces``, each between two bounds.

    If ``required`` says why the maximum is needed, an infinite one is an error.
    """

    pieces: tuple[Any, ...]
    required: str | None

    def compute(self, *values: float) -> float:
        """Return the maximum, given the constant and then each piece's coefficient and bounds."""
        total = values[0]
        triples = zip(values[1::3], values[2::3], values[3::3], strict=True)
        for piece, (coefficient, lower, upper) in zip(
            self.pieces, triples, strict=True
        ):
            if coefficient == 0:
                continue
            end = upper if coefficient > 0 else lower
            if math.isinf(end) and self.required:
                raise FuzzyRandomError(
                    f"{self.required}, but {_missing(piece, coefficient > 0)}."
                )
            total += coefficient * end
        return total


@dataclass(frozen=True)
class NonlinearBound(Formula):
    """The lower (0) or upper (1) bound that interval arithmetic gives for an expression."""

    expression: Any
    end: int

    def compute(self, *values: float) -> float:
        """Return the bound at the present values of the expression's Params."""
        try:
            bound = compute_bounds_on_expr(self.expression, ignore_fixed=True)[self.end]
        except (PyomoException, ArithmeticError, ValueError):
            bound = None
        return (-math.inf, math.inf)[self.end] if bound is None else bound


def highest(
    expression: Any,
    sign: int,
    owner: str,
    *,
    use_fixed: bool = True,
    required: str | None = None,
) -> Any:
    """Return the maximum of ``sign * expression``: a number, or an expression of Params.

    With ``use_fixed``, a fixed variable's value takes the place of a bound that it lacks.
    ``required`` is as for `BoxMaximum`.
    """
    constant, linear = 0.0, dict[int, list[Any]]()
    for coefficient, piece in through_names(expression, float(sign)):
        if piece is None:
            constant = constant + coefficient
        else:
            entry = linear.setdefault(id(piece), [piece, 0.0])
            entry[1] = entry[1] + coefficient
    arguments = [constant]
    for piece, coefficient in linear.values():
        lower, upper = _bounds(piece, owner, use_fixed)
        # Drop the bound that cannot matter, so that the result is free of its Params.
        if is_number(coefficient):
            lower, upper = (0.0, upper) if coefficient > 0 else (lower, 0.0)
        arguments += [coefficient, lower, upper]
    pieces = tuple(piece for piece, _ in linear.values())
    formula = BoxMaximum(owner, pieces, required)
    maximum = formula.of(*arguments)
    if required and not is_number(maximum):  # report a missing bound now
        formula.compute(*map(present, arguments))
    return maximum


def present(constant: Any) -> float:
    """Return the present value of an expression of Params."""
    value = pyo.value(constant, exception=False)
    if value is None:
        raise FuzzyRandomError(
            f"{constant} has no value yet, but the chance constraint needs one to be "
            "built. Give its Params their values first; they may change later."
        )
    return float(value)


def through_names(expression: Any, scale: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the `summands`, with those of each named expression in its place."""
    for coefficient, piece in summands(expression, scale):
        if piece is not None and piece.is_named_expression_type():
            yield from through_names(piece.expr, coefficient)
        else:
            yield coefficient, piece


def _bounds(piece: Any, owner: str, use_fixed: bool) -> tuple[Any, Any]:
    if not piece.is_variable_type():
        params = list(nodes.identify_mutable_parameters(piece))
        lower, upper = (NonlinearBound(owner, piece, end).of(*params) for end in (0, 1))
        return lower, upper
    missing = (-math.inf, math.inf)
    if use_fixed and piece.fixed and piece.value is not None:
        missing = (piece.value, piece.value)
    lower, upper = (
        instead if end is None else _plain(end)
        for end, instead in zip((piece.lower, piece.upper), missing, strict=True)
    )
    return lower, upper


def _plain(bound: Any) -> Any:
    """Return a bound as a number if it has no Param. Pyomo joins it with its domain's."""
    if is_number(bound) or not any(
        True for _ in nodes.identify_mutable_parameters(bound)
    ):
        return float(pyo.value(bound))
    return bound


def _missing(piece: Any, is_upper: bool) -> str:
    side = "upper" if is_upper else "lower"
    if piece.is_variable_type():
        return f"{piece.name} has no {side} bound. Give it one"
    unbounded = [v.name for v in nodes.identify_variables(piece) if None in v.bounds]
    names = ", ".join(unbounded[:4]) or "its variables"
    return f"{piece} has no {side} bound. Bound {names}, so that it has one"
