"""One table of endings, for each real solver and each of Pyomo's interfaces to it."""

import functools
import re
import subprocess

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from pytest import approx
from scipy import optimize, sparse

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.solvers.adapter.endings import Ended
from pyomo_fuzzyrandom.solvers.adapter.families import family
from pyomo_fuzzyrandom.solvers.adapter.session import Session
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.external.program import ExternalProgram
from pyomo_fuzzyrandom.solvers.regions.region import Region
from tests.cases import farm, necessity, price, profit
from tests.oracles import MEASURES, random_case
from tests.solvers.adapter.interfaces import INTERFACES, make, options_of, settings

# Each solver's option for a kind of ending. Absolute gaps refer to 128 times the objective.
OPTIONS = {
    "relative gap": {
        "cbc": {"ratio": 0.05},
        "glpk": {"mipgap": 0.05},
        "highs": {"mip_rel_gap": 0.05},
        "gurobi": {"MIPGap": 0.05},
        "cplex": {"mip_tolerances_mipgap": 0.05},
        "xpress": {"miprelstop": 0.05},
    },
    "absolute gap": {
        "cbc": {"allowableGap": 5000},
        "highs": {"mip_abs_gap": 5000.0},
        "gurobi": {"MIPGapAbs": 5000},
        "cplex": {"mip_tolerances_absmipgap": 5000},
        "xpress": {"mipabsstop": 5000},
    },
    "least improvement": {
        "cbc": {"increment": 5000},
        "cplex": {"mip_tolerances_objdifference": 5000},
        "xpress": {"miprelcutoff": 0.05},
    },
    "nodes": {
        "cbc": {"maxNodes": 1},
        "highs": {"mip_max_nodes": 1},
        "gurobi": {"NodeLimit": 1},
        "cplex": {"mip_limits_nodes": 1},
        "xpress": {"maxnode": 1},
    },
    "solutions": {
        "cbc": {"maxSolutions": 1},
        "highs": {"mip_max_improving_sols": 1},
        "gurobi": {"SolutionLimit": 1},
        "cplex": {"mip_limits_solutions": 1},
        "xpress": {"maxmipsol": 1},
    },
    "work": {
        "gurobi": {"WorkLimit": 0.02},
        "cplex": {"dettimelimit": 20},
        "xpress": {"worklimit": 0.05},
    },
    "iterations": {
        "cbc": {"maxIterations": 1},
        "highs": {"simplex_iteration_limit": 1},
        "gurobi": {"IterationLimit": 1},
        "cplex": {"simplex_limits_iterations": 1},
        "xpress": {"lpiterlimit": 1},
    },
    "seconds": {
        "cbc": {"sec": 1e-9},
        "glpk": {"tmlim": 0},
        "highs": {"time_limit": 0.0},
        "gurobi": {"TimeLimit": 0},
        "cplex": {"timelimit": 0},
        "xpress": {"timelimit": 1e-9},
    },
    "cutoff": {
        "cbc": {"cutoff": -1},
        "glpk": {"nomip": None},
        "highs": {"objective_bound": -1.0},
        "gurobi": {"Cutoff": -1},
        "cplex": {"mip_tolerances_uppercutoff": -1},
        "xpress": {"mipabscutoff": -1},
    },
}
each_interface = pytest.mark.parametrize("name", INTERFACES)


def rows(*kinds):
    cases = [
        pytest.param(name, OPTIONS[kind][family(name)], id=f"{name}, {kind}")
        for kind in kinds
        for name in INTERFACES
        if family(name) in OPTIONS[kind]
    ]
    return pytest.mark.parametrize(("name", "options"), cases)


def program_for(name, options, gain, matrix, sides, bounds, integer):
    ones = np.ones(len(gain))
    region = Region(
        sparse.csr_array(np.array(matrix, dtype=float)),
        *(np.broadcast_to(side, len(matrix)).astype(float) for side in sides),
        *(bound * ones for bound in bounds),
        integer=ones * integer > 0,
        scale=ones,
    )
    solver = ExternalSolver(name, make(name), options, is_for_milp=integer)
    program = ExternalProgram(region, Clock(), solver, integral=True)
    program.set_objective(Affine.linear(np.array([gain], dtype=float)))
    return program


