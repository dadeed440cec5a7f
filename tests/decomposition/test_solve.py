"""Progressive hedging against the extensive form, in one process and under mpiexec."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.by_scenario import (
    aircond_scenario,
    extensive_form,
    farmer_scenario,
    server_scenario,
)
from models import farmer
from pyomo_fuzzyrandom.decomposition.ranks import split
from tests.budgets import suppliers
from tests.cases import ROOT, necessity

BOOK = partial(farmer_scenario, years=farmer.YEARS)


def by_scenario(creator=BOOK, names=farmer.YEARS, **options):
    return fr.solve_by_scenario(creator, names, **{"measure": "necessity", **options})


def test_the_farmer(capfd):
    result = by_scenario()
    assert result.value == approx(0.471162, abs=5e-4)
    assert (result.status, result.solver) == ("locally_optimal", "highs")
    assert result.variables == approx(
        {"area[wheat]": 170, "area[corn]": 80, "area[beets]": 250}, abs=1
    )
    assert capfd.readouterr() == ("", "")

    whole = farmer.build_model()
    for crop, area in whole.area.items():
        area.fix(result.variables[f"area[{crop}]"])
    exact = necessity(whole)
    assert result.degrees["profit"] == approx(exact.degrees["profit"], abs=1e-7)
    assert result.value == approx(exact.value, abs=1e-7)
    alone = [necessity(BOOK(year)).value for year in farmer.YEARS]
    assert result.bound == approx(sum(alone) / 3, abs=1e-4)
    assert fr.Result.from_json(result.to_json()) == result
    assert "average" in str(result)


def without_goal(creator):
    def create(name):
        m = creator(name)
        next(m.component_data_objects(fr.FuzzyRandomObjective)).goal = None
        return m

    return create


@pytest.mark.parametrize(
    ("creator", "names"),
    [
        (without_goal(BOOK), list(farmer.YEARS)),
        (partial(BOOK, goal=(90_000, 110_000)), list(farmer.YEARS)),
        (
            without_goal(partial(aircond_scenario, branches=[2, 2])),
            [f"scen{k}" for k in range(4)],
        ),
    ],
    ids=["money", "a goal that one scenario exceeds", "a cost in three stages"],
)
def test_a_level_gets_a_close_bound(creator, names):
    result = by_scenario(creator, names, level=0.5)
    exact = necessity(extensive_form(creator, names), level=0.5)
    low, high = sorted([result.value, result.bound])
    assert low - 1e-6 <= exact.value <= high + 1e-6
    assert result.gap < 0.01
    assert [*result.equivalents.values()] == approx(
        [*exact.equivalents.values()], rel=1e-3
    )
    assert fr.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("creator", "names", "options"),
    [
        (partial(BOOK, goal=(90_000, 110_000)), list(farmer.YEARS), {}),
        (BOOK, list(farmer.YEARS), {"measure": "possibility", "solver": "appsi_highs"}),
        (partial(server_scenario, clients=12), [0, 1, 2], {}),
        (
            partial(aircond_scenario, branches=[2, 2]),
            [f"scen{k}" for k in range(4)],
            {},
        ),
    ],
    ids=["a scenario is given up", "possibility", "integers", "three stages"],
)
def test_against_the_extensive_form(creator, names, options):
    result = by_scenario(creator, names, **options)
    exact = fr.solve(
        extensive_form(creator, names), **{"measure": "necessity", **options}
    )
    assert exact.status == "optimal"
    assert exact.value - 1e-3 <= result.value <= exact.bound + 1e-7
    assert result.bound >= exact.value - 1e-7


def test_a_scenarios_own_integer_choice_is_tried_beside_the_rounded_mean(capsys):
    """Each scenario barely prefers another site, so their mean rounds to no site at all."""

    def creator(k):
        from mpisppy.utils import sputils

        m = pyo.ConcreteModel()
        m.open, m.sell = pyo.Var(range(3), within=pyo.Binary), pyo.Var(bounds=(0, 1))
        m.supply = pyo.Constraint(expr=m.sell <= sum(m.open.values()))
        rent = sum((2 + 0.01 * (j != k)) * m.open[j] for j in m.open)
        m.profit = fr.FuzzyRandomObjective(
            expr=fr.FuzzyRandom(center=10, left=2, right=2) * m.sell - rent,
            sense=pyo.maximize,
            goal=fr.Goal(worst=0, best=8),
        )
        sputils.attach_root_node(m, rent, [m.open])
        return m

    result = by_scenario(creator, range(3), gap=1e-3, tee=True)
    assert (result.status, result.value) == ("optimal", approx(0.8 - 0.002 / 3))
    assert "Iteration 1" not in capsys.readouterr().out


def changed(edit, year="bad"):
    def creator(name):
        m = BOOK(name)
        if name == year:
            edit(m)
        return m

    return creator


def test_a_first_stage_that_one_scenario_limits():
    creator = changed(lambda m: m.area["corn"].setlb(150))
    result = by_scenario(creator, time_limit=0)
    assert result.variables["area[corn]"] >= 150 - 1e-7
    assert (result.status, "time limit" in result.notes[0]) == ("feasible", True)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: 1 / 0, "'bad' failed.*ZeroDivisionError"),
        (
            lambda m: m.area["corn"].setlb(600),
            "scenario 'bad': The model is infeasible",
        ),
        (lambda m: setattr(m.profit, "goal", None), "'profit' has no goal"),
        (
            lambda m: setattr(m.profit, "goal", fr.Goal(worst=0, best=1)),
            "Make them the same",
        ),
        (
            lambda m: setattr(
                m.profit, "goal", fr.Goal(worst=40_000, best=160_000, shape=fr.Power(2))
            ),
            "another shape in the scenario 'bad'",
        ),
        (lambda m: m.area["corn"].fix(80), "the same free variables"),
        (lambda m: delattr(m, "_mpisppy_node_list"), "attach_root_node"),
        (
            lambda m: m.add_component("more", fr.FuzzyRandomObjective(expr=m.sowing)),
            "one objective.*'more'",
        ),
        (
            lambda m: m.add_component("bent", pyo.Constraint(expr=m.sowing**2 >= 0)),
            "nonlinear 'bent'",
        ),
        (
            lambda m: m.profit.set_value(
                fr.FuzzyRandom(fr.Scenarios([0.5, 0.5]), center=1, left=0, right=0)
                * m.sowing
            ),
            "2 scenarios of its own",
        ),
    ],
)
def test_a_bad_scenario_is_named(edit, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        by_scenario(changed(edit))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": fr.WorstCase()}, "takes no risk="),
        ({"at_least": {"profit": 0.2}}, "takes no at_least="),
        ({"timelimit": 1}, "Did you mean 'time_limit'"),
        ({"solver": pyo.SolverFactory("appsi_highs")}, "give its name"),
        ({"solver": "gurobbi"}, "Did you mean 'gurobi'"),
        ({"names": []}, "must list the scenarios"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        by_scenario(**options)


def with_first_stage(m, *crops):
    from mpisppy.utils import sputils

    del m._mpisppy_node_list
    sputils.attach_root_node(m, m.sowing, [m.area[crop] for crop in crops])


def test_the_first_stage_is_paired_by_name():
    creator = changed(lambda m: with_first_stage(m, "corn", "beets", "corn", "wheat"))
    result = by_scenario(creator)
    assert result.value == approx(0.471162, abs=5e-4)
    assert result.variables == approx(
        {"area[wheat]": 170, "area[corn]": 80, "area[beets]": 250}, abs=1
    )


@pytest.mark.parametrize(
    ("crop", "message"),
    [
        ("wheat", r"'bad' decides 'area\[corn\]'.*same free variables"),
        ("corn", r"'area\[corn\]' is fixed at 90 in the scenario 'bad', but at 80"),
    ],
)
def test_scenarios_must_fix_the_first_stage_alike(crop, message):
    def creator(year):
        m = BOOK(year)
        m.area[crop].fix(90) if year == "bad" else m.area["corn"].fix(80)
        return m

    with pytest.raises(fr.FuzzyRandomError, match=message):
        by_scenario(creator)


def three_stages(edit):
    def creator(name):
        m = aircond_scenario(name, branches=[2, 2])
        edit(m._mpisppy_node_list, int(name[-1]))
        return m

    return creator


@pytest.mark.parametrize(
    ("stage", "name", "message"),
    [
        (0, "today", r"'scen3' has the nodes \['today', 'ROOT_1'\]. Name the nodes"),
        (1, "dry", r"'scen3' has the nodes \['ROOT', 'dry'\]"),
        (1, "ROOT_3", "no scenario has 'ROOT_2'"),
        (1, None, "'scen3' has 2 stages, but 'scen0' has 3"),
    ],
)
def test_a_tree_that_mpisppy_cannot_take_is_explained(stage, name, message):
    def edit(nodes, k):
        if k == 3 and name:
            nodes[stage].name = name
        elif k == 3:
            del nodes[stage]

    with pytest.raises(fr.FuzzyRandomError, match=message):
        by_scenario(three_stages(edit), [f"scen{k}" for k in range(4)])


def test_nodes_may_differ_in_size_and_be_listed_in_any_order():
    def edit(nodes, k):
        if k < 2:
            nodes[1].nonant_vardata_list[1].fix(0)

    creator, names = three_stages(edit), ["scen3", "scen0", "scen2", "scen1"]
    exact = necessity(extensive_form(creator, names))
    result = by_scenario(creator, names, effort=0.05)
    assert "limit of 5 iterations" in result.notes[0]
    assert exact.value - 0.02 <= result.value <= exact.bound + 1e-7


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_solver_options_reach_mpisppy_without_a_deprecation():
    result = by_scenario(solver="glpk", solver_options={"mipgap": 0.01}, effort=0.03)
    assert 0.45 < result.value <= 0.471163


def test_every_scenario_goes_to_exactly_one_rank():
    for count in [*range(1, 130), 1000]:
        for ranks in range(1, min(count, 130) + 1):
            shares = split(count, ranks)
            assert [i for share in shares for i in share] == list(range(count))
            assert {len(s) for s in shares} <= {count // ranks, -(-count // ranks)}


SCRIPT = """
import json, sys
from mpi4py import MPI
import pyomo_fuzzyrandom as fr
from benchmarks.by_scenario import farmer, farmer_scenario
from pyomo_fuzzyrandom.decomposition import hedging

