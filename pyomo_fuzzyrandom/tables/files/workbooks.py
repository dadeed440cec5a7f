"""xlsx, xlsb, xls and ods, read by calamine."""

from __future__ import annotations

import datetime
import io
import struct
import zipfile
from typing import Any
from xml.etree.ElementTree import ParseError

import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.tables.column import Money, Percentage
from pyomo_fuzzyrandom.tables.files.marks.ods import Ods
from pyomo_fuzzyrandom.tables.files.marks.record import PERCENT, Book, Marks
from pyomo_fuzzyrandom.tables.files.marks.xls import Xls
from pyomo_fuzzyrandom.tables.files.marks.xlsb import Xlsb
from pyomo_fuzzyrandom.tables.files.marks.xlsx import Xlsx
from pyomo_fuzzyrandom.tables.files.sheet import MOST_CELLS, Sheet, check_size

_MOST_UNPACKED_BYTES = 600_000_000
_FAULTS = zipfile.BadZipFile, ParseError, OSError, LookupError, ValueError, struct.error


def is_workbook(content: bytes) -> bool:
    """Return whether the content is a zip archive, or in Excel's older container."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, origin: str) -> list[Sheet]:
    """Return the worksheets."""
    calamine = require("python_calamine", extra="excel", purpose="Reading a workbook")
    faults = (*_FAULTS, calamine.CalamineError)

    def load(sheet: Sheet) -> pd.DataFrame:
        try:
            marks = marked.marks(sheet.name, sheet.origin)
            sheet.hidden_rows = [row + 1 for row in marks.hidden_rows]
            sheet.hidden_columns = marks.hidden_columns
            return _cells(book.get_sheet_by_name(sheet.name), marks, sheet.origin)
        except faults as error:
            raise _unreadable(sheet.origin, error) from error

    try:
        marked = _marked(content, origin)
        book = calamine.load_workbook(io.BytesIO(content))
    except faults as error:
        raise _unreadable(origin, error) from error
    return [
        Sheet(
            f"{origin}, sheet {each.name!r}",
            load,
            each.name,
            is_hidden=each.visible != calamine.SheetVisibleEnum.Visible,
        )
        for each in book.sheets_metadata
        if each.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _marked(content: bytes, origin: str) -> Book:
    if not content.startswith(b"PK"):
        return Xls(content, origin)
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(origin, unpacked, _MOST_UNPACKED_BYTES, "unpacked bytes")
    if "content.xml" in archive.namelist():
        return Ods(archive, origin)
    return Xlsb(archive) if "xl/workbook.bin" in archive.namelist() else Xlsx(archive)


def _cells(page: Any, marks: Marks, place: str) -> pd.DataFrame:
    last_row, last_column = page.end or (0, 0)
    check_size(place, (last_row + 1) * (last_column + 1), MOST_CELLS, "cells")
    rows = page.to_python(skip_empty_area=False)
    for kind, places in marks.shown.items():
        for i, j in places:
            cell = rows[i][j] if i < len(rows) and j < len(rows[i]) else None
            if isinstance(cell, int | float):
                rows[i][j] = Percentage(cell) if kind == PERCENT else Money(cell, kind)
    # calamine gives these as empty, and leaves them out at the edge of a sheet.
    height = max([len(rows), *(i + 1 for i, _ in marks.faults)])
    width = max([*map(len, rows[:1]), *(j + 1 for _, j in marks.faults)], default=0)
    if marks.faults:
        rows += [[]] * (height - len(rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
    for (i, j), text in marks.faults.items():
        rows[i][j] = text
    cells = pd.DataFrame(rows, index=range(1, height + 1), dtype=object)
    # calamine gives a date for midnight and a datetime otherwise, so make them alike.
    for j in cells:
        if datetime.date in set(map(type, cells[j].to_numpy())):
            cells[j] = pd.Series(map(_moment, cells[j]), cells.index, dtype=object)
    return cells


def _moment(cell: Any) -> Any:
    return (
        datetime.datetime.combine(cell, datetime.time())
        if type(cell) is datetime.date
        else cell
    )


def _unreadable(origin: str, error: Exception) -> FuzzyRandomError:
    return FuzzyRandomError(
        f"{origin} is not a readable workbook ({error}). Save it as xlsx, without a password."
    )
