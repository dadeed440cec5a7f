"""One pass over a model's constraints and bounds, which many substitutions share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import (
    EqualityExpression,
    identify_mutable_parameters,
    identify_variables,
)
from pyomo.gdp import Disjunct
from pyomo.gdp.util import get_transformed_constraints

from pyomo_fuzzyrandom.solvers.checks import active


def parts_of(expression: Any) -> set[int]:
    """Return the ids of an expression's free variables and mutable Params."""
    if isinstance(expression, int | float | None):
        return set()
    variables = identify_variables(expression, include_fixed=False)
    return set(map(id, [*variables, *identify_mutable_parameters(expression)]))


@dataclass(frozen=True, eq=False)
class Row:
    """A constraint, the ids of its parts, and the variables that stand alone on a side."""

    constraint: Any
    parts: set[int]
    alone: list[Any]


class Scan:
    """An index of the constraints and bounds in which each variable and Param appears.

    Variables and mutable Params are called parts, and are looked up by id. The
    constraints whose ids are in ``without`` are left out.

    Attributes
    ----------
    size : int
        The number of constraints and variables.
    named : dict
        The variables that stand alone on one side of some equation, by id.
    rows, bounded, evaluated : ByPart
        The active constraints, the variables by their bounds, and the constraints in
        which a transformation replaced a part by its value.
    """

    def __init__(self, model: Any, without: Container[int] = ()) -> None:
        constraints = (c for c in active(model, pyo.Constraint) if id(c) not in without)
        rows = [Row(c, parts_of(c.expr), _alone(c)) for c in constraints]
        variables = list(model.component_data_objects(pyo.Var))
        self.size = len(rows) + len(variables)
        self.named = {id(v): v for row in rows for v in row.alone}
        self.rows = ByPart((row, row.parts) for row in rows)
        self.bounded = ByPart(
            (v, parts_of(v.lower) | parts_of(v.upper)) for v in variables
        )
        self.evaluated = ByPart(_evaluated_params(model))


class ByPart:
    """An index of objects by the parts that they hold."""

    def __init__(self, pairs: Iterable[tuple[Any, set[int]]]) -> None:
        self._things: list[Any] = []
        self._places: dict[int, list[int]] = defaultdict(list)
        for thing, parts in pairs:
            for part in parts:
                self._places[part].append(len(self._things))
            self._things.append(thing)

    def holding(self, parts: Iterable[int]) -> list[Any]:
        """Return the objects that hold any of the parts, in the order that they were given."""
        places = {i for part in parts for i in self._places.get(part, ())}
        return [self._things[i] for i in sorted(places)]


def _alone(constraint: Any) -> list[Any]:
    is_equation = isinstance(constraint.expr, EqualityExpression)
    sides = constraint.expr.args if is_equation else ()
    return [s for s in sides if getattr(s, "ctype", None) is pyo.Var and not s.fixed]


def _evaluated_params(model: Any) -> Iterator[tuple[Any, set[int]]]:
    """Yield each constraint of a transformed disjunct, with the Params that it has lost."""
    disjuncts = model.component_data_objects(
        Disjunct, descend_into=(pyo.Block, Disjunct)
    )
    for disjunct in disjuncts:
        if disjunct.transformation_block is None:
            continue
        for constraint in disjunct.component_data_objects(pyo.Constraint):
            if params := set(map(id, identify_mutable_parameters(constraint.expr))):
                kept = (parts_of(c.expr) for c in _successors(constraint))
                yield constraint, params.difference(*kept)


def _successors(constraint: Any) -> list[Any]:
    """Return what a GDP transformation has made of a constraint."""
    try:
        return list(get_transformed_constraints(constraint))
    except Exception:  # noqa: BLE001 - each transformation fails in its own way
        return []