years, built, rank = farmer.random_years(4), [], MPI.COMM_WORLD.Get_rank()

def creator(year, fails=False):
    built.append(year)
    return 1 / 0 if fails and year == 3 else farmer_scenario(year, years)

def attempt(names=years, **more):
    try:
        result = fr.solve_by_scenario(creator, names, measure="necessity", **more)
        return result.to_json()
    except fr.FuzzyRandomError as error:
        return str(error)

answers = {"result": attempt(), "built": list(built)}
answers["creator"] = attempt(scenario_creator_kwargs={"fails": True})
answers["order"] = attempt(names=[2, 3, 0, 1] if rank else years)
if rank == 1:  # its scenarios lose their plans after the first iteration
    renew = hedging._Tangent.renew
    def spoil(self):
        renew(self)
        if hasattr(self.model, "seen"):
            self.model.seen.setub(-1)
    hedging._Tangent.renew = spoil
answers["iteration"] = attempt()
json.dump(answers, open(f"{sys.argv[1]}/{rank}.json", "w"))
"""


def test_two_ranks(tmp_path):
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [mpiexec, "-n", "2", sys.executable, "-c", SCRIPT, tmp_path]
    # This process may have started MPI by itself, which must not look like a rank.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PMI")}
    run = subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=240
    )
    assert run.returncode == 0, run.stderr
    first, second = (json.loads((tmp_path / f"{r}.json").read_text()) for r in (0, 1))
    assert (first.pop("built"), second.pop("built")) == ([0, 1], [2, 3])
    assert first == second
    exact = necessity(farmer.build_model(farmer.random_years(4)))
    assert fr.Result.from_json(first["result"]).value == approx(exact.value, abs=5e-4)
    assert "none holds 2, 3" in first["order"]
    assert first["creator"].startswith("On rank 1: The scenario 3 failed")
    assert first["iteration"].startswith("On rank 1: In the scenario 2")


def test_a_missing_mpi_library_is_explained(tmp_path):
    script = (
        "import pyomo_fuzzyrandom as fr;"
        "fr.solve_by_scenario(print, ['a'], measure='necessity')"
    )
    environment = os.environ | {"MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")}
    run = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
    )
    error = run.stderr.splitlines()[-1]
    assert "FuzzyRandomError: solve_by_scenario needs an MPI library" in error
    assert "pip install mpich" in error


def test_a_budget_holds_in_each_scenario_and_is_reported():
    from mpisppy.utils import sputils

    def creator(extra):
        m = suppliers()
        m.cost.expr += extra * m.buy[0]
        sputils.attach_root_node(m, 0 * m.buy[0], [m.buy])
        return m

    result = fr.solve_by_scenario(creator, [0, 1], measure="necessity", level=1)
    assert result.value == approx(10_405, abs=1)
    assert "at most 2 of 10 estimates" in str(result)
