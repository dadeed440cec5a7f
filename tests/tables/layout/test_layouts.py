"""One invented table, in the layouts that planners keep."""

import io
import itertools
import logging

import pandas as pd
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.tables.sources import forms, read, text, typed, warns_if, workbook
from tests.tables.test_read import contents

WEATHER = {"wet": 0.6, "dry": 0.4}
EXPECTED = {
    ("wet", "rye"): (0.6, 81, 90, 99),
    ("wet", "oat"): (0.6, 54, 60, 66),
    ("dry", "rye"): (0.4, 63, 70, 77),
    ("dry", "oat"): (0.4, 45, 50, 55),
}
LONG = "wet|0.6|rye|81|90|99; wet|0.6|oat|54|60|66; dry|0.4|rye|63|70|77; dry|0.4|oat|45|50|55"
WET, DRY = LONG[:42], LONG[44:]
HEAD = "scenario|probability|crop|low|center|high"
BY_ITEM = "wet|0.6|81|90|99|54|60|66; dry|0.4|63|70|77|45|50|55"
BY_PART = "wet|0.6|81|54|90|60|99|66; dry|0.4|63|45|70|50|77|55"
ACROSS = "rye|81|90|99|63|70|77; oat|54|60|66|45|50|55"
CELLS = "rye|90 ± 9|70 ± 7; oat|60 ± 6|50 ± 5"
PARTS = "low|center|high|low|center|high"


def one_cell(form, heading="value"):
    rows = (
        f"{s}|{p}|{i}|{form.format(a, b, c, c - b)}"
        for (s, i), (p, a, b, c) in EXPECTED.items()
    )
    return "; ".join([f"scenario|probability|crop|{heading}", *rows])


