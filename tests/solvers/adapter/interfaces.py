"""The solvers that the tests run: CBC, GLPK and HiGHS always, and others if installed."""

import importlib.util
import shutil

import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory as newer

_ALWAYS = ["cbc", "raw appsi_cbc", "glpk", "appsi_highs", "raw appsi_highs", "highs"]
_BY_PACKAGE = {
    "gurobipy": [
        *("gurobi", "gurobi_direct", "gurobi_persistent"),
        *("appsi_gurobi", "raw appsi_gurobi"),
        *("gurobi_direct_v2", "raw gurobi_persistent"),
    ],
    "cplex": ["cplex_direct", "cplex_persistent", "appsi_cplex"],
    "xpress": ["xpress_direct", "xpress_persistent"],
}
INTERFACES = _ALWAYS + [
    name
    for package, names in _BY_PACKAGE.items()
    if importlib.util.find_spec(package)
    for name in names
]


def make(name):
    """Return a new solver object; a "raw" one has no legacy wrapper."""
    if missing := [each for each in ("cbc", "glpsol") if not shutil.which(each)]:
        pytest.fail(
            f"The tests need {' and '.join(missing)} on the PATH. On Debian or Ubuntu: "
            "apt-get install coinor-cbc glpk-utils",
            pytrace=False,
        )
    if name.startswith("raw appsi_"):
        return appsi.base.SolverFactory(name.removeprefix("raw appsi_"))
    if name.startswith("raw "):
        return newer(name.removeprefix("raw "))
    return pyo.SolverFactory(name)


def options_of(solver):
    """Return the object's own container of options."""
    for name in ("cbc", "cplex", "gurobi", "highs", "solver"):
        for owner in (solver, getattr(solver, "config", None)):
            if hasattr(owner, f"{name}_options"):
                return getattr(owner, f"{name}_options")
    return solver.options


def settings(solver):
    configs = (getattr(solver, name, None) for name in ("config", "update_config"))
    values = [config.value() for config in configs if config is not None]
    return dict(options_of(solver).items()), values
