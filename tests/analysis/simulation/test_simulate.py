"""A simulation against answers that were worked out by hand."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import three_stage_shop
from models import facility_location, farmer
from tests.budgets import suppliers
from tests.cases import necessity, state

SURELY = {"measure": "necessity", "level": 0.5}


def shop(within=pyo.NonNegativeReals, is_ordinary=False):
    """Buy at 6, and sell at (9, 10, 11) up to a demand of (40, 100, 140)."""
    m = pyo.ConcreteModel()
    m.buy, m.sell = pyo.Var(bounds=(0, 70)), pyo.Var(within=within)
    m.stock = pyo.Constraint(expr=m.sell <= m.buy)
    m.demand = fr.FuzzyRandom(low=40, center=100, high=140)
    m.wanted = fr.ChanceConstraint(expr=m.sell <= m.demand, **SURELY)
    profit = fr.FuzzyRandom(low=9, center=10, high=11) * m.sell - 6 * m.buy
    if is_ordinary:
        m.profit = pyo.Objective(expr=fr.expected_value(profit), sense=pyo.maximize)
    else:
        m.profit = fr.FuzzyRandomObjective(expr=profit, sense=pyo.maximize)
    return m


def supply(**settings):
    m, demand = (
        pyo.ConcreteModel(),
        fr.FuzzyRandom(index=[0, 1], low=90, center=100, high=120),
    )
    m.supply = pyo.Var([0, 1])
    m.meet = fr.ChanceConstraint(
        [0, 1], rule=lambda m, j: m.supply[j] >= demand[j], **SURELY, **settings
    )
    m.cost = pyo.Objective(expr=m.supply[0])
    return m, {"supply[0]": 110, "supply[1]": 110}


def outcomes(result, name="profit"):
    return np.array(list(result.amounts[name].values()))


@pytest.mark.parametrize("is_ordinary", [False, True])
@pytest.mark.parametrize(
    ("distribution", "mean"), [("triangular", 265), ("uniform", 235)]
)
def test_the_shop(distribution, mean, is_ordinary):
    m = shop(is_ordinary=is_ordinary)
    before = state(m)
    result = fr.simulate(
        m, {"buy": 70}, draws=2500, distribution=distribution, first_stage=[m.buy]
    )
    assert result.value == approx(mean, abs=8) == outcomes(result).mean()
    assert result.intervals["profit"][0] < result.value < result.intervals["profit"][1]
    assert outcomes(result).min() >= -60
    assert (result.variables, result.reliabilities) == ({"buy": 70}, {"wanted": 1})
    assert ("is not drawn" in "".join(result.notes)) == is_ordinary
    assert state(m) == before


@pytest.mark.parametrize(
    ("distribution", "share", "short"),
    [("triangular", 5 / 6, 5 / 9), ("uniform", 2 / 3, 5 / 3)],
)
def test_a_first_stage_constraint_is_counted(distribution, share, short):
    result = fr.simulate(*supply(joint=True), draws=20_000, distribution=distribution)
    shares = {"meet[0]": share, "meet[1]": share, "meet": share**2}
    assert result.reliabilities == approx(shares, abs=0.01)
    violations = result.to_frame("violations")
    assert (violations.shape, violations["meet"].mean()) == (
        (20_000, 1),
        approx(2 * short, rel=0.05),
    )
    assert (result.status, result.solver) == ("feasible", "none")


def test_one_value_holds_wherever_the_estimate_stands():
    m, days = pyo.ConcreteModel(), fr.Scenarios([0.5, 0.5])
    price = fr.FuzzyRandom(low=1, center=2, high=4)
    m.x, m.rate = pyo.Var(bounds=(0, 1)), pyo.Param(initialize=2, mutable=True)
    sign = fr.FuzzyRandom(days, center=[3, -3], left=0, right=0)
    m.plain = fr.FuzzyRandomObjective(expr=price * m.x, goal=fr.Goal(worst=9, best=0))
    m.behind = fr.FuzzyRandomObjective(
        expr=fr.substitute(m.rate * m.x, {"rate": price}) - price, goal=m.plain.goal
    )
    m.times = fr.FuzzyRandomObjective(expr=sign * price * m.x, goal=m.plain.goal)
    m.cap = fr.ChanceConstraint(expr=price.with_budget(0) * m.x <= 3, **SURELY)
    result = fr.simulate(m, {"x": 1}, draws=200)
    drawn = outcomes(result, "plain")
    assert outcomes(result, "behind") == approx(0 * drawn)
    assert abs(outcomes(result, "times")) == approx(3 * drawn)
    assert result.to_frame("violations")["cap"].to_numpy() == approx(
        np.maximum(drawn - 3, 0), abs=1e-5
    )
    assert list(result.degrees["plain"].values()) == approx(1 - drawn / 9)


def test_the_seed_alone_decides_the_draws():
    plan = {f"buy[{j}]": 10 for j in range(10)}
    first, same, other = (
        fr.simulate(suppliers(b), plan, draws=50, seed=s)
        for b, s in [(1, 1), (9, 1), (1, 2)]
    )
    assert first.amounts == same.amounts != other.amounts
    assert (
        fr.Result.from_json(first.to_json())
        == first
        == pickle.loads(pickle.dumps(first))
    )


@pytest.mark.parametrize("options", [{}, {"level": 0.5}])
def test_the_farmer_without_spreads_has_the_years_of_the_book(options):
    plan = necessity(m := farmer.build_model(spread=0, goal=(0, 200_000)), **options)
    result = fr.simulate(m, plan, draws=300)
    years, counts = np.unique(outcomes(result).round(), return_counts=True)
    assert years.tolist() == [48_820, 109_350, 167_000]
    assert counts == approx(100, abs=30)
    assert result.value == approx(outcomes(result).mean() / 200_000)
    assert bool(result.levels) == bool(options)


def test_an_ordinary_mean_is_taken_apart_and_says_so():
    m = farmer.build_model(spread=0, goal=(0, 200_000))
    plan = necessity(m)
    m.mean = pyo.Objective(expr=fr.expected_value(m.profit.expr), sense=pyo.maximize)
    m.profit.deactivate()
    with pytest.warns(UserWarning, match="All the draws are alike"):
        fr.simulate(m, plan.variables, draws=3)
    quota = fr.FuzzyRandom(m.price.scenarios, center=7000, left=10, right=10)
    beets = fr.per_scenario(quota.scenarios, lambda year: m.trade[year, "sell beets"])
    m.quota = fr.ChanceConstraint(expr=beets <= quota, **SURELY)
    with pytest.warns(UserWarning, match="divided by its probability"):
        result = fr.simulate(m, plan, draws=60)
    assert set(outcomes(result, "mean").round()) == {48_820, 109_350, 167_000}


def test_integer_second_stages_on_an_executor():
    m = shop(pyo.NonNegativeIntegers, is_ordinary=True)
    options = {"draws": 40, "first_stage": [m.buy]}
    with ThreadPoolExecutor(2) as executor:
        whole = fr.simulate(m, {"buy": 70}, executor=executor, **options)
    m.sell.domain = pyo.NonNegativeReals
    sales = (outcomes(fr.simulate(m, {"buy": 70}, **options)) + 420) / 10
    assert outcomes(whole) == approx(10 * np.floor(sales + 1e-9) - 420)


def test_a_nonlinear_second_stage():
    m = shop(is_ordinary=True)
    linear = outcomes(fr.simulate(m, {"buy": 70}, draws=12, first_stage=[m.buy]))
    m.profit.expr = pyo.log(1 + m.sell)
    curved = outcomes(fr.simulate(m, {"buy": 70}, draws=12, first_stage=[m.buy]))
    assert curved == approx(np.log(1 + (linear + 420) / 10), abs=1e-5)


def test_draws_that_cannot_be_served_are_counted():
    m = shop()
    m.wanted.deactivate()
    m.serves = fr.ChanceConstraint(expr=m.sell >= m.demand, **SURELY)
    result = fr.simulate(m, {"buy": 70}, draws=800, first_stage=[m.buy])
    assert len(result.unserved) / 800 == approx(0.85, abs=0.04)
    assert result.reliabilities["serves"] == approx(1 - len(result.unserved) / 800)
    assert (
        tuple(result.to_frame("violations").query("serves != 0").index)
        == result.unserved
    )
    assert fr.Result.from_json(result.to_json()) == result
    assert "In a simulation, the plan cannot serve 8" in str(result).splitlines()[1]


@pytest.mark.parametrize("is_indexed", [False, True])
def test_each_scenario_has_its_own_demand_in_either_style(is_indexed):
    m, days = pyo.ConcreteModel(), fr.Scenarios({"slow": 0.25, "busy": 0.75})
    demand = fr.FuzzyRandom(days, center=[10, 50], left=3, right=3)
    m.buy, m.sell = pyo.Var(bounds=(0, 90)), pyo.Var(days, bounds=(0, None))
    m.stock = pyo.Constraint(days, rule=lambda m, d: m.sell[d] <= m.buy)
    if is_indexed:
        own = fr.FuzzyRandom(index=days, center=[10, 50], left=3, right=3)
        m.wanted = fr.ChanceConstraint(
            days, rule=lambda m, d: m.sell[d] <= own[d], **SURELY
        )
    else:
        m.wanted = fr.ChanceConstraint(
            expr=fr.per_scenario(days, m.sell) <= demand, **SURELY
        )
    m.profit = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(days, m.sell), sense=pyo.maximize
    )
    sales = outcomes(fr.simulate(m, {"buy": 90}, draws=600))
    assert (sales[sales < 30].mean(), sales[sales > 30].mean()) == approx(
        (10, 50), abs=0.3
    )
    assert (sales > 30).mean() == approx(0.75, abs=0.05)


def test_blocks_and_a_link_that_is_left_out():
    plan = necessity(m := facility_location.build_model())
    alone = fr.simulate(m, plan, draws=30)
    low, high = (
        end(c for own in plan.outcomes["cost"].values() for c in own)
        for end in (min, max)
    )
    assert low <= outcomes(alone, "cost").min() < outcomes(alone, "cost").max() <= high
    m.link = pyo.Constraint(
        expr=sum(block.ship["north", "A"] for block in m.when.values()) <= 1
    )
    with pytest.warns(UserWarning, match="'link' link scenarios"):
        assert outcomes(fr.simulate(m, plan, draws=30), "cost") == approx(
            outcomes(alone, "cost")
        )


def test_a_first_stage_that_breaks_a_constraint():
    plan = {"area[wheat]": 400, "area[corn]": 100, "area[beets]": 100}
    result = fr.simulate(farmer.build_model(), plan, draws=5)
    assert (result.status, result.notes[0]) == (
        "infeasible",
        "The plan violates 'land'.",
    )


def test_memory_does_not_grow_with_draws_times_estimates():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(400))
    m.cost = fr.FuzzyRandomObjective(
        expr=fr.FuzzyRandom(index=m.x, low=1, center=2, high=6) @ m.x
    )
    tracemalloc.start()
    result = fr.simulate(m, {x.name: 1 for x in m.x.values()}, draws=5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400 * 5000 / 2
    assert (result.value, outcomes(result, "cost").std()) == approx(
        (1200, 20 * (21 / 18) ** 0.5), rel=0.04
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 10**12}, "would not fit into memory. Take at most"),
        ({"level": 7}, "a level lies between 0 and 1"),
        ({"draws": 0}, "draws must be"),
        ({"draws": 2.5}, "draws must be a whole number"),
        ({"distribution": "normal"}, "Unknown distribution"),
        ({"measure": "necessity"}, "takes no measure"),
        ({"drows": 5}, "Did you mean 'draws'"),
        ({"time_limit": 0}, "time limit passed before every draw"),
    ],
)
def test_bad_arguments(options, message):
    m, plan = supply()
    before = state(m)
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.simulate(m, plan, **options)
    assert state(m) == before


def test_the_plot_is_a_histogram_of_all_the_draws():
    m = shop(is_ordinary=True)
    ax = fr.plot_outcome(
        m.profit, fr.simulate(m, {"buy": 70}, draws=100, first_stage=[m.buy])
    )
    assert sum(bar.get_height() for bar in ax.patches) == approx(1)
    assert ax.get_title() == "100 draws"


def test_a_middle_stage_knows_the_draw_and_a_note_says_so():
    m = three_stage_shop([[10, 20], [10, 90], [60, 20], [60, 90]])
    assert "knew the whole draw" in fr.simulate(m, necessity(m), draws=5).notes[-1]
    m = farmer.build_model()
    assert fr.simulate(m, necessity(m), draws=5).notes == ()


def days_with_demands():
    m, days = pyo.ConcreteModel(), fr.Scenarios({"slow": 0.25, "busy": 0.75})
    demand = fr.FuzzyRandom(index=days, center=[10, 50], left=3, right=3)
    m.buy, m.sell = pyo.Var(bounds=(60, 60)), pyo.Var(days, bounds=(0, None))
    m.stock = pyo.Constraint(days, rule=lambda m, d: m.sell[d] <= m.buy)
    m.wanted = fr.ChanceConstraint(
        days, rule=lambda m, d: m.sell[d] <= demand[d], **SURELY
    )
    sales = fr.per_scenario(days, m.sell)
    m.profit = fr.FuzzyRandomObjective(
        expr=sales, sense=pyo.maximize, goal=fr.Goal(worst=0, best=60)
    )
    return m, sales, demand


def test_a_member_on_a_fixed_later_variable_counts_only_in_its_scenario():
    m, _, demand = days_with_demands()
    m.sell["slow"].fix(10)
    shares = fr.simulate(m, {"buy": 60}, draws=800).reliabilities
    assert shares["wanted[slow]"] == approx(1 - 0.25 / 2, abs=0.04)
    m.both = fr.ChanceConstraint(
        expr=sum(m.sell.values()) <= 9 * demand["busy"], **SURELY
    )
    with pytest.raises(
        fr.FuzzyRandomError, match=r"'both' links scenarios.*Deactivate"
    ):
        fr.simulate(m, {"buy": 60})


def test_the_later_decisions_keep_the_plan_s_priorities():
    m, sales, _ = days_with_demands()
    m.work = fr.FuzzyRandomObjective(expr=sales, goal=fr.Goal(worst=60, best=0))
    plan = necessity(m, priorities=[m.profit, m.work])
    assert outcomes(fr.simulate(m, plan, draws=30)).max() > 50
    assert (
        outcomes(fr.simulate(m, plan, draws=30, priorities=[m.work, m.profit])).max()
        < 1e-6
    )