# A row ends at "; ", and a cell at "|".
LAYOUTS = {
    "joined headings": f"scenario|probability|rye low|rye center|rye high|oat low|oat center|oat high; {BY_ITEM}",
    "joined, with units": f"Scenario|Prob.|rye_min (€)|rye_most likely (€)|rye_max (€)|oat_min|oat_mode|oat_max; {BY_ITEM}",
    "part first": f"scenario|p|low (rye)|low (oat)|center (rye)|center (oat)|high (rye)|high (oat); {BY_PART}",
    "joined spreads": "year|probability|rye center|rye ±|oat center|oat ±; wet|0.6|90|9|60|6; dry|0.4|70|7|50|5",
    "two rows": f"||rye|||oat||; scenario|probability|{PARTS}; {BY_ITEM}",
    "two rows, centred": f"Prices; |||rye|||oat|; scenario|probability|{PARTS}; {BY_ITEM}",
    "two rows, names above": f"scenario|probability|rye|rye|rye|oat|oat|oat; ||{PARTS}; {BY_ITEM}",
    "parts above": f"||low||center||high|; scenario|probability|rye|oat|rye|oat|rye|oat; {BY_PART}",
    "parts above, repeated": f"scenario|probability|low|low|center|center|high|high; ||rye|oat|rye|oat|rye|oat; {BY_PART}",
    "cells by item": "scenario|probability|rye|oat; wet|60%|90±9|(54, 60, 66); dry|40%|70 +/- 7|50 +5/-5",
    "cells by scenario": f"crop|wet|dry; probability|0.6|0.4; {CELLS}",
    "odds last": f"Prices by weather; |wet|dry; {CELLS}; Prob. (%)|60|40",
    "odds beside remarks": "crop|wet|dry|Remarks; probability|0.6|0.4|checked; rye|90 ± 9|70 ± 7|; oat|60 ± 6|50 ± 5|new",
    "a unit for the odds alone": f"{HEAD}; |-||||; {LONG}",
    "odds first": f"probability|3/5|2/5; crop|wet|dry; {CELLS}",
    "odds in the headings": f"crop|wet (60%)|dry (p=0.4); {CELLS}",
    "corner says scenario": f"scenario|wet|dry; probability|0.6|0.4; {CELLS}",
    "scenarios joined": f"crop|wet low|wet center|wet high|dry low|dry center|dry high; probability|0.6|||0.4||; {ACROSS}",
    "scenarios in two rows": f"|wet|||dry||; probability|0.6|||0.4||; crop|{PARTS}; {ACROSS}",
    "scenarios with odds in two rows": f"|wet (0.6)|||dry (0.4)||; crop|{PARTS}; {ACROSS}",
    "a column of parts": "crop|part|wet|dry; probability||0.6|0.4; rye|low|81|63; |center|90|70; |high|99|77; oat|low|54|45; |center|60|50; |high|66|55",
    "parts in the labels": "scenario|wet|dry; probability|0.6|0.4; rye low|81|63; rye center|90|70; rye high|99|77; oat low|54|45; oat center|60|50; oat high|66|55",
    "fully stacked": "scenario|probability|crop|estimate|value; "
    + "; ".join(
        f"{s}|{p}|{i}|{part}|{x}"
        for (s, i), (p, *xs) in EXPECTED.items()
        for part, x in zip(["min", "mode", "max"], xs, strict=True)
    ),
    "one spread": "scenario|probability|crop|center|spread; wet|0.6|rye|90|9; ||oat|60|6; dry|0.4|rye|70|7; ||oat|50|5",
    "value and ±": "scenario|probability|crop|value|±; wet|0.6|rye|90|9; ||oat|60|6; dry|0.4|rye|70|7; ||oat|50|5",
    "a mean as the centre": f"scenario|probability|crop|min|expected|max; {LONG}",
    "no heading says scenario": f"Weather|Probability|Crop|low|base|high; {LONG}",
    "running numbers": f"|{HEAD}; "
    + "; ".join(f"{i}|{row}" for i, row in enumerate(LONG.split("; "))),
    "all crops": "crop|wet (60%)|dry (40%)|Total; rye|90 ± 9|70 ± 7|160; oat|60 ± 6|50 ± 5|110; All crops|150 ± 15|120 ± 12|270",
    "one quantity": f"scenario|probability|crop|price low|price center|price high; {LONG}",
    "triples": one_cell("({}, {}, {})"),
    "tight triples": one_cell("[{},{},{}]", "price"),
    "slashes": one_cell("{}/{}/{}", "center"),
    "decimals": one_cell("{1}.0 ± {3}.0"),
    "decimal triples": one_cell("({}.0;{}.0;{}.0)"),
    "full width": one_cell("\uff08{}\uff0c{}\uff0c{}\uff09").translate(
        {ord("0") + i: 0xFF10 + i for i in range(10)}
    ),
    "subtotals": f"{HEAD}; {WET}; ||Total|135|150|165; {DRY}; ||Total|108|120|132; ||Grand total|243|270|297",
    "named subtotals": f"{HEAD}; {WET}; Total wet|||135|150|165; {DRY}; dry|0.4|dry total|108|120|132",
    "means": f"{HEAD}; {WET}; wet|0.6|Average|67.5|75|82.5; {DRY}; dry|0.4|Average|54|60|66; Expected||rye|73.8|82|90.2",
    "units and notes": f"{HEAD}; |||EUR/ha|EUR/ha|EUR/ha; {LONG}; Total|1||243|270|297; ; Source: invented; * per hectare|of land",
    "units of probability": f"{HEAD}; unit|%||€|€|€; {LONG}".replace(
        "0.6", "60"
    ).replace("0.4", "40"),
    "a column of totals": f"||rye|||oat|||Total; scenario|probability|{PARTS}|; {BY_ITEM}|120".replace(
        "66", "66|150"
    ),
    "totals across": "crop|wet|dry|Total; probability|0.6|0.4|1; rye|90 ± 9|70 ± 7|160; oat|60 ± 6|50 ± 5|110; Sum|150 ± 15|120 ± 12|270; Note: invented|2026",
    "totals of items": "scenario|probability|rye|oat|total; ||€/ha|€/ha|€/ha; wet|0.6|90 ± 9|60 ± 6|150; dry|0.4|70 ± 7|50 ± 5|120; Mean||82|56|138; All figures here are invented",
}
WITHOUT_ODDS = {
    "long": f"{HEAD}; {LONG}".replace("probability|", "")
    .replace("0.6|", "")
    .replace("0.4|", ""),
    "across": f"crop|wet|dry; {CELLS}",
    "across, in two rows": f"|wet|||dry||; crop|{PARTS}; {ACROSS}",
    "down": "year|rye|oat; dry|70 ± 7|50 ± 5; wet|90 ± 9|60 ± 6",
}
ODDS = "scenario|probability; wet|0.6; dry|0.4"
WET_SHEET, DRY_SHEET = (
    "crop|low|center|high; rye|81|90|99; oat|54|60|66",
    "crop|low|center|high; oat|45|50|55; rye|63|70|77",
)
BOOKS = {
    "by scenario": {
        "Read me": "Invented prices",
        "scenarios": ODDS,
        "wet": WET_SHEET,
        "dry": DRY_SHEET,
    },
    "by scenario, with a total": {
        "wet": f"{WET_SHEET}; Total|135|150|165",
        "dry": DRY_SHEET,
        "Total": WET_SHEET,
        "odds": "weather|probability; dry|0.4; wet|0.6; Total|1",
    },
    "odds above": {
        "wet": f"Probability|0.6; ; {WET_SHEET}",
        "dry": f"probability: 40%; {DRY_SHEET}",
    },
    "odds in the names": {"wet (60%)": WET_SHEET, "dry (40%)": DRY_SHEET},
    "odds in a column": {
        "wet": "crop|probability|price; rye|0.6|90 ± 9; oat|0.6|60 ± 6",
        "dry": "crop|probability|price; rye|0.4|70 ± 7; oat||50 ± 5",
    },
    "whole sheets": {"wet": f"{HEAD}; {WET}", "dry": f"{HEAD}; {DRY}"},
    "odds apart": {"prices": WITHOUT_ODDS["across"], "weather": ODDS},
    "by part": {
        "low": "scenario|probability|oat|rye; dry|0.4|45|63; wet|0.6|54|81",
        "Centre": "scenario|probability|rye|oat; wet|0.6|90|60; dry|0.4|70|50",
        "high": "crop|wet|dry; probability|0.6|0.4; rye|99|77; oat|66|55",
    },
    "by part, odds once": {
        "Low": "crop|wet|dry; rye|81|63; oat|54|45",
        "Base": "crop|wet|dry; probability|0.6|0.4; rye|90|70; oat|60|50",
        "High": "crop|wet|dry; rye|99|77; oat|66|55",
    },
    "by part, odds apart": {
        "center": "crop|wet|dry; rye|90|70; oat|60|50",
        "spread": "scenario|crop|value; wet|rye|9; wet|oat|6; dry|rye|7; dry|oat|5",
        "p": ODDS,
    },
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_holds_the_same(name):
    for source in forms(LAYOUTS[name]):
        with warns_if(name in ("means", "totals across", "totals of items")):
            assert contents(fr.read_table(source)) == EXPECTED


@pytest.mark.parametrize("name", WITHOUT_ODDS)
def test_scenarios_supply_the_probabilities(name):
    for source in forms(WITHOUT_ODDS[name]):
        assert contents(fr.read_table(source, scenarios=WEATHER)) == EXPECTED
    scenarios = fr.Scenarios(WEATHER)
    assert read(WITHOUT_ODDS[name], scenarios=scenarios).scenarios is scenarios
    with pytest.raises(fr.FuzzyRandomError, match="scenarios="):
        read(WITHOUT_ODDS[name])


@pytest.mark.parametrize(
    ("name", "kind"), [*itertools.product(BOOKS, ["xlsx", "xls", "ods"])]
)
def test_a_sheet_for_each_scenario_or_part(name, kind):
    with warns_if(name == "by scenario, with a total"):
        assert contents(fr.read_table(workbook(BOOKS[name], kind))) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp850"]
)
def test_a_sign_between_figures_tells_the_code_page(encoding):
    content = text(LAYOUTS["cells by scenario"]).encode(encoding)
    with pytest.warns(UserWarning, match="pass encoding="):
        assert contents(fr.read_table(io.BytesIO(content))) == EXPECTED


