"""The subproblem of each scenario, as the search, the bounds and a backtest use it.

A subproblem leaves out the rows of other scenarios, and so is a relaxation of the whole
problem. A wrong guess at the stages therefore only weakens a bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, Matrix, marked_in_every_row
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.stages.equations import equal_variables
from pyomo_fuzzyrandom.reading.stages.membership import (
    Marks,
    by_group,
    counts,
    masked,
    scenarios_of_rows,
    spread,
)

# The most nonzeros in all the subproblems. Beyond it, the constraints that
# several scenarios share are left out.
_MOST_ENTRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class Stages:
    """The structure of a model in which scenarios have decisions of their own.

    Attributes
    ----------
    scenarios : Scenarios
    pattern : scipy.sparse.csr_array
        The variables of each of the region's rows, and then of each nonlinear one.
    rows : scipy.sparse.csr_array
        For each scenario, the rows of its subproblem.
    uses : scipy.sparse.csr_array
        For each scenario, its own variables and those of its outcomes.
    decisions : numpy.ndarray
        For each variable, the number of the decision that it is a copy of.
    sharing : numpy.ndarray
        For each variable, how many scenarios share its decision.
    linking : numpy.ndarray
        The constraints that join the own variables of several scenarios.
    has_recourse : bool
        Whether most scenarios have variables of their own, which the search exploits.
    """

    scenarios: Scenarios
    pattern: sparse.csr_array
    rows: sparse.csr_array
    uses: sparse.csr_array
    decisions: Array
    sharing: Array
    linking: Array
    has_recourse: bool

    @classmethod
    def of(
        cls,
        constraints: Constraints,
        scenarios: Scenarios,
        members: Marks,
        outcomes: Sequence[Outcome] = (),
    ) -> Stages:
        """Return the structure, given the scenarios of the model's own variables."""
        region, pattern = constraints.region, constraints.pattern()
        marks = members[: len(constraints.columns.variables)]
        marks.resize(region.size, len(scenarios))
        is_added = np.arange(region.size) >= len(constraints.columns.variables)
        is_added[list(constraints.columns.stand_ins)] = True
        marks = spread(pattern, marks, is_added)
        is_staged = has_recourse(masked(marks, ~constraints.of_budgets).T)
        of_outcomes = _uses(outcomes, scenarios, region.size)
        used_by = of_outcomes.T.tocsr()
        marks = (
            marks + masked(used_by, constraints.of_budgets & (counts(used_by) == 1))
        ).sign()
        of_rows, is_linking = scenarios_of_rows(pattern, marks)
        decisions = equal_variables(region, marks)
        # A row on the copies of one decision ties them, and links nothing.
        is_tie = counts(by_group(pattern.T.tocsr(), decisions).T.tocsr()) == 1

        # A row without scenarios of its own goes with all that it concerns.
        is_common = (counts(of_rows) == 0) & ~is_linking
        further = (masked(pattern, is_linking) @ marks).sign()
        reach = np.where(is_common, len(scenarios), counts(further))
        if reach @ counts(pattern) <= _MOST_ENTRIES:
            of_rows = marked_in_every_row(of_rows.T, is_common).T + further
        uses = marks.T + of_outcomes
        rows = sparse.csr_array(of_rows.T)
        of_variables = pattern.T @ masked(rows.T.tocsr(), ~is_linking) + uses.T
        sharing = counts(by_group(sparse.csr_array(of_variables), decisions))[decisions]
        linking = np.flatnonzero(is_linking & ~is_tie)
        return cls(
            scenarios,
            pattern,
            rows,
            sparse.csr_array(uses),
            decisions,
            sharing,
            linking,
            is_staged,
        )

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return int(self.rows.shape[0])

    @cached_property
    def columns(self) -> sparse.csr_array:
        """For each scenario, the variables of its subproblem."""
        columns = sparse.csr_array(self.rows @ self.pattern + self.uses)
        columns.sum_duplicates()
        return columns

    @cached_property
    def unlinked(self) -> Stages:
        """The subproblems without the rows that link scenarios."""
        is_own = ~np.isin(np.arange(self.rows.shape[1]), self.linking)
        return replace(self, rows=masked(self.rows.T.tocsr(), is_own).T.tocsr())

    @cached_property
    def shared(self) -> Array:
        """For each variable, its decision's place among the shared ones, or else -1."""
        places, is_shared = np.full(len(self.sharing), -1), self.sharing > 1
        places[is_shared] = np.unique(self.decisions[is_shared], return_inverse=True)[1]
        return places

    def scenarios_of(self, uses: Matrix) -> Array | None:
        """Return, for each row of ``uses``, a scenario that has all the marked variables.

        Return ``None`` if some row has the variables of several scenarios.
        """
        used, holders = sparse.coo_array(uses), self.columns.tocsc()
        used.eliminate_zeros()
        counts = np.diff(holders.indptr)[used.col]
        if not counts.all():
            return None
        # Each row's rarest variable leaves the fewest candidates, so write it last.
        order = np.argsort(-counts, kind="stable")
        scenarios = np.zeros(used.shape[0], dtype=int)
        scenarios[used.row[order]] = holders.indices[holders.indptr[used.col[order]]]
        is_held = not used.nnz or self.columns[scenarios[used.row], used.col].all()
        return scenarios if is_held else None


def _uses(outcomes: Sequence[Outcome], scenarios: Scenarios, size: int) -> Marks:
    """Return the variables on which the outcomes in each of these scenarios depend."""
    uses = sparse.csr_array((len(scenarios), size))
    for outcome in outcomes:
        if outcome.scenarios == scenarios:
            rows = rows_within(outcome.scenarios, scenarios)
            uses += sparse.csr_array(outcome.uses[rows])
    return uses


def by_sparsity(
    outcome: Outcome, constraints: Constraints
) -> tuple[Scenarios, Marks] | None:
    """Guess the scenarios' own variables from the zeros of an outcome, for the bounds."""
    if not has_recourse(uses := outcome.uses[:, ~constraints.of_budgets]):
        return None
    marks = sparse.csr_array(uses.T, dtype=float)
    return outcome.scenarios, masked(marks, counts(marks) == 1)


def has_recourse(uses: Matrix) -> bool:
    """Return whether most scenarios have a variable that no other scenario uses."""
    own_variables = np.flatnonzero(np.asarray(uses.sum(axis=0)).ravel() == 1)
    owners = np.count_nonzero(uses[:, own_variables].sum(axis=1))
    return uses.shape[0] > 1 and owners > uses.shape[0] / 2
