"""The summands of a fuzzy random expression, which may be confined to one scenario."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios


class Term(NamedTuple):
    """One summand: the coefficient in a column of a table, times a crisp factor.

    Without a table, the term is the factor alone. With a ``row``, it counts in that
    scenario only. With a ``source``, it stands for that `Substitution` times the
    factor, and the table only supplies the scenarios.
    """

    table: FuzzyTable | None
    column: int
    label: Hashable
    factor: Any
    row: int | None = None
    source: Any = None

    @property
    def scenario(self) -> Hashable:
        """The one scenario in which it counts, or ``None`` if it counts in all."""
        if self.table is None or self.row is None:
            return None
        return self.table.scenarios.names[self.row]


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
