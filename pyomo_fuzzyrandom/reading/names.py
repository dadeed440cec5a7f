"""Names for variables that stay apart even where their indices print alike."""

from __future__ import annotations

from collections import Counter
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.solvers.checks import refuse_kernel


def variables_by_name(model: Any) -> dict[str, Any]:
    """Return, by name, all the variables of the model that a component belongs to.

    If several variables print alike, the later ones get " #2", " #3" and so on, in the
    model's own order. So a name does not depend on which variables a call uses, and is
    the same in a copy of the model.
    """
    refuse_kernel(model)
    seen, variables = Counter[str](), {}
    members = model.model().component_data_objects(pyo.Var)
    for variable in {id(member): member for member in members}.values():
        name = variable.name
        seen[name] += 1
        variables[name if seen[name] == 1 else f"{name} #{seen[name]}"] = variable
    return variables
