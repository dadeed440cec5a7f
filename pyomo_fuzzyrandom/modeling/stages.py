"""Expressions that differ by scenario, for the recourse decisions of two-stage models."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.alignment import order
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, check_is_scenarios
from pyomo_fuzzyrandom.modeling.expressions import (
    FuzzyRandomExpression,
    Term,
    as_expression,
)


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
        pairs = list(rule.items())
        places = order(
            [key for key, _ in pairs],
            scenarios.names,
            "per_scenario's data",
            "scenarios",
        )
        return [(name, pairs[i][1]) for name, i in zip(scenarios, places, strict=True)]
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


class OneScenario:
    """Confines terms to a scenario. Equal sets of scenarios are compared only once."""

    def __init__(self) -> None:
        self._ones: dict[int, FuzzyTable] = {}
        self._spread: dict[tuple[FuzzyTable, int], FuzzyTable] = {}
        self._rows: dict[tuple[int, int], dict[Hashable, int]] = {}

    def terms(
        self, terms: list[Term], scenarios: Scenarios, name: Hashable
    ) -> list[Term]:
        """Return terms that equal the given ones in one of the scenarios, and else are 0."""
        if id(scenarios) not in self._ones:
            self._ones[id(scenarios)] = FuzzyTable.ones(scenarios)
        confined = []
        for term in terms:
            table = term.table or self._ones[id(scenarios)]
            if not table.is_random:
                table = self._spread.setdefault(
                    (table, id(scenarios)), table.over(scenarios)
                )
            row = self._rows_of(table.scenarios, scenarios)[name]
            if term.row in (None, row):
                confined.append(term._replace(table=table, row=row))
        return confined

    def _rows_of(self, own: Scenarios, scenarios: Scenarios) -> dict[Hashable, int]:
        key = id(own), id(scenarios)
        if key not in self._rows:
            if own != scenarios:
                raise FuzzyRandomError(
                    f"a coefficient has the scenarios {own!r}, not {scenarios!r}. Give "
                    "it the same scenarios or, if these are a product that includes "
                    "its own, use coefficient.over(scenarios)."
                )
            self._rows[key] = {name: row for row, name in enumerate(own)}
        return self._rows[key]
