"""The ranges against a grid of plans, or all the integer ones."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, profit, state
from tests.oracles import MEASURES, RISKS
from tests.two_stage import Shop


def ranges(model, variables, **options):
    before = state(model)
    table = fr.near_optimal(model, variables, **{"measure": "necessity"} | options)
    assert state(model) == before
    return table


@pytest.mark.parametrize("seed", range(10))
def test_against_enumeration(seed):
    data = Shop.draw(seed, count=4, integer=seed % 2 == 0)
    measure, risk = MEASURES[seed // 2 % 2], [None, None, None, *RISKS][seed]
    m, plans = data.model(), data.grid()
    table = ranges(m, [m.buy], measure=measure, risk=risk, within=0.03)
    scores = data.scores(plans, measure, risk)
    assert table.attrs["value"] >= scores.max() - 1e-6
    near = plans[scores >= table.attrs["value"] - 0.03 - 1e-9]
    assert (table["low"] <= near.min(axis=0) + 1e-3).all()
    assert (table["high"] >= near.max(axis=0) - 1e-3).all()
    # Each extreme is reached by a plan that is nearly optimal.
    others = np.arange(21.0) if data.integer else np.linspace(0, 20, 4001)
    for (j, _), extreme in np.ndenumerate(table.to_numpy()):
        line = np.roll(np.column_stack([extreme + 0 * others, others]), j, axis=1)
        line = line[line.sum(axis=1) >= data.least.max() - 1e-2]
        assert data.scores(line, measure, risk).max() >= table.attrs["value"] - 0.032


def test_a_distant_local_optimum_counts():
    """All millet scores 0.32 against 0.48, and an even split scores 0."""
    m = farm()
    assert ranges(m, "area[wheat]", within=0.15).iloc[0].tolist() == approx(
        [0.875, 1, 1]
    )
    assert ranges(m, "area[wheat]", within=0.17).iloc[0].tolist() == approx([0, 1, 1])


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("solver", ["auto", "glpk"])
def test_wide_bounds_and_variables_that_do_not_matter(within, solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=within, bounds=(0, 1e9))
    m.idle, m.given = pyo.Var(bounds=(-2, 5)), pyo.Var(initialize=3)
    m.given.fix()
    m.room = pyo.Constraint(expr=m.x[0] <= 100)
    m.profit = profit(m.x[0] - m.x[1] / 1000, 0, 200)
    table = ranges(m, [m.x, m.idle, m.given], within=0.05, solver=solver)
    assert table[["low", "high"]].to_numpy() == approx(
        np.array([[90, 100], [0, 10_000], [-2, 5], [3, 3]]), abs=1e-2
    )


def test_a_nonlinear_constraint():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-2, 2))
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    m.profit = profit(m.x[0], 0, 2)
    assert ranges(m, m.x[1], within=0.1).iloc[0].tolist() == approx(
        [-0.6, 0, 0.6], abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "low"),
    [
        ({}, 4),
        ({"reference": {"a": 0.7, "b": 0.3}}, 6),
        ({"priorities": ["a", "b"]}, 9),
        ({"at_least": {"a": 0.45}}, 4.5),
    ],
)
def test_ways_to_trade_two_objectives(options, low):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.a, m.b = profit(m.x, 0, 10), profit(10 - m.x, 0, 10)
    assert ranges(m, m.x, within=0.1, **options).loc["x", "low"] == approx(
        low, abs=1e-5
    )


def test_a_variable_without_a_limit():
    m = farm()
    m.spare = pyo.Var(within=pyo.NonNegativeReals)
    with pytest.warns(UserWarning, match="no limit on 'spare'"):
        assert 1e6 < ranges(m, m.spare).loc["spare", "high"] < np.inf


def test_a_time_limit_leaves_no_range_that_looks_firm():
    with pytest.warns(UserWarning, match="time limit, after 0 of 4"):
        table = ranges(farm(), "area", time_limit=0)
    assert table[["low", "high"]].isna().all().all()


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        (["land"], {}, "variables has the entry 'land'"),
        ([], {}, "is empty"),
        (["area"], {"within": 5}, "from 0 to 1"),
    ],
)
def test_bad_input(variables, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        ranges(farm(), variables, **options)
