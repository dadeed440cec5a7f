"""A result as a workbook, in which the user's names stay text."""

from __future__ import annotations

import io
import itertools
import math
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.results.analyses import RANGE, Analyses, ThreePoints
from pyomo_fuzzyrandom.results.export import (
    FURTHER_SHEETS,
    TABLES,
    Listing,
    of_variables,
)
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.promises import (
    averages,
    drawing,
    failures,
    left_out,
    meaning_of_holding,
    meaning_of_score,
    unserved_probability,
)
from pyomo_fuzzyrandom.results.record import Record, is_simulation
from pyomo_fuzzyrandom.results.summary import kept_components
from pyomo_fuzzyrandom.results.wording import label

_LONGEST_TITLE = 31  # Excel's limit
_SHEETS_OF_A_TEST = "statistics", "scenarios", "requirements", "violations"


def write_workbook(result: Record, target: File, analyses: Analyses) -> None:
    """Write the summary, the tables, each indexed variable and the analyses, a sheet each."""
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

    for title, rows in _sheets(result, analyses).items():
        sheet = book.create_sheet(title)
        for letter in "ABCD":
            sheet.column_dimensions[letter].width = 24
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    write(target, content.getvalue())


def _sheets(result: Record, analyses: Analyses) -> dict[str, list[list[Any]]]:
    sheets = {"summary": _summary(result, analyses.tests.values())}

    def add(name: str, listing: Listing) -> None:
        index, columns, rows = listing
        if (rows and (columns or name == "unserved")) or name == "plan":
            levels = [level or f"index {i}" for i, level in enumerate(index, 1)]
            sheets[_title(name, sheets)] = [levels + columns, *rows]

    for title, make in TABLES.items():
        add(title, make(result))
    for title, listing in of_variables(result).items():
        add(title, listing)
    for title, make in FURTHER_SHEETS.items():
        add(title, make(result))
    for kind, test in analyses.tests.items():
        sheets[_title(kind, sheets)] = _summary(test, ())
        for title in _SHEETS_OF_A_TEST:
            add(f"{kind} {title}", (TABLES | FURTHER_SHEETS)[title](test))
    if table := analyses.sensitivity:
        columns = [
            f"value with it at its {end}" for end in ("low end", "centre", "high end")
        ]
        add("sensitivity", Listing(["estimate"], columns, _rows(table)))
    if table := analyses.near_optimal:
        add("near_optimal", Listing(["variable"], list(RANGE), _rows(table)))
    return sheets


def _rows(table: ThreePoints) -> list[list[Any]]:
    pairs = zip(table.labels, table.values.tolist(), strict=True)
    return [[name, *values] for name, values in pairs]


def _summary(result: Record, tests: Iterable[Record]) -> list[list[Any]]:
    """Return the main fields, whose rows programs rely on, and then what they mean."""
    rows = [
        [n, getattr(result, n)] for n in ("status", "value", "bound", "gap", "solver")
    ]
    failed = [failures(test) for test in (result, *tests) if test.confidence]
    further = [
        ["failures", " ".join(filter(None, failed))],
        ["amounts", averages(result)],
        ["scores", meaning_of_score(result, "0", "1")],
        *([f"range of {name}", left_out(result, name)] for name in result.objectives),
        ["draws", drawing(result) if is_simulation(result) else ""],
        [
            "chance constraints",
            meaning_of_holding(result) if result.reliabilities else "",
        ],
    ]
    rows += [row for row in further if row[1]]
    rows += [["compensation", result.compensation]] if result.weights else []
    rows += [["confidence", result.confidence]] if result.confidence else []
    rows += (
        [["unserved share", unserved_probability(result)]] if result.unserved else []
    )
    rows += [["kept", name] for name in kept_components(result)]
    return rows + [["note", note] for note in result.notes]


def _title(name: str, taken: Collection[str]) -> str:
    """Return a name that Excel allows for a sheet, and that no other has."""
    name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name)
    used = {title.casefold() for title in taken} | {"history"}  # which is Excel's own
    endings = itertools.chain([""], (f" {number}" for number in itertools.count(2)))
    titles = (name[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
    return next(title for title in titles if title.casefold() not in used)
