"""A result as a workbook, in which the user's names stay text."""

from __future__ import annotations

import io
import itertools
import math
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.results.export import FURTHER_SHEETS, TABLES, of_variables
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import kept_components
from pyomo_fuzzyrandom.results.wording import label

_LONGEST_TITLE = 31  # Excel's limit


def write_workbook(result: Record, target: File) -> None:
    """Write the summary, the tables and each indexed variable, a sheet each."""
    openpyxl = require("openpyxl", extra="excel", purpose="Writing a workbook")
    if isinstance(target, str | os.PathLike) and Path(target).suffix.lower() != ".xlsx":
        raise FuzzyRandomError(
            f"{target} must end in .xlsx. For CSV, use to_frame().to_csv()."
        )
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        if value is None or isinstance(value, int | float):
            return value
        text = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", label(value))
        written = openpyxl.cell.WriteOnlyCell(sheet, text)
        written.data_type = "s"  # or a name that starts with = would become a formula
        written.quotePrefix = text.startswith(("=", "+", "-", "@"))
        return written

    for title, rows in _sheets(result).items():
        sheet = book.create_sheet(title)
        for letter in "ABCD":
            sheet.column_dimensions[letter].width = 24
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    write(target, content.getvalue())


def _sheets(result: Record) -> dict[str, list[list[Any]]]:
    summary = [
        [name, getattr(result, name)]
        for name in ("status", "value", "bound", "gap", "solver")
    ]
    summary += [["compensation", result.compensation]] if result.weights else []
    summary += [["confidence", result.confidence]] if result.confidence else []
    summary += [["kept", name] for name in kept_components(result)]
    sheets = {"summary": summary + [["note", note] for note in result.notes]}
    listings = [(title, make(result)) for title, make in TABLES.items()]
    listings += of_variables(result).items()
    listings += [(title, make(result)) for title, make in FURTHER_SHEETS.items()]
    for name, (index, columns, rows) in listings:
        if rows or name == "plan":
            levels = [level or f"index {i}" for i, level in enumerate(index, 1)]
            sheets[_title(name, sheets)] = [levels + columns, *rows]
    return sheets


def _title(name: str, taken: Collection[str]) -> str:
    """Return a name that Excel allows for a sheet, and that no other has."""
    name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name)
    used = {title.casefold() for title in taken} | {"history"}  # which is Excel's own
    endings = itertools.chain([""], (f" {number}" for number in itertools.count(2)))
    titles = (name[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
    return next(title for title in titles if title.casefold() not in used)
