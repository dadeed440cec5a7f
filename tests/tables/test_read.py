import io

import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.tables.files import sources
from tests.cases import necessity, profit

CLEAN = """scenario,probability,crop,center,left,right
wet,0.6,wheat,1200.5,0.25,2
wet,0.6,NA,-3,1,0
dry,0.4,wheat,800,1.5,4
dry,0.4,NA,7.125,2,3
"""
EXPECTED = {
    ("wet", "wheat"): (0.6, 1200.25, 1200.5, 1202.5),
    ("wet", "NA"): (0.6, -4, -3, -3),
    ("dry", "wheat"): (0.4, 798.5, 800, 804),
    ("dry", "NA"): (0.4, 5.125, 7.125, 10.125),
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEAD, *ROWS = CLEAN.splitlines()


def contents(coefficient):
    cells, scenarios = {}, coefficient.scenarios
    for scenario, share in zip(scenarios, scenarios.probabilities, strict=True):
        for item in coefficient:
            low, high = coefficient[item].alpha_cut(0, scenario)
            cells[scenario, item] = (
                share,
                low,
                coefficient[item].alpha_cut(1, scenario)[0],
                high,
            )
    return cells


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return fr.read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " ,\xa0 "),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1200,5", "1.200,5"),
        EUROPEAN.replace("1200,5", "1\u202f200,5").replace("-3", "\u22123"),
        CLEAN.replace("1200.5", '"$1,200.50"')
        .replace("-3", "(3)")
        .replace("800", "8E2"),
        CLEAN.replace("1200.5", "1'200.5"),
        CLEAN.replace("0.6", "60%").replace("0.4", "40.0 %"),
        CLEAN.replace("probability", "Probability (%)")
        .replace("0.6", "60")
        .replace("0.4", "40"),
        CLEAN.replace("0.6", "3/5"),
        CLEAN.replace(HEAD, "SCENARIO,Prob.,Crop,Centre [kg],Left spread,right_spread"),
        CLEAN.replace("center", "mode"),
        "Prices, as of May; all estimates\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
        "\n".join(f",{line.replace(',', ',,', 1)},," for line in CLEAN.splitlines()),
        "\n".join([HEAD, ROWS[3], ROWS[0], ROWS[2], ROWS[1]]),
        CLEAN.replace("wet,0.6,NA", ",,NA").replace("dry,0.4,NA", "dry,,NA"),
        "\n".join([HEAD + ",Notes", ROWS[0] + ',"a\nb"', *ROWS[1:]]),
    ],
)
def test_files_as_people_save_them(read, content):
    assert contents(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("blé", "Möhre")),
        ("cp1252", ("maíz", "piña – año")),  # noqa: RUF001
        ("cp1250", ("żyto ozime", "jabłko i śliwka")),
        ("cp1251", ("пшеница", "подсолнечник")),
        ("cp932", ("ピーマン", "きゅうり")),
    ],
)
def test_code_pages_are_guessed_aloud(read, encoding, names):
    content = CLEAN.replace("wheat", names[0]).replace("NA", names[1]).encode(encoding)
    assert read(content, encoding=encoding).index == names
    with pytest.warns(UserWarning, match="pass encoding="):
        assert read(content).index == names


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(read):
    content = (
        CLEAN.replace("wheat", "épeautre d'été").encode().replace(b"dry", b"dr\xe9", 1)
    )
    with pytest.raises(fr.FuzzyRandomError, match="row 4: this is not valid UTF-8"):
        read(content)


