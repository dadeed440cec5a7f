"""A table's labels meet the model's index."""

import datetime
import io
import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.tables.sources import read

DAY = datetime.date(2026, 1, 31)


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        *itertools.product(["101", 101, "１０１"], ["101", 101, 101.0]),  # noqa: RUF001
        *itertools.product(["0.5", 0.5], ["0.5", 0.5]),
        *itertools.product(
            ["2026-01-31", "31.01.2026", DAY, pd.Timestamp(DAY)],
            ["2026-01-31", DAY, pd.Timestamp(DAY), np.datetime64(DAY)],
        ),
    ],
    ids=repr,
)
def test_labels_meet_the_models_index_however_either_was_typed(cell, label):
    frame = pd.DataFrame(
        {
            "scenario": "only",
            "probability": 1,
            "item": [cell, "z"],
            "low": [3, 1],
            "high": 9,
        }
    )
    frame.to_excel(book := io.BytesIO(), index=False)
    for price in map(fr.read_table, [frame, io.BytesIO(book.getvalue())]):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(
            ["z", label],
            initialize=lambda _, i: 1 if isinstance(i, str) and i == "z" else 2,
        )
        m.price = pyo.Param(m.x.index_set(), initialize=0, mutable=True)
        replaced = fr.substitute(pyo.sum_product(m.price, m.x), {m.price: price})
        ways = [price @ m.x, sum((2 * price)[i] * m.x[i] for i in m.x) / 2, replaced]
        m.f = fr.FuzzyRandomObjective(
            range(3),
            rule=dict(enumerate(ways)),
            sense=pyo.maximize,
            goal=fr.Goal(worst=0, best=10),
        )
        assert list(fr.evaluate(m, measure="necessity").scores.values()) == approx(
            [0.7] * 3
        )


def test_labels_with_two_readings_do_not_meet():
    price = read("scenario|probability|item|low|high; a|1|007|1|2; a|1|z|1|2")
    with pytest.raises(fr.FuzzyRandomError, match="lacks '007'"):
        price @ {7: 1, "z": 1}
    with pytest.raises(fr.FuzzyRandomError, match="lacks"):
        fr.FuzzyRandom(
            fr.Scenarios([1]), index=[1, "1"], center={1: 5}, left=0, right=0
        )
