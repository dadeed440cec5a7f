"""Invented tables as planners keep them: each is read rightly, or draws a warning or an error."""

import datetime
import io
import re
import struct
import zipfile
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.tables.layout.test_layouts import EXPECTED, HEAD, LONG, one_cell
from tests.tables.sources import forms, read, typed, workbook
from tests.tables.test_read import contents

TABLE = f"{HEAD}; {LONG}"
START = "scenario|probability|crop"
REVERSED = one_cell("{2}|{1}|{0}", "worst case|base|best case")
SAME = {
    "pessimistic first": one_cell("{}|{}|{}", "Pessimistic|Most likely|Optimistic"),
    "for a cost": REVERSED,
    "a guess and a range": one_cell("{1}|{0}-{2}", "Best guess|Range"),
    "a range in brackets": one_cell("{1} ({0}\u2013{2})"),
    "a hyphen in brackets": one_cell("{1} [{0}-{2}]"),
    "currency codes": one_cell("EUR {}|{} EUR|€{}.00", "low|center|high"),
    "dollars two ways": one_cell("${}|US${}|{}", "low|center|high (USD)"),
    "a column of units": one_cell("{}|{}|{}|EUR/t", "low|center|high|Unit"),
    "the same unit twice": one_cell("{1}|{3}", "center (k€/t)|spread (thousand EUR)"),
}


@pytest.mark.parametrize("name", SAME)
def test_it_holds_the_same(name):
    for source in forms(SAME[name]):
        assert contents(fr.read_table(source)) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        (" $(1,500.00)", -1500),
        ("($250.50)", -250.5),
        ("(250.5) €", -250.5),
        ("250.5-", -250.5),
        (" $-   ", 0),
        ("CHF 1'200.5", 1200.5),
    ],
)
def test_accounting_formats(cell, number):
    table = read(f"scenario|probability|center|spread; wet|1|{cell}|0.5")
    assert table.alpha_cut(1, "wet") == (number, number)


def test_hyphens_make_ranges_but_not_of_names():
    table = read("part|wet (60%)|dry (40%); 10-20|80-100|-10-5; 2025-26|4-5|3-4")
    assert table.index == ("10-20", "2025-26")
    assert table["10-20"].alpha_cut(0) == {"wet": (80, 100), "dry": (-10, 5)}


@pytest.mark.parametrize(
    "item", ["Low sulphur diesel", "Peak power", "High grade", "Best Buy"]
)
def test_an_items_name_may_start_like_a_heading(item):
    for source in forms(
        f"product|wet (60%)|dry (40%); oil|9 ± 1|7 ± 1; {item}|80 ± 8|6 ± 1"
    ):
        assert fr.read_table(source)[item].alpha_cut(0, "wet") == (72, 88)


def test_such_words_may_still_name_items_and_scenarios():
    stations = read(f"{START}|unit|range|low|center|high; wet|1|north|G1|budget|1|2|3")
    assert stations.index == (("north", "G1", "budget"),)
    cases = read("crop|pessimistic (30%)|optimistic (70%); rye|7 ± 1|9 ± 1")
    assert cases.scenarios.names == ("pessimistic", "optimistic")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (one_cell("{}|{}|{}", "P10|P50|P90"), "P10 and P90 are not the ends"),
        (
            one_cell("{1}|{3}", "center (kEUR)|spread (EUR)"),
            "row 2, column 'spread.*kEUR",
        ),
        (one_cell("{1}|{3}", "center (€/t)|spread (€/kg)"), "for one item"),
        (one_cell("{1}|${3}", "center (GBP)|spread"), r"\$ and GBP"),
        (f"{HEAD}; |||kEUR|kEUR|EUR; {LONG}", "EUR and kEUR"),
        (
            f"{HEAD}|unit; wet|1|rye|1|2|3|EUR/t; wet|1|oat|1|2|3|USD/t",
            "row 3.*USD and EUR",
        ),
        (
            f"{HEAD}|unit; wet|0.5|rye|1|2|3|€/t; dry|0.5|rye|1|2|3|€/kg",
            "row 3.*one item",
        ),
        (one_cell("{1}|{3}", "best guess|range"), "9.* is not a range"),
        (one_cell("{1}|{0}-{2}", "best guess|Spanne"), "'Spanne': 'range'"),
        (TABLE.replace("dry|0.4|rye", "#N/A||rye"), "row 4, column 'scenario'.*#N/A"),
        (TABLE.replace("oat|54", "#2 oil|#DIV/0!"), "row 3, column 'low'.*#DIV/0!"),
        (TABLE.replace("|60|", "|#WERT!|"), "row 3, column 'center'.*#WERT!"),
    ],
)
def test_what_is_refused(layout, message):
    for source in (
        io.StringIO(pd.DataFrame(typed(layout)).to_csv(index=False, header=False)),
        workbook({"a": layout}),
    ):
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.read_table(source)


