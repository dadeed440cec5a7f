"""Figures and sheets that are left out draw a warning."""

import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.files.test_marks import edited
from tests.tables.layout.test_layouts import EXPECTED, one_cell
from tests.tables.sources import read, workbook
from tests.tables.test_figures import REVERSED, TABLE
from tests.tables.test_read import contents


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (
            f"{TABLE}; wet|0.6|Average|67.5|75|82.5; dry|0.4|Average|54|60|66",
            "'Average'",
        ),
        (f"{TABLE}; Total|||1|2|3", "'Total' was left out"),
        (f"{TABLE}; * barley|||1||", "row 6 holds figures"),
        (f"wet|0.6|barley|1|2|3; {TABLE}", "row 1 holds figures above"),
        (one_cell("{}|{}|{}|7", "low|center|high|total"), "'total' is not the sum"),
    ],
)
def test_figures_that_are_left_out_draw_a_warning(layout, message):
    with pytest.warns(UserWarning, match=message):
        assert contents(read(layout)) == EXPECTED


class TestSheets:
    OLD = TABLE.replace("81|90|99", "1|2|3")

    def test_a_hidden_one_is_read_only_by_name(self):
        def source():
            return edited(
                lambda book: setattr(book["old"], "sheet_state", "hidden"),
                {"new": REVERSED, "old": self.OLD},
            )

        with pytest.warns(UserWarning, match=r"'old \(hidden\)' hold figures"):
            assert contents(fr.read_table(source())) == EXPECTED
        assert fr.read_table(source(), sheet="old")["rye"].alpha_cut(0, "wet") == (1, 3)

    def test_one_with_the_same_scenarios_asks_for_a_choice(self):
        sheets = {"old": self.OLD, "new": one_cell("{}|{}|{}", "P10|P50|P90")}
        with pytest.raises(fr.FuzzyRandomError, match=r"'new' has figures.*sheet="):
            fr.read_table(workbook(sheets))

    def test_any_other_with_figures_draws_a_warning(self):
        sheets = {
            "read me": "Prices; Version|2",
            "plan": TABLE,
            "land": "north|40; south|70",
        }
        with pytest.warns(UserWarning, match="sheets 'land' hold figures"):
            assert contents(fr.read_table(workbook(sheets))) == EXPECTED
        assert contents(fr.read_table(workbook(sheets), sheet="plan")) == EXPECTED
