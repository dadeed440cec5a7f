"""Find the equality rows that define variables in terms of some Params.

``second == sum(price * x)`` defines ``second``, and ``total == first + second`` then
defines ``total``. A variable that stands alone on one side is the one defined. If none
does, the row may as well be a budget, ``price * x + saved == 50``. It is taken for one
where the bounds of ``saved`` limit the other variables.
"""

from __future__ import annotations

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import (
    EqualityExpression,
    identify_mutable_parameters,
    identify_variables,
    replace_expressions,
)
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.reading.columns import interval
from pyomo_fuzzyrandom.reading.selection import active


def parts_of(expression: Any) -> set[int]:
    """Return the ids of an expression's free variables and mutable Params."""
    if isinstance(expression, int | float | None):
        return set()
    variables = identify_variables(expression, include_fixed=False)
    return set(map(id, [*variables, *identify_mutable_parameters(expression)]))


@dataclass(frozen=True, eq=False)
class _Row:
    constraint: Any
    parts: set[int]
    alone: list[Any]


class Definitions:
    """The variables of a model that depend on the Params with the ids ``replaced``.

    ``target`` is the expression in which they are wanted.
    """

    def __init__(self, model: Any, replaced: Set[int], target: Any) -> None:
        self._model, self._replaced, self._wanted = model, replaced, parts_of(target)
        self._rows = [
            _Row(c, parts_of(c.expr), _alone(c)) for c in active(model, pyo.Constraint)
        ]
        self._named = {id(v): v for row in self._rows for v in row.alone}
        self._defined: dict[int, tuple[Any, _Row]] = {}
        self._find(budgets=False)
        if not self._needed() and self._wanted.isdisjoint(replaced):
            self._find(budgets=True)  # the Params reach the target in no other way
        self._used = self._needed()

    def in_order(self) -> list[tuple[Any, Any]]:
        """Return each variable that the target needs with its formula, after those it uses."""
        uses = {
            key: self._defined[key][1].parts & self._used - {key} for key in self._used
        }
        try:
            ordered = [
                self._defined[key]
                for key in graphlib.TopologicalSorter(uses).static_order()
            ]
        except graphlib.CycleError as error:
            names = listing(
                self._defined[key][1].constraint.name for key in error.args[1][1:]
            )
            raise FuzzyRandomError(
                f"The constraints {names} define their variables by each other. Write the "
                "cost as an Expression of the decisions."
            ) from None
        return [
            (variable, _solved_for(variable, row.constraint))
            for variable, row in ordered
        ]

    def others(self) -> list[str]:
        """Name the constraints that depend on the Params, and define nothing that is needed."""
        defining = {id(self._defined[key][1]) for key in self._used}
        affected = self._replaced | self._used
        rows = (row for row in self._rows if id(row) not in defining)
        return [
            row.constraint.name for row in rows if not row.parts.isdisjoint(affected)
        ]

    def bounded(self) -> list[str]:
        """Name the variables whose bounds depend on the Params, or limit what does."""
        defined = (d for key, d in self._defined.items() if key in self._used)
        limiting = [v for v, row in defined if self._bounds_limit(v, row)]
        dependent = [
            v
            for v in self._model.component_data_objects(pyo.Var)
            if not self._replaced.isdisjoint(parts_of(v.lower) | parts_of(v.upper))
        ]
        return list(dict.fromkeys(v.name for v in [*limiting, *dependent]))

    def _bounds_limit(self, variable: Any, row: _Row) -> bool:
        """Return whether its formula could break a variable's bounds.

        That spares a cost that is merely declared not to be negative. Its subtotals,
        whose own bounds say nothing, are left out.
        """
        if variable.bounds == (None, None):
            return False
        subtotals = {
            key: 0
            for key in row.parts & self._named.keys()
            if self._named[key].bounds == (None, None)
        }
        formula = replace_expressions(_solved_for(variable, row.constraint), subtotals)
        try:
            low, high = compute_bounds_on_expr(formula)
        except (PyomoException, ArithmeticError, ValueError):
            return False  # a Param may get its value only later
        lowest, highest = interval(low, high, row.constraint)
        lower, upper = interval(variable.lb, variable.ub, variable)
        return lowest < lower or highest > upper

    def _find(self, *, budgets: bool) -> None:
        """Fill ``_defined``, if need be from rows that look like ``budgets`` too."""
        self._defined.clear()
        equations = defaultdict(list)
        for row in self._rows:
            for part in row.parts if row.constraint.equality else ():
                equations[part].append(row)
        waiting, done = list(self._replaced), set()
        while waiting:
            rows = {
                id(r): r
                for part in waiting
                for r in equations[part]
                if id(r) not in done
            }
            waiting = []
            for row in rows.values():
                if (variable := self._defined_by(row)) is None:
                    continue
                if row.alone or budgets or not self._bounds_limit(variable, row):
                    self._defined[id(variable)] = variable, row
                    waiting.append(id(variable))
                    done.add(id(row))

    def _defined_by(self, row: _Row) -> Any:
        difference = row.constraint.body - row.constraint.upper
        repn = generate_standard_repn(difference, compute_values=False, quadratic=False)
        barred = (
            parts_of(repn.nonlinear_expr) if repn.nonlinear_expr is not None else set()
        )
        barred |= self._defined.keys()
        candidates = [
            variable
            for variable, factor in zip(
                repn.linear_vars, repn.linear_coefs, strict=True
            )
            if id(variable) not in barred
            and parts_of(factor).isdisjoint(self._replaced)
            and pyo.value(factor) != 0
        ]
        if row.alone:
            return next((v for v in row.alone if any(v is c for c in candidates)), None)
        for is_likely in (
            lambda v: id(v) not in self._named and v.is_continuous(),
            lambda v: id(v) in self._wanted,
            lambda v: v.bounds == (None, None),
        ):
            candidates = [v for v in candidates if is_likely(v)] or candidates
        return candidates[0] if len(candidates) == 1 else None

    def _needed(self) -> set[int]:
        needed: set[int] = set()
        new: Iterable[int] = self._wanted
        while found := set(new) & self._defined.keys() - needed:
            needed |= found
            new = [part for key in found for part in self._defined[key][1].parts]
        return needed


def _alone(constraint: Any) -> list[Any]:
    sides = (
        constraint.expr.args if isinstance(constraint.expr, EqualityExpression) else ()
    )
    return [s for s in sides if getattr(s, "ctype", None) is pyo.Var and not s.fixed]


def _solved_for(variable: Any, constraint: Any) -> Any:
    difference = constraint.body - constraint.upper
    repn = generate_standard_repn(difference, compute_values=False, quadratic=False)
    pairs = zip(repn.linear_vars, repn.linear_coefs, strict=True)
    factor = next(factor for other, factor in pairs if other is variable)
    return replace_expressions(difference, {id(variable): 0}) / -factor