def test_items_may_have_different_measures():
    table = read(f"{HEAD}|unit; wet|1|rye|1|2|3|EUR/t; wet|1|milk|1|2|3|EUR/l")
    assert table.index == ("rye", "milk")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (
            f"{TABLE}; wet|0.6|Average|67.5|75|82.5; dry|0.4|Average|54|60|66",
            "'Average'",
        ),
        (f"{TABLE}; Total|||1|2|3", "'Total' was left out"),
        (f"{TABLE}; * barley|||1||", "row 6 holds figures"),
        (f"wet|0.6|barley|1|2|3; {TABLE}", "row 1 holds figures above"),
        (one_cell("{}|{}|{}|7", "low|center|high|total"), "'total' is not the sum"),
    ],
)
def test_figures_that_are_left_out_draw_a_warning(layout, message):
    with pytest.warns(UserWarning, match=message):
        assert contents(read(layout)) == EXPECTED


def edited(edit, sheets=None):
    book = openpyxl.load_workbook(workbook(sheets or {"plan": TABLE}))
    edit(book)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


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


class TestSheets:
    OLD = TABLE.replace("81|90|99", "1|2|3")

    def test_a_hidden_one_is_read_only_by_name(self):
        def source():
            return edited(
                lambda book: setattr(book["old"], "sheet_state", "hidden"),
                {"new": REVERSED, "old": self.OLD},
            )

        with pytest.warns(UserWarning, match=r"'old \(hidden\)' hold figures"):
            assert contents(fr.read_table(source())) == EXPECTED
        assert fr.read_table(source(), sheet="old")["rye"].alpha_cut(0, "wet") == (1, 3)

    def test_one_with_the_same_scenarios_asks_for_a_choice(self):
        sheets = {"old": self.OLD, "new": one_cell("{}|{}|{}", "P10|P50|P90")}
        with pytest.raises(fr.FuzzyRandomError, match=r"'new' has figures.*sheet="):
            fr.read_table(workbook(sheets))

    def test_any_other_with_figures_draws_a_warning(self):
        sheets = {
            "read me": "Prices; Version|2",
            "plan": TABLE,
            "land": "north|40; south|70",
        }
        with pytest.warns(UserWarning, match="sheets 'land' hold figures"):
            assert contents(fr.read_table(workbook(sheets))) == EXPECTED
        assert contents(fr.read_table(workbook(sheets), sheet="plan")) == EXPECTED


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


def test_a_line_longer_than_the_csv_modules_limit():
    hours, parts = range(600), ("low", "center", "high")
    head = [f"{'very ' * 15}late {hour} {part}" for hour in hours for part in parts]
    figures = [str(hour + step) for hour in hours for step in range(3)]
    lines = [["scenario", "probability", *head], ["wet", "1", *figures]]
    table = fr.read_table(io.StringIO("\n".join(map(",".join, lines))))
    assert table[table.index[-1]].alpha_cut(0, "wet") == (599, 601)


def test_times_with_a_zone_on_the_night_of_a_clock_change():
    hours = pd.date_range("2026-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin")
    lines = (f"wet|1|{hour.isoformat()}|{i}|1" for i, hour in enumerate(hours))
    table = read("; ".join(["scenario|probability|time|center|spread", *lines]))
    second_two = datetime.datetime(
        2026, 10, 25, 2, fold=1, tzinfo=ZoneInfo("Europe/Berlin")
    )
    labels = [*hours, second_two, "2026-10-25 00:00Z"]
    assert [table[label].expected_center() for label in labels] == [0, 1, 2, 3, 2, 1]


def test_single_precision(tmp_path):
    frame = pd.DataFrame(typed(TABLE)[1:], columns=HEAD.split("|"))
    frame.astype({"probability": "float32"}).to_parquet(path := tmp_path / "t.parquet")
    table = fr.read_table(path, scenarios={"wet": 0.6, "dry": 0.4})
    assert table.scenarios.probabilities == approx([0.6, 0.4], abs=1e-15)
