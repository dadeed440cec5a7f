"""Figures and units as planners write them: each is read rightly, or refused."""

import datetime
import io
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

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


def test_times_with_a_zone_on_the_night_of_a_clock_change():
    hours = pd.date_range("2026-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin")
    lines = (f"wet|1|{hour.isoformat()}|{i}|1" for i, hour in enumerate(hours))
    table = read("; ".join(["scenario|probability|time|center|spread", *lines]))
    second_two = datetime.datetime(
        2026, 10, 25, 2, fold=1, tzinfo=ZoneInfo("Europe/Berlin")
    )
    labels = [*hours, second_two, "2026-10-25 00:00Z"]
    assert [table[label].expected_center() for label in labels] == [0, 1, 2, 3, 2, 1]
