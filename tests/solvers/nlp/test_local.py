"""Pyomo's other interfaces to NLP solvers, and how their failures reach the user."""

import os
import sys

import pyomo.environ as pyo
import pytest
from pyomo.contrib.pynumero.algorithms.solvers.cyipopt_solver import PyomoCyIpoptSolver
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.algorithm.test_nonlinear import farm_with
from tests.cases import necessity

# An executable that can only fail: it writes a .sol file with the given result code.
FAILING = """#!{python}
import pathlib, sys
if "-AMPL" not in sys.argv:
    sys.exit(print("Ipopt 3.14.16 (Linux x86_64), ASL(20231111)"))
stem = pathlib.Path(sys.argv[1])
pathlib.Path(sys.argv[0] + ".log").write_text(" ".join(sys.argv))
n, m = map(int, stem.read_text().splitlines()[1].split()[:2])
lines = ["Ipopt: injected", "", "Options", 3, 1, 1, 0, m, m, n, n, *[0] * (m + n)]
stem.with_suffix(".sol").write_text("".join(f"{{x}}\\n" for x in [*lines, "objno 0 {code}"]))
sys.exit({exit})
"""


def failing(tmp_path, interface, code, exit=0):
    path = tmp_path / "ipopt"
    path.write_text(FAILING.format(python=sys.executable, code=code, exit=exit))
    path.chmod(0o755)
    if interface == "legacy":
        return pyo.SolverFactory("ipopt", executable=str(path))
    wrapper = pyo.SolverFactory.get_class("ipopt_v2")
    solver = (wrapper if interface == "wrapped" else wrapper.__bases__[-1])()
    solver.config.executable = str(path)
    return solver


@pytest.mark.parametrize("interface", ["legacy", "wrapped", "contrib"])
@pytest.mark.parametrize(("code", "exit"), [(400, 0), (501, 0), (500, 1)])
def test_failures_are_ours(crop, tmp_path, interface, code, exit):
    solver = failing(tmp_path, interface, code, exit)
    result = necessity(crop, solver=solver, time_limit=100)
    assert result.value == approx(0.467676, abs=1e-6)
    assert "plan found is kept" in result.notes[0]
    assert "option_file_name" in (tmp_path / "ipopt.log").read_text()
    with pytest.raises(fr.FuzzyRandomError, match="solver failed") as error:
        necessity(farm_with(lambda a, b: a * b == 0.0901), solver=solver)
    assert not isinstance(error.value, fr.InfeasibleError)


@pytest.mark.parametrize("interface", ["legacy", "wrapped", "contrib"])
def test_infeasibility_is_ours(tmp_path, interface):
    with pytest.raises(fr.InfeasibleError, match=r"'more\[1\]'"):
        necessity(
            farm_with(lambda a, b: a * b >= 1), solver=failing(tmp_path, interface, 200)
        )


def test_pyomos_cyipopt_gets_only_keywords_that_it_takes(crop):
    class Checked(PyomoCyIpoptSolver):
        def solve(self, model, **keywords):
            self.options_given = dict(self.config(keywords).options.items())
            raise RuntimeError("injected")

    result = necessity(crop, solver=(solver := Checked()), time_limit=100)
    assert "injected" in result.notes[0]
    assert 0 < solver.options_given["max_cpu_time"] <= 100
    assert solver.options_given["option_file_name"] == os.devnull


def test_a_stray_options_file_is_ignored(crop, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\nnonsense 1\n")
    assert necessity(crop).notes == ()
    assert capfd.readouterr() == ("", "")
    (tmp_path / "own.opt").write_text("max_iter 0\n")
    chosen = necessity(crop, solver_options={"option_file_name": "own.opt"})
    assert "maxIterations" in chosen.notes[0]
