"""When a solver or the scaling errs, no false "optimal" or "infeasible" comes of it."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.algorithm import preparation
from pyomo_fuzzyrandom.proof.methods import BranchAndBound
from pyomo_fuzzyrandom.proof.relaxations.ranges import Ranges
from pyomo_fuzzyrandom.solvers.highs import lp
from pyomo_fuzzyrandom.solvers.programs import duality
from pyomo_fuzzyrandom.solvers.regions import region
from tests.algorithm.test_units import budget
from tests.cases import farm, instance, necessity, profit


@pytest.fixture
def unscaled(monkeypatch):
    """Make the scaling fail."""
    monkeypatch.setattr(region, "typical_sizes", lambda m, *a: np.ones(m.shape[1]))
    monkeypatch.setattr(preparation, "calibrated", lambda engine, *a: engine)


@pytest.mark.usefixtures("unscaled")
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("size", [1e9, 1e12, 1e15, 1e18])
@pytest.mark.parametrize("certify", [False, True])
def test_the_bound_holds_without_scaling(size, domain, certify):
    result = necessity(budget(size, domain), certify=certify, time_limit=20)
    assert result.bound >= 0.5 - 1e-9
    assert result.status != "optimal" or result.value == approx(0.5, abs=1e-4)


def test_wrong_duals_give_a_weaker_bound_and_a_note(monkeypatch):
    monkeypatch.setattr(duality.Unscaled, "dual_terms", lambda *arguments: None)
    monkeypatch.setattr(duality.Unscaled, "is_refuted", lambda *arguments: False)
    m = budget(100, pyo.NonNegativeReals)
    result = necessity(m)
    assert (result.status, result.bound) == ("locally_optimal", 1)
    assert "did not pass its check" in result.notes[0]
    assert necessity(m, certify=True).status == "optimal"


@pytest.mark.parametrize("certify", [False, True])
def test_a_refuted_bound_is_dropped(crop, monkeypatch, refutations, certify):
    def too_low(method):
        method.bound.lower_to(0.3)
        yield

    monkeypatch.setattr(BranchAndBound, "tighten", too_low)
    result = necessity(crop, certify=certify)
    assert result.value == approx(0.467676, abs=1e-6)
    assert (result.status, result.bound) == (
        ("optimal", approx(0.467676, abs=1e-4)) if certify else ("locally_optimal", 1)
    )
    assert "beat a solver's bound" in result.notes[0]
    assert refutations.pop()


def test_ranges_that_a_better_plan_leaves_are_refuted(monkeypatch, refutations):
    def too_low(ranges, anchor, most):
        return replace(ranges, highest=np.maximum(ranges.lowest, 0.9))

    monkeypatch.setattr(Ranges, "below", too_low)
    assert necessity(instance("random_10").model()).bound == 1
    assert refutations.pop()


@pytest.mark.parametrize("call", ["run", "passModel"])
def test_a_warning_from_highs_is_no_proof(monkeypatch, call):
    usual = getattr(highspy.Highs, call)

    def warning(highs, *arguments):
        status = usual(highs, *arguments)
        is_a_milp = any(map(int, highs.getLp().integrality_))
        has_a_cost = any(highs.getLp().col_cost_)
        return highspy.HighsStatus.kWarning if is_a_milp and has_a_cost else status

    # The LP relaxation reaches 0.9, so only a MILP can prove 0.8.
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=pyo.NonNegativeIntegers)
    m.room = pyo.Constraint(expr=2 * m.x[0] + 2 * m.x[1] <= 9)
    m.profit = profit(m.x[0] + m.x[1], worst=0, best=5)
    assert necessity(m, solver="highs").status == "optimal"
    monkeypatch.setattr(highspy.Highs, call, warning)
    result = necessity(m, solver="highs")
    assert result.status != "optimal"
    assert result.bound >= 0.9


def test_infeasible_needs_more_than_the_solvers_word(monkeypatch):
    maximize, verdicts = lp.LinearProgram.maximize, [lp.Solution("infeasible")]
    monkeypatch.setattr(
        lp.LinearProgram,
        "maximize",
        lambda *arguments: verdicts.pop() if verdicts else maximize(*arguments),
    )
    assert necessity(farm()).value == approx(0.48)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_conflict_is_found_in_any_unit(unit):
    m = budget(unit, pyo.NonNegativeReals)
    m.rows.add(m.a + 2 * m.b >= 2.01 * unit)
    with pytest.raises(fr.InfeasibleError, match="'budget'"):
        necessity(m)
