"""The rule that says when each variable is decided.

1. A scenario *uses* the variables that `per_scenario` names for it, and those that share a
   constraint with a variable of its own.
2. A variable is decided later if it is indexed by the scenarios, and no scenario uses the
   member of another. So it is if only some scenarios use it, and each scenario uses equally
   many members of its Var, as in a scenario tree.
3. Every other variable is in the first stage, and so are copies that equations make equal.
   But a total, which an equation defines from later variables, follows those.

Where the evidence is incomplete, the rule makes a guess and marks it as unsure. A first
stage that the user lists is final, and the rule then only finds the scenarios of the rest.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.arrays.chance import users_name
from pyomo_fuzzyrandom.reading.names import Place, listed_variables
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.equations import (
    defined_variables,
)
from pyomo_fuzzyrandom.reading.stages.index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages.later import own_variables
from pyomo_fuzzyrandom.reading.stages.membership import (
    Marks,
    are_copies,
    by_group,
    counts,
    masked,
    scenarios_of_rows,
)
from pyomo_fuzzyrandom.reading.stages.usage import Usage


@dataclass(frozen=True, eq=False)
class StageAssignment:
    """When each variable is decided. The arrays have an entry for each of ``usage.variables``.

    Attributes
    ----------
    members : scipy.sparse.csr_array
        The scenarios of each later variable, and of each copy of a shared decision.
    decisions : numpy.ndarray
        A number that the copies of one decision share.
    is_first : numpy.ndarray
        The user's variables that a backtest keeps.
    is_later, is_total : numpy.ndarray
        The later decisions in any set of scenarios, and the totals that follow them.
    is_unsure : numpy.ndarray
        The variables whose stage is a guess.
    """

    usage: Usage
    scenarios: Scenarios
    index: ScenarioIndex
    members: Marks
    decisions: Array
    is_first: Array
    is_later: Array
    is_total: Array
    is_unsure: Array

    @property
    def has_recourse(self) -> bool:
        """Whether some free variable of the user's is decided later."""
        return bool((self.is_later & self.usage.is_users & self.usage.is_free).any())

    @cached_property
    def later_marks(self) -> Marks:
        """For each later variable, the scenarios of all the copies of its decision."""
        own = masked(self.members, self.is_later)
        return by_group(own, self.decisions)[self.decisions]

    @cached_property
    def places(self) -> dict[tuple[str, ...], Place]:
        """Where the scenario's name stands in the keys of each component that has it."""
        return {
            self.usage.keys[j].component: reading.place
            for reading in self.index.accepted
            for j in reading.members.tolist()
        }

    def describe(self) -> str:
        """Return a line for the log."""
        if not self.has_recourse:
            return (
                "Stages: there is no recourse, so every variable is in the first stage"
            )
        is_own = self.usage.is_users & self.usage.is_free
        first = self.usage.names(self.is_first & is_own)
        sharing = counts(self.later_marks)
        parts = [f"{len(first)} variables in the first stage ({listing(first)})"]
        if between := np.count_nonzero(sharing[is_own] > 1):
            parts.append(f"{between} in later stages that several scenarios share")
        singles = np.count_nonzero(sharing[is_own] == 1)
        parts.append(f"{singles} in {len(self.scenarios)} single scenarios")
        if links := scenarios_of_rows(self.usage.pattern, self.later_marks)[1].sum():
            parts.append(f"{links} constraints that link scenarios")
        return f"Stages: {'; '.join(parts)}"


def read_stages(problem: Problem, first_stage: Any) -> StageAssignment:
    """Apply the rule, or check and apply the argument ``first_stage`` if it is given."""
    usage = Usage(problem)
    if first_stage is None:
        return assign_stages(usage, None)
    listed = np.zeros(len(usage.variables), dtype=bool)
    variables = listed_variables(problem.model, first_stage, "first_stage")
    listed[usage.places_of(variables)] = True
    return assign_stages(usage, listed, is_checked=True)


