"""Invented tables whose headings say more than a part's name, or that have sections."""

import pandas as pd
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.tables.sources import forms, read, workbook


def triangle(table, item="bolt"):
    scenario = table.scenarios.names[0]
    low, high = table[item].alpha_cut(0, scenario)
    return low, table[item].alpha_cut(1, scenario)[0], high


def headed(headings):
    return f"item|{headings}; bolt|80|90|120"


@pytest.mark.parametrize(
    "layout",
    [
        headed("Low estimate|most likely value|High estimate"),
        headed("Price low (EUR)|Price mode|Price high (euros)"),
        headed("low (worst case)|best guess (mode)|high (best case)"),
        headed("Lower bound [€/t]|Expected value [€/t]|Upper bound [€/t]"),
        headed("min (bags)|mode (bags)|max (bags)"),
        headed("Q1 low|Q1 base|Q1 high"),
        "item|price (min/most likely/max); bolt|80/90/120",
        "item|unit cost (EUR per tonne); bolt|90 +30/-10",
    ],
)
def test_harmless_words_are_read_quietly(layout):
    for source in forms(layout):
        assert triangle(fr.read_table(source)) == (80, 90, 120)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (
            headed("low (P10)|best guess|high (P90)"),
            "'p10' in the heading.*not the ends",
        ),
        (headed("low (5th percentile)|median|high"), "'5th percentile'"),
        (headed("low (90% CI)|mean|high (90% CI)"), "'90% ci'"),
        (headed("low (20%)|base (50%)|high (30%)"), "'50%'.*no probability"),
        (headed("min (ha)|estimate (EUR)|max (ha)"), "ha and EUR are mixed"),
        (headed("min (k€)|mode (€)|max (k€)"), "k€ and € are mixed"),
        (headed("low (percent)|mode|high"), "a percentage"),
        (headed("low|base|high; |P10|P50|P90"), "'p50'"),
        (
            headed("worst|base|best; probability|0.2|0.3|0.5"),
            "row . gives probabilities",
        ),
        (f"p|20%|50%|30%; {headed('min|mid|max')}", "row . gives probabilities"),
        ("item|mean|spread (std dev); bolt|90|10", "'std dev'"),
        ("item|price (± %); bolt|90 ± 10", "'±%'"),
        ("item|price (center, left, right); bolt|(9, 10, 12)", "names spreads"),
        ("item|price (center, spread); bolt|[9, 10]", "names spreads"),
        ("item|case|value; bolt|low (P10)|80; bolt|high|120", "'p10'"),
        ("scenario|a; probability|1; rye low (P10)|8; rye high|9", "'p10'"),
        ("scenario|p|a low (P10)|a high|b low|b high; x|1|1|2|3|4", "'p10'"),
        ("item|estimate|down %|up %; bolt|90|0.1|0.2", "a percentage could mean"),
        ("item|price; bolt|0.9 ± 10%", "a percentage could mean"),
        ("item|low|high; bolt|8|9; Tools||; saw|1|2", "'low': the cell is empty"),
    ],
)
def test_what_changes_the_meaning_is_refused(layout, message):
    for source in forms(layout):
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.read_table(source)


def test_a_sheets_name_counts_as_a_heading():
    sheets = {"low (P10)": "item|value; bolt|80", "high": "item|value; bolt|120"}
    with pytest.raises(fr.FuzzyRandomError, match="'p10' in the heading"):
        fr.read_table(workbook(sheets))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (headed("low (Q1)|median|high (Q3)"), "'q1' in the heading"),
        (headed("low (net)|base|high"), "'net' in the heading"),
        (headed("min (k€)|mode|max (k€)"), "'k€' in the heading"),
        (headed("low (0.2)|base (0.5)|high (0.3)"), "'0.5' in the heading"),
        ("item|P10/P50/P90; bolt|80/90/120", "'p10 p50 p90' in the heading"),
        (f"|P10|P50|P90; {headed('low|base|high')}", "row 1 holds units or statistics"),
        (f"|ha|EUR|ha; {headed('low|base|high')}", "row 1 holds units or statistics"),
    ],
)
def test_other_unknown_words_draw_a_warning(layout, message):
    with pytest.warns(UserWarning, match=message):
        assert triangle(read(layout)) == (80, 90, 120)


