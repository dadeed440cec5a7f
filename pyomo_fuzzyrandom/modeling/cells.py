"""The fuzzy number that a term has in each scenario."""

from __future__ import annotations

from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.modeling.expressions import Term

# The ends of the core, and the spreads.
Number = tuple[float, float, float, float]


class Cells:
    """Looks terms up in their tables, whose equal scenarios may come in another order."""

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios = scenarios
        self._places: dict[int, list[int]] = {}

    def of(self, term: Term) -> list[tuple[int, Number]]:
        """Return the position of each scenario in which a term counts, with its number."""
        assert term.table
        own = term.table.scenarios
        if id(own) not in self._places:
            self._places[id(own)] = rows_within(self.scenarios, own).tolist()
        rows = slice(None) if term.row is None else slice(term.row, term.row + 1)
        return list(zip(self._places[id(own)][rows], numbers(term, rows), strict=True))


def numbers(term: Term, rows: slice = slice(None)) -> list[Number]:
    """Return a term's numbers in some rows of its own table."""
    assert term.table
    parts = (part[rows, term.column].tolist() for part in term.table.parts)
    return list(zip(*parts, strict=True))


def is_vague(number: Number) -> bool:
    """Return whether a number has a spread or a wide core."""
    core_low, core_high, left, right = number
    return core_low < core_high or left > 0 or right > 0