def test_dataframes():
    frame = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False)
    titled = pd.read_csv(io.StringIO("Prices,,,,,\n" + CLEAN), keep_default_na=False)
    for variant in (
        frame,
        frame.astype(str),
        frame.set_index(["scenario", "crop"]),
        frame.convert_dtypes(),
        titled,
    ):
        assert contents(fr.read_table(variant)) == EXPECTED
    with pytest.raises(
        fr.FuzzyRandomError,
        match=r"row 1, column 'crop': the cell is empty.*keep_default_na",
    ):
        fr.read_table(pd.read_csv(io.StringIO(CLEAN)))


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("prices")
    frame = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False)
    for row in [["Estimates"], [], list(frame), *frame.to_numpy().tolist()]:
        sheet.append([None, *row])
    for cells in ("B4:B5", "C4:C5", "B6:B7", "C6:C7"):
        sheet.merge_cells(cells)
    sheet["C4"].number_format = "0%"
    book.save(path)
    assert (
        contents(fr.read_table(path))
        == contents(fr.read_table(str(path), sheet=1))
        == EXPECTED
    )
    book.copy_worksheet(sheet)["E6"] = "#DIV/0!"
    book.save(path)
    for name, message in [
        (None, "Choose one with sheet="),
        ("price", "Did you mean 'prices'"),
        (2, "row 6, column 'center'"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.read_table(path, sheet=name)


def test_other_headings_and_spellings(read):
    text = "Year,Odds,Item,Unit,Pessimist,Guess,Optimist\n2020,1,a,kg,1,2,4\n"
    columns = {
        "Year": "scenario",
        "odds": "probability",
        "Pessimist": "low",
        "center": "Guess",
        "Optimist": "high",
    }
    for options in (
        {"columns": columns | {"Unit": None}},
        {"columns": columns, "index": "item"},
    ):
        assert contents(read(text, **options)) == {(2020, "a"): (1, 1, 2, 4)}
    trapezoid = read(
        "scenario,probability,low,core low,Core High,high\nonly,1,0,2,3,7\n",
        shape=fr.Power(0.5),
    )
    assert (trapezoid.index, trapezoid.alpha_cut(0.5, "only")) == (None, (1.5, 4))


def test_integer_and_tuple_labels_match_pyomos_and_two_tables_meet(read):
    head = "scenario,probability,plant,mode,center,left,right\n"
    price = read(
        head + "a,0.5,1,rail,9,0,0\n,,,007,8,0,0\nb,0.5,1,rail,7,0,0\n,,,007,6,0,0\n"
    )
    cost = read(
        head
        + "b,50%,1,007,0,0,0\nb,,1,rail,0,0,0\na,50%,1,rail,1,0,0\na,,1,007,5,0,0\n"
    )
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1], ["rail", "007"], bounds=(0, 1))
    m.f = profit((price - cost) @ m.x, 0, 100)
    assert necessity(m).degrees["f"] == approx({"a": 0.11, "b": 0.13})


