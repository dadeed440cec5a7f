"""Copies of a model's variables and constraints, on a scratch model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import replace_expressions

from pyomo_fuzzyrandom.reading.arrays.constraints import Components


class Copies:
    """Holds the copies. ``components`` has the constraints that were written."""

    def __init__(self) -> None:
        self._scratch = pyo.ConcreteModel()
        self._scratch.copy, self._scratch.rows = pyo.VarList(), pyo.ConstraintList()
        self.components = Components([], [], [])

    def of_variable(self, original: Any) -> Any:
        """Return a new variable with the same domain and bounds."""
        variable = self._scratch.copy.add()
        variable.domain, variable.bounds = original.domain, original.bounds
        variable.set_value(original.value, skip_validation=True)
        return variable

    def add(self, relation: Any) -> None:
        """Write a new constraint."""
        self.components.rows.append(self._scratch.rows.add(relation))

    def rewrite(self, row: Any, images: Mapping[int, Any]) -> None:
        """Write a constraint or a special ordered set, with some variables replaced by id."""
        is_row = row.ctype is pyo.Constraint
        if not images:
            (self.components.rows if is_row else self.components.sets).append(row)
        elif is_row:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            self.add((lower, replace_expressions(body, images), upper))
        else:
            members, weights = zip(*row.get_items(), strict=True)
            contents = (
                [images.get(id(member), member) for member in members],
                list(weights),
            )
            ordered_set = pyo.SOSConstraint(rule=lambda _: contents, sos=row.level)
            name = unique_component_name(self._scratch, "set")
            self._scratch.add_component(name, ordered_set)
            self.components.sets.append(ordered_set)
