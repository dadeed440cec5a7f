"""The marks of an ods workbook."""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from pyomo_fuzzyrandom.tables.faults import NOT_COMPUTED
from pyomo_fuzzyrandom.tables.files.marks.record import PERCENT, Marks, check_extent
from pyomo_fuzzyrandom.tables.files.marks.xlsx import attributes

_ROWS, _COLUMNS = "number-rows-repeated", "number-columns-repeated"
_LONGEST_HIDDEN = 2**14  # hidden rows can run on to the end of the sheet


class Ods:
    """A `Book`. calamine loads all its sheets at once, so all are checked at once."""

    def __init__(self, archive: zipfile.ZipFile, origin: str) -> None:
        self._marks: dict[str, Marks] = {}
        sheet = _Sheet()
        with archive.open("content.xml") as file:
            for _, element in ElementTree.iterparse(file):
                tag = element.tag.rpartition("}")[2]
                if tag == "table-column":
                    sheet.add_columns(element)
                elif tag == "table-row":
                    sheet.add_row(element)
                    element.clear()
                elif tag == "table":
                    name = attributes(element).get("name", "")
                    self._marks[name] = sheet.marks(f"{origin}, sheet {name!r}")
                    sheet = _Sheet()

    def marks(self, sheet: str, place: str) -> Marks:
        """Return a sheet's marks."""
        return self._marks[sheet]


class _Sheet:
    """Gathers blocks of equal cells, which are spelled out only once their size is checked."""

    def __init__(self) -> None:
        self._marks, self._last, self._filled = Marks(), (0, 0), 0
        self._rows = self._columns = 0
        self._shown: list[tuple[str, range, range]] = []
        self._faults: list[tuple[str, range, range]] = []

    def add_columns(self, element: Any) -> None:
        ((_, own, columns),) = _spans([element], _COLUMNS, self._columns)
        self._columns = columns.stop
        if own.get("visibility", "visible") != "visible":
            self._marks.hidden_columns += columns[:_LONGEST_HIDDEN]

    def add_row(self, element: Any) -> None:
        ((_, own, rows),) = _spans([element], _ROWS, self._rows)
        self._rows = rows.stop
        if own.get("visibility", "visible") != "visible":
            self._marks.hidden_rows += rows[:_LONGEST_HIDDEN]
        for cell, own, columns in _spans(element, _COLUMNS, 0):
            kind = own.get("value-type")
            if not (kind or len(cell) or "formula" in own):
                continue
            self._last = rows[-1], max(self._last[1], columns[-1])
            self._filled += len(rows) * len(columns)
            if kind == "error":
                self._faults.append(("".join(cell.itertext()) or "#N/A", rows, columns))
            elif "formula" in own and not (kind or len(cell)):
                self._faults.append((NOT_COMPUTED, rows, columns))
            elif shown := PERCENT if kind == "percentage" else own.get("currency"):
                self._shown.append((shown, rows, columns))

    def marks(self, place: str) -> Marks:
        check_extent(place, self._last, self._filled)
        for shown, rows, columns in self._shown:
            self._marks.shown[shown] += itertools.product(rows, columns)
        for text, rows, columns in self._faults:
            self._marks.faults |= dict.fromkeys(itertools.product(rows, columns), text)
        return self._marks


def _spans(
    elements: Iterable[Any], repeats: str, first: int
) -> Iterator[tuple[Any, dict[str, str], range]]:
    """Yield each element with its attributes, and the positions that it stands for."""
    for element in elements:
        own = attributes(element)
        count = max(1, int(own.get(repeats, 1)))
        yield element, own, range(first, first + count)
        first += count
