"""The user's own LP or MILP solver does every solve that holds their constraints."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.repn import generate_standard_repn
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.instances import two_stage_depots
from models import facility_location, heat_and_power, portfolio
from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.external.program import ExternalProgram
from pyomo_fuzzyrandom.solvers.highs import calls, milp, simplex
from tests.cases import farm, necessity, price
from tests.oracles import MEASURES, random_case
from tests.solvers.highs.test_lp import region_of

SOLVERS = {
    "a name": lambda: "appsi_highs",
    "the older interface": lambda: pyo.SolverFactory("appsi_highs"),
    "a newer one from the old factory": lambda: pyo.SolverFactory("highs"),
    "the newer interface": Highs,
}


class Spied(Highs):
    """The real solver, which notes its calls and lets a fault change their results."""

    @classmethod
    def making(cls, fault=None):
        """Pyomo calls __init__ again for each model."""
        solver = cls()
        solver.calls, solver.loaded, solver.fault = [], 0, fault
        return solver

    def set_instance(self, model):
        self.loaded += 1
        super().set_instance(model)

    def solve(self, model, **keywords):
        self.calls.append(keywords)
        results = super().solve(model, **keywords)
        if self.fault:
            self.fault(self, results)
        return results


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_interface_proves_an_lp_and_a_milp(crop, solver, capfd):
    result = necessity(crop, solver=SOLVERS[solver]())
    assert (result.status, result.notes) == ("optimal", ())
    assert result.value == approx(0.467676, abs=1e-6)
    assert "highs" in result.solver
    result = necessity(facility_location.build_model(), solver=SOLVERS[solver]())
    assert (result.status, result.value) == ("optimal", approx(0.763569, abs=1e-6))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["appsi_highs", "scip"])
@pytest.mark.parametrize("seed", range(6))
def test_against_a_grid(seed, solver):
    case, measure = (
        random_case(seed, 2, 2, 3, 1.5, 4.0, integers=seed % 3),
        MEASURES[seed % 2],
    )
    result = fr.solve(case.model(), measure=measure, solver=solver)
    best = case.best_on_grid(measure)
    assert result.solver == solver
    assert best - 1e-4 <= result.value <= result.bound
    assert result.bound >= best - 1e-7
    assert result.status == "optimal" or (solver, case.integers) == ("scip", 0)


def test_highs_keeps_only_the_tiny_problems_and_a_new_cost_is_warm(monkeypatch):
    m, sizes, solver = heat_and_power.build_model(96), [], Spied.making()
    m.cost.goal = m.co2.goal = None  # so that there is a Step 1
    expected = necessity(m, load_solutions=False)
    for module in (simplex, milp):
        monkeypatch.setattr(
            module,
            "run",
            lambda h, clock: sizes.append(h.getNumCol()) or calls.run(h, clock),
        )
    result = necessity(m, solver=solver)
    assert (result.status, result.value) == (
        "optimal",
        approx(expected.value, abs=1e-6),
    )
    assert max(sizes) < 200 < len(result.variables)
    assert solver.loaded < len(solver.calls) / 2


def test_options_the_time_limit_and_tee_reach_it(capfd):
    solver = Spied.making()
    necessity(
        farm(),
        solver=solver,
        solver_options={"presolve": "off"},
        time_limit=50,
        tee=True,
    )
    for call in solver.calls[1:]:  # the first only tries the options
        assert (call["solver_options"], call["tee"]) == ({"presolve": "off"}, True)
        assert 0 < call["time_limit"] <= 50
    assert "HiGHS run time" in capfd.readouterr().out


def test_the_users_object_keeps_its_settings():
    solver = pyo.SolverFactory("highs")
    before = solver.config.value()
    necessity(farm(), solver=solver, solver_options={"presolve": "off"}, time_limit=50)
    assert solver.config.value() == before


@pytest.mark.parametrize("solver", [*SOLVERS.values(), lambda: "scip"])
def test_an_option_that_it_rejects_is_an_error(solver):
    with pytest.raises(fr.FuzzyRandomError, match=r"does not accept.*nonsense"):
        necessity(
            facility_location.build_model(),
            solver=solver(),
            solver_options={"nonsense": 1},
        )


def without_duals(solver, results):
    results.solution_loader.get_duals = None


def with_wrong_duals(solver, results):
    true = results.solution_loader.get_duals
    results.solution_loader.get_duals = lambda: {c: 0.5 * y for c, y in true().items()}


def without_a_bound(solver, results):
    results.objective_bound = results.solution_loader.get_duals = None


@pytest.mark.parametrize(
    ("fault", "integers"),
    [(without_duals, 0), (with_wrong_duals, 0), (without_a_bound, 2)],
)
def test_missing_evidence_gives_a_weaker_bound_and_a_note(fault, integers):
    case = random_case(2, 2, 2, 3, 1.5, 4.0, integers=integers)
    result = necessity(case.model(), solver=Spied.making(fault), effort=0.3)
    assert result.bound >= case.best_on_grid("necessity") + 1e-4
    assert result.status == "locally_optimal"
    assert "gave no duals or no bound" in " ".join(result.notes)


def test_a_solver_that_fails_is_not_named_as_having_solved(crop):
    def crash(after):
        def fault(solver, results):
            if len(solver.calls) > after:
                raise RuntimeError("licence expired")

        return Spied.making(fault)

    with pytest.raises(fr.FuzzyRandomError, match="licence expired"):
        necessity(crop, solver=crash(0))
    result = necessity(crop, solver=crash(2))
    assert result.status == "feasible"
    assert "licence expired" in " ".join(result.notes)


@pytest.mark.parametrize("solver", ["appsi_highs", "scip"])
def test_infeasible_and_unbounded_models(solver):
    m = farm()
    m.land.set_value(sum(m.area.values()) == -1)
    with pytest.raises(fr.InfeasibleError, match="'land'"):
        necessity(m, solver=solver)
    m.land.deactivate()
    m.profit.expr, m.profit.goal = price() @ m.area, None
    with pytest.raises(fr.UnboundedError):
        necessity(m, solver=solver)


def test_duals_and_fronts(crop):
    crop.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    ours, theirs = (necessity(crop, solver=s).duals for s in ("highs", "appsi_highs"))
    assert ours
    assert theirs == approx(ours, rel=1e-4)
    fronts = [
        fr.pareto_front(crop, measure="necessity", points=3, solver=solver).to_frame()
        for solver in ("highs", "appsi_highs")
    ]
    assert fronts[1].to_numpy() == approx(fronts[0].to_numpy(), abs=1e-4)


def test_nonlinear_rows():
    with pytest.raises(fr.FuzzyRandomError, match="HiGHS cannot honour the nonlinear"):
        necessity(portfolio.build_model(), solver=Highs())
    m = farm()
    m.mix = pyo.Constraint(expr=m.area["wheat"] ** 2 <= 0.81)
    result = necessity(m, solver="scip")
    assert (result.status, result.solver) == ("optimal", "scip")
    assert m.area["wheat"].value == approx(0.9, abs=1e-5)
    with pytest.raises(fr.FuzzyRandomError, match="option nonsense"):
        necessity(m, solver="scip", solver_options={"nonsense": 1})


def test_a_misspelt_name_lists_real_solvers(crop):
    with pytest.raises(fr.FuzzyRandomError, match="Did you mean 'gurobi'") as caught:
        necessity(crop, solver="gurobbi")
    assert "'cplex'" in str(caught.value)
    assert "_mock" not in str(caught.value)


def test_glpk_gets_no_rounding_error_as_a_coefficient(monkeypatch):
    """Its scaling magnifies a coefficient of 1e-17 until the simplex method never ends."""
    glpk, sizes = type(pyo.SolverFactory("glpk")), []
    solve = glpk.solve

    def measured(self, model, **options):
        for row in model.component_data_objects(pyo.Constraint):
            sizes.extend(map(abs, generate_standard_repn(row.body).linear_coefs))
        return solve(self, model, **options)

    monkeypatch.setattr(glpk, "solve", measured)
    program = ExternalProgram(
        region_of(np.ones((1, 2)), np.ones(1), np.zeros(2), np.ones(2)),
        Clock(),
        ExternalSolver("glpk", "glpk", {}),
        integral=False,
    )
    both = Affine.linear(np.array([[1.0, 0.1 + 0.2 - 0.3]]))
    level = program.variables("level")
    program.set_rows("below", level <= both)
    program.set_objective(level)
    assert program.maximize().value == approx(1)
    assert min(sizes) > 1e-9


def test_a_small_two_stage_milp_is_proved_in_few_calls():
    """With the wait-and-see bound left half done, branching took about 300."""
    m = two_stage_depots(8, 10, 5)
    m.cost.goal = fr.Goal(worst=2500, best=900)
    assert (
        necessity(m, objectives=["cost"], solver=(spy := Spied.making())).status
        == "optimal"
    )
    assert 0 < len(spy.calls) < 150
