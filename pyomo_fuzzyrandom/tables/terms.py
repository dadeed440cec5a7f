"""Ratings in words, such as "good", which the user's terms turn into fuzzy numbers.

The words are replaced before the layout is sought, so every layout can hold them. Since a
scenario or an item may be called "good" too, the headings and the labels are spared.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH
from pyomo_fuzzyrandom.tables.column import Column, cleaned
from pyomo_fuzzyrandom.tables.estimates import is_figure
from pyomo_fuzzyrandom.tables.files.marks.record import is_fault
from pyomo_fuzzyrandom.tables.files.sheet import Sheet, non_empty
from pyomo_fuzzyrandom.tables.layout.headings import ROW_LABELS, Headings


class Terms:
    """The user's words, each with the text of a cell that holds its fuzzy number."""

    def __init__(self, terms: Any) -> None:
        if not isinstance(terms, Mapping) or not terms:
            raise FuzzyRandomError("terms must be a dict such as {'good': (5, 7, 9)}.")
        self._given, self._cells = list(terms), dict[str, str]()
        for word, numbers in terms.items():
            if not isinstance(word, str) or not _key(word) or is_figure(word):
                raise FuzzyRandomError(
                    f"The term {word!r} must be a word, such as 'good'."
                )
            cell = _as_cell(word, numbers)
            if self._cells.setdefault(_key(word), cell) != cell:
                raise FuzzyRandomError(
                    f"terms has {word!r} twice, in different letter case. Keep one."
                )

    def replace_in(
        self,
        sheet: Sheet,
        words: Headings,
        scenarios: Sequence[Hashable],
        is_alone: bool,
    ) -> None:
        """Replace the words in a sheet's columns of ratings, and refuse unknown ones there."""
        if not any(map(non_empty, sheet.head)):
            return
        position = _row_of_headings(sheet, words)
        headings, body = sheet.head[position], sheet.below(position)
        columns = {
            j: Column.of(body.iloc[:, [j]], sheet.origin, [str(heading)])
            for j, heading in enumerate(headings)
            if not _holds_labels(heading, words)
        }
        texts = {j: set(filter(_is_word, c.values)) for j, c in columns.items()}
        filled = [j for j, column in columns.items() if not column.empty.all()]
        by_column = enumerate(zip(*sheet.head, strict=True))
        first = next(j for j, cells in by_column if non_empty(cells))
        candidates = [
            j
            for j in filled
            if texts[j]
            and texts[j] != set(scenarios)
            and not (j == first and self._names_rows(columns[j], filled))
        ]
        rated = [j for j in candidates if any(_key(t) in self._cells for t in texts[j])]
        if is_alone and not rated and all(texts[j] for j in filled):
            rated = candidates[-1:]  # nothing else can hold the estimates
        # The labels come first, so no later column has any.
        if rated and rated[0] > first:
            rated = [j for j in candidates if j >= rated[0]]
        cells = sheet.cells.copy()
        for j in rated:
            own = cells.iloc[:, j].to_numpy(dtype=object, copy=True)
            own[len(own) - len(body) :] = self._replaced(columns[j])
            cells.isetitem(j, own)
        sheet.cells = cells
        del sheet.head  # it is computed again from the new cells

    def _names_rows(self, column: Column, filled: list[int]) -> bool:
        """Return whether a first column holds labels, even if some of them are terms."""
        is_rating = column.where(lambda c: not _is_word(c) or _key(c) in self._cells)
        are_distinct = len(np.unique(column.codes)) == len(column) > 1
        return len(filled) > 1 and (are_distinct or not is_rating.all())

    def _replaced(self, column: Column) -> list[Any]:
        is_unknown = column.where(lambda c: _is_word(c) and _key(c) not in self._cells)
        if is_unknown.any():
            position = int(is_unknown.argmax())
            raise column.error(
                position,
                f"{column.cell(position)!r} is not among the terms "
                f"{listing(self._given, most=20)}. Correct it, or add it to terms=. If this "
                "column holds no ratings, name it in index= or leave it out with columns=.",
            )
        values = [self._cells[_key(c)] if _is_word(c) else c for c in column.values]
        return [values[code] for code in column.codes.tolist()]


def _key(word: str) -> str:
    return " ".join(cleaned(word).translate(FULL_WIDTH).casefold().split())


def _is_word(cell: Any) -> bool:
    is_text = isinstance(cell, str) and cell != ""
    return is_text and not (is_figure(cell) or is_fault(cell))


def _as_cell(word: str, numbers: Any) -> str:
    """Write a fuzzy number without a decimal mark, so that it fits a table with either."""
    given = list(numbers) if np.ndim(numbers) == 1 else [numbers]
    values = [real(number, f"A point of the term {word!r}") for number in given]
    if not 1 <= len(values) <= 4 or values != sorted(values):
        raise FuzzyRandomError(
            f"The term {word!r} needs one to four numbers in rising order, such as "
            f"(5, 7, 9), not {numbers!r}."
        )
    if len(values) == 1:
        values *= 2  # in brackets, a single number would count as negative
    return f"({'; '.join(map(_without_mark, values))})"


def _without_mark(value: float) -> str:
    """Write 1.25 as 125e-2."""
    number = Decimal(repr(value)).normalize()
    power = int(number.as_tuple().exponent)
    return f"{number.scaleb(-power)}e{power}"


def _row_of_headings(sheet: Sheet, words: Headings) -> int:
    """Return the first row that is no title and no row of probabilities."""
    if sheet.headings:
        return len(sheet.headings) - 1
    rows = list(map(non_empty, sheet.head))
    least = min(2, max(map(len, rows)) - 1) or 1
    for i, row in enumerate(rows):
        if len(row) >= least and not words.gives_odds(row):
            return i
    return 0


def _holds_labels(heading: Any, words: Headings) -> bool:
    return (
        words.role(heading) in ROW_LABELS
        or words.is_left_out(heading)
        or bool(words.index_columns([heading]))
    )
