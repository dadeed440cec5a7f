"""Decisions that wait for the scenario."""

import itertools
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import farmer
from tests.cases import farm, land, necessity, price, profit, weather
from tests.oracles import MEASURES, SHAPES


def trading_profits(areas, factors):
    """Return the best trades' income and its sum of sizes, a row a plan and a column a year."""
    tons = areas[:, None] * factors * [2.5, 3, 20] - [200, 240, 0]
    sales = np.maximum(tons, 0) @ [170, 150, 36] - 26 * np.maximum(
        tons[..., 2] - 6000, 0
    )
    purchases = np.maximum(-tons, 0) @ [238, 210, 0]
    return sales - purchases, sales + purchases


def farmers_value(areas, factors, worst, best):
    income, size = trading_profits(areas, factors)
    gain = income - (areas @ [150, 230, 260])[:, None]
    return np.clip((gain - worst) / (best - worst + 0.1 * size), 0, 1).mean(axis=1)


def check_every_year_trades_well(m, years):
    areas = np.array([[area.value for area in m.area.values()]])
    factors = np.array(
        [list(f.values()) if isinstance(f, dict) else [f] * 3 for f in years.values()]
    )
    incomes = [
        sum(p * m.trade[y, t].value for t, (_, p) in farmer.TRADES.items())
        for y in years
    ]
    assert incomes == approx(trading_profits(areas, factors)[0][0], rel=1e-6)
    return areas, factors


@pytest.mark.parametrize(
    ("spread", "goal", "value", "areas"),
    [
        (0, (0, 200_000), 0.54195, [170, 80, 250]),
        (0.1, (40_000, 160_000), 0.471162, [170, 80, 250]),
        (0.1, (90_000, 110_000), 0.553503, [120, 80, 300]),
    ],
)
def test_birge_and_louveauxs_farmer(spread, goal, value, areas):
    result = necessity(m := farmer.build_model(spread=spread, goal=goal))
    assert (result.status, result.value) == ("optimal", approx(value, abs=1e-6))
    assert check_every_year_trades_well(m, farmer.YEARS)[0][0] == approx(areas)


@pytest.mark.parametrize(
    "goal", [(40_000, 160_000), (90_000, 110_000), (125_000, 135_000)]
)
def test_many_years_against_a_grid(goal):
    years = farmer.random_years(300)
    result = necessity(m := farmer.build_model(years, goal=goal))
    areas, factors = check_every_year_trades_well(m, years)
    grid = np.array(
        [(w, c, 500 - w - c) for w in range(60, 200, 2) for c in range(40, 130, 2)]
    )
    best = farmers_value(grid, factors, *goal).max()
    assert result.value == approx(farmers_value(areas, factors, *goal)[0], abs=1e-7)
    assert best - 1e-4 <= result.value <= result.bound < best + 0.35
    assert result.bound >= best


def test_a_year_of_probability_zero_trades_well_too():
    m = farmer.plain_model()
    years = fr.Scenarios({"good": 0.5, "average": 0.5, "bad": 0})
    income = fr.per_scenario(
        years, lambda y: sum(p * m.trade[y, t] for t, (_, p) in farmer.TRADES.items())
    )
    m.profit = profit(income - m.sowing, 0, 200_000)
    necessity(m)
    check_every_year_trades_well(m, farmer.YEARS)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_integer_model_against_enumeration(seed):
    rng, measure, names = np.random.default_rng(seed), MEASURES[seed % 2], list("abc")
    demand, prices, shares = (
        rng.integers(0, 6, (3, 2)),
        rng.uniform(3, 9, (3, 2)),
        rng.dirichlet([3] * 3),
    )
    years, m = fr.Scenarios(dict(zip(names, shares, strict=True))), pyo.ConcreteModel()
    m.buy = pyo.Var(range(2), within=pyo.NonNegativeIntegers, bounds=(0, 5))
    m.sell = pyo.Var(
        years,
        range(2),
        within=pyo.NonNegativeIntegers,
        bounds=lambda _, s, i: (0, demand[names.index(s), i]),
    )
    m.stock = pyo.Constraint(
        years, range(2), rule=lambda m, s, i: m.sell[s, i] <= m.buy[i]
    )
    gain = fr.FuzzyRandom(years, index=range(2), center=prices, left=1, right=2)
    sales = fr.per_scenario(years, lambda s: gain @ list(m.sell[s, :]))
    m.profit = profit(sales - 2.5 * sum(m.buy.values()), 5, 18)
    values = []
    for bought in itertools.product(range(6), repeat=2):
        sold = np.minimum(bought, demand)
        margin, count = (
            (prices * sold).sum(axis=1) - 2.5 * sum(bought) - 5,
            sold.sum(axis=1),
        )
        g = (
            (margin + 2 * count) / (13 + 2 * count)
            if measure == "possibility"
            else margin / (13 + count)
        )
        values.append(np.clip(g, 0, 1) @ shares)
    result = fr.solve(m, measure=measure)
    assert (result.status, result.value) == ("optimal", approx(max(values)))
    for (s, i), sell in m.sell.items():
        assert sell.value == min(m.buy[i].value, demand[names.index(s), i])


