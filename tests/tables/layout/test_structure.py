"""Which columns hold the parts of a fuzzy number."""

import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.sources import forms, read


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
