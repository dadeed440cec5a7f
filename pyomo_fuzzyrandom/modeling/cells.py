"""The fuzzy number that a term has in each scenario."""

from __future__ import annotations

from collections.abc import Sequence

from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.formulas import is_number, probabilities

# The ends of the core, and the spreads.
Number = tuple[float, float, float, float]


class Cells:
    """Looks up a term's fuzzy number in each scenario, whatever order its table has them in.

    Attributes
    ----------
    shares : list
        The scenarios' probabilities, as numbers or expressions of Params.
    total : float or expression
        Their sum. An error about it names ``owner``.
    possible : list of int
        The positions of the scenarios whose probability is, or may become, positive.
    """

    def __init__(self, scenarios: Scenarios, owner: str) -> None:
        self._scenarios, self._places = scenarios, dict[int, list[int]]()
        self.shares, self.total = probabilities(scenarios, owner)
        self.possible = [k for k, p in enumerate(self.shares) if not is_number(p) or p]

    def of(self, term: Term) -> tuple[Sequence[int | None], list[Number]]:
        """Return the positions of the scenarios in which a term counts, and its numbers.

        A term that is not random has the one position ``None``.
        """
        if (table := term.table) is None:
            return [None], [(1.0, 1.0, 0.0, 0.0)]
        rows = slice(None) if term.row is None else slice(term.row, term.row + 1)
        parts = (part[rows, term.column].tolist() for part in table.parts)
        numbers = list(zip(*parts, strict=True))
        if not table.is_random:
            return [None], numbers
        if (key := id(table.scenarios)) not in self._places:
            self._places[key] = rows_within(self._scenarios, table.scenarios).tolist()
        return self._places[key][rows], numbers


def is_vague(number: Number) -> bool:
    """Return whether a number has a spread or a wide core."""
    core_low, core_high, left, right = number
    return core_low < core_high or left > 0 or right > 0