def test_sheets_that_need_an_argument():
    sheets = {"wet": WET_SHEET, "dry": DRY_SHEET}
    assert contents(fr.read_table(workbook(sheets), scenarios=WEATHER)) == EXPECTED
    with pytest.raises(fr.FuzzyRandomError, match=r"'wet', 'dry'.*sheet=.*scenarios="):
        fr.read_table(workbook(sheets))
    with pytest.raises(fr.FuzzyRandomError, match="lacks 'hail'"):
        fr.read_table(workbook(sheets), scenarios={"wet": 0.5, "dry": 0.4, "hail": 0.1})
    two = {
        "prices": WITHOUT_ODDS["across"],
        "costs": WITHOUT_ODDS["down"],
        "weather": ODDS,
    }
    assert contents(fr.read_table(workbook(two), sheet="costs")) == EXPECTED


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("low", "plan", "high"), "could hold the centres.*'plan': 'center'"),
        (("center", "low (%)", "high (%)"), "a percentage"),
    ],
)
def test_sheets_of_parts_with_two_readings(names, message):
    book = workbook(
        {
            name: f"crop|only; probability|1; rye|{10 + i}"
            for i, name in enumerate(names)
        }
    )
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.read_table(book)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (
            "scenario|probability|a center|a spread|b center|b spread (%); only|1|120|10|104|10",
            "a percentage",
        ),
        (
            f"|wet (60%)|||dry (40%)||; crop|low|guess|high|low|guess|high; {ACROSS}",
            "'guess'.*no known heading",
        ),
    ],
)
def test_wide_tables_with_two_readings(layout, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(layout)


def test_what_pandas_makes_of_a_wide_table():
    long = pd.DataFrame(typed(LONG), columns=HEAD.split("|"))
    wide = long.pivot(index=["scenario", "probability"], columns="crop")
    across = long.drop(columns="probability").pivot(index="crop", columns="scenario")
    for frame in (wide, wide.swaplevel(axis=1).sort_index(axis=1), across):
        frame.to_parquet(parquet := io.BytesIO())
        frame.to_excel(book := io.BytesIO())
        files = (io.BytesIO(stream.getvalue()) for stream in (parquet, book))
        for source in (frame, io.StringIO(frame.to_csv()), *files):
            assert contents(fr.read_table(source, scenarios=WEATHER)) == EXPECTED
    cells = pd.DataFrame(
        {"wet": ["90 ± 9", "60 ± 6"], "dry": ["70 ± 7", "50 ± 5"]}, ["rye", "oat"]
    )
    assert contents(fr.read_table(cells, scenarios=WEATHER)) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "cell", "cuts"),
    [
        ("low|high", "81|99", (81, 81, 99, 99)),
        ("value", "[81, 99]", (81, 81, 99, 99)),
        ("value", "-9 to -1.5", (-9, -9, -1.5, -1.5)),
        ("value", "(1, 2, 3, 5)", (1, 2, 3, 5)),
        ("value", "90 +11/-8", (82, 90, 90, 101)),
        ("value", "-90 (-8/+11)", (-98, -90, -90, -79)),
        ("value", "$1,200.5 ± $100", (1100.5, 1200.5, 1200.5, 1300.5)),
        ("value", "5% ± 1%", (0.04, 0.05, 0.05, 0.06)),
        ("value", "(100,110,125)", (100, 110, 110, 125)),
    ],
)
def test_intervals_trapezoids_and_uneven_spreads(heading, cell, cuts):
    number = read(f"scenario|probability|{heading}; only|1|{cell}")
    (low, high), core = number.alpha_cut(0, "only"), number.alpha_cut(1, "only")
    assert (low, *core, high) == approx(cuts)


