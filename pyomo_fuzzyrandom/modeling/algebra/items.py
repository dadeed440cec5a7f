"""Under a budget of uncertainty, an item that stands in several terms is one number."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import pyomo.environ as pyo

from pyomo_fuzzyrandom.modeling.algebra.terms import OneScenario, Term


def has_budget(terms: list[Term]) -> bool:
    """Return whether a coefficient has a budget of uncertainty."""
    return any(term.table and term.table.budget for term in terms)


def with_items_merged(terms: list[Term]) -> list[Term]:
    """Return the same sum, in which each item of a budget has one term in each scenario."""
    if not has_budget(terms):
        return terms
    items: dict[Hashable, list[Term]] = defaultdict(list)
    for position, term in enumerate(terms):
        if (table := term.table) and table.budget:
            items[table.budget.key, table.sources_of(term.column)[0]].append(term)
        else:
            items[position].append(term)
    return [term for own in items.values() for term in _merged(own)]


def _merged(terms: list[Term]) -> list[Term]:
    """Return the terms of one item, with the factors added up in each scenario."""
    if len(terms) == 1:
        return terms
    by_scenario: dict[Hashable, list[Term]] = defaultdict(list)
    for term in terms:
        by_scenario[term.scenario].append(term)
    shared = by_scenario.pop(None, [])
    if not shared:
        return [_sum(own) for own in by_scenario.values()]
    random = [term.table for term in terms if term.table and term.table.is_random]
    if not by_scenario and (not random or len({term.table for term in terms}) == 1):
        return [_sum(shared)]
    scenarios, one_scenario = random[0].scenarios, OneScenario()
    return [
        _sum(one_scenario.terms(shared + by_scenario[name], scenarios, name))
        for name in scenarios
    ]


def _sum(terms: list[Term]) -> Term:
    """Add up terms whose numbers are multiples of each other, as after a product."""
    sizes = [_size(term) for term in terms]
    largest = max(sizes)
    factor = pyo.quicksum(
        term.factor if size == largest else size / largest * term.factor
        for term, size in zip(terms, sizes, strict=True)
    )
    return terms[sizes.index(largest)]._replace(factor=factor)


def _size(term: Term) -> float:
    assert term.table
    return float(sum(abs(p[term.row or 0, term.column]) for p in term.table.parts))
