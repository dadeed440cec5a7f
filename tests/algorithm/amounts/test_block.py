import highspy
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from tests.algorithm.amounts.test_optimum import CASES
from tests.cases import state
from tests.levels import Staged, by_highs, newsvendor

TRANSFORM = pyo.TransformationFactory("fuzzyrandom.maximin")


@pytest.mark.parametrize(("seed", "measure", "level", "risk"), CASES[::3])
def test_the_file_of_a_transformed_model_has_the_value_as_its_optimum(
    seed, measure, level, risk, tmp_path
):
    case, path = Staged(seed), str(tmp_path / ("m.lp" if seed % 2 else "m.mps"))
    TRANSFORM.apply_to(m := case.model(), measure=measure, level=level, risk=risk)
    m.write(path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(
        case.optimum(measure, level, risk), rel=1e-4
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"priorities": ["f[1]", "f[0]"]},
        {"weights": {"f[0]": 3, "f[1]": 1}},
        {"at_least": {"f[1]": 0.8}},
        {"risk": fr.CVaR(0.5)},
    ],
)
def test_any_solver_finds_the_plan_of_solve(options):
    m, judged = Staged(1, objectives=2).model(), {"measure": "necessity", "level": 0.4}
    expected = fr.solve(m, **judged, **options, load_solutions=False)
    TRANSFORM.apply_to(m, **judged, **options)
    pyo.SolverFactory("glpk").solve(m)
    found = fr.evaluate(m, **judged, risk=options.get("risk"))
    assert found.scores == pytest.approx(expected.scores, abs=1e-4)


def test_a_block_needs_no_goal_and_adds_no_row_for_an_expectation():
    m = newsvendor()
    m.block, rows = fr.MaximinBlock(), m.nconstraints()
    m.block.build(measure="expected value")
    assert (by_highs(m), m.nconstraints()) == (pytest.approx(440), rows)
    assert fr.evaluate(m, measure="expected value").value == pytest.approx(440)


def test_mean_variance_is_quadratic():
    m, judged = (
        newsvendor(),
        {"measure": "expected value", "risk": fr.MeanVariance(weight=1)},
    )
    m.profit.goal = fr.Goal(worst=0, best=1000)
    expected = fr.solve(m, **judged).value
    TRANSFORM.apply_to(m, **judged)
    pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
    assert pyo.value(m.maximin.objective) == pytest.approx(expected, abs=1e-5)


def test_a_fractile_without_bounds_is_refused_and_nothing_changes():
    m = newsvendor()
    m.buy.setub(None)
    before = state(m)
    with pytest.raises(
        fr.FuzzyRandomError, match="big M for each scenario of 'profit'"
    ):
        TRANSFORM.apply_to(
            m, measure="expected value", risk=fr.Fractile(confidence=0.6)
        )
    assert state(m) == before
