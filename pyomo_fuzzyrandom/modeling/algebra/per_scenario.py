"""Expressions that differ by scenario, for the recourse decisions of two-stage models."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.labels import values_for
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, check_is_scenarios
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    FuzzyRandomExpression,
    as_expression,
)
from pyomo_fuzzyrandom.modeling.algebra.terms import OneScenario, Term


def per_scenario(
    scenarios: Scenarios, rule: Callable[[Any], Any] | Mapping[Any, Any]
) -> FuzzyRandomExpression:
    """Join one expression for each scenario into a single fuzzy random expression.

    Use it for a two-stage model in extensive form, where the recourse decisions are
    made after the scenario is known. Index the recourse variables and their constraints
    by ``scenarios`` in plain Pyomo. Then pass each scenario's recourse cost or profit
    to this function. Variables that are not indexed by scenario are the first stage.

    Parameters
    ----------
    scenarios : Scenarios
        The scenarios and their probabilities.
    rule : callable, dict or indexed component
        Given a scenario's name, it returns a number, a Pyomo expression, or a fuzzy
        random expression. Any random coefficients in it must have the same scenarios.

    Returns
    -------
    expression
        A fuzzy random expression that in each scenario ``s`` has the value of
        ``rule(s)`` in ``s``. It can be added to others, and used in a
        `FuzzyRandomObjective`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> weather = Scenarios({"wet": 0.6, "dry": 0.4})
    >>> m = pyo.ConcreteModel()
    >>> m.sell = pyo.Var(weather, within=pyo.NonNegativeReals)
    >>> per_scenario(weather, lambda s: m.sell[s])
    in[wet]*sell[wet] + in[dry]*sell[dry]
    """
    check_is_scenarios(scenarios)
    one_scenario, terms = OneScenario(), []
    for name, value in _values(scenarios, rule):
        try:
            terms += one_scenario.terms(as_expression(value).terms, scenarios, name)
        except FuzzyRandomError as error:
            raise FuzzyRandomError(f"In the scenario {name!r}: {error}") from None
    return FuzzyRandomExpression(
        terms or [Term(FuzzyTable.ones(scenarios), 0, None, 0.0)]
    )


def _values(scenarios: Scenarios, rule: Any) -> list[tuple[Hashable, Any]]:
    if hasattr(rule, "items"):
        what = "per_scenario's data"
        values = values_for(rule.items(), scenarios.names, what, "scenarios")
        return list(zip(scenarios, values, strict=True))
    if not callable(rule):
        raise FuzzyRandomError(
            "per_scenario takes a function of the scenario's name, or a dict by that name, "
            f"not a {type(rule).__name__}."
        )
    if not _takes_one_argument(rule):
        raise FuzzyRandomError(
            "per_scenario calls its function with the scenario's name alone. Unlike a "
            "Pyomo rule, it does not get the model: write lambda s: ..."
        )
    return [(name, rule(name)) for name in scenarios]


def _takes_one_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True
