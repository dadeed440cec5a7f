import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp import scip
from tests.cases import farm, necessity
from tests.oracles import GOAL_SHAPES, MEASURES, SHAPES, random_case


def built(m, **keywords):
    m.step3 = fr.MaximinBlock()
    m.step3.build(**keywords)
    return m


def test_by_hand_from_the_present_values():
    m = farm()
    m.area.set_values({"wheat": 0.95, "millet": 0.05})
    built(m, measure="necessity")
    assert m.step3.level.value == approx(0.6 * 3.5 / 5)
    pyo.assert_optimal_termination(pyo.SolverFactory("fuzzyrandom.ipopt").solve(m))
    assert pyo.value(m.step3.expectation["profit"]) == approx(0.48, abs=1e-6)
    assert not m.profit.active


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("shape", "goal_shape"), list(zip(SHAPES, [*GOAL_SHAPES, "linear"], strict=True))
)
def test_the_block_is_exact_at_any_plan(shape, goal_shape, measure):
    """Its start is feasible at the true value, and a global solver can claim no more."""
    case = random_case(
        3, objectives=1, scenarios=3, width=0.6, shape=shape, goal_shape=goal_shape
    )
    x = np.array([0.5, 0.4])
    m = case.model()
    m.x.set_values(dict(enumerate(x)))
    built(m, measure=measure, rho=0)
    truth = case.expectations(x[None], measure).min()
    assert 0.01 < truth < 0.99
    assert m.step3.level.value == approx(truth, abs=3e-4)
    assert (
        min(row.slack() for row in m.step3.component_data_objects(pyo.Constraint))
        > -1e-8
    )
    for variable in m.x.values():
        variable.bounds = variable.value, variable.value
    assert scip.maximize(m, Clock(), gap=1e-4, tee=False).bound == approx(
        truth, abs=2e-3
    )


def test_missing_goals_can_be_supplied(crop):
    crop.profit.goal = crop.time.goal = None
    result = necessity(crop)
    with pytest.raises(fr.FuzzyRandomError, match="'profit' has no goal"):
        built(crop, measure="necessity")
    crop.step3.build(measure="necessity", goals=result.goals)
    assert crop.step3.level.value == approx(0.464315, abs=1e-6)


def test_a_block_needs_a_model():
    with pytest.raises(fr.FuzzyRandomError, match="to a model"):
        fr.MaximinBlock(concrete=True).build(measure="necessity")
