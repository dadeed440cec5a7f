"""Number the free variables of a model as its expressions are read."""

from __future__ import annotations

import contextlib
from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_types
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.checks import (
    Evaluating,
    check_finite,
    interval,
    refuse_kernel,
)
from pyomo_fuzzyrandom.solvers.nlp.derivatives import Derivatives


class StandIn(NamedTuple):
    """An auxiliary variable, the nonlinear term that it equals, and the term's component."""

    variable: Any
    term: Any
    owner: Any


class Columns:
    """Gives each free variable a column number, in the order in which they are first seen.

    ``stand_ins`` holds, by column, the auxiliary variables that replace the objectives'
    nonlinear terms.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.stand_ins: dict[int, StandIn] = {}
        self._position: dict[int, int] = {}
        self._by_term: dict[int, Any] = {}

    def of(self, variables: Sequence[Any]) -> list[int]:
        """Return the variables' columns, giving new ones the next numbers."""
        position = self._position
        try:
            return [position[id(variable)] for variable in variables]
        except KeyError:
            for variable in variables:
                place = position.setdefault(id(variable), len(position))
                if place == len(self.variables):
                    self.variables.append(variable)
            return self.of(variables)

    def known(self, variables: Sequence[Any]) -> list[int]:
        """Return the columns of those of the variables that have one."""
        return [self._position[id(v)] for v in variables if id(v) in self._position]

    def stand_in(self, term: Any, owner: Any) -> Any:
        """Return a variable that equals a nonlinear term, with bounds from interval arithmetic."""
        if id(term) not in self._by_term:
            variable = pyo.Var(name=f"the term {str(term)[:80]} of {owner.name}")
            variable.construct()
            with contextlib.suppress(PyomoException, ArithmeticError, ValueError):
                variable.bounds = _bounds(term, owner)
            self.of(list(identify_variables(term, include_fixed=False)))
            self.stand_ins[self.of([variable])[0]] = StandIn(variable, term, owner)
            self._by_term[id(term)] = variable
        return self._by_term[id(term)]

    def with_terms(self, values: Array) -> Array:
        """Return the values with each stand-in at the value of its term."""
        values = values.copy()
        if self.stand_ins:
            terms = self._terms
            values[list(self.stand_ins)] = terms.values(
                values[self.of(terms.variables)]
            )
        return values

    @cached_property
    def _terms(self) -> Derivatives:
        return Derivatives([(s.owner, s.term) for s in self.stand_ins.values()])

    def check_home(self, model: Any) -> None:
        """Refuse variables of another model, and those that were deleted or replaced."""
        theirs = [v for j, v in enumerate(self.variables) if j not in self.stand_ins]
        for home in {id(c := v.parent_component()): c for v in theirs}.values():
            if home is None or home.model() is not model.model():
                name = "a deleted Var" if home is None else repr(home.name)
                raise FuzzyRandomError(
                    f"An objective or constraint uses {name}, which is not a variable of "
                    "this model. After replacing a Var, rebuild what was built from it."
                )

    def values(self) -> Array:
        """Return the present values, with NaN where there is none."""
        return self.with_terms(np.array([v.value for v in self.variables], dtype=float))

    def domains(self) -> tuple[Array, Array, Array]:
        """Return the lower bounds, the upper bounds, and which variables are integer."""
        for variable in {type(v): v for v in self.variables}.values():
            refuse_kernel(variable)
        kinds = [id(variable.domain) for variable in self.variables]
        examples = dict(zip(kinds, self.variables, strict=True))
        is_integer = {
            kind: _is_integer(variable) for kind, variable in examples.items()
        }
        integer = np.array([is_integer[kind] for kind in kinds], dtype=bool)
        lower, upper = (
            np.array(list(map(_interval_of, self.variables))).reshape(-1, 2).T
        )
        lower[integer] = np.ceil(lower[integer] - 1e-9)
        upper[integer] = np.floor(upper[integer] + 1e-9)
        return lower, upper, integer


class SparseRows:
    """Sparse rows, gathered one at a time."""

    def __init__(self) -> None:
        self._starts = array("i", [0])
        self._columns = array("i")
        self._values = array("d")

    def add(self, columns: Sequence[int], values: Sequence[float], owner: Any) -> None:
        """Add a row; ``owner`` is named if a coefficient is not finite."""
        check_finite(sum(values), owner)
        self._columns.extend(columns)
        self._values.extend(values)
        self._starts.append(len(self._values))

    def matrix(self, width: int) -> sparse.csr_array:
        """Return the rows."""
        parts = tuple(map(np.array, (self._values, self._columns, self._starts)))
        matrix = sparse.csr_array(parts, shape=(len(self._starts) - 1, width))
        matrix.eliminate_zeros()
        return matrix


def leaves_of(expression: Any) -> list[Any]:
    """Return the variables of an expression among other leaves, perhaps with repeats."""
    # A plain stack takes a third of the time of identify_variables.
    leaves, stack, visited = [], [expression], set()
    while stack:
        node = stack.pop()
        if type(node) is LinearExpression:
            leaves += node.linear_vars
        elif type(node) in native_types or not node.is_expression_type():
            leaves.append(node)
        elif id(node) not in visited:
            visited.add(id(node))
            stack += node.args
    return leaves


def free_variables(expression: Any) -> list[Any]:
    """Return the variables of an expression that are not fixed, perhaps with repeats."""
    return [v for v in leaves_of(expression) if isinstance(v, VarData) and not v.fixed]


def _bounds(term: Any, owner: Any) -> tuple[float, float]:
    """Bound a term both as written and expanded, which reveals x * (2 * x) as a square."""
    forms = term, generate_standard_repn(term).to_expression()
    pairs = map(compute_bounds_on_expr, forms)
    lows, highs = zip(*(interval(low, high, owner) for low, high in pairs), strict=True)
    return max(lows), min(highs)


def _is_integer(variable: Any) -> bool:
    if not (variable.is_integer() or variable.is_continuous()):
        raise FuzzyRandomError(
            f"The domain of {variable.name!r} is neither an interval nor a range of "
            "consecutive integers. Model its values with binary variables."
        )
    return bool(variable.is_integer())


def _interval_of(variable: Any) -> tuple[float, float]:
    with Evaluating(variable):
        lower, upper = variable.bounds
    return interval(lower, upper, variable)
