import io

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import kernel
from pyomo.opt import OptSolver, TerminationCondition
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import solph_district
from benchmarks.tiny import TinyModel
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp import scip
from tests.cases import farm, instance, necessity, price, values
from tests.oracles import MEASURES, random_case

MAXIMIN = pyo.TransformationFactory("fuzzyrandom.maximin")


class TestTransformation:
    def test_create_using_leaves_the_original(self, crop):
        crop.old = pyo.Objective(expr=crop.area["tomato"])
        nlp = MAXIMIN.create_using(crop, measure="possibility")
        assert crop.profit.active
        assert set(values(crop).values()) == {None}
        assert [
            o.name for o in nlp.component_data_objects(pyo.Objective, active=True)
        ] == ["maximin.objective"]
        assert nlp.maximin.level.value == approx(0.569662, abs=1e-6)
        pyo.assert_optimal_termination(
            pyo.SolverFactory("fuzzyrandom.ipopt").solve(nlp)
        )
        assert fr.evaluate(nlp, measure="possibility").value == approx(
            0.569662, abs=1e-6
        )

    @pytest.mark.parametrize(
        ("seed", "risk"), [(8, fr.Expectation()), (3, fr.CVaR(share=0.5))]
    )
    def test_ipopt_stays_at_the_searchs_plan(self, seed, risk):
        view = {"measure": MEASURES[seed % 2], "risk": risk}
        m = MAXIMIN.create_using(random_case(seed, size=3, width=0.3).model(), **view)
        found = fr.evaluate(m, **view).value
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
        assert fr.evaluate(m, **view).value == approx(found, abs=1e-6)

    def test_scip_reaches_the_same_value(self, crop):
        MAXIMIN.apply_to(crop, measure="necessity")
        if "scip_direct" in pyo.SolverFactory:
            solver = pyo.SolverFactory("scip_direct")
            solver.solve(crop, options={"limits/absgap": 1e-5, "limits/time": 120})
        else:  # older releases of Pyomo reach SCIP only through an executable
            scip.maximize(crop, Clock.after(120), gap=1e-5, tee=False)
        assert crop.maximin.level.value == approx(0.467676, abs=1e-5)

    def test_no_scenario_is_forced_to_count(self):
        case = instance("random_10")
        m = MAXIMIN.create_using(case.model(), measure="necessity")
        assert (
            min(row.slack() for row in m.component_data_objects(pyo.Constraint)) > -1e-8
        )
        assert m.maximin.level.value == approx(case.known["necessity"], abs=1e-6)

    @pytest.mark.parametrize(
        "shape", [None, fr.Power(2), fr.Exponential(-1), fr.PiecewiseLinear({0.5: 0.8})]
    )
    def test_it_can_be_written_as_nl(self, tmp_path, shape):
        m = farm(shape=shape)
        m.maximin = pyo.Param(initialize=1)
        MAXIMIN.apply_to(m, measure="necessity")
        m.write(str(tmp_path / "farm.nl"), io_options={"symbolic_solver_labels": True})
        assert "area[wheat]" in (tmp_path / "farm.col").read_text()

    def test_preferences(self, crop):
        options = {
            "reference": {crop.profit: 0.9, "time": 0.5},
            "at_least": {crop.time: 0.35},
        }
        nlp = MAXIMIN.create_using(crop, measure="necessity", **options)
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(nlp)
        expected = necessity(crop, **options).expectations
        assert fr.evaluate(nlp, measure="necessity").expectations == approx(
            expected, abs=1e-5
        )

    def test_evaluate_keeps_the_blocks_goals_beside_a_later_objective(self, crop):
        crop.profit.goal = crop.time.goal = None
        MAXIMIN.apply_to(crop, measure="necessity")
        before = fr.evaluate(crop, measure="necessity").goals
        crop.loss = fr.FuzzyRandomObjective(expr=crop.profit.expr, sense=pyo.minimize)
        after = fr.evaluate(crop, measure="necessity").goals
        assert {name: after[name] for name in before} == before

    def test_twice(self):
        m = MAXIMIN.create_using(farm(), measure="necessity")
        for again in (MAXIMIN.apply_to, fr.solve):
            with pytest.raises(fr.FuzzyRandomError, match="already transformed"):
                again(m, measure="necessity")

    @pytest.mark.parametrize(
        ("options", "message"), [({}, "how to judge"), ({"mesure": 1}, "'measure'")]
    )
    def test_an_error_changes_nothing(self, options, message):
        m = farm()
        with pytest.raises(fr.FuzzyRandomError, match=message):
            MAXIMIN.apply_to(m, **options)
        assert m.profit.active
        assert m.component("maximin") is None


