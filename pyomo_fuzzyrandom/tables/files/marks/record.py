"""What is known of a sheet before its values are loaded."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.tables.files.sheet import MOST_CELLS, MOST_ROWS, check_size

Cell = tuple[int, int]  # the row and the column, from 0
_SMALL_AREA, _MOST_EMPTY = 1_000_000, 20  # cells; and beyond that, for each filled one
NOT_COMPUTED = "#UNCOMPUTED!"  # stands in the cell of a formula without its value
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?"}
ERRORS |= {36: "#NUM!", 42: "#N/A"}  # by their codes in xls and xlsb
# Excel's errors in any language, a column that is too narrow, and LibreOffice's errors.
_ERROR = re.compile(
    r"#(?:[^\W\da-z]|[/0_.¡¿])+[!?]|#N/[AD]|#N[VB]|#N\.A\.|#Н/Д|#GETTING_DATA|#{3,}|Err:\d{3}"  # noqa: RUF001
)


@dataclass(slots=True)
class Marks:
    """The marks of one sheet.

    Attributes
    ----------
    formats : dict
        The number format of each cell that may be shown as a percentage or as money.
    faults : dict
        The text of each cell that holds an error, or a formula without its value.
    hidden_rows, hidden_columns : list of slice
        These may reach far beyond the last cell, so they are never spelled out.
    height, width, filled : int
        How far the filled cells reach, and their number.
    """

    formats: dict[Cell, str] = field(default_factory=dict)
    faults: dict[Cell, str] = field(default_factory=dict)
    hidden_rows: list[slice] = field(default_factory=list)
    hidden_columns: list[slice] = field(default_factory=list)
    height: int = 0
    width: int = 0
    filled: int = 0

    def fill(self, row: int, column: int, count: int = 1) -> None:
        """Count a filled cell, or a block of them that ends there."""
        self.filled += count
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)

    def check_extent(self, place: str) -> None:
        """Refuse a sheet whose rectangle up to the last row and column is too large to load."""
        if self.height * self.width > max(_SMALL_AREA, _MOST_EMPTY * self.filled):
            raise FuzzyRandomError(
                f"{place} has only {self.filled:,} filled cells, but they reach to row "
                f"{self.height:,} and column {column_letters(self.width - 1)}. Delete the "
                "cells far from the table."
            )
        check_size(place, self.height, MOST_ROWS, "rows")
        check_size(place, self.height * self.width, MOST_CELLS, "cells")


def is_fault(cell: object) -> bool:
    """Return whether a cell holds an error, or a formula that was never computed."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def column_letters(column: int) -> str:
    """Return a column's name: A for 0, and AA for 26."""
    earlier, letter = divmod(column, 26)
    return (column_letters(earlier - 1) if earlier else "") + chr(ord("A") + letter)
