"""The marks of an xls workbook, read by xlrd."""

from __future__ import annotations

import io

from pyomo_fuzzyrandom.errors import require
from pyomo_fuzzyrandom.tables.files.marks.formats import with_signs
from pyomo_fuzzyrandom.tables.files.marks.record import ERRORS, Marks


def read_xls(content: bytes, origin: str) -> dict[str, Marks]:
    """Return the marks by sheet. calamine loads all the sheets at once, so all are checked."""
    xlrd = require("xlrd", extra="excel", purpose="Reading an xls workbook")
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except Exception as error:  # a damaged file can give any error
        raise ValueError(error) from error
    codes = [book.format_map[s.format_key].format_str or "" for s in book.xf_list]
    formats, sheets = with_signs(codes), {}
    for page in book.sheets():
        hidden_rows, hidden_columns = (
            [slice(i, i + 1) for i, line in lines.items() if line.hidden]
            for lines in (page.rowinfo_map, page.colinfo_map)
        )
        marks = sheets[page.name] = Marks({}, {}, hidden_rows, hidden_columns)
        for i, row in enumerate(page.get_rows()):
            for j, cell in enumerate(row):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    marks.fill(i, j)
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.faults[i, j] = ERRORS.get(cell.value, "#N/A")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in formats:
                    marks.formats[i, j] = formats[cell.xf_index]
        marks.check_extent(f"{origin}, sheet {page.name!r}")
    return sheets