@pytest.mark.parametrize(
    ("layout", "index", "scenarios"),
    [
        (
            "crop|low|mid|high; probability|0.2|0.5|0.3; 101|1 ± 1|2|3 ± 1",
            (101,),
            ("low", "mid", "high"),
        ),
        (
            "code|2021|2022; probability|0.5|0.5; 101|1 ± 1|2 ± 1; 102|3|4 ± 1",
            (101, 102),
            (2021, 2022),
        ),
        (
            "scenario|probability|101|102; 1|0.5|9|2 ± 1; 2|0.5|9|4 ± 1",
            (101, 102),
            (1, 2),
        ),
        (
            "scenario|probability|code|price; a|1|101|9 ± 1; a|1|102|8 ± 1",
            (101, 102),
            ("a",),
        ),
        (
            "scenario|probability|age|price; a|1|18 - 25|9 ± 1; a|1|26 - 35|8 ± 1",
            ("18 - 25", "26 - 35"),
            ("a",),
        ),
        (
            "scenario|probability|P|peak; good|0.5|1 ± 1|2 ± 1; average|0.5|1 ± 1|2 ± 1",
            ("P", "peak"),
            ("good", "average"),
        ),
        (
            "plant|market|a|b; |probability|0.5|0.5; x|1|1 ± 1|2 ± 1; |2|1 ± 1|2 ± 1",
            (("x", 1), ("x", 2)),
            ("a", "b"),
        ),
        (
            "||x||y|; scenario|probability|n|s|n|s; a|1|1 ± 1|2|3|4",
            (("x", "n"), ("x", "s"), ("y", "n"), ("y", "s")),
            ("a",),
        ),
        (
            "scenario|probability|firm|low|high; a|1|Total Energies|1|2; a|1|Sum of Us|5|6",
            ("Total Energies", "Sum of Us"),
            ("a",),
        ),
    ],
)
def test_labels_that_look_like_something_else(layout, index, scenarios):
    coefficient = read(layout)
    assert (coefficient.index, coefficient.scenarios.names) == (index, scenarios)


