"""The marks of an xls workbook, read by xlrd."""

from __future__ import annotations

import io
from typing import Any

from pyomo_fuzzyrandom.errors import require
from pyomo_fuzzyrandom.tables.files.marks.record import (
    ERRORS,
    Marks,
    check_extent,
    kinds_of,
)

_EMPTY, _ERROR, _BLANK = 0, 5, 6  # xlrd's kinds of cell


class Xls:
    """A `Book`. calamine loads all its sheets at once, so all are checked at once."""

    def __init__(self, content: bytes, origin: str) -> None:
        xlrd = require("xlrd", extra="excel", purpose="Reading an xls workbook")
        try:
            book = xlrd.open_workbook(
                file_contents=content,
                formatting_info=True,
                ragged_rows=True,
                logfile=io.StringIO(),
            )
        except Exception as error:  # a damaged file can give any error
            raise ValueError(error) from error
        codes = (book.format_map[s.format_key].format_str or "" for s in book.xf_list)
        self._kinds = kinds_of(dict(enumerate(codes)))
        self._marks = {
            page.name: self._read(page, f"{origin}, sheet {page.name!r}")
            for page in book.sheets()
        }

    def marks(self, sheet: str, place: str) -> Marks:
        """Return a sheet's marks."""
        return self._marks[sheet]

    def _read(self, page: Any, place: str) -> Marks:
        marks = Marks(
            hidden_rows=[i for i, row in page.rowinfo_map.items() if row.hidden],
            hidden_columns=[j for j, each in page.colinfo_map.items() if each.hidden],
        )
        filled = [
            (i, j)
            for i in range(page.nrows)
            for j, kind in enumerate(page.row_types(i))
            if kind not in (_EMPTY, _BLANK)
        ]
        if filled:
            last = filled[-1][0], max(j for _, j in filled)
            check_extent(place, last, len(filled))
        for cell in filled:
            if page.cell_type(*cell) == _ERROR:
                marks.faults[cell] = ERRORS.get(page.cell_value(*cell), "#N/A")
            elif shown := self._kinds.get(page.cell_xf_index(*cell)):
                marks.shown[shown].append(cell)
        return marks
