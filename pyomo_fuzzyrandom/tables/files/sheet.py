"""A sheet of cells, and the limits on its size."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.tables.column import cleaned

MOST_ROWS = 2_000_000
MOST_CELLS = 40_000_000
HEAD_ROWS = 100  # in which the headings are looked for


@dataclass(eq=False)
class Sheet:
    """Cells, indexed by the row numbers that the user sees, and loaded when first needed.

    ``headings`` are a DataFrame's own rows of headings. ``commas`` says that commas
    separate the cells. ``hidden_rows`` are numbers as the user sees them, and
    ``hidden_columns`` count from 0; both are known once the cells are loaded.
    """

    origin: str
    load: Callable[[Sheet], pd.DataFrame]
    name: str = ""
    headings: list[list[Any]] = field(default_factory=list)
    commas: bool = False
    is_hidden: bool = False
    hidden_rows: Sequence[int] = ()
    hidden_columns: Sequence[int] = ()

    @cached_property
    def cells(self) -> pd.DataFrame:
        """All the cells below ``headings``."""
        return self.load(self)

    @cached_property
    def head(self) -> list[list[Any]]:
        """The first rows, with ``headings``."""
        headings = [[cleaned(cell) for cell in row] for row in self.headings]
        return headings + as_rows(self.cells.head(HEAD_ROWS))

    def below(self, position: int) -> pd.DataFrame:
        """Return the cells under a row of `head`."""
        return self.cells.iloc[max(0, position + 1 - len(self.headings)) :]

    def number(self, position: int) -> Any:
        """Return the number of a row of `head`."""
        position -= len(self.headings)
        return "of headings" if position < 0 else self.cells.index[position]

    def place(self, position: int) -> str:
        """Name a row of `head`, for an error."""
        if position < len(self.headings):
            return self.origin
        return f"{self.origin}, row {self.number(position)}"


def as_rows(cells: pd.DataFrame) -> list[list[Any]]:
    """Return a few rows as lists of clean cells."""
    rows = cells.astype(object).to_numpy(na_value="").tolist()
    return [[cleaned(cell) for cell in row] for row in rows]


def non_empty(cells: Iterable[Any]) -> list[Any]:
    """Return the cells that hold anything."""
    return [cell for cell in cells if cell != ""]


def check_size(origin: str, size: int, limit: int, unit: str) -> None:
    """Refuse what would take too much memory."""
    if size > limit:
        raise FuzzyRandomError(
            f"{origin} is over the limit of {limit:,} {unit}. Split the table, or pass "
            "arrays to FuzzyRandom."
        )