class TestSolver:
    def test_results(self, crop):
        with pyo.SolverFactory("fuzzyrandom") as solver:
            assert solver.available()
            assert solver.version() >= (0, 2)
            solver.options["measure"] = "necessity"
            results = solver.solve(
                crop, options={"seed": 1}, timelimit=100, keepfiles=False
            )
        assert results.solver.termination_condition == TerminationCondition.optimal
        assert pyo.check_optimal_termination(results)
        assert (
            results.problem.lower_bound
            == results.result.value
            == approx(0.467676, abs=1e-6)
        )
        assert crop.area["cucumber"].value == approx(130.43, abs=0.01)
        results.write(ostream=(stream := io.StringIO()))
        assert "optimal" in stream.getvalue()

    def test_loading_later(self):
        m = farm()
        results = pyo.SolverFactory("fuzzyrandom").solve(
            m, measure="necessity", load_solutions=False
        )
        assert m.area["wheat"].value is None
        m.solutions.load_from(results)
        assert m.area["wheat"].value == approx(1)

    def test_termination_conditions(self):
        def condition(m, **options):
            return (
                pyo.SolverFactory("fuzzyrandom")
                .solve(m, measure="necessity", **options)
                .solver.termination_condition
            )

        m = farm()
        assert condition(m, certify=True) == TerminationCondition.optimal
        hard = instance("random_10").model()
        assert condition(hard, effort=0.1) == TerminationCondition.locallyOptimal
        assert condition(m, time_limit=0) == TerminationCondition.maxTimeLimit
        m.land.set_value(sum(m.area.values()) == -1)
        assert condition(m) == TerminationCondition.infeasible
        m.land.deactivate()
        m.profit.expr, m.profit.goal = price() @ m.area, None
        assert condition(m) == TerminationCondition.unbounded


@pytest.mark.parametrize("name", ["fuzzyrandom", "fuzzyrandom.ipopt"])
class TestAsPyomoSolvers:
    def solve(self, name, m, **keywords):
        solver = pyo.SolverFactory(name, solver_io="lp")
        assert isinstance(solver, OptSolver)
        if name == "fuzzyrandom":
            return solver.solve(m, options_string="measure=necessity", **keywords)
        m.profit.deactivate()
        m.plain = pyo.Objective(expr=10 * m.area["wheat"], sense=pyo.maximize)
        return solver.solve(m, options_string="tol=1e-9", **keywords)

    @pytest.mark.parametrize("later", [False, True])
    def test_unused_variables_are_stale(self, name, later):
        m = farm()
        m.unused = pyo.Var(initialize=3)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        results = self.solve(name, m, load_solutions=not later, suffixes=["dual"])
        if later:
            m.solutions.load_from(results)
        assert (m.unused.stale, m.unused.value, m.area["wheat"].stale) == (
            True,
            3,
            False,
        )
        if name == "fuzzyrandom.ipopt":
            assert m.dual[m.land] == approx(10)

    def test_refusals(self, name):
        with pytest.raises(fr.FuzzyRandomError, match=r"pyomo\.kernel"):
            pyo.SolverFactory(name).solve(kernel.block())
        with pytest.raises(fr.FuzzyRandomError, match="suffixes 'slack'"):
            self.solve(name, farm(), suffixes=["slack"])

    def test_through_a_solver_manager(self, name):
        m = (
            farm()
            if name == "fuzzyrandom"
            else MAXIMIN.create_using(farm(), measure="necessity")
        )
        options = {"measure": "necessity"} if name == "fuzzyrandom" else {}
        results = pyo.SolverManagerFactory("serial").solve(m, opt=name, options=options)
        pyo.assert_optimal_termination(results)
        assert m.area["wheat"].value == approx(1, abs=1e-6)


def test_oemof_solves_with_it():
    m = solph_district(24)
    expected = fr.solve(m, measure="necessity", load_solutions=False).value
    m.solve(solver="fuzzyrandom", solve_kwargs={"measure": "necessity"})
    assert fr.evaluate(m, measure="necessity").value == approx(expected)


@pytest.mark.parametrize("seed", [46, 143, 180])
def test_ipopt_ends_where_every_degree_can_reach_one(seed):
    tiny = TinyModel.draw(seed)
    width, tiny.integers, tiny.lower[:] = tiny.best - tiny.worst, 0, -2
    tiny.worst, tiny.best = tiny.worst - 6 * width, tiny.worst - 5 * width
    m = tiny.build()
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(m, **tiny.options())
    pyo.assert_optimal_termination(pyo.SolverFactory("fuzzyrandom.ipopt").solve(m))


def test_parts_of_a_kernel_model_get_our_error():
    block, m, wheat = pmo.block(), farm(), price()["wheat"]
    block.x, block.p = pmo.variable(lb=0, ub=1), pmo.parameter(2)
    block.cost = pmo.objective(block.p * block.x)
    result = fr.solve(m, measure="necessity")
    m.profit.expr += 2 * block.x
    for call in (
        lambda: wheat * block.x,
        lambda: fr.substitute(block.cost, {"p": wheat}),
        lambda: fr.solve(m, measure="necessity"),
        lambda: result.load(block),
    ):
        with pytest.raises(fr.FuzzyRandomError, match=r"pyomo\.kernel"):
            call()
