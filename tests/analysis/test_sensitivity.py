"""Each cell against a model that is built anew with that estimate as a crisp number."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.analysis.estimates.replanned import Replanner
from pyomo_fuzzyrandom.search.routes import Route
from tests.cases import land, necessity, price, profit, state
from tests.oracles import MEASURES

POINTS = ["low", "center", "high"]
MARKET, GOODS = fr.Scenarios({"slow": 0.3, "usual": 0.5, "brisk": 0.2}), ["a", "b", "c"]
# The four points of each estimate, by scenario and item.
_MIDDLES = {
    "margin": np.array([[4.0, 6, 1], [6, 5, 5], [9, 4, 12]]),
    "use": np.array([[1.0, 2, 1.5], [1.2, 1.8, 1.5], [1.6, 1.5, 2]]),
    "fee": np.array([[1.0]]),
}
CORNERS = {
    name: middle[..., None] * [0.6, 0.95, 1.1, 1.3] for name, middle in _MIDDLES.items()
}


def workshop(known=None, probability=0.7, joint=False, within=pyo.Reals):
    """Return a model that uses its estimates in every way, and those estimates."""
    estimates = {}
    for name, corners in CORNERS.items():
        corners = corners.copy()
        if known and known[0] == name:
            own = corners[:, known[1]]
            low, start, end, high = np.moveaxis(own, -1, 0)
            points = {"low": low, "center": (start + end) / 2, "high": high}
            corners[:, known[1]] = points[known[2]][..., None]
        parts = dict(
            zip(
                ["low", "core_low", "core_high", "high"],
                corners.transpose(2, 0, 1),
                strict=True,
            )
        )
        estimates[name] = (
            fr.FuzzyRandom(**{k: v.item() for k, v in parts.items()})
            if name == "fee"
            else fr.FuzzyRandom(MARKET, index=GOODS, **parts)
        )
    margin, use, fee = estimates.values()
    m = pyo.ConcreteModel()
    m.make = pyo.Var(GOODS, within=within, bounds=(0, 12))
    m.hedge = pyo.Var(bounds=(-3, 3))
    m.extra = pyo.Var(MARKET, bounds=(0, 2))
    m.margin = pyo.Param(GOODS, initialize=5, mutable=True)
    m.gain = pyo.Expression(expr=pyo.sum_product(m.margin, m.make))
    m.profit = profit(
        fr.substitute(m.gain, {m.margin: margin})
        + (margin["a"] - 6) * m.hedge
        + fr.per_scenario(MARKET, lambda s: (1.1 - fee) * m.extra[s])
        - fee * m.make["b"],
        20,
        90,
    )
    m.waste = fr.FuzzyRandomObjective(
        expr=use["c"] * m.make["c"] + m.make["a"], goal=fr.Goal(worst=25, best=0)
    )
    limits = {0: use @ m.make <= 22, 1: use["b"] * m.make["b"] + fee <= 9}
    m.wood = fr.ChanceConstraint(
        [0, 1],
        expr=limits,
        measure="necessity",
        level=0.7,
        probability=probability,
        joint=joint,
    )
    return m, estimates


# The label, and the estimate with its item.
ROWS = {
    "margin of a": ("margin", 0),
    "all uses": ("use", slice(None)),
    "fee": ("fee", 0),
}


def asked(estimates):
    return {
        "margin of a": estimates["margin"]["a"],
        "all uses": estimates["use"],
        "fee": estimates["fee"],
    }


@pytest.mark.parametrize(
    ("measure", "risk", "kind"),
    [
        ("necessity", None, {"probability": 1}),
        ("possibility", None, {"joint": True}),
        ("necessity", fr.CVaR(0.5), {"within": pyo.Integers}),
    ],
)
def test_new_plans(measure, risk, kind):
    (m, estimates), options = workshop(**kind), {"measure": measure, "risk": risk}
    before = state(m)
    table = fr.sensitivity(m, asked(estimates), **options)
    assert state(m) == before
    for label, place in ROWS.items():
        rebuilt = (workshop((*place, point), **kind)[0] for point in POINTS)
        values = [fr.solve(model, **options).value for model in rebuilt]
        assert table.loc[label].tolist() == approx(values, abs=1e-4)
    assert table.attrs["value"] == approx(fr.solve(m, **options).value, abs=1e-4)
    assert (np.diff(np.ptp(table.to_numpy(), axis=1)) <= 0).all()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("joint", [False, True])
def test_the_plan_that_is_kept(measure, joint):
    m, estimates = workshop(joint=joint)
    plan, before = fr.solve(m, measure=measure), state(m)
    with pytest.warns(UserWarning, match="would break") as caught:
        table = fr.sensitivity(m, asked(estimates), measure=measure, replan=False)
    assert state(m) == before
    for label, place in ROWS.items():
        for point in POINTS:
            rebuilt, _ = workshop((*place, point), joint=joint)
            for name in plan.variables.keys() - set(plan.stages.auxiliary):
                rebuilt.find_component(name).value = plan.variables[name]
            oracle = fr.evaluate(rebuilt, measure=measure)
            assert table.loc[label, point] == approx(oracle.value)
            is_named = f"{label} at {point}" in str(caught[0].message)
            assert is_named == (oracle.status == "infeasible")


def test_a_local_search_from_the_last_plan_reaches_the_same_values(take_route):
    m, estimates = workshop(probability=1)
    rows = {good: estimates["margin"][good] for good in GOODS}
    direct = fr.sensitivity(m, rows, measure="necessity")
    take_route(Route.COLUMN_GENERATION)
    assert fr.sensitivity(m, rows, measure="necessity").to_numpy() == approx(
        direct.to_numpy(), abs=1e-5
    )


def test_another_crop_becomes_best_and_computed_goals_stay():
    m, margin = land(), price(left=[4, 1])
    m.profit = profit(margin @ m.area)
    table = fr.sensitivity(m, {"wheat": margin["wheat"]}, measure="necessity")
    assert table.loc["wheat"].tolist() == approx([0.32, 0.6, 0.6])
    m.profit.goal = None
    goal = necessity(m, goal_rule="range").goals["profit"]
    computed = fr.sensitivity(
        m, {"wheat": margin["wheat"]}, measure="necessity", goal_rule="range"
    )
    m.profit.goal = fr.Goal(worst=goal.worst, best=goal.best)
    given = fr.sensitivity(m, {"wheat": margin["wheat"]}, measure="necessity")
    assert computed.to_numpy() == approx(given.to_numpy())


@pytest.mark.parametrize(
    "copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_an_estimate_is_found_in_a_copy_and_on_a_product_of_scenarios(copy):
    m, margin = land(), price()
    m.profit = profit(margin.over(margin.scenarios * MARKET) @ m.area)
    table = fr.sensitivity(
        copy(m), {"wheat": margin["wheat"]}, measure="necessity", solver="cbc"
    )
    assert table.loc["wheat"].tolist() == approx([0.45, 0.6, 0.6])


def test_a_case_without_a_feasible_plan():
    m, demand = land(), fr.FuzzyRandom(low=0.2, center=0.5, high=1.2)
    m.profit = profit(price() @ m.area)
    m.meet = fr.ChanceConstraint(
        expr=m.area["wheat"] >= demand, measure="necessity", level=0.5
    )
    with pytest.warns(UserWarning, match="No feasible plan .* 'demand at high'"):
        table = fr.sensitivity(m, {"demand": demand}, measure="necessity")
    assert table.loc["demand"].tolist() == approx([0.48, 0.48, np.nan], nan_ok=True)
    labels = [t.get_text() for t in fr.plot_sensitivity(table).get_yticklabels()]
    assert labels == ["demand (no plan at high)"]


def test_ctrl_c_keeps_the_finished_cells(monkeypatch):
    at = Replanner.at

    def interrupted(self, use, point):
        if point == "high":
            raise KeyboardInterrupt
        return at(self, use, point)

    monkeypatch.setattr(Replanner, "at", interrupted)
    m, margin = land(), price()
    m.profit = profit(margin @ m.area)
    with pytest.warns(UserWarning, match="Ctrl-C, after 2 of 3"):
        table = fr.sensitivity(m, {"all": margin}, measure="necessity")
    assert table.isna().to_numpy().tolist() == [[False, False, True]]


def test_bad_input():
    m, margin = land(), price()
    m.profit = profit(margin["wheat"] * m.area["wheat"])
    for estimates, options, message in [
        ({"other": price()}, {}, "does not use the estimate 'other'"),
        ({"millet": margin["millet"]}, {}, "does not use the estimate 'millet'"),
        ({"twice": 2 * margin["wheat"]}, {}, "must be a FuzzyRandom"),
        ([margin], {}, "dict by label"),
        ({"all": margin}, {"replan": False}, r"no value for 'area\[wheat\]'"),
        ({"all": margin}, {"time_limit": 0}, "time limit passed"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.sensitivity(m, estimates, measure="necessity", **options)
    with pytest.raises(fr.FuzzyRandomError, match="table that sensitivity returns"):
        fr.plot_sensitivity({"low": 1})


def test_the_tornado_draws_each_end_from_the_centre():
    m, margin = land(), price(left=[4, 1])
    m.profit = profit(margin @ m.area)
    table = fr.sensitivity(m, {"$a_b$": margin["wheat"]}, measure="necessity")
    ax = fr.plot_sensitivity(table)
    assert [bar.get_x() + bar.get_width() for bar in ax.patches] == approx([0.32, 0.6])
    assert not ax.get_yticklabels()[0].get_parse_math()
