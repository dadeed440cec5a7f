"""Invented tables whose headings say more than a part's name."""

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