def assign_stages(
    usage: Usage, listed: Array | None, is_checked: bool = False
) -> StageAssignment:
    """Apply the rule. With ``is_checked``, refuse a ``listed`` first stage that is too short."""
    named = [usage.in_per_scenario(scenarios) for scenarios in usage.sets]
    is_named = np.any([counts(marks) > 0 for marks in named], axis=0)
    by_set = [
        own_variables(usage, scenarios, marks, is_named & (counts(marks) == 0), listed)
        for scenarios, marks in zip(usage.sets, named, strict=True)
    ]
    main = next((i for i, own in enumerate(by_set) if own.members.nnz), 0)
    index, members = by_set[main].index, by_set[main].members
    equal = usage.equal_variables(members)
    decisions = _decisions(equal, index, members)
    is_copy = are_copies(decisions, members)
    is_later = np.any([counts(own.members) > 0 for own in by_set], axis=0) & ~is_copy
    is_unsure = np.any([own.is_unsure for own in by_set], axis=0)
    is_first = ~is_later
    if listed is not None:
        is_first = np.isin(decisions, decisions[listed])
        members = masked(members, is_copy | ~is_first)
    found = StageAssignment(
        usage,
        usage.sets[main],
        index,
        members,
        decisions,
        is_first=is_first & usage.is_users,
        is_later=is_later & ~is_first,
        is_total=np.zeros_like(is_later),
        is_unsure=is_unsure & ~is_copy & (listed is None),
    )
    if len(found.scenarios) == 1 or not (members.nnz or is_checked):
        return found
    is_paid = usage.in_plain_terms | is_named
    shared = _Shared(found, is_paid)
    if listed is None:
        return shared.without_totals(np.isin(equal, equal[is_copy]))
    return shared.with_totals(np.isin(equal, equal[is_first]), is_checked)


def _decisions(equal: Array, index: ScenarioIndex, members: Marks) -> Array:
    """Return a number that only the copies of one decision share.

    Copies are scenarios' members of one Var. That others are ``equal`` may be due to the data.
    """
    kinds = np.where(counts(index.marks) > 0, index.components, -1)
    kinds = np.where(counts(members) > 0, kinds, -2 - np.arange(len(equal)))
    pairs = equal * (2 * len(equal) + 2) + kinds
    return np.unique(pairs, return_inverse=True)[1]


class _Shared:
    """Tells the totals from the decisions, among the variables that all scenarios share."""

    def __init__(self, found: StageAssignment, is_paid: Array) -> None:
        self._found, self._usage, self._is_paid = found, found.usage, is_paid
        usage, members = found.usage, masked(found.members, found.usage.is_free)
        of_rows, self._is_linking = scenarios_of_rows(usage.pattern, members)
        self._is_own_row = counts(of_rows) > 0
        self._is_used = self._is_own_row @ usage.pattern + counts(members) > 0
        # An equation of one scenario cannot define what all of them share.
        self._equations = masked(usage.pattern, usage.is_equation & ~self._is_own_row)

    def without_totals(self, is_tied: Array) -> StageAssignment:
        """Take the totals out of the first stage. ``is_tied`` marks its copies' equals.

        Of an equation's variables, it defines the one that the scenarios depend on least.
        """
        found, usage, pattern = self._found, self._usage, self._usage.pattern
        is_used, is_paid, is_linking = self._is_used, self._is_paid, self._is_linking
        is_slack = usage.in_one_equation & ~is_used & ~is_paid
        ranks = [is_tied, is_used & is_paid, is_used, is_paid, ~is_slack]
        is_defined, is_total = self._defined(ranks)
        is_total |= is_slack & (is_linking @ pattern > 0)
        is_report = is_defined & ~is_used & ~is_paid
        is_first = found.is_first & ~is_total & ~is_report

        defines_nothing = is_linking & usage.is_equation & (pattern @ is_total == 0)
        only_in_links = (is_linking @ pattern > 0) & (~is_linking @ pattern == 0)
        may_be_total = only_in_links | (defines_nothing @ pattern > 0)
        is_guess = np.where(is_used & is_paid, is_total, is_first & may_be_total)
        is_unsure = (found.is_unsure & ~is_total | is_guess) & ~is_tied
        return replace(found, is_first=is_first, is_total=is_total, is_unsure=is_unsure)

    def with_totals(self, is_listed: Array, is_checked: bool) -> StageAssignment:
        """Add the totals to a listed first stage, and refuse what else is shared."""
        found, usage = self._found, self._usage
        is_defined, is_total = self._defined([is_listed])
        is_settled = is_listed | is_defined | found.is_later | ~usage.is_free
        is_missing = (self._is_used | self._is_paid) & usage.is_users & ~is_settled
        if is_checked and is_missing.any():
            has_it = usage.pattern[:, [is_missing.argmax()]].toarray().ravel() > 0
            rows = itertools.compress(usage.rows, has_it & self._is_own_row)
            place = next(
                (f"the constraint {users_name(r)!r}" for r in rows), "an objective"
            )
            raise FuzzyRandomError(
                "first_stage does not separate the scenarios: they all share "
                f"{listing(usage.names(is_missing))}, as in {place}. Add what is decided "
                "before the scenario is known to first_stage, or leave first_stage out."
            )
        return replace(found, is_total=is_total)

    def _defined(self, ranks: list[Array]) -> tuple[Array, Array]:
        is_free = self._usage.is_free
        is_later = self._found.is_later & is_free
        return defined_variables(
            self._equations, is_later, [ranks[0] | ~is_free, *ranks[1:]]
        )
