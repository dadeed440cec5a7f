"""The expected value of a fuzzy random expression."""

from __future__ import annotations

import functools
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.fuzzy.measures import area
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.modeling.algebra.expressions import as_expression
from pyomo_fuzzyrandom.modeling.cells import Cells
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms


def expected_value(expression: Any) -> Any:
    """Return the expected value of a fuzzy random expression, as an ordinary Pyomo expression.

    Each fuzzy number is replaced by one number, the midpoint of its expected interval.
    That interval runs from the mean lower end to the mean upper end of the number's
    alpha-cuts. For a triangular fuzzy number the midpoint is::

        (low + 2 * center + high) / 4

    These numbers are then averaged over the scenarios, weighted by the probabilities.
    No variables or constraints are added, so a linear expression stays linear.

    Parameters
    ----------
    expression : expression or FuzzyRandom
        A fuzzy random expression, or one coefficient. If it comes from `substitute`,
        the model's named Expressions and equality constraints are read at this call,
        and later changes to them are not followed.

    Returns
    -------
    expression or float
        It can be used in an ordinary ``Objective``, ``Constraint`` or ``Expression``.

    Examples
    --------
    >>> from pyomo_fuzzyrandom import FuzzyRandom, Scenarios
    >>> weather = Scenarios({"wet": 0.5, "dry": 0.5})
    >>> price = FuzzyRandom(weather, center=[90, 70], left=4, right=12)
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var()
    >>> print(expected_value(price * m.x))
    82.0*x
    """
    expression = as_expression(expression)
    (terms,) = present_terms([expression])
    scenarios = expression.table.scenarios if expression.table else CERTAIN
    cells, areas = Cells(scenarios, "expected_value"), functools.cache(_areas)
    summands = []
    for term in terms:
        left_area, right_area = areas(term.table)
        mean = 0.0
        for k, (core_low, core_high, left, right) in zip(*cells.of(term), strict=True):
            middle = (core_low - left_area * left + core_high + right_area * right) / 2
            mean += middle if k is None else middle * cells.shares[k] / cells.total
        summands.append(mean * term.factor)
    return pyo.quicksum(summands)


def _areas(table: FuzzyTable | None) -> tuple[float, float]:
    return (area(table.left_shape), area(table.right_shape)) if table else (0.0, 0.0)
