"""Find the terms in which an estimate is used, and make it crisp there."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable, Source
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.modeling.algebra.items import has_budget
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.problem import Problem

# For some lists of terms, by their numbers, the positions of some terms in them.
Places = dict[int, list[int]]


class Use(NamedTuple):
    """Where an estimate is vague: in objectives or soft limits, and in chance constraints.

    ``in_chance`` has the places in the sides of each member, by the member's number.
    """

    in_members: Places
    in_chance: dict[int, Places]

    def has_budget(self, problem: Problem) -> bool:
        """Return whether it is under a budget of uncertainty in an objective or soft limit."""
        return any(
            has_budget([problem.terms[i].written[j] for j in positions])
            for i, positions in self.in_members.items()
        )


class Uses:
    """An index of a problem's terms, by the estimates that they come from."""

    def __init__(self, problem: Problem) -> None:
        self._used: set[Source] = set()
        self._vague: dict[Source, list[tuple[int | None, int, int]]] = defaultdict(list)
        self._is_vague = functools.cache(FuzzyTable.is_vague)
        for i, terms in enumerate(problem.terms):
            self._add(None, i, terms.written)
        for number, member in enumerate(problem.components.chance):
            for side, written in enumerate(member._record.terms):
                self._add(number, side, written)

    def of(self, label: Hashable, estimate: Any) -> Use:
        """Return the use of an estimate, or raise an error if it has none."""
        if not isinstance(estimate, FuzzyRandom):
            raise FuzzyRandomError(
                f"The estimate {label!r} must be a FuzzyRandom or one of its items, such as "
                f"price['wheat'], not a {type(estimate).__name__}."
            )
        table, index = estimate._table, estimate.index
        columns = [estimate._column] if index is None else range(len(index))
        sources = [table.sources_of(j)[0] for j in columns]
        if self._used.isdisjoint(sources):
            raise FuzzyRandomError(
                f"The model does not use the estimate {label!r} in any active objective, soft "
                "limit or chance constraint. Pass the very FuzzyRandom that the model was "
                "built with, or leave it out."
            )
        use = Use({}, {})
        for source in sources:
            for member, i, position in self._vague.get(source, ()):
                own = (
                    use.in_members
                    if member is None
                    else use.in_chance.setdefault(member, {})
                )
                own.setdefault(i, []).append(position)
        return use

    def _add(self, member: int | None, i: int, terms: Sequence[Term]) -> None:
        for position, term in enumerate(terms):
            if table := term.table:
                sources = table.sources_of(term.column)
                self._used.update(sources)
                if self._is_vague(table, term.column):
                    self._vague[sources[0]].append((member, i, position))


def narrowed(terms: Sequence[Term], point: str | None = None) -> list[Term]:
    """Return the terms on tables that have only their columns, made crisp at any ``point``."""
    columns: dict[FuzzyTable, dict[int, int]] = defaultdict(dict)
    for term in terms:
        assert term.table
        columns[term.table].setdefault(term.column, len(columns[term.table]))
    tables = {table: table.narrowed(list(own)) for table, own in columns.items()}
    if point:
        tables = {table: own.crisp_at(point) for table, own in tables.items()}
    return [
        term._replace(table=tables[term.table], column=columns[term.table][term.column])
        for term in terms
        if term.table
    ]


def pinned(terms: Sequence[Term], positions: Sequence[int], point: str) -> list[Term]:
    """Return all the terms, with those at the ``positions`` crisp at a point of their estimate."""
    changed = list(terms)
    crisp = narrowed([terms[i] for i in positions], point)
    for i, term in zip(positions, crisp, strict=True):
        changed[i] = term
    return changed


def pinned_sides(member: Any, places: Places, point: str) -> list[list[Term]]:
    """Return the `pinned` terms of each side of a chance constraint's member."""
    sides = enumerate(member._record.terms)
    return [pinned(terms, places.get(side, []), point) for side, terms in sides]
