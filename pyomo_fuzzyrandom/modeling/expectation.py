"""The expected value of a fuzzy random expression."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE, Measure, measure_named
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.modeling.algebra.expressions import as_expression
from pyomo_fuzzyrandom.modeling.algebra.items import has_budget
from pyomo_fuzzyrandom.modeling.cells import Cells
from pyomo_fuzzyrandom.modeling.goal import present_value
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms


def expected_value(
    expression: Any,
    *,
    measure: str = "expected value",
    level: Any = None,
    sense: Any = pyo.minimize,
) -> Any:
    """Return the expected value of a fuzzy random expression, as an ordinary Pyomo expression.

    Each fuzzy number is replaced by one number, the midpoint of its expected interval.
    That interval runs from the mean lower end to the mean upper end of the number's
    alpha-cuts. For a triangular fuzzy number the midpoint is::

        (low + 2 * center + high) / 4

    These numbers are then averaged over the scenarios, weighted by the probabilities.
    No variables or constraints are added, so a linear expression stays linear.

    With a ``measure`` and a ``level``, each fuzzy number is replaced by its amount, as in
    `solve`. Which end of it counts then depends on the sign of its factor, which the
    variables' bounds must show.

    The expected value ignores a budget of uncertainty. Any other measure refuses one, since
    the amount would not be linear.

    Parameters
    ----------
    expression : expression or FuzzyRandom
        A fuzzy random expression, or one coefficient. If it comes from `substitute`,
        the model's named Expressions and equality constraints are read at this call,
        and later changes to them are not followed.
    measure : str
        "expected value", or one of the four measures of a `ChanceConstraint`.
    level : float, optional
        From 0 to 1. Those four measures need it.
    sense : {minimize, maximize}
        Whether high or low values of the expression are bad.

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
    >>> m.x.setlb(0)
    >>> print(expected_value(price * m.x, measure="necessity", level=1, sense=pyo.maximize))
    76.0*x
    """
    chosen = measure_named(measure)
    if (h := checked_level(chosen, level, "The level of expected_value")) is None:
        raise FuzzyRandomError(f"The measure {measure!r} needs a level= from 0 to 1.")
    if sense not in (pyo.minimize, pyo.maximize):
        raise FuzzyRandomError(f"sense must be minimize or maximize, not {sense!r}.")
    caution = chosen.caution(h) if sense == pyo.minimize else 1 - chosen.caution(h)

    @functools.cache
    def radii(table: FuzzyTable | None) -> list[float]:
        shapes = (table.left_shape, table.right_shape) if table else (Linear(),) * 2
        return [float(chosen.radius(shape, np.array(h))) for shape in shapes]

    expression = as_expression(expression)
    (terms,) = present_terms([expression])
    if chosen != EXPECTED_VALUE and has_budget(terms):
        raise FuzzyRandomError(
            f"Under {measure}, an amount with a budget of uncertainty is not linear, and "
            "expected_value would lose the budget. Declare a FuzzyRandomObjective or a "
            "ChanceConstraint with that measure and level."
        )
    scenarios = expression.table.scenarios if expression.table else CERTAIN
    cells, summands = Cells(scenarios, "expected_value"), []
    for term in terms:
        (left_radius, right_radius), mean = radii(term.table), 0.0
        positions, numbers = cells.of(term)
        ends = [(a - left_radius * c, b + right_radius * d) for a, b, c, d in numbers]
        weight = caution  # of the upper end
        if caution != 0.5 and any(a < b for a, b in ends) and _is_negative(term.factor):
            weight = 1 - caution
        for k, (lower, upper) in zip(positions, ends, strict=True):
            amount = (1 - weight) * lower + weight * upper
            mean += amount if k is None else amount * cells.shares[k] / cells.total
        summands.append(mean * term.factor)
    return pyo.quicksum(summands)


def checked_level(measure: Measure, level: Any, what: str) -> float | None:
    """Return a level as a number, or ``None`` if there is none. The expected value's is 1/2."""
    if level is not None:
        level = present_value(level, what)
        if not 0 <= level <= 1:
            raise FuzzyRandomError(
                f"{what} is {level:g}, but a level lies between 0 and 1. Give 80% as 0.8."
            )
    if measure != EXPECTED_VALUE:
        return level
    if level not in (None, 0.5):
        raise FuzzyRandomError(
            f"{what} is {level:g}, but the expected value has no level. Leave it out, or "
            "pass measure='expected interval'."
        )
    return 0.5


def _is_negative(factor: Any) -> bool:
    """Return whether a factor is never positive. Refuse one that can take either sign."""
    is_constant = not getattr(factor, "is_potentially_variable", lambda: False)()
    low, high = (
        [pyo.value(factor)] * 2 if is_constant else compute_bounds_on_expr(factor)
    )
    if low is not None and low >= 0:
        return False
    if high is not None and high <= 0:
        return True
    raise FuzzyRandomError(
        f"A coefficient with a spread multiplies {factor}, which can take either sign, so its "
        "amount is not linear. Bound its variables, or declare a FuzzyRandomObjective and "
        "pass level= to solve."
    )
