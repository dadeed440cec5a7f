"""What is known of a sheet before its values are loaded."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Protocol

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.tables.files.sheet import MOST_CELLS, check_size
from pyomo_fuzzyrandom.tables.units import format_currency

Cell = tuple[int, int]  # the row and the column, from 0
PERCENT = "%"
# Formats that a workbook uses by number. Those of money are in dollars unless it defines them.
BUILT_IN = dict.fromkeys([9, 10], "0%") | dict.fromkeys([5, 6, 7, 8, 42, 44], "$0")
ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
}
_SMALL_AREA, _MOST_EMPTY = 1_000_000, 20  # cells; and beyond that, for each filled one


@dataclass
class Marks:
    """The marks of one sheet.

    Attributes
    ----------
    shown : dict
        The cells that are shown as percentages, under `PERCENT`, or in each currency.
    faults : dict
        The text of each cell that holds an error, or a formula without its value.
    """

    shown: dict[str, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    faults: dict[Cell, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


class Book(Protocol):
    """The marks of a workbook of any kind."""

    def marks(self, sheet: str, place: str) -> Marks:
        """Return a sheet's marks; ``place`` names it in errors."""


def kinds_of(codes: dict[int, str]) -> dict[int, str]:
    """Return `PERCENT` or the currency for each number format that matters.

    Currencies matter only if the workbook has several, since only then can they be
    mixed.
    """
    kinds = {
        style: PERCENT if "%" in code else format_currency(code)
        for style, code in codes.items()
    }
    currencies = set(kinds.values()) - {PERCENT, ""}
    matters = {PERCENT} | (currencies if len(currencies) > 1 else set())
    return {style: kind for style, kind in kinds.items() if kind in matters}


def check_extent(place: str, last: Cell, filled: int) -> None:
    """Refuse a sheet whose rectangle up to the ``last`` row and column is too large to load."""
    area = (last[0] + 1) * (last[1] + 1)
    if area > max(_SMALL_AREA, _MOST_EMPTY * filled):
        raise FuzzyRandomError(
            f"{place} has only {filled:,} filled cells, but they reach to row {last[0] + 1:,} "
            f"and column {column_letters(last[1])}. Delete the cells far from the table."
        )
    check_size(place, area, MOST_CELLS, "cells")


def column_letters(column: int) -> str:
    """Return a column's name: A for 0, and AA for 26."""
    earlier, letter = divmod(column, 26)
    return (column_letters(earlier - 1) if earlier else "") + chr(ord("A") + letter)
