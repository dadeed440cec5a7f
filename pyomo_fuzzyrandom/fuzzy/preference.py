"""What Step 3 maximises, as a function of the expected degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.fuzzy.checks import Array

RHO = 1e-6
FLOOR_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Preference:
    """Maximise ``min(E + offsets) + weights @ E`` subject to ``E >= floors``.

    An offset is the highest reference level minus the objective's own, so the
    minimum is the paper's when the levels are equal. An infinite offset keeps a
    criterion out of the minimum, which is 0 if that leaves none.
    """

    offsets: Array
    weights: Array
    floors: Array
    reference: tuple[float, ...] = ()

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

    def level(self, expectations: Array) -> Any:
        """Return the minimum that is maximised, for one plan or a row for each."""
        lowest = (expectations + self.offsets).min(axis=-1)
        return np.where(lowest < np.inf, lowest, 0.0)[()]

    def score(self, expectations: Array) -> Any:
        """Return the augmented minimum."""
        return self.level(expectations) + expectations @ self.weights

    def deficit(self, expectations: Array) -> Any:
        """Return the largest distance below a floor, or 0."""
        return (self.floors - expectations).max(axis=-1, initial=0.0)
