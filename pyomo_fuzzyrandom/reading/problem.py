"""Read a model once, and leave it as it was."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.generation import naming
from pyomo_fuzzyrandom.modeling.components import (
    given_goal,
)
from pyomo_fuzzyrandom.reading.arguments.selection import Selection
from pyomo_fuzzyrandom.reading.arrays.budgets import LimitedSpreads, with_budgets
from pyomo_fuzzyrandom.reading.arrays.chance import with_auxiliaries
from pyomo_fuzzyrandom.reading.arrays.columns import Columns
from pyomo_fuzzyrandom.reading.arrays.constraints import Components, read_constraints
from pyomo_fuzzyrandom.reading.arrays.signs import Signs
from pyomo_fuzzyrandom.reading.arrays.splits import with_splits
from pyomo_fuzzyrandom.reading.arrays.terms import Terms
from pyomo_fuzzyrandom.reading.names import (
    Key,
    keys_of,
    named_variables,
)
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.regions.big_m import with_indicators


class Problem:
    """The selected objectives and soft limits, and the model's constraints, as arrays.

    ``components`` replaces the model's active constraints. The variables and Expressions in
    ``also`` get ``further_columns``, even if nothing uses them. A problem that is derived
    from another has each member's terms ``written`` for it, and may have variables from
    outside the model.
    """

    def __init__(
        self,
        model: Any,
        selection: Selection,
        components: Components | None = None,
        also: Sequence[Any] = (),
        written: Sequence[list[Term]] | None = None,
    ) -> None:
        self.model, self.selection = model, selection
        self.given_goals = [given_goal(member) for member in selection.members]
        self.columns = Columns()
        with PauseGC():  # which would search the whole model, again and again
            self.terms = Terms.of(selection.members, self.columns, written)
            self.judged_columns = len(self.columns.variables)
            self.further_columns = self.columns.of(
                [
                    v if v.is_variable_type() else self.columns.stand_in(v, v)
                    for v in also
                ]
            )
            self.components = components or Components.of(model)
            self.constraints = read_constraints(self.components, self.columns)
        if written is None:
            self.columns.check_home(model)
        self._as_read = self.constraints

    def outcomes(
        self,
        judgements: Sequence[MeasureAndRisk],
        clock: Clock,
        solver: ExternalSolver | None = None,
        binaries: bool = True,
    ) -> list[Outcome]:
        """Return each member's outcome, valid for every feasible plan.

        A factor that can take either sign extends the region, by columns for its two
        parts and, if ``binaries`` are wanted, by one for a member that is judged
        optimistically. A budget of uncertainty extends it too.
        """
        constraints = self.constraints = replace(self._as_read)
        signs = Signs(constraints, clock, solver)
        found = [
            signs.of(terms, binaries and judgement.is_optimistic)
            for terms, judgement in zip(self.terms, judgements, strict=True)
        ]
        if signs.splits:
            constraints.splits = list(signs.splits.values())
            region, owners = with_splits(constraints.region, constraints.splits)
            constraints.region = with_indicators(region)
            constraints.owners = constraints.owners + owners
        self._signs = [
            (negative, {i: (s.positive, s.negative) for i, s in splits.items()})
            for negative, splits in found
        ]
        self._limited = [self._add_budgets(*pair) for pair in enumerate(judgements)]
        return self.outcomes_with({})

    def outcomes_with(self, written: Mapping[int, list[Term]]) -> list[Outcome]:
        """Return the outcomes on the same region, with new coefficients for some members.

        The signs of the factors are those that `outcomes` found. So a new coefficient may
        be vague only where the old one is. One with a budget must stay as it is.
        """
        width = self.constraints.region.size
        return [
            (terms.replaced(written[i]) if i in written else terms).outcome(
                width, *self._signs[i], limited.of_width(width) if limited else None
            )
            for i, (terms, limited) in enumerate(
                zip(self.terms, self._limited, strict=True)
            )
        ]

    def _add_budgets(self, i: int, judgement: MeasureAndRisk) -> LimitedSpreads | None:
        """Extend the region for the budgets of member i, and return its spreads under them."""
        terms, constraints = self.terms[i], self.constraints
        if not terms.budgets or judgement.measure == EXPECTED_VALUE:
            return None
        width = constraints.region.size
        with naming(terms):
            pairs = terms.item_spreads(width, *self._signs[i])
            limited = LimitedSpreads(pairs, judgement, width)
        if limited.columns:
            constraints.region = with_budgets(constraints.region, limited.columns)
            constraints.budgets = constraints.budgets + limited.columns
            rows = sum(len(columns.spreads) for columns in limited.columns)
            constraints.owners = constraints.owners + [terms] * rows
        return limited

    @cached_property
    def variable_names(self) -> list[str]:
        """The free variables' names, by column."""
        return [self.name_of(variable) for variable in self.columns.variables]

    def present_values(self) -> Array:
        """Return the variables' values, with NaN where there is none."""
        return with_auxiliaries(
            self.model, self.columns.variables, self.columns.values()
        )

    @cached_property
    def fixed_variables(self) -> list[Any]:
        """The model's fixed variables that have a value."""
        return [v for v in self._in_order if v.fixed and v.value is not None]

    def plan(self, x: Array) -> list[tuple[Any, float]]:
        """Return the variables that have a value, with the fixed ones, in the model's order.

        Those that a chance constraint has for a budget are left out.
        """
        values = {
            id(v): (v, value) for v, value in self.pairs(x) if not np.isnan(value)
        }
        values |= {id(v): (v, float(v.value)) for v in self.fixed_variables}
        for member in self.components.chance:
            for variable in (
                v for rows in member._record.budgets for v in rows.variables
            ):
                values.pop(id(variable), None)
        ordered = [values.pop(id(v)) for v in self._in_order if id(v) in values]
        return ordered + list(values.values())

    def pairs(self, x: Array) -> list[tuple[Any, float]]:
        """Return each of the user's free variables with its value."""
        pairs = enumerate(zip(self.columns.variables, x.tolist(), strict=False))
        return [pair for j, pair in pairs if j not in self.columns.stand_ins]

    def name_of(self, variable: Any) -> str:
        """Return a variable's name in results."""
        # It has no entry if it is new, or in a block that is not searched.
        return (self._named.get(id(variable)) or (None, variable.name))[1]

    def keys_of(self, variables: Sequence[Any]) -> list[Key]:
        """Return the variables' keys."""
        entries = map(self._named.get, map(id, variables))
        return [
            entry[2] if entry else keys_of([variable])[0]
            for entry, variable in zip(entries, variables, strict=True)
        ]

    @cached_property
    def _in_order(self) -> list[Any]:
        return active(self.model, pyo.Var)

    @cached_property
    def _named(self) -> dict[int, tuple[Any, str, Key]]:
        return named_variables(self.model)