def test_a_tree_of_three_stages():
    """Stock is bought at the root for 2, or after the first news for 3, and sold for 5."""
    demand = {
        ("low", "low"): 0,
        ("low", "high"): 2,
        ("high", "low"): 4,
        ("high", "high"): 10,
    }
    leaves, m = fr.Scenarios(dict.fromkeys(demand, 0.25)), pyo.ConcreteModel()
    m.early, m.late = pyo.Var(bounds=(0, 10)), pyo.Var(["low", "high"], bounds=(0, 10))
    m.sell = pyo.Var(leaves, bounds=lambda _, *leaf: (0, demand[leaf]))
    m.stock = pyo.Constraint(
        leaves, rule=lambda m, news, end: m.sell[news, end] <= m.early + m.late[news]
    )
    later = fr.per_scenario(leaves, lambda leaf: 5 * m.sell[leaf] - 3 * m.late[leaf[0]])
    m.profit = profit(later - 2 * m.early, -50, 50)
    best = max(
        np.mean(
            [
                5 * min(d, early + late[news == "high"]) - 3 * late[news == "high"]
                for (news, _), d in demand.items()
            ]
        )
        - 2 * early
        for early, *late in itertools.product(range(11), repeat=3)
    )
    assert necessity(m).value == approx(0.5 + best / 100)


@pytest.mark.parametrize("shape", ["linear", "round", "broken"])
def test_it_is_the_expression_that_it_restates(shape):
    """Through every call, with scenarios in another order, and inside other expressions."""

    def model(restated):
        m, gain = land(), price(shape=SHAPES[shape][0], right=2)
        total = gain @ m.area
        turned = fr.Scenarios({"dry": 0.4, "wet": 0.6})
        toil = fr.FuzzyRandom(weather(), center=[3, 1], left=0, right=0)
        if restated:
            inner = fr.per_scenario(turned, dict.fromkeys(turned, total))
            total = 0.5 * fr.per_scenario(weather(), lambda s: inner) + total / 2
            toil = fr.per_scenario(turned, {"wet": 3, "dry": 1})
        m.profit = profit(total, 2, 10)
        m.toil = fr.FuzzyRandomObjective(
            expr=toil * m.area["wheat"], goal=fr.Goal(worst=3, best=0)
        )
        m.limit = fr.FuzzyRandomConstraint(
            expr=-total, goal=fr.Goal(worst=0, best=-9), at_least=0.3
        )
        return pickle.loads(pickle.dumps(m)).clone()

    def figures(m):
        block = pyo.TransformationFactory("fuzzyrandom.maximin").create_using(
            m, measure="necessity"
        )
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(block)
        front = fr.pareto_front(m, measure="possibility", points=3, gap=0.01).to_frame()
        return [
            block.maximin.level.value,
            *front.to_numpy().ravel(),
            *fr.compare(m)["necessity", "min E"],
        ]

    assert figures(model(True)) == approx(figures(model(False)), abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"wet": 1}, "lacks 'dry'"),
        ({"wet": 1, "dry": 2, "hot": 3}, "unknown 'hot'"),
        ([1, 2], "function of the scenario's name"),
        (lambda m, s: 1, "does not get the model"),
        (lambda s: None, "In the scenario 'wet'"),
        (
            lambda s: fr.FuzzyRandom(fr.Scenarios([1]), center=1, left=0, right=0),
            "'wet'.*over",
        ),
    ],
)
def test_refusals(rule, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.per_scenario(weather(), rule)


def test_other_scenarios_cannot_be_added():
    with pytest.raises(fr.FuzzyRandomError, match="different scenarios"):
        farm().profit.expr + fr.per_scenario(fr.Scenarios([1]), {0: 1})


def test_an_extensive_form_from_mpi_sppy():
    from mpisppy.opt.ef import ExtensiveForm
    from mpisppy.utils import sputils

    def scenario_creator(name):
        m = farmer.plain_model({name: farmer.YEARS[name]})
        m.income = pyo.Expression(
            expr=sum(p * m.trade[name, t] for t, (_, p) in farmer.TRADES.items())
        )
        m.loss = pyo.Objective(expr=m.sowing - m.income)
        m._mpisppy_probability = 1 / 3
        sputils.attach_root_node(m, m.sowing, [m.area])
        return m

    theirs = ExtensiveForm(
        {"solver": "appsi_highs"}, list(farmer.YEARS), scenario_creator
    )
    theirs.solve_extensive_form()

    ef = sputils.create_EF(list(farmer.YEARS), scenario_creator)
    parts = dict(sputils.ef_scenarios(ef))
    years = fr.Scenarios(
        {name: part._mpisppy_probability for name, part in parts.items()}
    )
    loss = fr.per_scenario(years, lambda name: parts[name].loss.expr)
    ef.goal = fr.FuzzyRandomObjective(expr=loss, goal=fr.Goal(worst=0, best=-200_000))
    assert -200_000 * necessity(ef).value == approx(theirs.get_objective_value())
    areas = {f"area[{crop}]": area.value for crop, area in parts["bad"].area.items()}
    assert areas == approx(theirs.get_root_solution())