def test_the_user_can_say_what_a_heading_means():
    columns = {"low (P10)": "low", "high (P90)": "high"}
    table = read(headed("low (P10)|base|high (P90)"), columns=columns)
    assert triangle(table) == (80, 90, 120)


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("item|price; bolt|90 +/- 10%; nut|40 ± 2", (81, 90, 99)),
        ("item|price; bolt|90 (±10 %)", (81, 90, 99)),
        ("item|price; bolt|-90 +20%/-10%", (-99, -90, -72)),
        ("item|estimate|down %|up %; bolt|90|10|20", (81, 90, 108)),
        ("item|estimate|-%|+%; bolt|90|-10%|20%", (81, 90, 108)),
        ("item|estimate (EUR)|tolerance (percent); bolt|90|10", (81, 90, 99)),
        ("item|part|value; bolt|center|90; bolt|spread (%)|10", (81, 90, 99)),
        ("item|core low|core high|± %; bolt|90|200|10", (81, 90, 220)),
    ],
)
def test_a_spread_in_percent_is_a_share_of_the_centre(layout, expected):
    for source in forms(layout):
        assert triangle(fr.read_table(source)) == approx(expected)


BOLT, NUT, SAW = "bolt|80|90|100", "nut|30|35|50", "saw|10|12|15"


@pytest.mark.parametrize(
    ("layout", "index"),
    [
        (f"item|low|base|high; Parts; {BOLT}; ; Tools; {SAW}", ("bolt", "saw")),
        (
            f"item|low|base|high; Parts; {BOLT}; {NUT}; Total Parts|110|125|150; Tools; {SAW}",
            ("bolt", "nut", "saw"),
        ),
        (
            f"group|item|low|base|high; Parts; |{BOLT}; Tools; |{SAW}",
            (("Parts", "bolt"), ("Tools", "saw")),
        ),
        (
            "|a (50%)|||b (50%)||; item|low|base|high|low|base|high; "
            f"Parts; {BOLT}|1|2|3; Tools; {SAW}|1|2|3",
            ("bolt", "saw"),
        ),
    ],
)
def test_headings_of_sections_are_left_out_aloud(layout, index):
    for source in forms(layout):
        with pytest.warns(UserWarning, match="'Parts', 'Tools' were left out"):
            table = fr.read_table(source)
        assert (table.index, triangle(table, index[0])) == (index, (80, 90, 100))


@pytest.mark.parametrize(
    "layout",
    [
        "expert|yield_min|yield_max|yield_best; A|20|24|22",
        "expert|best yield|min yield|max yield; A|22|20|24",
        "expert|min|max|best; A|20|24|22",
        "expert|part|value; A|min|20; A|max|24; A|best|22",
        "scenario|p|A|||B||; ||min|max|best|min|max|best; x|1|20|24|22|1|3|2",
    ],
)
def test_best_beside_both_ends_is_the_centre(layout):
    for source in forms(layout):
        assert triangle(fr.read_table(source), "A") == (20, 22, 24)


def test_what_is_no_best_guess_is_not_taken_for_one():
    assert read("item|min|max|best; bolt|1|2|yes").index == (("bolt", "yes"),)
    for heading in ("best case", "optimistic"):
        with pytest.raises(fr.FuzzyRandomError, match="are the ends already"):
            read(f"item|min|max|{heading}; bolt|20|24|23")


@pytest.mark.parametrize(
    "heading", ["yield_best", "yield_worst", "yield_guess", "yield (our own guess)"]
)
def test_one_column_among_joined_headings_can_be_named(heading):
    layout = f"expert|yield_min|yield_max|{heading}; A|20|24|22"
    assert triangle(read(layout, columns={heading: "center"}), "A") == (20, 22, 24)


def test_each_item_can_have_a_column_named():
    table = read(
        "scenario|p|rye min|rye max|rye usual|oat min|oat max|oat usual; x|1|1|3|2|4|6|5",
        columns={"rye usual": "center", "oat usual": "center"},
    )
    assert (triangle(table, "rye"), triangle(table, "oat")) == ((1, 2, 3), (4, 5, 6))


@pytest.mark.parametrize("units", ["", "||EUR|EUR; "])
def test_the_suggested_columns_work(units):
    layout = f"scenario|p|estimate|span; {units}x|1|2|1 to 4"
    with pytest.raises(fr.FuzzyRandomError, match="'span': 'range'"):
        read(layout)
    table = read(layout, columns={"span": "range"})
    assert table.alpha_cut(0, "x") == (1, 4)


@pytest.mark.parametrize("prefix", ["", "price "])
@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        (["scenario"], "add a column 'scenario'"),
        (["scenario", "p"], "add a column 'scenario'"),
        (["crop"], "add a column that names the items"),
        (["p"], "add a column 'probability'"),
        (["low"], "no column for 'low'"),
        (["high"], "no column for 'high'"),
    ],
)
def test_a_missing_column_is_named(lacking, message, prefix):
    table = pd.DataFrame(
        {
            "scenario": ["wet", "wet", "dry", "dry"],
            "p": [0.6, 0.6, 0.4, 0.4],
            "crop": ["rye", "oat"] * 2,
            "low": [1, 2, 3, 4],
            "center": 5,
            "high": 6,
        }
    )
    parts = {part: prefix + part for part in ("low", "center", "high")}
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.read_table(table.drop(columns=lacking).rename(columns=parts))
