"""What a workbook holds beyond the values of its cells."""

import io

import numpy as np
import odf.table
import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet

import pyomo_fuzzyrandom as fr
from tests.tables.sources import typed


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
