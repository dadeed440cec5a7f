"""Rows that head sections of a table."""

import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.sources import forms
from tests.tables.test_qualifiers import triangle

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
