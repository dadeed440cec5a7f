"""Find the scenarios of each constraint, once those of the variables are known."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.names import keys_of
from pyomo_fuzzyrandom.reading.stages.index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages.membership import (
    Marks,
    by_group,
    counts,
    entries,
    masked,
    scenarios_of_rows,
)
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment


class ConstraintScenarios(NamedTuple):
    """For each of ``usage.rows``, its scenarios, and whether it links several.

    A constraint on the first stage alone belongs to the scenario that indexes it.
    ``is_unsure`` marks those whose index may match the scenarios' names by chance.
    """

    marks: Marks
    is_linking: Array
    is_unsure: Array

    @classmethod
    def of(cls, stages: StageAssignment) -> ConstraintScenarios:
        """Read them off the variables, or else the index."""
        usage, pattern = stages.usage, stages.usage.pattern
        own, _ = scenarios_of_rows(pattern, masked(stages.members, usage.is_free))
        later = masked(stages.later_marks, usage.is_free)
        of_decisions, is_linking = scenarios_of_rows(pattern, later)
        has_later = pattern @ counts(later) > 0
        is_linking |= (pattern @ stages.is_total > 0) & ~has_later

        is_users = np.array([not is_generated(row) for row in usage.rows], dtype=bool)
        index = ScenarioIndex(keys_of(usage.rows), is_users, stages.scenarios)
        index.confirm(own)
        index.is_ambiguous |= stages.index.is_ambiguous
        is_unsure = np.zeros(len(usage.rows), dtype=bool)
        for readings in index.open.values():
            members = readings[0].members
            if own[members].nnz or index.is_evident(readings):
                index.accepted.append(readings[0])
            elif len(members) >= len(stages.scenarios):
                index.accepted.append(readings[0])
                is_unsure[members] = len(stages.scenarios) > 1

        # What is written for just one copy of a decision holds for the decision.
        only_copies = (counts(own) > 0) & ~has_later
        alike = _rows_alike(masked(pattern, only_copies), stages.decisions)
        is_repeated = counts(by_group(own, alike))[alike] > 1
        own = masked(own, has_later | is_repeated)
        marks = own + masked(of_decisions, counts(own) == 0)
        is_placed = (counts(marks) > 0) | is_linking
        has_copies = pattern @ counts(masked(stages.members, usage.is_free)) > 0
        is_open = ~is_placed & ~has_copies
        return cls(
            marks + masked(index.marks, is_open), is_linking, is_unsure & is_open
        )

    def doubt(self, rows: list[Any], chosen: Array, assumption: str) -> list[str]:
        """Return a sentence if some of the ``chosen`` ones among the ``rows`` are unsure."""
        names = [rows[i].name for i in np.flatnonzero(chosen & self.is_unsure)]
        if not names:
            return []
        return [
            f"The index of the constraints {listing(names)} may or may not be the scenario. "
            f"{assumption} To settle that, give the scenarios names that no other index has."
        ]


def _rows_alike(pattern: Marks, decisions: Array) -> Array:
    """Return a number that the rows with the same decisions share."""
    numbers: dict[frozenset[int], int] = {frozenset(): 0}
    alike = np.zeros(pattern.shape[0], dtype=int)
    for row in np.flatnonzero(counts(pattern)).tolist():
        columns = entries(pattern, row)
        alike[row] = numbers.setdefault(frozenset(decisions[columns]), len(numbers))
    return alike
