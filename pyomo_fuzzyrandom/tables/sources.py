"""CSV, TSV, xlsx and DataFrames, each as a row of headings and the cells below."""

from __future__ import annotations

import csv
import io
import itertools
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, require, unknown
from pyomo_fuzzyrandom.fuzzy.containers import table_columns
from pyomo_fuzzyrandom.tables.encoding import decode
from pyomo_fuzzyrandom.tables.headings import SEARCHED_ROWS, Headings
from pyomo_fuzzyrandom.tables.sheet import Percentage

MOST_ROWS = 2_000_000
MOST_CELLS = 40_000_000
MOST_BYTES = 250_000_000
_MOST_UNPACKED_BYTES = 600_000_000
_DELIMITERS = ",;\t|"


@dataclass(frozen=True, eq=False)
class Grid:
    """``cells`` is indexed by the row numbers that the user sees."""

    origin: str
    heading_place: str
    headings: list[Any]
    cells: pd.DataFrame
    commas: bool = False


def read_grid(
    source: Any, headings: Headings, sheet: Any, encoding: str | None
) -> Grid:
    """Open any source. A file's kind is told by its content, not by its name."""
    if (columns := table_columns(source)) is not None:
        source = pd.DataFrame(columns)
    if isinstance(source, pd.DataFrame):
        content, origin = None, "The DataFrame"
    else:
        content, origin = _content(source), os.fspath(source)
    if content is not None and content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, origin, headings, sheet)
    if sheet is not None:
        raise FuzzyRandomError(
            f"{origin} is no workbook, so it has no sheet {sheet!r}: leave sheet= out."
        )
    if content is None:
        return _from_frame(source, origin, headings)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FuzzyRandomError(
            f"{origin} is an old or encrypted workbook. Save it as plain xlsx."
        )
    return _from_text(decode(content, encoding, origin), origin, headings)


def _content(source: Any) -> bytes:
    if not isinstance(source, str | os.PathLike):
        raise FuzzyRandomError(
            f"read_table takes a path or a DataFrame, not a {type(source).__name__}."
        )
    try:
        _check_size(os.fspath(source), Path(source).stat().st_size, MOST_BYTES, "bytes")
        return Path(source).read_bytes()
    except OSError as error:
        raise FuzzyRandomError(
            f"Cannot open {source}: {error.strerror}. Check the path."
        ) from error


def _check_size(origin: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise FuzzyRandomError(
            f"{origin} is over the limit of {limit:,} {unit}. Split the table, or pass "
            "arrays to FuzzyRandom."
        )


def _head(cells: pd.DataFrame) -> list[list[Any]]:
    return cells.head(SEARCHED_ROWS).astype(object).to_numpy(na_value="").tolist()


def _below_headings(
    cells: pd.DataFrame, origin: str, headings: Headings, commas: bool = False
) -> Grid:
    if cells.empty:
        raise FuzzyRandomError(
            f"{origin} is empty. It needs a row of headings, then the data."
        )
    head = _head(cells)
    _, position = headings.find(head)
    place = f"{origin}, row {cells.index[position]}"
    return Grid(origin, place, head[position], cells.iloc[position + 1 :], commas)


def _from_frame(frame: pd.DataFrame, origin: str, headings: Headings) -> Grid:
    _check_size(origin, len(frame), MOST_ROWS, "rows")
    if named := [
        n for n in frame.index.names if n is not None and n not in frame.columns
    ]:
        frame = frame.reset_index(named)
    if headings.find([list(frame.columns), *_head(frame)])[1]:
        return _below_headings(
            frame, origin, headings
        )  # pandas took a title for the headings
    return Grid(origin, origin, list(frame.columns), frame)


def _from_text(text: str, origin: str, headings: Headings) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    _check_size(origin, text.count("\n"), MOST_ROWS, "rows")
    lines = text.split("\n")

    def score(delimiter: str) -> int:
        rows = csv.reader(
            lines[:SEARCHED_ROWS], delimiter=delimiter, skipinitialspace=True
        )
        return headings.find(list(rows))[0]

    try:
        delimiter = max(_DELIMITERS, key=score)
        width = 1 + max(line.count(delimiter) for line in lines)
        _check_size(origin, width * len(lines), MOST_CELLS, "cells")
        cells = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        raise FuzzyRandomError(
            f"{origin} cannot be split into cells ({str(error).strip()}). Look for a "
            "quotation mark that is never closed."
        ) from None
    cells.index += 1
    return _below_headings(cells, origin, headings, commas=delimiter == ",")


def _from_workbook(content: bytes, origin: str, headings: Headings, sheet: Any) -> Grid:
    openpyxl = require("openpyxl", extra="excel", purpose="Reading a workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _check_size(origin, unpacked, _MOST_UNPACKED_BYTES, "unpacked bytes")
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True
        )
        page = _choose_sheet(book.worksheets, sheet, origin, headings)
        origin, rows, width = f"{origin}, sheet {page.title!r}", [], 0
        for row in _rows(page):
            rows.append(row)
            width = max(width, len(row))
            _check_size(origin, width * len(rows), MOST_CELLS, "cells")
    except (zipfile.BadZipFile, OSError, KeyError, ValueError, SyntaxError) as error:
        raise FuzzyRandomError(
            f"{origin} is not a readable workbook ({error}). Save it as xlsx."
        ) from error
    rows = [row + [None] * (width - len(row)) for row in rows]
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
    return _below_headings(cells, origin, headings)


def _rows(page: Any) -> Any:
    page.reset_dimensions()  # some programs record a wrong size
    for row in page.iter_rows():
        values = [
            Percentage(cell.value)
            if isinstance(cell.value, int | float) and "%" in cell.number_format
            else cell.value
            for cell in row
        ]
        while values and values[-1] is None:
            values.pop()
        yield values


def _choose_sheet(pages: list[Any], sheet: Any, origin: str, headings: Headings) -> Any:
    if sheet is not None:
        choices = dict(enumerate(pages)) | {page.title: page for page in pages}
        if sheet not in choices:
            raise unknown(f"sheet of {origin}:", sheet, [page.title for page in pages])
        return choices[sheet]
    scores = [
        headings.find(list(itertools.islice(_rows(p), SEARCHED_ROWS)))[0] for p in pages
    ]
    tables = [
        page for page, score in zip(pages, scores, strict=True) if score == max(scores)
    ]
    if len(tables) > 1 and max(scores) == 4:
        raise FuzzyRandomError(
            f"{origin} has tables on the sheets {listing(p.title for p in tables)}. "
            "Choose one with sheet=."
        )
    return tables[0]
