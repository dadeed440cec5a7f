"""Find the variables that sum several scenarios up, such as an expected shortfall.

All the scenarios share such a total, as they share the first stage. But it is no decision:
an equation defines it, so it follows the later stages when those are chosen anew.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.stages import Stages


def totals(constraints: Constraints, stages: Stages) -> Array:
    """Mark the shared variables that linking equations define, directly or in steps.

    An equation defines the variable that stands alone on one of its sides. A linking one
    also defines its only shared variable, wherever that stands.
    """
    pattern, owners = constraints.pattern()
    found, rows = np.zeros(len(stages.first), dtype=bool), stages.linking
    is_read = np.zeros(len(owners), dtype=bool)
    while len(rows):
        is_read[rows] = True
        for i in rows.tolist():
            if (
                getattr(owners[i], "ctype", None) is pyo.Constraint
                and owners[i].equality
            ):
                columns = pattern.indices[pattern.indptr[i] : pattern.indptr[i + 1]]
                shared = columns[stages.first[columns]].tolist()
                alone = constraints.columns.known(_alone_on_a_side(owners[i]))
                defined = (
                    shared if len(shared) == 1 else [j for j in alone if j in shared]
                )
                found[defined] = True
        # In one scenario's equation, a total is only an input.
        is_common = pattern @ ~stages.first == 0
        rows = np.flatnonzero((pattern @ found > 0) & is_common & ~is_read)
    return found


def _alone_on_a_side(equation: Any) -> list[Any]:
    return [s for s in equation.expr.args if getattr(s, "ctype", None) is pyo.Var]
