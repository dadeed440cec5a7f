"""Expressions that differ by scenario, for decisions that wait for it."""

from __future__ import annotations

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
    """Return the expression whose value in each scenario s is that of ``rule(s)`` in s.

    Index the variables that wait for the scenario, and their constraints, by
    ``scenarios`` in plain Pyomo. This then joins each scenario's own outcome into one
    expression, which combines with other fuzzy random ones.

    Parameters
    ----------
    scenarios : Scenarios
    rule : callable, dict or indexed component
        For a scenario's name, gives a number, a Pyomo expression, or a fuzzy random
        expression on the same scenarios.

    Returns
    -------
    expression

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
    return [(name, rule(name)) for name in scenarios]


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
                    f"a coefficient has the scenarios {own!r}, not {scenarios!r}. "
                    "Give it the same, or use its over() if they are a factor of these."
                )
            self._rows[key] = {name: row for row, name in enumerate(own)}
        return self._rows[key]
