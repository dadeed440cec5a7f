"""Number the free variables of a model as its expressions are read."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.checks import (
    check_finite,
    evaluating,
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
                if position.setdefault(id(variable), len(position)) == len(
                    self.variables
                ):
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
        for variable in {type(v): v for v in theirs}.values():
            refuse_kernel(variable)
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
        lower, upper, integer = (
            np.array([_domain(variable) for variable in self.variables], dtype=float)
            .reshape(-1, 3)
            .T
        )
        return lower, upper, integer > 0


class SparseRows:
    """Sparse rows, gathered one at a time."""

    def __init__(self) -> None:
        self._columns: list[Array] = [np.empty(0, dtype=np.int32)]
        self._values: list[Array] = [np.empty(0)]

    def add(self, columns: Sequence[int], values: Sequence[float], owner: Any) -> None:
        """Add a row; ``owner`` is named if a coefficient is not finite."""
        self._columns.append(np.array(columns, dtype=np.int32))
        self._values.append(np.array(values, dtype=float))
        check_finite(self._values[-1].sum(), owner)

    def matrix(self, width: int) -> sparse.csr_array:
        """Return the rows."""
        starts = np.cumsum([len(columns) for columns in self._columns], dtype=np.int32)
        data = np.concatenate(self._values), np.concatenate(self._columns), starts
        matrix = sparse.csr_array(data, shape=(len(starts) - 1, width))
        matrix.eliminate_zeros()
        return matrix


def _bounds(term: Any, owner: Any) -> tuple[float, float]:
    """Bound a term both as written and expanded, which reveals x * (2 * x) as a square."""
    forms = term, generate_standard_repn(term).to_expression()
    pairs = map(compute_bounds_on_expr, forms)
    lows, highs = zip(*(interval(low, high, owner) for low, high in pairs), strict=True)
    return max(lows), min(highs)


def _domain(variable: Any) -> tuple[float, float, bool]:
    integer = variable.is_integer()
    if not integer and not variable.is_continuous():
        raise FuzzyRandomError(
            f"The domain of {variable.name!r} is neither an interval nor a range of "
            "consecutive integers. Model its values with binary variables."
        )
    with evaluating(variable):
        lower, upper = variable.bounds
    lower, upper = interval(lower, upper, variable)
    if integer:
        return np.ceil(lower - 1e-9), np.floor(upper + 1e-9), True
    return lower, upper, False
