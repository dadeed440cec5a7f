"""The stages that are inferred or given, as tee reports them."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import three_stage_shop
from models import farmer
from tests.cases import necessity, profit, shop, values
from tests.two_stage import Shop

TREE = [(a, b) for a in (40, 70, 100) for b in (30, 90)]


@pytest.fixture
def stages(capsys):
    def printed(model, **options):
        necessity(model, tee=True, solver="highs", gap=1, **options)
        lines = capsys.readouterr().out.splitlines()
        return next(line for line in lines if line.startswith("Stages: "))

    return printed


def test_the_farmer(stages):
    assert stages(farmer.build_model()) == (
        "Stages: 3 variables in the first stage ('area[wheat]', 'area[corn]', "
        "'area[beets]'); 18 in 3 single scenarios"
    )


def test_without_recourse_everything_is_decided_first(crop, stages):
    assert "no recourse" in stages(crop)
    assert "no recourse" in stages(crop, first_stage=[crop.area])


def test_variables_without_a_cost(stages):
    days = fr.Scenarios(["a", "b", "c"])
    m = shop(days, {"a": 10, "b": 50, "c": 90})
    m.income = pyo.Var(days)
    m.earn = pyo.Constraint(days, rule=lambda m, d: m.income[d] <= 3 * m.sell[d])
    m.profit = profit(fr.per_scenario(days, lambda d: m.income[d]), 0, 300)
    assert "1 variables in the first stage ('buy'); 6 in 3 single" in stages(m)


@pytest.mark.parametrize("given", [False, True])
def test_blocks_with_copies_that_equations_tie(stages, given):
    m = Shop.draw(0, count=4, copies=True).model()
    line = stages(m, first_stage=[m.year[0].buy] if given else None)
    assert "8 variables in the first stage ('year[0].buy[0]'" in line
    assert line.endswith("; 8 in 4 single scenarios")


def test_three_stages(stages):
    assert "12 in later stages that several scenarios share" in stages(
        three_stage_shop(TREE)
    )


def test_a_constraint_across_the_scenarios(stages):
    m = farmer.build_model()
    m.across = pyo.Constraint(expr=sum(m.trade[:, "sell corn"]) <= 50)
    assert "1 constraints that link scenarios" in stages(m)
    assert necessity(m, first_stage=[m.area]).value == approx(necessity(m).value)


@pytest.mark.parametrize(
    "spell",
    [
        lambda m: [m.area],
        lambda m: m.area,
        lambda m: ["area"],
        lambda m: list(m.area.values()),
        lambda m: [m.area[:]],
        lambda m: [m.clone().area],
    ],
)
def test_the_spellings_of_a_first_stage(spell):
    m = farmer.build_model()
    assert necessity(m, first_stage=spell(m)).value == approx(0.471162, abs=1e-6)


def test_a_variable_that_an_equation_defines_need_not_be_named():
    m = farmer.build_model()
    m.outlay = pyo.Var()
    m.define = pyo.Constraint(expr=m.outlay == m.sowing.expr)
    m.sowing.expr = m.outlay
    assert necessity(m, first_stage=[m.area]).value == approx(0.471162, abs=1e-6)


@pytest.mark.parametrize("call", [fr.solve, fr.pareto_front, fr.compare])
def test_a_first_stage_that_leaves_something_shared(call):
    m = farmer.build_model()
    m.water = fr.FuzzyRandomObjective(
        expr=m.area["beets"], goal=fr.Goal(worst=500, best=0)
    )
    options, before = {} if call is fr.compare else {"measure": "necessity"}, values(m)
    with pytest.raises(
        fr.FuzzyRandomError, match=r"share 'area\[beets\]'.*'feed\[.*beets"
    ):
        call(m, first_stage=[m.area["wheat"], m.area["corn"]], **options)
    assert values(m) == before


@pytest.mark.parametrize("entry", [3, "nothing", "land"])
def test_only_variables_are_taken(entry):
    with pytest.raises(fr.FuzzyRandomError, match="no variable of the model"):
        necessity(farmer.build_model(), first_stage=[entry])
