"""Recognise LP and MILP solvers by their names."""

from __future__ import annotations

import re
from typing import Any

import pyomo.environ as pyo

# Pyomo cannot report a solver's kind, so any other solver is assumed to be an NLP
# solver.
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
    # The lookahead keeps "scipy" from matching "scip".
    return next((f for f in FAMILIES if re.search(rf"{f}(?!y)", words)), None)