def test_what_is_left_out_is_logged_and_a_doubtful_total_is_kept(caplog):
    with caplog.at_level(logging.INFO):
        read(LAYOUTS["units and notes"])
    for note in (
        "row 2 was left out: it holds units",
        "rows 7: 'Total'",
        "row 9 was left out",
    ):
        assert note in caplog.text
    with pytest.warns(UserWarning, match="'Total' is not the sum"):
        assert read(f"{HEAD}; {LONG}".replace("oat", "Total")).index == ("rye", "Total")


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        (
            WITHOUT_ODDS["across"],
            {},
            "rows or the columns.*scenarios=.*'crop', 'wet', 'dry'",
        ),
        (
            "x|a|b; a|1 ± 1|2 ± 1; b|3 ± 1|4 ± 1",
            {"scenarios": ["a", "b"]},
            "column 'x' or in the headings.*index=",
        ),
        (
            WITHOUT_ODDS["across"],
            {"scenarios": ["wet", "arid"]},
            "'wet', 'arid' are neither",
        ),
        (WITHOUT_ODDS["long"], {"scenarios": ["wet"]}, "unknown 'dry'"),
        (f"{HEAD}; {LONG}", {"scenarios": ["wet", "dry"]}, "but scenarios= has"),
        (
            f"{HEAD}; {LONG}".replace("center", "guess"),
            {},
            "could hold the centres.*'guess': 'center'",
        ),
        ("scenario|probability|rye|oat; wet|1|90|60", {}, "cells such as 90 ± 9"),
        (
            LAYOUTS["cells by scenario"].replace("50 ± 5", "fifty"),
            {},
            "row 4, column 'dry': 'fifty' is not",
        ),
        (
            LAYOUTS["cells by scenario"].replace("50 ± 5", "(50, 5, 5)"),
            {},
            "row 4, column 'dry'.*rising order",
        ),
        (
            LAYOUTS["cells by scenario"].replace("60 ± 6|50 ± 5", "|"),
            {},
            "row 4, column 'wet': the cell is empty",
        ),
        (LAYOUTS["cells by scenario"].replace("0.4", "0.3"), {}, "rows 2.*sum to 0.9"),
        (LAYOUTS["cells by scenario"].replace("oat", "rye"), {}, "row 4.*repeated"),
        (LAYOUTS["two rows"].replace("|55", "|x"), {}, "row 4, column 'oat high'"),
        (
            LAYOUTS["joined headings"].replace("oat high", "oats high"),
            {},
            "a table needs.*'oats high'",
        ),
        (
            LAYOUTS["a column of parts"].replace("; |high|66|55", ""),
            {},
            "'wet', 'oat' has no high",
        ),
    ],
)
def test_what_is_unclear_or_wrong_is_named(layout, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(layout, **options)
