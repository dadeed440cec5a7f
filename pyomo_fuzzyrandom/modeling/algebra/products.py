"""The product of a fuzzy random expression and one that is random but has no spread.

In each scenario the crisp side is an ordinary factor, so the product keeps the shapes of
the other side. That factor must stay whole: the spread of A * (x - y) is that of A times
|x - y|, which is less than the spread of A * x - A * y.
"""

from __future__ import annotations

import weakref
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.modeling.algebra.terms import OneScenario, Term

# By both tables and then by both columns. A rule for each scenario asks for the same
# product again and again, and each product has data for all the scenarios.
_KNOWN: weakref.WeakKeyDictionary[FuzzyTable, Any] = weakref.WeakKeyDictionary()


def is_crisp(terms: list[Term]) -> bool:
    """Return whether no coefficient has a spread, whatever values the factors take."""
    return not any(t.source or (t.table and t.table.is_vague(t.column)) for t in terms)


def product(terms: list[Term], crisp: list[Term], scenarios: Scenarios) -> list[Term]:
    """Return the terms of the product. The random ones are all on ``scenarios``."""
    if len(crisp) == 1 and crisp[0].row is None and not any(t.source for t in terms):
        return [new for term in terms for new in _times(term, crisp[0])]
    factors: dict[Hashable, list[Any]] = defaultdict(list)
    for term in crisp:
        for name, value in _values(term):
            factors[name].append(value * term.factor)
    shared, one_scenario = factors.pop(None, []), OneScenario()
    # Terms of 0 record that the crisp side's estimates are used.
    found = [term._replace(factor=0.0) for term in crisp if term.table]
    if not factors:
        return found + [t._replace(factor=t.factor * sum(shared)) for t in terms]
    for name in scenarios if shared else list(factors):
        factor = sum(shared + factors[name])
        confined = one_scenario.terms(terms, scenarios, name)
        found += [term._replace(factor=term.factor * factor) for term in confined]
    return found


def _values(term: Term) -> list[tuple[Hashable, float]]:
    """Return a crisp coefficient by scenario, or under ``None`` if it is not random."""
    if (table := term.table) is None:
        return [(None, 1.0)]
    values = table.core_low[:, term.column]
    if term.row is not None:
        return [(term.scenario, float(values[term.row]))]
    names = table.scenarios.names if table.is_random else [None]
    return list(zip(names, values.tolist(), strict=True))


def _times(term: Term, crisp: Term) -> list[Term]:
    factor = term.factor * crisp.factor
    if crisp.table is None:
        return [term._replace(factor=factor)]
    if term.table is None:
        return [crisp._replace(factor=factor)]
    known = _KNOWN.setdefault(term.table, weakref.WeakKeyDictionary())
    by_columns = known.setdefault(crisp.table, {})
    if (columns := (term.column, crisp.column)) not in by_columns:
        by_columns[columns] = _tables(term.table, crisp.table, *columns)
    return [
        term._replace(table=table, column=0, factor=factor if sign > 0 else -factor)
        for sign, table in by_columns[columns]
    ]


def _tables(
    table: FuzzyTable, crisp: FuzzyTable, column: int, crisp_column: int
) -> list[tuple[int, FuzzyTable]]:
    """Return a column times the positive and the negative part of a crisp one, with signs.

    They are kept apart, because a negative number reflects the other's shapes.
    """
    scenarios = table.scenarios if table.is_random else crisp.scenarios
    own = table.narrowed([column]).over(scenarios)
    values = crisp.narrowed([crisp_column]).over(scenarios).core_low
    sources = (*table.sources_of(column), *crisp.sources_of(crisp_column))
    signs = [sign for sign in (1, -1) if (sign * values > 0).any()] or [1]
    return [(s, own.scaled(np.maximum(s * values, 0.0), sources)) for s in signs]
