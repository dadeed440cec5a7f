"""What a workbook holds beyond the values of its cells."""

import io
import re

import numpy as np
import odf.table
import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet

import pyomo_fuzzyrandom as fr
from tests.tables.files.test_marks import edited
from tests.tables.sources import rewritten, typed, workbook


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_spread_shown_as_a_percentage_is_seen_in_every_workbook(kind):
    cells, stream = (
        typed("scenario|probability|center|spread; only|1|0.9|0.1"),
        io.BytesIO(),
    )
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in cells:
            book.active.append(row)
        book.active["D2"].number_format = "0.0%"
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("prices")
        for i, j in np.ndindex(2, 4):
            sheet.write(
                i,
                j,
                cells[i][j],
                xlwt.easyxf(num_format_str="0%" if (i, j) == (1, 3) else "0.0"),
            )
    else:
        book = OpenDocumentSpreadsheet()
        book.spreadsheet.addElement(sheet := odf.table.Table(name="prices"))
        for row in cells:
            sheet.addElement(line := odf.table.TableRow())
            for cell in row:
                number = {
                    "valuetype": "percentage" if cell == 0.1 else "float",
                    "value": cell,
                }
                line.addElement(
                    odf.table.TableCell(
                        **{"valuetype": "string", "stringvalue": cell}
                        if isinstance(cell, str)
                        else number
                    )
                )
    book.save(stream)
    with pytest.raises(
        fr.FuzzyRandomError, match="row 2, column 'spread': a percentage"
    ):
        fr.read_table(io.BytesIO(stream.getvalue()))


def test_one_far_cell_does_not_fill_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "scenario", 1
    book.save(stream := io.BytesIO())
    with pytest.raises(fr.FuzzyRandomError, match="row 1,048,576 and column XFD"):
        fr.read_table(io.BytesIO(stream.getvalue()))


SHEET = "xl/worksheets/sheet1.xml"
BOLT = {"plan": "item|center|left|right; bolt|90|0.1|0.1"}


def formatted(code):
    def edit(book):
        book.active["C2"].number_format = book.active["D2"].number_format = code

    return edited(edit, BOLT)


def support(source):
    return fr.read_table(source)["bolt"].alpha_cut(0, "certain")


@pytest.mark.parametrize(
    ("code", "spread"),
    [
        *((code, 9) for code in ("0%", "[Red]0.0%;-0", '"a;b"0%', "[<1]0%;0", "\\_0%")),
        *((code, 0.1) for code in ("0.0_%", "0.0*%", "0;-0%", "0;0;0%", "0;0;0;@%")),
        *((code, 0.1) for code in ("[>=1]0%;0.0", "[>5]0%;[<0]0%;0", '0.0;"%"')),
    ],
)
def test_the_section_that_shows_a_number_tells_whether_it_is_a_percentage(code, spread):
    assert support(formatted(code)) == pytest.approx((90 - spread, 90 + spread))


@pytest.mark.parametrize("code", ['0.0"%"', "0.0\\%", '0.0" % p.a."'])
def test_a_percent_sign_as_text_does_not_scale(code):
    with pytest.warns(UserWarning, match="row 2, column 'left'.*% as mere text"):
        assert support(formatted(code)) == pytest.approx((89.9, 90.1))


def respelled(source, spelling):
    return rewritten(source, SHEET, rb"(?s).+", lambda match: spelling(match[0]))


SPELLINGS = {
    "no addresses": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "some addresses": lambda xml: re.sub(rb' r="[AC]?\d"', b"", xml),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "a prefix": lambda xml: re.sub(
        rb"<(/?)(?=\w)", rb"<\1x:", xml.replace(b"xmlns=", b"xmlns:x=")
    ),
    "line breaks": lambda xml: re.sub(rb"<(c|row) ", rb"\n<\1\n", xml),
    "a comment": lambda xml: xml.replace(
        b"</row>", b'<!-- <c r="B2" t="e"><v>#REF!</v></c> --></row>'
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS.values(), ids=SPELLINGS)
def test_the_spelling_of_the_xml_does_not_matter(spelling):
    assert support(respelled(formatted("0%"), spelling)) == pytest.approx((81, 99))
    for cell, message in (("#REF!", "#REF!"), ("=A1", "never computed")):
        faulty = edited(lambda book, cell=cell: book.active.cell(2, 3, cell), BOLT)
        with pytest.raises(fr.FuzzyRandomError, match=f"2, column 'left'.*{message}"):
            fr.read_table(respelled(faulty, spelling))
    hidden = edited(lambda b: setattr(b.active.row_dimensions[2], "hidden", True), BOLT)
    with pytest.warns(UserWarning, match="hidden rows 2 were read"):
        fr.read_table(respelled(hidden, spelling))


def test_a_computed_formula_is_read():
    formula = rewritten(workbook(BOLT), SHEET, b"<v>90", b"<f>9*10</f><v>90")
    assert support(formula) == pytest.approx((89.9, 90.1))


def test_hidden_ranges_beyond_the_table_cost_nothing():
    def hiding(first):
        columns = b'<cols><col min="%d" max="2000000000" hidden="1"/></cols>' % first
        return rewritten(workbook(BOLT), SHEET, b"(?=<sheetData)", columns)

    assert support(hiding(5)) == pytest.approx((89.9, 90.1))
    with pytest.warns(UserWarning, match="hidden columns 'right' were"):
        support(hiding(4))
    rows = (
        b'<table:table-row table:visibility="collapse" table:number-rows-repeated="16384">'
        b"<table:table-cell/></table:table-row>"
    )
    ods = rewritten(
        workbook(BOLT, "ods"), "content.xml", b"(?=</table:table>)", rows * 9999
    )
    assert support(ods) == pytest.approx((89.9, 90.1))
