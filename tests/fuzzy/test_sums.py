"""Functions by scenario are sparse where most of their coefficients are zero."""

import tracemalloc

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.fuzzy import sums
from tests.cases import necessity, profit
from tests.oracles import MEASURES, random_case


@pytest.mark.parametrize("seed", range(8))
def test_sparse_functions_give_what_dense_ones_do(seed, monkeypatch):
    shape = "round" if seed % 4 == 3 else "linear"
    case = random_case(seed, size=4, width=1, integers=seed % 3, shape=shape)
    if seed % 2:
        case.worst = case.best = None
    expected = fr.solve(case.model(), measure=MEASURES[seed // 4])
    monkeypatch.setattr(sums, "_SMALL", 0)
    monkeypatch.setattr(sums, "_DENSE", 2)
    result = fr.solve(case.model(), measure=MEASURES[seed // 4])
    assert result.expectations == approx(expected.expectations, abs=1e-6)
    assert result.status == expected.status


def test_memory_follows_the_non_zeros():
    count = 600
    m, scenarios = pyo.ConcreteModel(), fr.Scenarios(np.full(count, 1 / count))
    m.sell = pyo.Var(range(count), range(10), bounds=lambda _, k, i: (0, 1 + k / count))
    own = np.eye(count)
    price = fr.FuzzyRandom(
        scenarios, index=range(count), center=own, left=own / 10, right=0
    )
    m.profit = profit(sum(price[k] * sum(m.sell[k, :]) for k in range(count)), 0, 30)
    tracemalloc.start()
    result = necessity(m, solver="highs", effort=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sold = 10 * (1 + np.arange(count) / count)
    assert result.value == approx(np.mean(sold / (30 + sold / 10)))
    assert peak < 8 * count * len(m.sell)  # less than one dense table
