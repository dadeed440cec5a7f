"""A column of cells that remembers where each came from, so that errors can name it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH

NO_HEADING = "with no heading"
EMPTY_LABEL = (
    "the cell is empty. Write a name there (pandas keeps the name NA only with "
    "keep_default_na=False), or list the item columns in index=."
)
# A number format's % shows 0.05 as 5%. In quotes it is mere text, and shows 5 as 5%.
PERCENT, LITERAL_PERCENT = "%", '"%"'
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f"))
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")  # 007 is a code, and stays text


@dataclass(frozen=True)
class Formatted:
    """A number that a workbook shows with a percent sign or a currency."""

    value: float
    sign: str


@dataclass(frozen=True, eq=False)
class Column:
    """Cells stored as codes into their distinct values, so that each value is parsed once.

    ``values[codes]`` are the cells. An empty one is ``""``, and text is stripped. For
    each cell, ``rows`` holds its row number, and ``homes[home]`` its sheet and heading.
    """

    values: list[Any]
    codes: Array
    rows: Array
    homes: list[tuple[str, str]]
    home: Array

    @classmethod
    def of(cls, cells: pd.DataFrame, origin: str, headings: Sequence[str]) -> Column:
        """Gather a block of cells, row by row."""
        is_single = len(headings) == 1
        flat = cells.iloc[:, 0] if is_single else pd.Series(cells.to_numpy().ravel())
        kind = pd.api.types.infer_dtype(flat)
        if kind.startswith("mixed"):  # True would pass for 1
            flat = flat.map(lambda cell: str(cell) if isinstance(cell, bool) else cell)
        if kind == "floating" and flat.dtype == object and not flat.hasnans:
            flat = flat.astype(float)
        codes, distinct = pd.factorize(flat)
        values = distinct.tolist()
        values = [*(values if kind == "floating" else map(cleaned, values)), ""]
        return cls(
            values,
            codes % len(values),  # the code of a missing cell is -1
            np.repeat(cells.index.to_numpy(), len(headings)),
            [(origin, heading) for heading in headings],
            np.tile(np.arange(len(headings)), len(cells)),
        )

    @classmethod
    def join(cls, parts: Sequence[Column]) -> Column:
        """Return the cells of all the parts, one after the other."""
        values: list[Any] = []
        homes: list[tuple[str, str]] = []
        codes, home = [], []
        for part in parts:
            codes.append(part.codes + len(values))
            home.append(part.home + len(homes))
            values += part.values
            homes += part.homes
        rows = np.concatenate([part.rows for part in parts])
        return cls(values, np.concatenate(codes), rows, homes, np.concatenate(home))

    @property
    def origin(self) -> str:
        """The sheet of the first cell."""
        return self.homes[self.home[0]][0]

    def heading(self, position: int = 0) -> str:
        """Return the heading of a cell."""
        return self.homes[self.home[position]][1]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, positions: Array) -> Column:
        codes, rows, home = (a[positions] for a in (self.codes, self.rows, self.home))
        return Column(self.values, codes, rows, self.homes, home)

    def holding(self, values: Sequence[Any], codes: Array | int = 0) -> Column:
        """Return a column with other values, whose cells keep these rows, sheets and headings."""
        return replace(
            self, values=list(values), codes=np.broadcast_to(codes, len(self))
        )

    def also_headed(self, names: Column) -> Column:
        """Return the column with each cell's entry in ``names`` added to its heading."""
        homes = [(o, f"{h} {name}") for o, h in self.homes for name in names.values]
        return replace(
            self, homes=homes, home=self.home * len(names.values) + names.codes
        )

    def compact(self) -> Column:
        """Return the column without the values that no cell has."""
        codes, used = pd.factorize(self.codes)
        return replace(
            self, values=[self.values[i] for i in used.tolist()], codes=codes
        )

    @cached_property
    def written(self) -> list[int]:
        """The positions of the values that are not plain floats, and so need parsing."""
        return [i for i, value in enumerate(self.values) if type(value) is not float]

    def flags(self, test: Callable[[Any], object]) -> Array:
        """Return which distinct values pass a test. Floats are not tested, and never pass."""
        flags = np.zeros(len(self.values), dtype=bool)
        flags[self.written] = [bool(test(self.values[i])) for i in self.written]
        return flags

    def where(self, test: Callable[[Any], object]) -> Array:
        """Return which cells pass a test. Floats are not tested, and never pass."""
        return self.flags(test)[self.codes]

    def under(self, test: Callable[[str], bool]) -> Array:
        """Return which cells stand under a heading that passes a test."""
        return np.array([test(heading) for _, heading in self.homes])[self.home]

    @property
    def empty(self) -> Array:
        """Which cells are empty."""
        return self.where(lambda value: value == "")

    def filled(self) -> Column:
        """Return the column with each empty cell repeating the one above, as if merged."""
        empty = self.empty
        self.refuse(empty[:1], EMPTY_LABEL)
        above = np.maximum.accumulate(np.where(empty, 0, np.arange(len(self))))
        return replace(self, codes=self.codes[above])

    def labels(self) -> tuple[Array, list[Hashable]]:
        """Return a code for each cell, once `filled`, and the labels as they first occur."""
        numbers: dict[Hashable, int] = {}
        merged = np.array(
            [numbers.setdefault(as_label(v), len(numbers)) for v in self.values]
        )
        codes, used = pd.factorize(merged[self.filled().codes])
        labels = list(numbers)
        return codes, [labels[i] for i in used]

    def place(self, position: int) -> str:
        """Name the cell at a position."""
        origin, heading = self.homes[self.home[position]]
        return f"{origin}, row {self.rows[position]}, column {heading!r}"

    def error(self, position: int, message: str) -> FuzzyRandomError:
        """Return an error about the cell at a position."""
        return FuzzyRandomError(f"{self.place(position)}: {message}")

    def refuse(self, cells: Array, message: str, **figures: Array) -> None:
        """Raise an error about the first of some cells, if there is any.

        In the message, ``{cell}`` stands for that cell, and other names for its ``figures``.
        """
        if cells.any():
            i = int(cells.argmax())
            own = {name: values[i] for name, values in figures.items()}
            raise self.error(i, message.format(cell=self.cell(i), **own))

    def cell(self, position: int) -> Any:
        """Return the cell at a position."""
        return self.values[self.codes[position]]


def cleaned(value: Any) -> Any:
    """Return a cell without stray spaces, invisible characters or NumPy's types."""
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.number) else value
    if not value.isascii():
        value = unicodedata.normalize(
            "NFC", value.translate(_INVISIBLE).replace("\xa0", " ")
        )
    return value.strip()


def as_label(value: Any) -> Hashable:
    """Return a cell as a name; a whole number is an int, however it was typed."""
    if isinstance(value, str):
        digits = value if value.isascii() else value.translate(FULL_WIDTH)
        return int(digits) if _INTEGER.fullmatch(digits) else value
    value = value.value if isinstance(value, Formatted) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value