@pytest.mark.parametrize(("mark", "number"), [(".", 1.234), (",", 1234)])
def test_an_ambiguous_number_needs_the_users_word(read, mark, number):
    text = "scenario;probability;center;left;right\nonly;1;1.234;0;0\n"
    with pytest.raises(
        fr.FuzzyRandomError,
        match=r"row 2, column 'center': '1.234' could be 1.234 or 1234",
    ):
        read(text)
    assert read(text, decimal=mark).expected_center() == number
    assert read(text.replace(";", ",")).expected_center() == 1.234


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "800",
            "about 800",
            "t.csv, row 4, column 'center': 'about 800' is not a number",
        ),
        *(
            ("800", bad, "row 4, column 'center'")
            for bad in ("", "NaN", "inf", "1e999", "8 00", "8-9", "1/2", "--8", "8_0")
        ),
        ("800", '"8,5"', "row 4, column 'center': '8,5' has a decimal comma"),
        ("800", "8,5", "row 4, column 'number 7, with no heading'"),
        ("1.5", "-1.5", "row 4, column 'left': left is negative"),
        ("left", "left (%)", r"row 2, column 'left \(%\)': a percentage"),
        ("800,1.5", "$800,€1.5", "row 4, column 'left': EUR and . are mixed"),
        ("1.5", "10%", "row 4, column 'left': a percentage"),
        (
            "dry,0.4,NA",
            "dry,0.5,NA",
            "row 5, column 'probability'.*0.5 here and 0.4 in row 4",
        ),
        ("0.4", "0.3", "rows 2, 4, column 'probability'.*sum to 0.9"),
        ("0.4", "40", "row 4, column 'probability': 40 is not a probability"),
        ("0.4", "", "row 4, column 'probability'.*'dry' has no probability"),
        ("dry,0.4,NA", "dry,0.4,wheat", "row 5, column 'crop'.*repeated from row 4"),
        (ROWS[3], "", "row 3, column 'crop'.*'NA' is missing from the scenario 'dry'"),
        ("dry,0.4,NA", "dry,0.4,", "row 5, column 'crop': the cell is empty"),
        ("wet,0.6,wheat", ",0.6,wheat", "row 2, column 'scenario'"),
        ("right\n", "rihgt\n", "row 1: a table needs.*'rihgt'"),
        (
            "crop",
            "Centre",
            "row 1: the columns 'Centre', 'center' could each be center",
        ),
        ("800", '"800', "never closed"),
        ("\n".join(ROWS), "", "no data follows"),
        (CLEAN, "", "t.csv"),
        (CLEAN, "PK\x03\x04", "not a readable workbook"),
    ],
)
def test_what_is_wrong_is_located(read, old, new, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "a"}, "not a workbook"),
        ({"columns": {"crop": "centr"}}, "Did you mean 'center'"),
        ({"index": ["plant"]}, "no column 'plant'"),
        ({"decimal": ";"}, "decimal mark"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"sheets": 1}, "Did you mean 'sheet'"),
    ],
)
def test_bad_arguments(read, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(CLEAN, **options)


def test_limits(read, tmp_path):
    with pytest.raises(fr.FuzzyRandomError, match="Cannot open"):
        fr.read_table(tmp_path / "none.csv")
    with pytest.raises(fr.FuzzyRandomError, match="2,000,000 rows"):
        read(CLEAN + "\n" * sources.MOST_ROWS)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(sources.MOST_BYTES + 1)
    with pytest.raises(fr.FuzzyRandomError, match="250,000,000 bytes"):
        fr.read_table(tmp_path / "big.csv")


def two_rows(heading, wet, dry):
    return (
        f"scenario,probability,crop,{heading}\nwet,0.6,rye,{wet}\ndry,0.4,rye,{dry}\n"
    )


@pytest.mark.parametrize(
    ("heading", "wet", "dry", "message"),
    [
        ("center,left,right", "0.90,10%,10%", "0.70,10%,10%", "share of the centre"),
        ("center,low,high", "0.9,0.8,1", "0.7,60%,80%", "row 3, column 'low'"),
        ("center (%),left (%),right (%)", "5,1%,2%", "4,1%,2%", "5 or 5%"),
        ("center (%),left,right", "0.5,0.1%,0.2%", "0.4,0.1%,0.2%", "0.5 or 0.5%"),
        ("center,left,right", "5%,1,2", "4%,1,2", "column 'left'.*1 or 1%"),
        ("center,left,right", "5%,1%,2%", "4,1%,2%", "row 3, column 'center'"),
        ("center,left,right", '"(100,110,125)",0,0', "1,0,0", "several numbers"),
        ("center,left,right", "1,0,0", "(90 100 110),0,0", "row 3.*several numbers"),
        ("center,left,right", '"(100,110)",0,0', "1.5,0,0", "several numbers"),
    ],
)
def test_figures_with_two_readings_are_refused(read, heading, wet, dry, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(two_rows(heading, wet, dry))


@pytest.mark.parametrize(
    ("heading", "cells", "support"),
    [
        ("center (%),left (%),right (%)", "5,1,2", (4, 7)),
        ("center (%),left (%),right (%)", "5%,1%,0", (0.04, 0.05)),
        ("center,left,right", "5%,0.01,2%", (0.04, 0.07)),
        ("center,left,right", '"(1,200)",0.5,0', (-1200.5, -1200)),
        ("center,left,right", '"(2,500,000)",0,0', (-2.5e6, -2.5e6)),
    ],
)
def test_their_neighbours_with_one_reading_are_read(read, heading, cells, support):
    rye = read(two_rows(heading, cells, cells))["rye"]
    assert rye.alpha_cut(0, "wet") == approx(support)


def test_spreads_that_look_like_ends_draw_a_warning(read):
    content = two_rows("left,peak,right", "82,90,101", "62,70,81")
    with pytest.warns(UserWarning, match="looks like ends.*call them low and high"):
        assert read(content)["rye"].alpha_cut(0, "wet") == (8, 191)
    as_ends = read(content, columns={"left": "low", "right": "high"})
    assert as_ends["rye"].alpha_cut(0, "wet") == (82, 101)
