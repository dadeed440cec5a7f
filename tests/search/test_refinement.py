"""Which solver runs, and what happens when it fails."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.nlp import local
from pyomo_fuzzyrandom.solvers.nlp.ipopt import Ipopt
from tests.cases import ROOT, instance, necessity


class Spoiled(Ipopt):
    """The real Ipopt, with a fault injected after it has run."""

    def __init__(self, fault):
        super().__init__()
        self.fault = fault

    def solve(self, model, **keywords):
        results = super().solve(model, **keywords)
        self.fault(model, results)
        return results


def crash(model, results):
    raise RuntimeError("segmentation fault")


def shrink(model, results):
    model.x[4].value *= 0.9


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (crash, "failed (RuntimeError: segmentation fault)"),
        (
            lambda m, r: setattr(
                r.solver, "termination_condition", TerminationCondition.error
            ),
            "failed (error)",
        ),
        (lambda m, r: m.x.set_values(dict.fromkeys(m.x, 0.0)), "an infeasible point"),
        (
            lambda m, r: m.x[0].set_value(float("nan"), skip_validation=True),
            "an infeasible point",
        ),
        (lambda m, r: m.x[0].set_value(None), "an infeasible point"),
        (shrink, "a worse point"),
    ],
)
def test_the_searchs_plan_stands(crop, fault, message):
    result = necessity(crop, solver=Spoiled(fault))
    assert result.value == approx(0.467676, abs=1e-6)
    assert message in result.notes[0]
    assert "plan found is kept" in " ".join(str(result).split())


def test_ipopt_converges_a_plan_that_the_search_left_rough(crop, monkeypatch):
    monkeypatch.setattr(
        "pyomo_fuzzyrandom.search.ascent.Ascent.climb",
        lambda self, point, *a, **k: point,
    )
    rough, refined = (
        necessity(crop, solver=s, effort=1e-9) for s in ("highs", "ipopt")
    )
    assert rough.value < refined.value - 1e-6
    assert refined.value == approx(0.467676, abs=1e-6)


def test_options_reach_the_solver(crop):
    assert "maxIterations" in necessity(crop, solver_options={"max_iter": 0}).notes[0]
    for solver in ("ipopt", "highs"):
        with pytest.raises(fr.FuzzyRandomError, match="option nonsense"):
            necessity(crop, solver=solver, solver_options={"nonsense": 1})


def test_another_solver_by_name(crop):
    result = necessity(crop, solver="fuzzyrandom.ipopt")
    assert (result.solver, result.notes) == ("fuzzyrandom.ipopt", ())


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("ipoptt", "Did you mean 'ipopt'"),
        ("baron", "not available"),
        (3, "Pyomo solver"),
    ],
)
def test_a_solver_that_cannot_run(crop, solver, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        necessity(crop, solver=solver)


def test_without_cyipopt_an_executable_is_next(monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    monkeypatch.setattr(local.Executable("ipopt"), "available", lambda: True)
    assert local.choose("auto", {}).name == "ipopt executable"


def test_without_any_ipopt_there_is_one_warning():
    script = """
import sys, warnings
sys.modules["cyipopt"] = None
warnings.simplefilter("always")
import pyomo_fuzzyrandom as fr
assert "pandas" not in sys.modules
from models.crop_planning import build_model
for _ in range(2):
    result = fr.solve(build_model(True), measure="necessity")
print(result.solver, round(result.value, 6))
"""
    run = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env={"PATH": ""},
        capture_output=True,
        text=True,
    )
    assert run.stdout == "highs 0.467676\n", run.stderr
    assert run.stderr.count('pip install "pyomo-fuzzyrandom[ipopt]"') == 1


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(fr.FuzzyRandomError, match=r"\[global\]"):
        necessity(instance("random_10").model(), certify=True)
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert not pyo.SolverFactory("fuzzyrandom.ipopt").available()
