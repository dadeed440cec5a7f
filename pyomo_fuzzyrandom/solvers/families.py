"""Tell the LP and MILP solvers from the others."""

from __future__ import annotations

import re
from typing import Any

import pyomo.environ as pyo

# Any other solver is taken for one of nonlinear problems. Pyomo has no way to ask.
FAMILIES = (
    "cbc",
    "copt",
    "cplex",
    "cuopt",
    "glpk",
    "gurobi",
    "highs",
    "mosek",
    "scip",
    "xpress",
)
ONLY_LINEAR = ("cbc", "glpk", "highs")


def family(solver: Any) -> str | None:
    """Return which of the `FAMILIES` a name or an object belongs to, if any."""
    if isinstance(solver, str):
        names = [solver]
        if solver in pyo.SolverFactory:
            names += [
                kind.__name__ for kind in pyo.SolverFactory.get_class(solver).__mro__
            ]
    else:
        names = [kind.__name__ for kind in type(solver).__mro__]
        names.append(str(getattr(solver, "name", "")))
    words = " ".join(names).casefold()
    # "scipy.fsolve" is no SCIP, and "cyipopt" no COPT.
    return next((f for f in FAMILIES if re.search(rf"{f}(?!y)", words)), None)
