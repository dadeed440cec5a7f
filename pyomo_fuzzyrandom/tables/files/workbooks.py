"""xlsx, xlsb, xls and ods, read by calamine."""

from __future__ import annotations

import datetime
import inspect
import io
import struct
import zipfile
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.tables.column import Formatted
from pyomo_fuzzyrandom.tables.files.marks.formats import sign_of
from pyomo_fuzzyrandom.tables.files.marks.ods import read_ods
from pyomo_fuzzyrandom.tables.files.marks.record import Marks
from pyomo_fuzzyrandom.tables.files.marks.xls import read_xls
from pyomo_fuzzyrandom.tables.files.marks.xlsb import Xlsb
from pyomo_fuzzyrandom.tables.files.marks.xlsx import Xlsx
from pyomo_fuzzyrandom.tables.files.sheet import Sheet, check_size

_MOST_UNPACKED_BYTES = 600_000_000
_FAULTS = zipfile.BadZipFile, OSError, LookupError, ValueError, OverflowError


def is_workbook(content: bytes) -> bool:
    """Return whether the content is a zip archive, or in Excel's older container."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, origin: str) -> list[Sheet]:
    """Return the worksheets."""
    calamine = require("python_calamine", extra="excel", purpose="Reading a workbook")
    faults = (*_FAULTS, ParseError, ExpatError, struct.error, calamine.CalamineError)

    def load(sheet: Sheet) -> pd.DataFrame:
        try:
            marks = marks_of(sheet.name)
            marks.check_extent(sheet.origin)
            sheet.hidden_rows = _within(marks.hidden_rows, marks.height) + 1
            sheet.hidden_columns = _within(marks.hidden_columns, marks.width)
            return _cells(_worksheet(book, sheet.name), marks)
        except faults as error:
            raise _unreadable(sheet.origin, error) from error

    try:
        marks_of = _marks_by_sheet(content, origin)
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


def _marks_by_sheet(content: bytes, origin: str) -> Callable[[str], Marks]:
    if not content.startswith(b"PK"):
        return read_xls(content, origin).__getitem__
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(origin, unpacked, _MOST_UNPACKED_BYTES, "unpacked bytes")
    if "content.xml" in archive.namelist():
        return read_ods(archive, origin).__getitem__
    return (Xlsb if "xl/workbook.bin" in archive.namelist() else Xlsx)(archive).marks


def _within(spans: list[slice], size: int) -> Any:
    """Return the positions below ``size`` that any of the spans covers."""
    covered = np.zeros(size, dtype=bool)
    for span in spans:
        covered[span] = True
    return np.flatnonzero(covered)


def _worksheet(book: Any, name: str) -> Any:
    # Newer releases of calamine warn unless they are told whether to load merged ranges.
    if "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters:
        return book.get_sheet_by_name(name, load_merged_cells=False)
    return book.get_sheet_by_name(name)


def _cells(page: Any, marks: Marks) -> pd.DataFrame:
    values = np.array(page.to_python(skip_empty_area=False), dtype=object, ndmin=2)
    # calamine gives faults as empty cells, and leaves them out at the edge of a sheet.
    cells = np.full(np.maximum(values.shape, (marks.height, marks.width)), "", object)
    cells[: values.shape[0], : values.shape[1]] = values
    for place, code in marks.formats.items():
        if type(cell := cells[place]) in (int, float) and (sign := sign_of(code, cell)):
            cells[place] = Formatted(cell, sign)
    for place, text in marks.faults.items():
        cells[place] = text
    # calamine gives a date for midnight and a datetime otherwise, so make them alike.
    for column in cells.T:
        if datetime.date in set(map(type, column)):
            days = [type(cell) is datetime.date for cell in column]
            column[days] = column[days].astype("datetime64[s]")
    return pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype=object)


def _unreadable(origin: str, error: Exception) -> FuzzyRandomError:
    return FuzzyRandomError(
        f"{origin} is not a readable workbook ({error}). Save it as xlsx, without a password."
    )
