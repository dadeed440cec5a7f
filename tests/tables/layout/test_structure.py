"""Which columns hold the parts of a fuzzy number."""

import pandas as pd
import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.sources import forms, read
from tests.tables.test_qualifiers import triangle


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("expert|yield_min|yield_max|yield_best; A|20|24|; B|18|25|", {}),
        ("expert|yield_min|yield_max|yield_best; A|20|24|", {"index": "expert"}),
        ("expert|a_min|a_max|usual; A|20|24|", {"columns": {"usual": "center"}}),
        ("expert|min yield|mode yield|max yield|max age; A|20||24|", {}),
        ("scenario|p|a low|a mid|a high|b low|b mid|b high; x|1|1||3|4||6", {}),
        ("expert|min|max|best; A|20|24|", {}),
    ],
)
def test_a_wholly_empty_centre_is_refused(layout, options):
    for source in forms(layout):
        with pytest.raises(fr.FuzzyRandomError, match="the cell is empty"):
            fr.read_table(source, **options)


def test_an_empty_centre_can_be_left_out():
    layout = "expert|yield_min|yield_max|yield_best; A|20|24|"
    table = read(layout, columns={"yield_best": None})
    assert table["A"].alpha_cut(1, "certain") == (20, 24)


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
