"""Cells that hold a spreadsheet's error, or a formula that was never computed."""

from __future__ import annotations

import re

NOT_COMPUTED = "#UNCOMPUTED!"  # stands in such a formula's cell
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?"}
ERRORS |= {36: "#NUM!", 42: "#N/A"}  # by their codes in xls and xlsb
# Excel's errors in any language, a column that is too narrow, and LibreOffice's errors.
_ERROR = re.compile(
    r"#(?:[^\W\da-z]|[/0_.¡¿])+[!?]|#N/[AD]|#N[VB]|#N\.A\.|#Н/Д|#GETTING_DATA|#{3,}|Err:\d{3}"  # noqa: RUF001
)


def is_fault(cell: object) -> bool:
    """Return whether a cell is one of these."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def explain(cell: str) -> str:
    """Say what is wrong with such a cell, and what to do."""
    if cell == NOT_COMPUTED:
        return (
            "this formula was never computed. Open the workbook in a spreadsheet program "
            "and save it, so that the value is stored."
        )
    return f"the cell holds the error {cell.strip()}. Correct it in the spreadsheet."
