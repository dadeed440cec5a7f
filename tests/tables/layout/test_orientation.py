"""Where a table has its probabilities."""

import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.layout.test_layouts import CELLS, EXPECTED, WEATHER
from tests.tables.sources import forms, read
from tests.tables.test_read import contents


@pytest.mark.parametrize("word", ["probability", "p"])
def test_a_row_of_probabilities_that_is_left_out_is_no_item(word):
    for source in forms(f"crop|wet|dry; {word}|0.5|0.5; {CELLS}"):
        table = fr.read_table(source, columns={word: None}, scenarios=WEATHER)
        assert contents(table) == EXPECTED


def test_one_of_two_rows_of_probabilities_can_be_left_out():
    layout = f"crop|wet|dry; probability|0.5|0.5; chance|0.6|0.4; {CELLS}"
    assert contents(read(layout, columns={"probability": None})) == EXPECTED


def test_phosphorus_stays_an_item():
    layout = "nutrient|wet|dry; P|9|7; K|6 ± 1|5 ± 1"
    assert read(layout, columns={"P": None}, scenarios=WEATHER).index == ("P", "K")
