"""Text files and Parquet files at their limits."""

import io

import pandas as pd
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.tables.layout.test_layouts import HEAD
from tests.tables.sources import typed
from tests.tables.test_figures import TABLE


def test_a_line_longer_than_the_csv_modules_limit():
    hours, parts = range(600), ("low", "center", "high")
    head = [f"{'very ' * 15}late {hour} {part}" for hour in hours for part in parts]
    figures = [str(hour + step) for hour in hours for step in range(3)]
    lines = [["scenario", "probability", *head], ["wet", "1", *figures]]
    table = fr.read_table(io.StringIO("\n".join(map(",".join, lines))))
    assert table[table.index[-1]].alpha_cut(0, "wet") == (599, 601)


def test_single_precision(tmp_path):
    frame = pd.DataFrame(typed(TABLE)[1:], columns=HEAD.split("|"))
    frame.astype({"probability": "float32"}).to_parquet(path := tmp_path / "t.parquet")
    table = fr.read_table(path, scenarios={"wet": 0.6, "dry": 0.4})
    assert table.scenarios.probabilities == approx([0.6, 0.4], abs=1e-15)
