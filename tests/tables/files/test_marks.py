"""Hidden rows, error cells, number formats and far cells, in each kind of workbook."""

import io
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import pyomo_fuzzyrandom as fr
from tests.tables.layout.test_layouts import EXPECTED
from tests.tables.sources import rewritten, typed, workbook
from tests.tables.test_figures import TABLE
from tests.tables.test_read import contents


def edited(edit, sheets=None):
    book = openpyxl.load_workbook(workbook(sheets or {"plan": TABLE}))
    edit(book)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def with_xlwt(edit):
    book = xlwt.Workbook()
    sheet = book.add_sheet("plan", cell_overwrite_ok=True)
    for (i, j), cell in np.ndenumerate(np.array(typed(TABLE), dtype=object)):
        sheet.write(i, j, cell)
    edit(sheet)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def ods(old, new):
    return rewritten(workbook({"plan": TABLE}, "ods"), "content.xml", old, new)


def xlsb(hidden_row=None, changes=()):
    """Write the table in the binary records of [MS-XLSB]; style 1 is a percentage."""

    def record(kind, data=b""):
        head = bytes([kind & 0x7F | 0x80, kind >> 7]) if kind > 127 else bytes([kind])
        return head + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = record(0x81) + record(0x94, struct.pack("<4I", 0, 4, 0, 5)) + record(0x91)
    for i, row in enumerate(typed(TABLE)):
        cells += record(
            0, struct.pack("<IIH3BI", i, 0, 300, 0, 16 * (i == hidden_row), 0, 0)
        )
        for j, cell in enumerate(row):
            kind, data = (
                (6, wide(cell))
                if isinstance(cell, str)
                else (5, struct.pack("<d", cell))
            )
            kind, style, data = dict(changes).get((i, j), (kind, 0, data))
            cells += record(kind, struct.pack("<II", j, style) + data)
    styles = b"".join(record(47, struct.pack("<HH12x", 0, code)) for code in (0, 9))
    sheet = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("plan"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    files = {
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/workbook.bin": record(131)
        + record(143)
        + sheet
        + record(144)
        + record(132),
        "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
        "xl/worksheets/sheet1.bin": cells + record(0x92) + record(0x82),
    }
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return io.BytesIO(stream.getvalue())


def test_xlsb():
    assert contents(fr.read_table(xlsb())) == EXPECTED
    percentage = {(1, 3): (5, 1, struct.pack("<d", 0.81))}
    with pytest.raises(fr.FuzzyRandomError, match="row 2, column 'low': a percentage"):
        fr.read_table(xlsb(changes=percentage))


OAT = re.compile(b"<table:table-cell [^>]*><text:p>oat</text:p></table:table-cell>")

ROW = b"<table:table-row>"


@pytest.mark.parametrize(
    "source",
    [
        lambda: edited(lambda b: setattr(b.active.row_dimensions[3], "hidden", True)),
        lambda: edited(
            lambda b: setattr(b.active.column_dimensions["E"], "hidden", True)
        ),
        lambda: with_xlwt(lambda sheet: setattr(sheet.row(2), "hidden", True)),
        lambda: ods(
            b"</table:table-row>" + ROW,
            b'</table:table-row><table:table-row table:visibility="filter">',
        ),
        lambda: xlsb(hidden_row=2),
    ],
)
def test_hidden_rows_and_columns_are_read_with_a_warning(source):
    with pytest.warns(
        UserWarning, match="the hidden (rows [23]|columns 'center') were"
    ):
        assert contents(fr.read_table(source())) == EXPECTED


def formula_with_a_zero():
    source = edited(lambda book: book.active.cell(3, 3, "=A1"))
    return rewritten(
        source, "xl/worksheets/sheet1.xml", b"</f><v ?/>|</f><v></v>", b"</f><v>0</v>"
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: edited(lambda book: book.active.cell(3, 3, "#REF!")), "#REF!"),
        (lambda: edited(lambda book: book.active.cell(3, 3, "=A1")), "never computed"),
        (formula_with_a_zero, "never computed"),
        (
            lambda: with_xlwt(lambda sheet: sheet.row(2).set_cell_error(2, 0x17)),
            "#REF!",
        ),
        (lambda: xlsb(changes={(2, 2): (3, 0, b"\x17")}), "#REF!"),
        (
            lambda: ods(OAT, b'<table:table-cell table:formula="of:=A1"/>'),
            "never computed",
        ),
    ],
)
def test_a_faulty_cell_is_not_taken_for_a_merged_one(source, message):
    with pytest.raises(fr.FuzzyRandomError, match=f"row 3, column 'crop'.*{message}"):
        fr.read_table(source())


def test_currencies_in_number_formats():
    def formatted(first, second):
        def edit(book):
            book.active["D2"].number_format = first
            book.active["E3"].number_format = second

        return edited(edit)

    assert contents(fr.read_table(formatted("[$€-407] 0", '0 "EUR"'))) == EXPECTED
    with pytest.raises(fr.FuzzyRandomError, match=r"row [23], column .* are mixed"):
        fr.read_table(formatted("[$€-407] #,##0", '"$"#,##0'))


FAR = (
    b'<table:table-row table:number-rows-repeated="999994"><table:table-cell/></table:table-row>'
    b'<table:table-row><table:table-cell table:number-columns-repeated="25"/>'
    b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
)


@pytest.mark.parametrize(
    "source",
    [
        lambda: edited(lambda book: book.active.cell(1_000_000, 26, "x")),
        lambda: ods(b"</table:table>", FAR + b"</table:table>"),
    ],
)
def test_one_far_cell_is_refused_before_the_sheet_is_loaded(source):
    with pytest.raises(fr.FuzzyRandomError, match="row 1,000,000 and column Z"):
        fr.read_table(source())
