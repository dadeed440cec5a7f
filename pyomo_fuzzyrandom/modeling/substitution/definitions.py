"""Find the equality constraints that define variables in terms of the replaced Params.

``second == sum(price * x)`` defines ``second``, and ``total == first + second`` then
defines ``total``. A variable that stands alone on one side is the one defined. If none
does, the constraint may be a real restriction, such as the budget
``price * x + saved == 50``. It is treated as a budget, and not as a definition, if the
bounds of ``saved`` restrict the other variables.
"""

from __future__ import annotations

import graphlib
from collections.abc import Set
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.modeling.substitution.scan import Row, Scan, parts_of
from pyomo_fuzzyrandom.solvers.checks import interval


class Definitions:
    """The variables of a model that depend on the Params with the ids ``replaced``.

    With ``budgets``, rows that look like budgets count as definitions too. ``wanted`` holds
    the ids of the variables in the expressions, which a row is likely to define.

    Attributes
    ----------
    used : set of int
        The ids of those that have been needed.
    """

    def __init__(
        self, scan: Scan, replaced: Set[int], wanted: Set[int], *, budgets: bool
    ) -> None:
        self._replaced, self._wanted, self._named = replaced, wanted, scan.named
        self._defined: dict[int, tuple[Any, Row]] = {}
        self.used: set[int] = set()
        waiting, done = list(replaced), set()
        while waiting:
            rows, waiting = scan.rows.holding(waiting), []
            for row in rows:
                if not row.constraint.equality or id(row) in done:
                    continue
                if (variable := self._defined_by(row)) is None:
                    continue
                if row.alone or budgets or not self._bounds_limit(variable, row):
                    self._defined[id(variable)] = variable, row
                    waiting.append(id(variable))
                    done.add(id(row))

    def defines_any(self, parts: Set[int]) -> bool:
        """Return whether any of these ids is that of a defined variable."""
        return any(part in self._defined for part in parts)

    def newly_needed(self, parts: Set[int]) -> list[tuple[Any, Any]]:
        """Return each variable that the parts add to ``used``, with its formula.

        A variable comes after those that its formula uses.
        """
        uses: dict[int, set[int]] = {}
        waiting = self._unused(parts)
        while waiting:
            key = waiting.pop()
            uses[key] = self._unused(self._defined[key][1].parts) - {key}
            waiting |= {other for other in uses[key] if other not in uses}
        try:
            keys = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            names = listing(
                self._defined[key][1].constraint.name for key in error.args[1][1:]
            )
            raise FuzzyRandomError(
                f"The constraints {names} define their variables by each other. Write the "
                "cost as an Expression of the decisions."
            ) from None
        self.used.update(keys)
        ordered = (self._defined[key] for key in keys)
        return [(v, _solved_for(v, row.constraint)) for v, row in ordered]

    def used_rows(self) -> list[Row]:
        """Return the rows that define the ``used`` variables."""
        return [self._defined[key][1] for key in self.used]

    def limiting(self) -> list[Any]:
        """Return the ``used`` variables whose bounds limit what depends on the Params."""
        defined = (pair for key, pair in self._defined.items() if key in self.used)
        return [v for v, row in defined if self._bounds_limit(v, row)]

    def _unused(self, parts: Set[int]) -> set[int]:
        return {key for key in parts if key in self._defined and key not in self.used}

    def _bounds_limit(self, variable: Any, row: Row) -> bool:
        """Return whether a variable's formula could violate the variable's bounds.

        It is false for a cost that is declared non-negative and could never be negative
        anyway. Unbounded subtotals in the formula count as 0, or every bound would seem
        to restrict.
        """
        if variable.bounds == (None, None):
            return False
        subtotals = {
            key: 0
            for key in row.parts
            if key in self._named and self._named[key].bounds == (None, None)
        }
        formula = replace_expressions(_solved_for(variable, row.constraint), subtotals)
        try:
            low, high = compute_bounds_on_expr(formula)
        except (PyomoException, ArithmeticError, ValueError):
            return False  # a Param may get its value only later
        lowest, highest = interval(low, high, row.constraint)
        lower, upper = interval(variable.lb, variable.ub, variable)
        return lowest < lower or highest > upper

    def _defined_by(self, row: Row) -> Any:
        difference = row.constraint.body - row.constraint.upper
        repn = generate_standard_repn(difference, compute_values=False, quadratic=False)
        barred = parts_of(repn.nonlinear_expr)
        candidates = [
            variable
            for variable, factor in zip(
                repn.linear_vars, repn.linear_coefs, strict=True
            )
            if id(variable) not in barred
            and id(variable) not in self._defined
            and self._replaced.isdisjoint(parts_of(factor))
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


def _solved_for(variable: Any, constraint: Any) -> Any:
    difference = constraint.body - constraint.upper
    repn = generate_standard_repn(difference, compute_values=False, quadratic=False)
    pairs = zip(repn.linear_vars, repn.linear_coefs, strict=True)
    factor = next(factor for other, factor in pairs if other is variable)
    return replace_expressions(difference, {id(variable): 0}) / -factor
