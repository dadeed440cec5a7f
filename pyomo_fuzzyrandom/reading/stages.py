"""Find which decisions and constraints belong to which scenarios.

A model does not say so itself. A variable belongs to the scenarios whose outcomes depend
on it. A constraint takes the scenarios of those of its variables that have the fewest,
and passes them on to its variables that have none yet. Variables that equations tie
together, as non-anticipativity constraints do, are copies of one *decision*.

A wrong assignment only weakens the bounds that use it, because a scenario's subproblem
without some constraints is still a relaxation. A backtest does rely on it, so
`inference` corrects the cases in which zeros among the data would mislead.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import connected_groups

# The most nonzeros in all the subproblems. Beyond it, the constraints that the most
# scenarios share are left out.
_MOST_ENTRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class Stages:
    """The structure of a model in which scenarios have decisions of their own.

    Attributes
    ----------
    scenarios : Scenarios
    rows, nonlinear_rows, columns : scipy.sparse.csr_array
        For each scenario, the constraints and the variables of its subproblem.
    members : scipy.sparse.csr_array
        For each scenario, the variables that belong to it. Unlike ``columns``, this
        leaves out the other scenarios' variables in a linking constraint.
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
    rows: sparse.csr_array
    nonlinear_rows: sparse.csr_array
    columns: sparse.csr_array
    members: sparse.csr_array
    decisions: Array
    sharing: Array
    linking: Array
    has_recourse: bool

    @classmethod
    def of(
        cls,
        scenarios: Scenarios,
        region: Region,
        pattern: sparse.csr_array,
        uses: Matrix,
    ) -> Stages:
        """Infer the stages.

        ``pattern`` marks the variables of each of the region's rows, and then those of
        any nonlinear constraints. ``uses`` marks what each scenario's outcomes depend on.
        """
        uses = sparse.csr_array(uses).astype(float)
        of_rows, is_linking = _scenarios_of_rows(pattern, uses)
        ties = _ties(region)
        decisions = connected_groups(region.matrix[ties])
        of_variables = pattern.T @ _masked(of_rows, ~is_linking) + uses.T
        of_decisions = sparse.csr_array(_copies(decisions) @ of_variables)
        sharing = np.diff(of_decisions.indptr)[decisions]
        is_linking[ties] = False
        count = len(region.row_lower)
        columns = sparse.csr_array(of_rows.T @ pattern + uses)
        columns.sum_duplicates()
        return cls(
            scenarios,
            sparse.csr_array(of_rows[:count].T),
            sparse.csr_array(of_rows[count:].T),
            columns,
            sparse.csr_array(of_variables.T).sign(),
            decisions,
            sharing,
            np.flatnonzero(is_linking),
            has_recourse(uses != 0),
        )

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return int(self.columns.shape[0])

    @property
    def first(self) -> Array:
        """Which variables are decided before anything is known about the scenario."""
        return (self.sharing == self.count) | (self.sharing == 0)

    @cached_property
    def scenarios_of_decisions(self) -> sparse.csr_array:
        """A row for each decision, which marks the scenarios of all its copies."""
        marks = sparse.csr_array(_copies(self.decisions) @ self.members.T).sign()
        marks.sort_indices()
        return marks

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


def scenario_uses(outcomes: Sequence[Outcome]) -> tuple[Scenarios, Matrix]:
    """Return the scenarios, and which variables the outcomes in each depend on.

    If the outcomes have different sets of scenarios, it is the largest of those with
    recourse, or else the largest.
    """
    by_set: list[tuple[Outcome, Matrix]] = []
    for outcome in outcomes:
        for i, (first, uses) in enumerate(by_set):
            if first.scenarios == outcome.scenarios:
                order = rows_within(outcome.scenarios, first.scenarios)
                by_set[i] = first, (uses + outcome.uses[order]) != 0
                break
        else:
            by_set.append((outcome, outcome.uses))
    first, uses = max(by_set, key=lambda p: (has_recourse(p[1]), p[1].shape[0]))
    return first.scenarios, uses


def has_recourse(uses: Matrix) -> bool:
    """Return whether most scenarios have a variable that no other scenario uses."""
    own_variables = np.flatnonzero(np.asarray(uses.sum(axis=0)).ravel() == 1)
    owners = np.count_nonzero(uses[:, own_variables].sum(axis=1))
    return uses.shape[0] > 1 and owners > uses.shape[0] / 2


def _copies(decisions: Array) -> sparse.csr_array:
    """Return a matrix of decisions by variables."""
    count = len(decisions)
    return sparse.csr_array((np.ones(count), (decisions, np.arange(count))))


def _ties(region: Region) -> Array:
    """Return the rows that say that two variables are equal."""
    matrix = region.matrix
    is_zero = (region.row_lower == 0) & (region.row_upper == 0)
    rows = np.flatnonzero(is_zero & (np.diff(matrix.indptr) == 2))
    firsts = matrix.indptr[rows]
    return rows[matrix.data[firsts] == -matrix.data[firsts + 1]]


def _scenarios_of_rows(
    pattern: sparse.csr_array, uses: sparse.csr_array
) -> tuple[sparse.csr_array, Array]:
    """Return a matrix of rows by scenarios, and which rows link several scenarios."""
    of_variables = sparse.csr_array(uses.T)
    of_rows = sparse.csr_array((pattern.shape[0], uses.shape[0]))
    lengths, by_variable = np.diff(pattern.indptr), sparse.csr_array(pattern.T)
    is_free, has_spread = lengths > 0, np.zeros(pattern.shape[1], dtype=bool)
    is_linking, entries = np.zeros(len(lengths), dtype=bool), 0
    while True:
        counts = np.where(has_spread, 0, np.diff(of_variables.indptr))
        if not counts.any():
            return of_rows, is_linking
        # Counts within a factor of 2 go together, so that there are few rounds.
        fewest = counts[counts > 0].min()
        sources = (counts > 0) & (counts < 2 * fewest)
        has_spread |= sources
        new = _masked(pattern, is_free) @ _masked(of_variables, sources)
        reached = np.diff(new.indptr)
        is_linking |= (reached > 1) & (fewest == 1)
        entries += reached @ lengths
        if entries > _MOST_ENTRIES:
            new = _masked(new, reached == 1)
        of_rows, is_free = of_rows + new, is_free & (reached == 0)
        is_unknown = np.diff(of_variables.indptr) == 0
        passed_on = _masked(by_variable, is_unknown) @ _masked(new, ~is_linking)
        of_variables = (of_variables + passed_on).sign()


def _masked(matrix: sparse.csr_array, rows: Array) -> sparse.csr_array:
    """Return the matrix with zeros in all the rows outside the mask ``rows``."""
    chosen = np.flatnonzero(rows)
    shape = len(rows), len(rows)
    return sparse.csr_array((np.ones(len(chosen)), (chosen, chosen)), shape) @ matrix
