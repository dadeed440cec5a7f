"""Paths, open files and DataFrames as sheets. A file's content tells its kind."""

from __future__ import annotations

import contextlib
import csv
import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.fuzzy.containers import as_typed, check_cells, table_columns
from pyomo_fuzzyrandom.tables.files.encoding import decode
from pyomo_fuzzyrandom.tables.files.sheet import (
    HEAD_ROWS,
    MOST_CELLS,
    MOST_ROWS,
    Sheet,
    check_size,
)
from pyomo_fuzzyrandom.tables.files.workbooks import is_workbook, read_workbook

MOST_BYTES = 250_000_000
_SAMPLED_LENGTH = 5000  # of a line, to tell the separator
_DELIMITERS = ",;\t|"

# How much like a table some rows look; the separator that makes it highest is taken.
Likeness = Callable[[list[list[str]]], Any]


def read_sheets(source: Any, encoding: str | None, likeness: Likeness) -> list[Sheet]:
    """Open any source. Only a workbook's sheets have names."""
    if (columns := table_columns(source, "The table")) is not None:
        source = pd.DataFrame(columns)
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, "The DataFrame")]
    content, origin = _content(source)
    if isinstance(content, str):
        return [_from_text(content.lstrip("\ufeff"), origin, likeness)]
    if is_workbook(content):
        return read_workbook(content, origin)
    if content.startswith(b"PAR1") and b"\0" in content:
        return [_from_parquet(content, origin)]
    return [_from_text(decode(content, encoding, origin), origin, likeness)]


def _content(source: Any) -> tuple[bytes | str, str]:
    is_path = isinstance(source, str | os.PathLike)
    if not (is_path or hasattr(source, "read")):
        raise FuzzyRandomError(
            f"read_table takes a path, an open file or a DataFrame of pandas, polars or Arrow, "
            f"not a {type(source).__name__}."
        )
    origin = os.fspath(source) if is_path else str(getattr(source, "name", "The file"))
    try:
        if is_path:
            check_size(origin, Path(source).stat().st_size, MOST_BYTES, "bytes")
        content = Path(source).read_bytes() if is_path else source.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        remedy = "Check the path" if is_path else 'Open it with the mode "rb"'
        raise FuzzyRandomError(f"Cannot open {origin}: {cause}. {remedy}.") from error
    check_size(origin, len(content), MOST_BYTES, "bytes")
    return content, origin


def _from_parquet(content: bytes, origin: str) -> Sheet:
    parquet = require("pyarrow.parquet", extra="parquet", purpose="Reading Parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(origin, cells, MOST_CELLS, "cells")
        return _from_frame(file.read().to_pandas(), origin)
    except (OSError, ValueError) as error:
        raise FuzzyRandomError(
            f"{origin} is not a readable Parquet file ({error}). Write it again."
        ) from error


def _from_frame(frame: pd.DataFrame, origin: str) -> Sheet:
    check_size(origin, len(frame), MOST_ROWS, "rows")
    columns, index = frame.columns, frame.index
    depth = 0 if isinstance(columns, pd.RangeIndex) else columns.nlevels
    headings = [list(columns.get_level_values(i)) for i in range(depth)]
    # An unnamed index labels the rows only if it is not of integers, and no column is
    # headed "scenario".
    is_long = "scenario" in str(headings).casefold()
    names_rows = not (is_long or pd.api.types.is_integer_dtype(index))
    levels = [
        i
        for i, name in enumerate(index.names)
        if (names_rows if name is None else name not in list(columns))
    ]
    if levels:
        labels = pd.DataFrame({i: index.get_level_values(i) for i in levels})
        frame = pd.concat([labels, frame.reset_index(drop=True)], axis="columns")
        headings = [[index.names[i] or "" for i in levels] + row for row in headings]
    frame = frame.set_axis(range(frame.shape[1]), axis="columns")
    for j, kind in frame.dtypes.items():
        if pd.api.types.is_float_dtype(kind) and kind.itemsize < 8:
            frame[j] = as_typed(frame[j].to_numpy(f"f{kind.itemsize}", na_value=np.nan))
        elif not pd.api.types.is_numeric_dtype(kind):
            heading = headings[-1][j] if headings else j
            check_cells(frame[j].dropna().head(1).tolist(), origin, heading)
    # These are the names that pandas makes up for empty headings.
    headings = [
        ["" if str(h).startswith("Unnamed: ") else h for h in row] for row in headings
    ]
    return Sheet(origin, lambda _: frame, headings=headings)


def _from_text(text: str, origin: str, likeness: Likeness) -> Sheet:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(origin, text.count("\n"), MOST_ROWS, "rows")
    lines = text.split("\n")

    def score(delimiter: str) -> Any:
        read = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
        head = [line[:_SAMPLED_LENGTH] for line in lines[:HEAD_ROWS]]
        if head == lines[:HEAD_ROWS]:
            # With the wrong separator, a cell can exceed the csv module's size limit.
            with contextlib.suppress(csv.Error):
                return likeness(list(read(head)))
        return likeness([row for line in head for row in read([line])])

    try:
        delimiter = max(_DELIMITERS, key=score)
        width = 1 + max(line.count(delimiter) for line in lines)
        check_size(origin, width * len(lines), MOST_CELLS, "cells")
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
    return Sheet(origin, lambda _: cells, commas=delimiter == ",")
