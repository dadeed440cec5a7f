"""Checks of what is left out of a table. If it holds figures, the user is told."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.estimates import is_figure
from pyomo_fuzzyrandom.tables.files.marks.record import (
    NOT_COMPUTED,
    column_letters,
    is_fault,
)
from pyomo_fuzzyrandom.tables.files.sheet import Sheet, as_rows
from pyomo_fuzzyrandom.tables.layout.headings import Headings
from pyomo_fuzzyrandom.tables.layout.table import Table
from pyomo_fuzzyrandom.tables.layout.vocabulary import is_statistic
from pyomo_fuzzyrandom.tables.units import unit_of


def check_faults(table: Table, words: Headings) -> None:
    """Refuse an error cell in the headings or below them, unless its column is left out."""
    sheet, headings = table.sheet, table.headings
    cells = sheet.below(min(table.heading_rows) - 1).select_dtypes(exclude="number")
    cells = cells[[j for j in cells if not words.is_left_out(headings[j])]]
    values = cells.to_numpy(dtype=object, na_value="")
    texts = dict.fromkeys(value for value in values.flat if isinstance(value, str))
    suspects = (text for text in texts if "#" in text or "Err:" in text)
    if fault := next(filter(is_fault, suspects), None):
        i, place = np.argwhere(values == fault)[0]
        j = cells.columns[place]
        is_named = headings[j] and not is_fault(headings[j])
        name = repr(headings[j]) if is_named else column_letters(j)
        cell = f"{sheet.origin}, row {cells.index[i]}, column {name}"
        if fault == NOT_COMPUTED:
            raise FuzzyRandomError(
                f"{cell}: this formula was never computed. Open the workbook in a "
                "spreadsheet program and save it, so that the value is stored."
            )
        raise FuzzyRandomError(
            f"{cell}: the cell holds the error {fault.strip()}. Correct it in the spreadsheet."
        )


def check_rows(table: Table, words: Headings) -> None:
    """Check the rows above the headings, and warn of hidden figures that were read."""
    sheet, columns = table.sheet, [figure.column for figure in table.figures]
    for i, row in enumerate(sheet.head[: min(table.heading_rows)]):
        is_odds = any(words.role(cell) == "probability" for cell in row[: max(columns)])
        cells = [row[j] for j in columns]
        are_figures = len(cells) > 1 and all(map(is_figure, cells))
        are_units = len(set(cells)) > 1 and all(map(unit_of, cells))
        if (are_figures and not is_odds) or are_units or any(map(is_statistic, row)):
            warn(
                f"{sheet.place(i)} holds {'figures' if are_figures else 'units or statistics'} "
                "above the headings, and was left out. If they belong to the table, move "
                "them under its headings; else remove them."
            )
            break
    rows = table.body.index.intersection(sheet.hidden_rows).tolist()
    hidden = [table.headings[j] for j in sorted({*columns} & {*sheet.hidden_columns})]
    for kind, names in (("rows", rows), ("columns", hidden)):
        if names:
            warn(
                f"{sheet.origin}: the hidden {kind} {listing(names)} were read like the "
                "others. Delete them if they are out of date, or else show them."
            )


def check_sheets(
    unused: Sequence[Sheet], scenarios: Sequence[Hashable], alone: bool
) -> None:
    """Warn of sheets with figures that were not read.

    If only one table was read (``alone``) and an unused sheet has the same
    ``scenarios``, the user may have meant that sheet, so this is an error.
    """
    # A single figure is a version number or a year.
    with_figures = [sheet for sheet in unused if _count_figures(sheet) not in (0, 1)]
    for sheet in with_figures:
        if alone and not sheet.is_hidden and _is_rival(sheet, scenarios):
            raise FuzzyRandomError(
                f"{sheet.origin} has figures for the same scenarios as another sheet. Choose "
                "one with sheet=, and explain its headings with columns= if need be."
            )
    if with_figures:
        names = listing(
            f"{s.name} (hidden)" if s.is_hidden else s.name for s in with_figures
        )
        warn(
            f"{unused[0].origin.rpartition(', sheet')[0]}: the sheets {names} hold figures, "
            "and were left out. To silence this, choose a sheet with sheet=, or remove them."
        )


def _count_figures(sheet: Sheet) -> float:
    """Return the number of figures at the top of a sheet, or NaN if it is unreadable."""
    try:
        filled = sheet.cells[(sheet.cells != "").any(axis="columns")]
    except FuzzyRandomError:
        return np.nan
    rows = as_rows(filled.head(200).iloc[:, :200])
    return sum(is_figure(cell) or is_fault(cell) for row in rows for cell in row)


def _is_rival(sheet: Sheet, scenarios: Sequence[Hashable]) -> bool:
    # Probabilities alone are one figure for each scenario.
    if not _count_figures(sheet) > 2 * len(scenarios):
        return False
    cells = {str(as_label(cell)).casefold() for row in sheet.head for cell in row}
    return all(str(name).casefold() in cells for name in scenarios[:20])
