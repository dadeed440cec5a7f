"""A result as DataFrames and as a workbook."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require, unknown
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.report import label, role

if TYPE_CHECKING:
    import pandas as pd

# Each table's index columns, then its other columns.
_HEADINGS = {
    "plan": (["variable"], ["value"]),
    "objectives": (
        ["objective"],
        [
            "role",
            "measure",
            "expectation",
            "risk",
            "score",
            "worst",
            "best",
            "source",
            "reference",
            "at_least",
        ],
    ),
    "scenarios": (["objective", "scenario"], ["probability", "degree"]),
}


def frame(result: Record, table: str) -> pd.DataFrame:
    """Return one table."""
    import pandas as pd

    if table not in _HEADINGS:
        raise unknown("table", table, _HEADINGS)
    index, columns = _HEADINGS[table]
    return pd.DataFrame(_rows(result, table), columns=index + columns).set_index(index)


def workbook(result: Record, path: str | os.PathLike[str]) -> None:
    """Write the summary and every table, a sheet each."""
    openpyxl = require("openpyxl", extra="excel", purpose="Writing a workbook")
    if Path(path).suffix.lower() != ".xlsx":
        raise FuzzyRandomError(
            f"{path} must end in .xlsx. For CSV, use to_frame().to_csv()."
        )
    summary: list[list[Any]] = [
        [n, getattr(result, n)] for n in ("status", "value", "bound", "gap", "solver")
    ]
    sheets = {"summary": summary + [["note", note] for note in result.notes]}
    for table, (index, columns) in _HEADINGS.items():
        sheets[table] = [index + columns, *_rows(result, table)]
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or isinstance(value, int | float):
            return value
        text = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", label(value))
        written = openpyxl.cell.WriteOnlyCell(sheet, text)
        written.data_type = "s"  # or a name that starts with = would become a formula
        written.quotePrefix = text.startswith(("=", "+", "-", "@"))
        return written

    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for letter in "ABCD":
            sheet.column_dimensions[letter].width = 24
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    write(path, content.getvalue())


def write(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file whose content is complete, so that no error leaves half of it."""
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise FuzzyRandomError(
            f"Cannot write {os.fspath(path)}: {error.strerror}. Check that the folder "
            "exists and that no other program has the file open."
        ) from error


def _rows(result: Record, table: str) -> list[list[Any]]:
    if table == "plan":
        return [[name, value] for name, value in result.variables.items()]
    if table == "scenarios":
        return [
            [name, scenario, result.probabilities[name][scenario], degree]
            for name, degrees in result.degrees.items()
            for scenario, degree in degrees.items()
        ]
    return [
        [
            *(
                name,
                role(result, name),
                result.measures[name],
                result.expectations[name],
            ),
            *(str(result.risks[name]), result.scores[name]),
            *(goal.worst, goal.best, goal.source),
            *(result.reference.get(name), result.at_least.get(name)),
        ]
        for name, goal in result.goals.items()
    ]
