"""What Step 3 maximises, as a function of the scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array

RHO = 1e-6
FLOOR_TOLERANCE = 1e-8
_PENALTY = 100.0  # above the usual price of a floor
_STRICT_PENALTY = 1e5


@dataclass(frozen=True, eq=False)
class Preference:
    """Maximise ``min(S + offsets) + weights @ S`` subject to ``S >= floors``, for scores S.

    An offset is the highest reference level minus the objective's own, so the
    minimum is the paper's when the levels are equal. An infinite offset keeps a
    criterion out of the minimum, which is 0 if that leaves none. A search prices a
    unit of deficit on the floors at ``penalty``.
    """

    offsets: Array
    weights: Array
    floors: Array
    reference: tuple[float, ...] = ()
    penalty: float = _PENALTY

    @classmethod
    def of(
        cls, floors: Array, count: int, rho: float, reference: Sequence[float] = ()
    ) -> Preference:
        """Make the first ``count`` criteria objectives, and the others soft limits."""
        offsets, weights = np.full(len(floors), np.inf), np.zeros(len(floors))
        offsets[:count] = (
            max(reference) - np.array(reference) if len(reference) else 0.0
        )
        weights[:count] = rho
        return cls(offsets, weights, floors, tuple(reference))

    def level(self, scores: Array) -> Any:
        """Return the minimum that is maximised, for one plan or a row for each."""
        lowest = (scores + self.offsets).min(axis=-1)
        return np.where(lowest < np.inf, lowest, 0.0)[()]

    def of_reaching_floors(self) -> Preference:
        """Return the preference that cares only for the largest shortfall from a floor.

        Its level is at least ``floors.max()`` exactly when all the floors are met.
        """
        floors, none = self.floors, np.zeros(len(self.floors))
        return Preference(
            np.where(floors > 0, floors.max() - floors, np.inf), none, none
        )

    def strict(self) -> Preference:
        """Return the preference with a penalty that gives nothing of a floor away."""
        return replace(self, penalty=_STRICT_PENALTY)

    def deficit(self, scores: Array) -> Any:
        """Return the largest distance below a floor, or 0."""
        return (self.floors - scores).max(axis=-1, initial=0.0)