@functools.cache
def knapsack(items, limits, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(10, 100, (limits, items))
    gain = weights.mean(axis=0) + rng.uniform(0, 10, items)
    return gain, weights, (-np.inf, weights.sum(axis=1) / 2), (0, 1)


@functools.cache
def optimum(*size, integer=True, nodes=None):
    gain, weights, sides, bounds = knapsack(*size)
    return -optimize.milp(
        -gain,
        constraints=(weights, *sides),
        bounds=bounds,
        integrality=integer,
        options={"mip_rel_gap": 0, "node_limit": nodes},
    ).fun


def solved(name, options, *size, integer=True):
    """Return the solution and its bound, after checking that a plan is feasible."""
    gain, weights, sides, _ = data = knapsack(*size)
    program = program_for(name, options, *data, integer)
    solution = program.maximize()
    if solution.x is not None:
        assert (weights @ solution.x <= sides[1] + 1e-4).all()
        assert solution.value == approx(gain @ solution.x)
    return solution, program.proved_bound(solution)


@each_interface
@pytest.mark.parametrize("integer", [False, True])
def test_optimal(name, integer):
    solution, bound = solved(name, {}, 10, 2, integer=integer)
    best = optimum(10, 2, integer=integer)
    assert (solution.status, solution.value) == ("optimal", approx(best))
    assert best - 1e-5 <= bound <= best * (1 + 1e-4)


@each_interface
@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_and_unbounded(name, integer):
    def status(matrix, sides, bounds=(0, np.inf)):
        program = program_for(name, {}, [1, 1, 1], matrix, sides, bounds, integer)
        return program.maximize().status

    assert status([[1, 1, 1]], (-np.inf, -1)) == "infeasible"
    assert status([[1, -1, 0], [-1, 2, -1]], (-np.inf, 1)) == "unbounded"
    # The third variable could grow for ever, but the other two are in conflict.
    assert status([[1, -1, 0], [-1, 1, 0]], (1, np.inf)) == "infeasible"
    only_fractions = status([[2, -2, 0]], (1, 1), (0.5, 5.5))
    assert only_fractions == ("infeasible" if integer else "optimal")


@rows("relative gap", "absolute gap", "least improvement")
def test_a_gap_leaves_a_valid_bound(name, options):
    solution, bound = solved(name, options, 18, 4)
    assert solution.status == "optimal"
    assert solution.value - 1e-6 <= optimum(18, 4) < bound < 1.1 * solution.value


@pytest.mark.parametrize("name", ["cbc", "raw appsi_cbc"])
def test_cbc_reaches_its_gap_in_a_restarted_search(name):
    """Its summary then shows no gap, and Pyomo reports the plan's value as the bound."""
    solution, bound = solved(name, {"allowableGap": 4 * 128}, 60, 2, 5)
    best = solved("glpk", {}, 60, 2, 5)[0].value
    assert solution.value + 0.1 < best <= bound <= solution.value + 4.001


@rows("nodes", "solutions", "work")
def test_a_limit_keeps_the_plan_and_the_bound(name, options):
    solution, bound = solved(name, options, 45, 8)
    assert (solution.status, solution.message) == ("limit", "a limit on its search")
    assert solution.x is not None
    assert max(solution.value, optimum(45, 8, nodes=1)) < bound
    # A heuristic may find the first plan before the solver has any bound.
    if options not in OPTIONS["solutions"].values():
        assert bound <= optimum(45, 8, integer=False) + 1e-3


@pytest.mark.parametrize(("condition", "is_vouched"), [("feasible", True), ("", False)])
def test_a_plan_with_an_unusual_ending_is_not_optimal(
    condition, is_vouched, monkeypatch
):
    ended = Ended.of(condition)
    monkeypatch.setattr(Ended, "of", lambda _: ended)
    solution, bound = solved("appsi_highs", {}, 10, 2)
    assert (solution.status, solution.value) == ("limit", approx(optimum(10, 2)))
    assert np.isfinite(bound) == is_vouched


@rows("iterations")
def test_an_unfinished_lp_gives_no_plan_and_no_bound(name, options):
    solution, bound = solved(name, options, 45, 8, integer=False)
    assert (solution.status, solution.x, bound) == ("failed", None, np.inf)
    assert "reached a limit" in solution.message


@rows("iterations")
def test_an_unfinished_relaxation_is_not_taken_for_a_plan(name, options):
    solution, bound = solved(name, options, 18, 4)
    assert solution.status not in ("infeasible", "unbounded")
    assert solution.value - 1e-6 <= optimum(18, 4) <= bound + 1e-6


@rows("seconds")
def test_a_time_limit_is_not_a_failure(name, options):
    try:
        ending = solved(name, options, 45, 8)[0].message
    except OutOfTimeError as stop:
        ending = Stop.of(stop)
    assert ending is Stop.TIME_LIMIT


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_a_solver_that_pyomo_kills_has_met_the_time_limit(name, monkeypatch):
    solver, run, solves = make(name), subprocess.run, []

    def overrun(command, **keywords):
        if any(word.endswith(".lp") for word in command):
            solves.append(command)
            if len(solves) > 2:
                raise subprocess.TimeoutExpired(command, keywords["timeout"])
        return run(command, **keywords)

    monkeypatch.setattr(subprocess, "run", overrun)
    with TempfileManager.push() as files:
        result = necessity(farm(), solver=solver, time_limit=100)
        assert TempfileManager.pop() is files
    assert result.status == "feasible"
    assert result.notes == (
        "Stopped by the time limit: this is the best plan found so far.",
    )


@rows("cutoff")
def test_an_option_that_changes_the_problem_is_refused(name, options):
    solver = make(name)
    for option, value in options.items():
        options_of(solver)[option] = value
    with pytest.raises(fr.FuzzyRandomError, match=f"'{option}'.*Remove it"):
        necessity(farm(), solver=solver)


@pytest.mark.parametrize(
    "option",
    [
        "dparam.upper_obj_cut",
        "mosek.dparam.lower_obj_cut",
        "MSK_DPAR_UPPER_OBJ_CUT",
        "iparam.mio_mode",
    ],
)
def test_such_an_option_of_mosek_is_refused(option):
    with pytest.raises(fr.FuzzyRandomError, match=f"'{option}'.*Remove it"):
        necessity(farm(), solver=make("mosek_direct"), solver_options={option: 0})


MOSEK_TIME, GENERIC_TIME = "dparam.optimizer_max_time", "MSK_DPAR_OPTIMIZER_MAX_TIME"


@pytest.mark.parametrize(
    ("name", "own", "sent"),
    [
        ("mosek_direct", {}, {MOSEK_TIME: 60}),
        ("mosek_direct", {MOSEK_TIME: 5}, {MOSEK_TIME: 5}),
        ("mosek_direct", {MOSEK_TIME: -1}, {MOSEK_TIME: 60}),
        ("mosek_direct", {GENERIC_TIME: "900"}, {GENERIC_TIME: "60", MOSEK_TIME: 60}),
        ("cuopt", {}, {"time_limit": 60}),
    ],
)
def test_the_time_limit_is_an_option_where_pyomo_drops_the_keyword(name, own, sent):
    """These solvers need a licence or a GPU, so the call is made to fail."""
    solver, calls = make(name), []

    def fail(model, **keywords):
        calls.append(keywords["options"])
        raise RuntimeError("no licence")

    solver.solve = fail
    assert Session(solver, pyo.ConcreteModel(), own).solve(60).ended is Ended.FAILED
    assert calls == [sent]


@rows("relative gap")
def test_the_object_keeps_its_settings_and_they_apply(name, options, capfd):
    solver = make(name)
    for option, value in options.items():
        options_of(solver)[option] = value
    before = settings(solver)
    assert necessity(farm(), solver=solver, time_limit=100, tee=True).value == approx(
        0.48
    )
    assert settings(solver) == before
    assert re.search(f"{family(name)}|cpxparam", capfd.readouterr().out, re.I)
    with pytest.raises(fr.FuzzyRandomError, match=r"does not accept.*nonsense"):
        necessity(farm(), solver=solver, solver_options={"nonsense": 1})
    assert settings(solver) == before


@pytest.mark.parametrize("name", ["appsi_highs", "raw appsi_highs", "highs"])
def test_an_object_that_looks_for_no_changes_still_sees_ours(name):
    solver = make(name)
    updates = solver.config.auto_updates if name == "highs" else solver.update_config
    for each in updates:
        updates[each] = False
    solver.config.time_limit = 100
    before, case = settings(solver), random_case(1, 2, 2, 2, 1.5, 4.0)
    result = necessity(case.model(), solver=solver)
    assert (result.status, settings(solver)) == ("optimal", before)
    assert result.value == approx(necessity(case.model()).value, abs=1e-6)


@each_interface
def test_the_object_still_solves_the_users_own_model(name):
    solver, own = make(name), pyo.ConcreteModel()
    own.x = pyo.Var(within=pyo.Integers, bounds=(0, 10))
    own.row = pyo.Constraint(expr=2 * own.x <= 7)
    own.gain = pyo.Objective(expr=own.x, sense=pyo.maximize)
    if name.endswith("_persistent"):
        solver.set_instance(own)
    necessity(farm(), solver=solver)
    solver.solve(own)
    assert own.x.value == approx(3)


@pytest.mark.parametrize(
    "name", sorted({family(name) for name in INTERFACES} - {"highs"})
)
class TestByName:
    @pytest.mark.parametrize("integers", [0, 2])
    def test_computed_goals_agree_with_highs(self, name, integers, capfd):
        case, measure = (
            random_case(4, 2, 2, 2, 1.5, 4.0, integers=integers),
            MEASURES[integers // 2],
        )
        m = case.model()
        for objective in m.f.values():
            objective.goal = None
        ours, theirs = (
            fr.solve(m.clone(), measure=measure, solver=s) for s in ("highs", name)
        )
        assert (theirs.status, theirs.notes) == ("optimal", ours.notes)
        assert theirs.value == approx(ours.value, abs=1e-5)
        assert capfd.readouterr() == ("", "")

    def test_infeasible_and_unbounded_models(self, name):
        m = farm()
        m.land.set_value(sum(m.area.values()) == -1)
        with pytest.raises(fr.InfeasibleError, match="'land'"):
            necessity(m, solver=name)
        m.land.deactivate()
        assert necessity(m, solver=name).value == approx(1)
        m.del_component(m.profit)
        m.profit = profit(price() @ m.area)
        m.profit.goal = None
        with pytest.raises(fr.UnboundedError):
            necessity(m, solver=name)
