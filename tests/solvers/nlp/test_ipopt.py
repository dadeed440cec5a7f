import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, values

IPOPT = pyo.SolverFactory("fuzzyrandom.ipopt")


@pytest.fixture
def hs71():
    """Problem 71 of Hock and Schittkowski (1981)."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.f = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_hock_schittkowski_71(hs71, sense, capfd):
    hs71.f.expr, hs71.f.sense = int(sense) * hs71.f.expr, sense
    hs71.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    options = {
        "bound_relax_factor": 0,
        "max_iter": np.int64(50),
        "tol": np.float64(1e-9),
    }
    pyo.assert_optimal_termination(IPOPT.solve(hs71, options=options))
    optimum, price = pyo.value(hs71.f), hs71.dual[hs71.product]
    assert optimum == approx(sense * 17.0140173, abs=1e-6)
    hs71.product.set_value(hs71.product.body >= 25.001)
    IPOPT.solve(hs71)
    assert (pyo.value(hs71.f) - optimum) / 0.001 == approx(price, abs=1e-3)
    assert capfd.readouterr() == ("", "")


def test_loading_later(hs71):
    before = values(hs71)
    results = IPOPT.solve(hs71, load_solutions=False)
    assert values(hs71) == before
    hs71.solutions.load_from(results)
    assert pyo.value(hs71.f) == approx(17.0140173, abs=1e-6)


def test_limits_and_infeasibility(hs71):
    def condition(**keywords):
        return IPOPT.solve(hs71, **keywords).solver.termination_condition

    assert condition(options={"max_iter": 1}) == TerminationCondition.maxIterations
    assert condition(timelimit=0) == TerminationCondition.maxTimeLimit
    hs71.x.setub(2)
    before = values(hs71)
    assert condition() == TerminationCondition.infeasible
    assert values(hs71) == before
    hs71.x.fix(1)
    assert condition() == TerminationCondition.infeasible


def test_no_constraints_no_start_and_a_step_out_of_the_domain():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=10), pyo.Var()
    m.f = pyo.Objective(expr=m.x - pyo.log(m.x) + (m.y - 2) ** 2)
    pyo.assert_optimal_termination(IPOPT.solve(m))
    assert values(m) == approx({"x": 1, "y": 2}, abs=1e-6)


@pytest.mark.parametrize(
    ("spoil", "keywords", "message"),
    [
        (
            lambda m: setattr(m.x[1], "domain", pyo.Integers),
            {},
            r"discrete variables 'x\[1\]'",
        ),
        (
            lambda m: m.add_component("g", pyo.Objective(expr=m.x[0])),
            {},
            "one objective",
        ),
        (
            lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)),
            {},
            "SOSConstraint 's'",
        ),
        (lambda m: m.add_component("b", farm()), {}, "fuzzyrandom.maximin"),
        (
            lambda m: m.product.set_value(pyo.floor(m.x[0]) >= 1),
            {},
            "'product' has no derivatives",
        ),
        (lambda m: None, {"options": {"max_itre": 1}}, "option max_itre"),
        (lambda m: None, {"tea": True}, "Did you mean 'tee'"),
    ],
)
def test_refusals(hs71, spoil, keywords, message):
    spoil(hs71)
    with pytest.raises(fr.FuzzyRandomError, match=message):
        IPOPT.solve(hs71, **keywords)
