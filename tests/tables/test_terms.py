"""Ratings in words."""

import io

import openpyxl
import pandas as pd
import pytest

import pyomo_fuzzyrandom as fr

TERMS = {
    "Very Low": (-2.5, -1, 0.001),
    "low": (1, 3, 5),
    "good": (5, 7, 9),
    "high": (7, 8, 9.5, 10),
    "none": 0,
}


def read(text, **options):
    return fr.read_table(io.StringIO(text), terms=TERMS, **options)


def supports(table):
    return {
        (item, s): cut for item in table for s, cut in table[item].alpha_cut(0).items()
    }


EXPECTED = {
    ("A", "good"): (7, 10),
    ("A", "bad"): (1, 5),
    ("high", "good"): (5, 9),
    ("high", "bad"): (-2.5, pytest.approx(0.001)),
}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "scenario,probability,supplier,rating\ngood,0.6,A,HIGH\ngood,0.6,high, Good\nbad,0.4,A,low\nbad,0.4,high,very  low\n",
            {"index": "supplier"},
        ),
        ("supplier,good (60%),bad (40%)\nA,high,low\nhigh,good,very low\n", {}),
        (
            "Ratings, 2025\n\nsupplier;good;bad\nprobability;0,6;0,4\nA;high;1,0 to 5,0\nhigh;good;very low\n",
            {},
        ),
        (
            "probability,0.6,0.4\nsupplier,good,bad\nA,high,low\nhigh,good,very low\n",
            {},
        ),
        (
            "year,A,high,notes\ngood,high,good,fine\nbad,low,very low,good\n",
            {"scenarios": {"good": 0.6, "bad": 0.4}},
        ),
    ],
)
def test_layouts_whose_labels_are_terms_too(text, options):
    assert supports(read(text, **options)) == EXPECTED


def test_a_frame_is_left_as_it_was():
    frame = pd.DataFrame({"supplier": ["A", "B", "C"], "quality": ["Good", "none", 4]})
    before = frame.copy()
    table = fr.read_table(frame, terms=TERMS)
    assert [table[s].alpha_cut(0, "certain") for s in "ABC"] == [(5, 9), (0, 0), (4, 4)]
    assert table["A"].alpha_cut(1, "certain") == (7, 7)
    assert frame.equals(before)


@pytest.mark.parametrize("last", ["very low", "awful"])
def test_a_sheet_for_each_scenario(last):
    book = openpyxl.Workbook()
    book.active.append(["These ratings are invented."])
    for title, ratings in {
        "good (60%)": ["high", "good"],
        "bad (40%)": ["low", last],
    }.items():
        sheet = book.create_sheet(title)
        for row in [("supplier", "rating"), *zip(["A", "high"], ratings, strict=True)]:
            sheet.append(row)
    book.save(content := io.BytesIO())
    content.seek(0)
    if last == "awful":
        with pytest.raises(fr.FuzzyRandomError, match=r"'bad \(40%\)', row 3.*'awful'"):
            fr.read_table(content, terms=TERMS)
    else:
        assert supports(fr.read_table(content, terms=TERMS)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "supplier,rating\nA,good\nB,goood\nC,super\nD,super\n",
        "supplier,rating\nA,7\nB,goood\n",
        "supplier,rating\nA,\nB,goood\n",
        "supplier,wet (50%),rating\nA,good,\nB,low,goood\n",
    ],
)
def test_an_unknown_word(text):
    message = "row 3, column 'rating': 'goood' is not among the terms 'Very Low', 'low'"
    with pytest.raises(fr.FuzzyRandomError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (["good"], "must be a dict"),
        ({"good": (9, 7, 5)}, "rising order"),
        ({"good": "7"}, "must be a number"),
        ({"5": (4, 5, 6)}, "must be a word"),
        ({"good": 1, "GOOD": 2}, "twice"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.read_table(io.StringIO("item,rating\nA,good\n"), terms=terms)
