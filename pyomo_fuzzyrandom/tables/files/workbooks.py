"""xlsx, xls and ods, read by calamine."""

from __future__ import annotations

import datetime
import io
import zipfile
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError

import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.tables.column import Percentage
from pyomo_fuzzyrandom.tables.files.formats import Formats, formats_of
from pyomo_fuzzyrandom.tables.files.sheet import MOST_CELLS, Sheet, check_size

_FAULTS = zipfile.BadZipFile, ParseError, OSError, KeyError, ValueError


def is_workbook(content: bytes) -> bool:
    """Return whether the content is a zip archive, or in Excel's older container."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, origin: str) -> list[Sheet]:
    """Return the worksheets."""
    calamine = require("python_calamine", extra="excel", purpose="Reading a workbook")
    faults = (*_FAULTS, calamine.CalamineError)

    def load(name: str, place: str) -> pd.DataFrame:
        try:
            return _cells(book, formats, name, place)
        except faults as error:
            raise _unreadable(place, error) from error

    try:
        formats = formats_of(content, origin)
        book = calamine.load_workbook(io.BytesIO(content))
    except faults as error:
        raise _unreadable(origin, error) from error
    names = [
        s.name
        for s in book.sheets_metadata
        if s.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    places = [f"{origin}, sheet {name!r}" for name in names]
    return [
        Sheet(place, partial(load, name, place), name)
        for name, place in zip(names, places, strict=True)
    ]


def _cells(book: Any, formats: Formats, name: str, place: str) -> pd.DataFrame:
    percentages = formats.percentages(name, place)
    page = book.get_sheet_by_name(name)
    last_row, last_column = page.end or (0, 0)
    check_size(place, (last_row + 1) * (last_column + 1), MOST_CELLS, "cells")
    rows = page.to_python(skip_empty_area=False)
    for i, j in percentages:
        if i < len(rows) and j < len(rows[i]) and isinstance(rows[i][j], int | float):
            rows[i][j] = Percentage(rows[i][j])
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
    for (
        j
    ) in cells:  # a workbook's dates are all moments, but calamine cuts off midnight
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
