import copy
import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import CROPS, farm, land, necessity, price, profit, values

COPIERS = [lambda m: m.clone(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]


@pytest.mark.parametrize("stage", ["new", "solved", "transformed"])
@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_is_solved_on_its_own(copier, stage):
    m = land()
    m.worst = pyo.Param(initialize=6, mutable=True)
    m.revenue = price() @ m.area
    m.profit = profit(m.revenue, worst=m.worst)
    if stage == "solved":
        necessity(m)
    if stage == "transformed":
        pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(
            m, measure="necessity"
        )
    twin = copier(m)
    m.worst = 0
    m.area.set_values({"wheat": 0.25, "millet": 0.75})
    before = values(m)
    if stage == "transformed":
        pyo.assert_optimal_termination(
            pyo.SolverFactory("fuzzyrandom.ipopt").solve(twin)
        )
    else:
        necessity(twin)
    assert fr.evaluate(twin, measure="necessity").value == approx(0.48, abs=1e-6)
    assert twin.area["wheat"].value == approx(1, abs=1e-6)
    assert values(m) == before


def test_pprint_and_display():
    m, stream = farm(), io.StringIO()
    m.profit.display(ostream=stream)
    assert "no values yet" in stream.getvalue()
    necessity(m)
    m.pprint(ostream=stream)
    m.display(ostream=stream)
    m.profit.display(ostream=stream)
    for part in [
        "maximize",
        "Goal(worst=6.0, best=10.0)",
        "fuzzy[wheat]*area[wheat]",
        "wet : about 10, between 9 and 11",
    ]:
        assert part in stream.getvalue()


def test_value_points_to_evaluate():
    with pytest.raises(
        fr.FuzzyRandomError, match=r"'profit' is a fuzzy number.*evaluate"
    ):
        pyo.value(farm().profit)


def test_members_print_on_their_own():
    m, stream = land(), io.StringIO()
    m.f = fr.FuzzyRandomObjective(CROPS, rule=lambda m, c: m.area[c])
    m.f["millet"].pprint(ostream=stream)
    assert "area[millet]" in stream.getvalue()
    assert "area[wheat]" not in stream.getvalue()


def test_abstract_model_with_a_dat_file(tmp_path):
    m = pyo.AbstractModel()
    m.crops, m.years = pyo.Set(), pyo.Set()
    m.p, m.center, m.worst = (
        pyo.Param(m.years),
        pyo.Param(m.years, m.crops),
        pyo.Param(),
    )
    m.area = pyo.Var(m.crops, within=pyo.NonNegativeReals)
    m.land = pyo.Constraint(rule=lambda m: sum(m.area.values()) == 1)

    @m.FuzzyRandomObjective(sense=pyo.maximize, goal=fr.Goal(worst=m.worst, best=10))
    def profit(m):
        return (
            fr.FuzzyRandom(
                fr.Scenarios(m.p), index=m.crops, center=m.center, left=1, right=1
            )
            @ m.area
        )

    with pytest.raises(fr.FuzzyRandomError, match="create_instance"):
        necessity(m)
    with pytest.raises(fr.FuzzyRandomError, match="inside a rule"):
        price() @ m.area
    for worst, expected in [(6, 0.48), (7, 0.45)]:
        (tmp_path / "farm.dat").write_text(
            "set crops := wheat millet; param: years: p := wet 0.6 dry 0.4;"
            f"param worst := {worst};"
            "param center: wheat millet := wet 10 0 dry 0 10;"
        )
        assert necessity(m.create_instance(str(tmp_path / "farm.dat"))).value == approx(
            expected
        )


def test_indexed_objectives_with_tuples_rules_and_dicts():
    m = land()
    goals = {
        ("wheat", 1): fr.Goal(worst=0, best=1),
        ("millet", 2): fr.Goal(worst=0, best=3),
    }
    m.pairs = pyo.Set(initialize=[*goals, ("rye", 3)])

    @m.FuzzyRandomObjective(m.pairs, sense=lambda m, crop, n: pyo.maximize, goal=goals)
    def share(m, crop, n):
        return m.area[crop] if crop in CROPS else fr.FuzzyRandomObjective.Skip

    assert necessity(m).expectations == approx(
        {"share[wheat,1]": 0.25, "share[millet,2]": 0.25}
    )
    m.share["millet", 2].deactivate()
    assert necessity(m).expectations == approx({"share[wheat,1]": 1})
    m.share.deactivate()
    with pytest.raises(fr.FuzzyRandomError, match="no active FuzzyRandomObjective"):
        necessity(m)
    m.share.activate()
    assert necessity(m, objectives=[m.share]).value == approx(0.25)
    assert necessity(m, objectives="share[millet,2]").value == approx(1 / 3)


def test_an_objective_can_be_filled_in_later():
    m = land()
    m.profit = fr.FuzzyRandomObjective(
        sense=pyo.maximize, goal=fr.Goal(worst=np.int8(6), best=np.float32(10))
    )
    m.profit = price() @ m.area
    assert necessity(m).value == approx(0.48)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: profit(m.area["wheat"], 10, 6), "'bad' is maximised.*Swap"),
        (lambda m: profit(m.area["wheat"], 6, 6), "empty"),
        (lambda m: profit(m.area["wheat"], np.nan), "finite"),
        (lambda m: profit(m.area["wheat"], m.area["millet"]), "depends on a variable"),
        (lambda m: profit(m.area["wheat"] <= 1), "'bad'.*no comparison"),
        (lambda m: profit(price()), "'bad'.*with @"),
        (lambda m: profit(lambda m: None), "'bad'.*NoneType"),
        (lambda m: profit(lambda m: price(left=-1)), "'bad'.*left of 'wheat'"),
        (
            lambda m: fr.FuzzyRandomObjective(expr=1, sense="max"),
            "pyo.minimize or pyo.maximize",
        ),
        (lambda m: fr.FuzzyRandomObjective(expr=1, goal=(6, 10)), "must be a Goal"),
        (lambda m: fr.FuzzyRandomObjective(expr=1, gaol=None), "Did you mean 'goal'"),
        (lambda m: fr.FuzzyRandomObjective(expr=1, rule=1), "not both"),
        (
            lambda m: fr.FuzzyRandomObjective([1, 2], rule=1, goal={1: None}),
            r"no entry for 'bad\[2\]'",
        ),
        (lambda m: fr.FuzzyRandomConstraint(expr=1, at_least=0.5), "needs both"),
        (
            lambda m: fr.FuzzyRandomConstraint(
                expr=1, goal=fr.Goal(worst=1, best=0), at_least=2
            ),
            "from 0 to 1",
        ),
    ],
)
def test_a_bad_component_is_named_and_not_left_behind(make, message):
    m = land()
    with pytest.raises(fr.FuzzyRandomError, match=message):
        m.bad = make(m)
    assert m.component("bad") is None


@pytest.mark.parametrize("name", ["goal", "sense", "expr"])
def test_a_setting_of_an_indexed_objective_belongs_to_its_members(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.f = fr.FuzzyRandomObjective([1, 2], rule=lambda m, j: m.x[j])
    with pytest.raises(fr.FuzzyRandomError, match=rf"f\[index\]\.{name} ="):
        setattr(m.f, name, getattr(m.f[1], name))
