"""The ordinary variables and constraints on one member of a chance constraint."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.fuzzy.budgets import best_threshold
from pyomo_fuzzyrandom.fuzzy.measures import Measure
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.modeling.algebra.inequality import Inequality
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.bounds import Assumption, highest
from pyomo_fuzzyrandom.modeling.formulas import is_constant, is_number
from pyomo_fuzzyrandom.solvers.regions.signs import SignSplit


class BudgetRows(NamedTuple):
    """A budget of uncertainty, its items' spreads s, and the variables z and p."""

    budget: Any
    spreads: list[Any]
    variables: list[Any]

    def best_values(self) -> list[float]:
        """Return the values of z and p that make their total least, at the present plan."""
        found = [pyo.value(spread, exception=False) or 0.0 for spread in self.spreads]
        z = best_threshold(np.array(found), pyo.value(self.budget))
        return [z, *(max(spread - z, 0.0) for spread in found)]


@dataclass(eq=False)
class Record:
    """What a member was declared with, and what its rows were built from.

    Attributes
    ----------
    terms : list
        The terms of each side, with every substitution carried out.
    assumptions : list
        The signs and big-Ms that were taken from the variables' bounds.
    splits : list of SignSplit
        One for each factor of either sign. In older pickles they are plain tuples.
    switches : list
        Each row that a binary switches on, with that binary.
    binaries : list
        The binaries of all the scenarios, which may be on another member's block.
    size : float
        The largest constant of its rows, against which a big-M is measured.
    budgets : tuple of BudgetRows
        One for each budget of uncertainty and each set of scenarios with the same spreads.
    products : tuple
        Each variable that stands for the level times a binary, with that binary.
    """

    inequality: Inequality
    measure: Measure
    level: Any
    probability: Any
    scenarios: Scenarios
    terms: list[list[Term]] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    splits: list[SignSplit] = field(default_factory=list)
    switches: list[tuple[Any, Any]] = field(default_factory=list)
    binaries: list[Any] = field(default_factory=list)
    size: float = 0.0
    budgets: tuple[BudgetRows, ...] = ()
    products: tuple[tuple[Any, Any], ...] = ()


class RowWriter:
    """Adds components to a member as they are needed. Errors name ``owner``."""

    def __init__(self, block: Any, record: Record, owner: str) -> None:
        self._block, self.record, self.owner = block, record, owner

    def variable(self, name: str, domain: Any) -> Any:
        """Return a new member of the Var ``name``."""
        if self._block.component(name) is None:
            self._block.add_component(
                name, pyo.Var(pyo.Any, dense=False, within=domain)
            )
        variables = self._block.component(name)
        return variables[len(variables)]

    def refer_to(self, name: str, variables: list[Any]) -> None:
        """List another member's variables here too, where a solver will look for them."""
        if self._block.component(name) is None:
            self._block.add_component(name, pyo.Reference(variables))

    def add(self, body: Any, sign: int, constant: Any) -> Any:
        """Add the row  sign * body + constant <= 0  to ``rows``, and return it."""
        if not is_constant(constant):
            body, constant = body + sign * constant, 0.0
        if is_number(body) and is_number(constant):  # Pyomo refuses a row of numbers
            holds = sign * body + constant <= 0
            return None if holds else self._add("rows", pyo.Constraint.Infeasible)
        bounded = (None, body, -constant) if sign > 0 else (constant, body, None)
        return self._add("rows", bounded)

    def add_definition(self, relation: Any) -> None:
        """Add a row that only ties new variables to the user's, to ``definitions``."""
        self._add("definitions", relation)

    def assume(self, *assumptions: Assumption) -> None:
        """Note what the rows rely on."""
        self.record.assumptions += assumptions

    def big_m(self, expression: Any, sign: int, why: str) -> Any:
        """Return the maximum of ``sign * expression``, or say ``why`` it must be finite."""
        limit = highest(expression, sign, self.owner, required=why)
        self.assume(Assumption(expression, sign, limit))
        return limit

    def _add(self, name: str, relation: Any) -> Any:
        if (rows := self._block.component(name)) is None:
            self._block.add_component(name, rows := pyo.Constraint(pyo.Any))
        return rows.add(len(rows), relation)
