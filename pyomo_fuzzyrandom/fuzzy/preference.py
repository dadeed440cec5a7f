"""How the objectives' scores are combined into the one quantity that is maximised."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array

RHO = 1e-6
FLOOR_TOLERANCE = 1e-8
_PENALTY = 100.0  # larger than the dual of a floor usually is
_STRICT_PENALTY = 1e5


@dataclass(frozen=True, eq=False)
class Preference:
    """Maximise ``achievement + augmentation @ S`` subject to ``S >= floors``, for the scores S.

        achievement = min over l of  (1 - c) S_l + c (weights @ S) + offset_l

    With the compensation c = 0 this is the maximin of Katagiri, Kato and Uno (2017).
    Otherwise it is Torabi and Hassini's (2008) mixture of the lowest score and the
    weighted mean. The small ``augmentation`` makes the optimum Pareto optimal.

    An offset is the highest reference level minus the objective's own. An infinite
    offset keeps a criterion, such as a soft limit, out of the minimum. If all are
    infinite, the achievement is 0.

    ``priorities`` are groups of criteria. The achievement is then that of the first group,
    and `next_priority` gives the preference for the next. The floors are minimum
    scores. The search treats them as soft, and charges ``penalty`` for each unit by
    which one is missed. A criterion without one has ``no_floor``, the lowest possible score.
    """

    offsets: Array
    augmentation: Array
    floors: Array
    reference: tuple[float, ...] = ()
    weights: Array | None = None
    compensation: float = 0.0
    priorities: tuple[tuple[int, ...], ...] = ()
    penalty: float = _PENALTY
    no_floor: float = 0.0

    @classmethod
    def of(
        cls, floors: Array, count: int, rho: float, no_floor: float = 0.0
    ) -> Preference:
        """Return the maximin of the first ``count`` criteria. The others are soft limits."""
        is_objective = np.arange(len(floors)) < count
        offsets = np.where(is_objective, 0.0, np.inf)
        return cls(offsets, rho * is_objective, floors, no_floor=no_floor)

    def aiming_at(self, reference: Sequence[float]) -> Preference:
        """Return the preference with a reference level for each objective, or with none."""
        offsets = self.offsets.copy()
        offsets[: len(reference)] = max(reference, default=0.0) - np.array(reference)
        return replace(self, offsets=offsets, reference=tuple(reference))

    def in_order(self, priorities: Sequence[tuple[int, ...]]) -> Preference:
        """Return the preference for these groups of criteria, the most important first."""
        offsets = np.full(len(self.floors), np.inf)
        offsets[list(priorities[0])] = 0.0
        return replace(self, offsets=offsets, priorities=tuple(priorities))

    def next_priority(self, scores: Array) -> Preference:
        """Return the preference of the second group, while the first keeps its achievement."""
        held = np.where(self.offsets < np.inf, self.achievement(scores), -np.inf)
        floors = np.maximum(np.minimum(self.floors, scores), held)
        return replace(self, floors=floors).in_order(self.priorities[1:])

    @property
    def compensates(self) -> bool:
        """Whether a higher score in one objective can make up for a lower one in another."""
        return bool(self.compensation > 0 and (self.offsets < np.inf).sum() > 1)

    def blended(self, scores: Any) -> Any:
        """Return (1 - c) S + c (weights @ S), for a vector of numbers or of expressions."""
        if not self.compensates:
            return scores
        c = self.compensation
        return (1 - c) * scores + c * (self.weights @ scores)

    def achievement(self, scores: Array) -> Any:
        """Return the minimum that is maximised. ``scores`` may have a row for each plan."""
        lowest = (self.blended(scores.T).T + self.offsets).min(axis=-1)
        return np.where(lowest < np.inf, lowest, 0.0)[()]

    def needs(self, achievement: float, most: Array | None = None) -> Array:
        """Return the score that each criterion needs for ``achievement`` and the floors.

        ``most`` holds upper bounds on the scores. Under compensation they limit how
        much the other criteria can make up for a low score.
        """
        needs = achievement - self.offsets
        if self.compensates and self.weights is not None:
            c, most = self.compensation, np.ones(len(needs)) if most is None else most
            from_others = c * (self.weights @ most - self.weights * most)
            own_share = 1 - c + c * self.weights
            counts = own_share > 0
            needs = np.where(counts, needs - from_others, -np.inf)
            needs[counts] /= own_share[counts]
        return np.maximum(needs, self.floors - FLOOR_TOLERANCE)

    def score_prices(self, row_prices: Array) -> Array:
        """Return the marginal value of each score, given the duals of the minimum's terms."""
        if not self.compensates or self.weights is None:
            return row_prices
        c = self.compensation
        return (1 - c) * row_prices + c * self.weights * row_prices.sum()

    def without_augmentation(self) -> Preference:
        """Return the preference for the achievement alone."""
        return replace(self, augmentation=0 * self.augmentation)

    def of_reaching_floors(self) -> Preference:
        """Return the preference that cares only for the largest shortfall from a floor.

        Its achievement is at least ``floors.max()`` exactly when all the floors are met.
        """
        floors, none = self.floors, np.zeros(len(self.floors))
        return Preference(
            np.where(floors > 0, floors.max() - floors, np.inf), none, none
        )

    def without_floors(self, marked: Array | bool = True) -> Preference:
        """Return the preference with no floor for the marked criteria."""
        return replace(self, floors=np.where(marked, self.no_floor, self.floors))

    def strict(self) -> Preference:
        """Return the preference with a penalty so high that no floor is traded for a gain."""
        return replace(self, penalty=_STRICT_PENALTY)

    def deficit(self, scores: Array) -> Any:
        """Return the largest distance below a floor, or 0."""
        return (self.floors - scores).max(axis=-1, initial=0.0)
