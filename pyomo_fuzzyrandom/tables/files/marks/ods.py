"""The marks of an ods workbook."""

from __future__ import annotations

import itertools
import zipfile
from xml.etree import ElementTree

from pyomo_fuzzyrandom.tables.files.marks.record import NOT_COMPUTED, Marks
from pyomo_fuzzyrandom.tables.files.marks.xlsx import attributes

_Block = tuple[range, range, str, str]  # equal cells, with their fault and their format


def read_ods(archive: zipfile.ZipFile, origin: str) -> dict[str, Marks]:
    """Return the marks by sheet. calamine loads all the sheets at once, so all are checked."""
    sheets, marks, rows, columns = {}, Marks(), range(0), range(0)
    blocks: list[_Block] = []  # spelled out only once the sheet's size is checked
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        tag = element.tag.rpartition("}")[2]
        own = attributes(element) if tag.startswith("table") else {}
        is_hidden = own.get("visibility", "visible") != "visible"
        if tag == "table-column":
            columns = _following(columns, own, "columns")
            marks.hidden_columns += [slice(columns.start, columns.stop)] * is_hidden
        elif tag == "table-row":
            rows = _following(rows, own, "rows")
            marks.hidden_rows += [slice(rows.start, rows.stop)] * is_hidden
            blocks += _read_row(element, rows, marks)
            element.clear()
        elif tag == "table":
            marks.check_extent(f"{origin}, sheet {own.get('name', '')!r}")
            for down, across, fault, code in blocks:
                cells = dict.fromkeys(itertools.product(down, across), fault or code)
                (marks.faults if fault else marks.formats).update(cells)
            sheets[own.get("name", "")] = marks
            marks, rows, columns, blocks = Marks(), range(0), range(0), []
    return sheets


def _read_row(row: ElementTree.Element, rows: range, marks: Marks) -> list[_Block]:
    """Count the filled cells, and return those that have a fault or a sign."""
    blocks, columns = [], range(0)
    for cell in row:
        own = attributes(cell)
        columns, kind = _following(columns, own, "columns"), own.get("value-type")
        if kind or len(cell) or "formula" in own:
            marks.fill(rows[-1], columns[-1], len(rows) * len(columns))
        if kind == "error":
            blocks.append((rows, columns, "".join(cell.itertext()) or "#N/A", ""))
        elif "formula" in own and not (kind or len(cell)):
            blocks.append((rows, columns, NOT_COMPUTED, ""))
        elif code := "0%" if kind == "percentage" else own.get("currency"):
            blocks.append((rows, columns, "", code))
    return blocks


def _following(last: range, own: dict[str, str], kind: str) -> range:
    """Return the rows or columns that an element stands for, after the ``last`` ones."""
    count = max(1, int(own.get(f"number-{kind}-repeated", 1)))
    return range(last.stop, last.stop + count)
