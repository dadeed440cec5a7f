"""The cells under a table's headings, and errors that point at one of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError


@dataclass(frozen=True)
class Percentage:
    """A number that a workbook shows as a percentage."""

    value: float


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct values, so that each is interpreted only once.

    ``values[codes]`` are the cells, and ``rows`` their row numbers.
    An empty cell is ``""``, and text is stripped.
    """

    origin: str
    heading: str
    rows: Any
    codes: Array
    values: list[Any]

    def error(self, position: int, message: str) -> FuzzyRandomError:
        """Return an error about the cell at a position."""
        return FuzzyRandomError(
            f"{self.origin}, row {self.rows[position]}, column {self.heading!r}: {message}"
        )

    def first(self, flags: Array) -> int | None:
        """Return the position of the first cell whose value is flagged."""
        cells = flags[self.codes]
        return int(cells.argmax()) if cells.any() else None

    def cell(self, position: int) -> Any:
        """Return the cell at a position."""
        return self.values[self.codes[position]]
