import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.algorithm import maximin
from pyomo_fuzzyrandom.algorithm.loop import Loop
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from tests.cases import farm, instance, necessity, profit
from tests.oracles import MEASURES, random_case


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "kind", [{}, {"shape": "round"}, {"goal_shape": "pointed"}, {"integers": 5}]
)
def test_one_scenario_closes_without_a_search(kind, measure, monkeypatch):
    if "integers" not in kind:
        monkeypatch.setattr(KeptSetSearch, "explore", None)
    result = fr.solve(
        random_case(2, size=8, objectives=3, scenarios=1, width=2, **kind).model(),
        measure=measure,
    )
    assert 0 < result.value < 1
    assert result.status == "optimal"


def test_the_gap_is_adjustable():
    model = instance("random_10").model()
    assert necessity(model, effort=0.5).status == "locally_optimal"
    assert necessity(model, effort=0.5, gap=0.5).status == "optimal"


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", ["crop", "planning_10", "planning_50", "planning_250"])
def test_proved_by_default_and_certified_without_scip(crop, name, measure, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    known = (
        {"possibility": 0.569662, "necessity": 0.467676}
        if name == "crop"
        else instance(name).known
    )
    result = fr.solve(
        crop if name == "crop" else instance(name).model(),
        measure=measure,
        certify=name == "planning_10",
    )
    assert result.status == "optimal"
    assert result.value == approx(known[measure], abs=1e-6)
    assert result.value <= result.bound <= result.value + 1e-4


@pytest.mark.parametrize("integers", [0, 2])
def test_certify_finds_what_a_failed_search_missed(monkeypatch, integers):
    case = replace(random_case(1, size=3), integers=integers)
    monkeypatch.setattr(Loop, "run", lambda self: None)
    monkeypatch.setattr(maximin, "_finished", lambda task, pool, *a: pool.best(task))
    poor, result = (
        necessity(case.model(), solver="highs", certify=certify)
        for certify in (False, True)
    )
    assert result.status == "optimal"
    assert result.value >= case.best_on_grid("necessity") - 1e-9 > poor.value + 0.01


def test_certify_gives_the_gap_left_at_the_limit():
    case = instance("random_60")
    result = necessity(case.model(), certify=True, time_limit=2, effort=0.2)
    assert (result.status, "time limit" in result.notes[-1]) == ("feasible", True)
    assert result.bound > case.known["necessity"]


def test_a_shape_without_algebra_is_searched_but_not_certified():
    class Cosine:
        def __call__(self, t):
            return np.cos(np.pi / 2 * np.minimum(t, 1))

        def inverse(self, h):
            return (
                2 / np.pi * np.interp(h, h, np.arccos(h))
                if np.size(h) == 1
                else 2 / np.pi * np.arccos(h)
            )

    m = farm(shape=Cosine())
    m.profit.goal = fr.Goal(worst=2, best=10)
    result = necessity(m, certify=True, gap=0)
    assert result.variables["area[wheat]"] == approx(1)
    assert (result.status, result.solver) == ("locally_optimal", "highs")
    assert "certify=True does not apply" in result.notes[0]


@pytest.mark.parametrize("order", [range(5), range(4, -1, -1)])
def test_a_proof_does_not_depend_on_the_order_of_a_rows_terms(order):
    rng = np.random.default_rng(223)
    a = rng.integers(1, 9, (2, 5)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), bounds=(0, 10))
    m.rows = pyo.Constraint(
        range(2), rule=lambda m, i: sum(a[i][j] * m.x[j] for j in order) <= 30
    )
    for name in "fg":
        gain = fr.FuzzyRandom(
            fr.Scenarios([1 / 8] * 8),
            index=m.x,
            center=rng.integers(0, 20, (8, 5)),
            left=1,
            right=1,
        )
        m.add_component(name, profit(gain @ m.x, 70, 110))
    result = necessity(m, certify=True, effort=0.02)
    assert (result.status, result.value, result.notes) == (
        "optimal",
        approx(0.19697, abs=1e-5),
        (),
    )
