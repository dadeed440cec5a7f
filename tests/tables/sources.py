"""Write a table, given as "a|b; 1|2", in the forms that `read_table` takes."""

import contextlib
import csv
import io
import re
import zipfile

import pandas as pd
import pytest
import xlwt

import pyomo_fuzzyrandom as fr


def rows(layout):
    return [row.split("|") for row in layout.split("; ")]


def text(layout, separator=",", mark="."):
    lines = (
        [re.sub(r"(?<=\d)\.(?=\d)", mark, cell) for cell in row] for row in rows(layout)
    )
    csv.writer(stream := io.StringIO(), delimiter=separator).writerows(lines)
    return stream.getvalue()


def typed(layout):
    width = max(map(len, rows(layout)))
    padded = (row + [""] * (width - len(row)) for row in rows(layout))
    return [
        [float(c) if re.fullmatch(r"[0-9.]+", c) else c or None for c in row]
        for row in padded
    ]


def workbook(sheets, kind="xlsx"):
    stream = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, layout in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(typed(layout)):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
        book.save(stream)
    else:
        with pd.ExcelWriter(
            stream, engine="odf" if kind == "ods" else "openpyxl"
        ) as writer:
            for name, layout in sheets.items():
                pd.DataFrame(typed(layout)).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
    return io.BytesIO(stream.getvalue())


def read(layout, **options):
    return fr.read_table(io.StringIO(text(layout)), **options)


def warns_if(figures_are_left_out):
    if figures_are_left_out:
        return pytest.warns(UserWarning, match="left out")
    return contextlib.nullcontext()


def forms(layout):
    yield io.StringIO(text(layout))
    yield io.BytesIO(text(layout, ";", ",").encode("utf-8-sig"))
    yield io.BytesIO(text(layout, "\t").encode("utf-16"))
    yield workbook({"prices": layout})
    yield pd.DataFrame(typed(layout))


def rewritten(source, file, old, new):
    with (
        zipfile.ZipFile(source) as before,
        zipfile.ZipFile(stream := io.BytesIO(), "w") as after,
    ):
        assert re.search(old, before.read(file))
        for name in before.namelist():
            content = before.read(name)
            after.writestr(
                name, re.sub(old, new, content, count=1) if name == file else content
            )
    return io.BytesIO(stream.getvalue())
