"""What the search, the bound and the block know of an attitude to risk.

Throughout, ``h`` holds degrees, with the scenarios along its last axis, and ``p`` their
probabilities, all above 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from pyomo_fuzzyrandom.affine import Array

ROUNDING = 1e-9  # by which a degree, or a sum of probabilities, may miss a threshold
_MOST_TRIED, _BISECTIONS = 100, 12  # scenarios, for a cost that is their square


class Writer(Protocol):
    """Where an attitude writes its rows: in an LP, or in the block.

    Its vectors add, scale and take ``p @``; for a curved attitude, which writes only in the
    block, they also multiply and take ``**``. All that they hold is of the size of a degree.
    """

    @property
    def degree(self) -> Any:
        """Variables that are at most the true degrees."""

    @property
    def start(self) -> Array:
        """The degrees for which new variables should start at their best values."""

    def variables(self, name: str, start: Array, lower: float = -np.inf) -> Any:
        """Return new variables, one for each start."""

    def at_most(self, name: str, left: Any, right: Any) -> None:
        """Add the rows ``left <= right``."""

    def reaching(self, level: Any, start: Array) -> Any:
        """Return shares up to 1, above 0 only where the degree is at least ``level``."""


class Attitude(ABC):
    """Sums up the degrees of all scenarios. No score falls when a degree rises.

    A new one is a frozen dataclass whose fields are numbers, which is how it is stored.

    Attributes
    ----------
    is_neutral : bool
        Whether the score is the expectation.
    is_homogeneous : bool
        Whether the rows hold for any multiple of the degrees and of the score. That
        gives a tighter bound, and a false one if it is not so.
    is_curved : bool
        Whether the rows are not linear. An LP then takes planes from `weights` instead,
        so the score must be concave.
    chooses : bool
        Whether the rows use `Writer.reaching`, and so choose a set of scenarios.
    """

    is_neutral: ClassVar[bool] = False
    is_homogeneous: ClassVar[bool] = False
    is_curved: ClassVar[bool] = False
    chooses: ClassVar[bool] = False

    @abstractmethod
    def weights(self, h: Array, p: Array) -> Array:
        """Return what a unit of each degree is worth at ``h``."""

    @abstractmethod
    def write(self, rows: Writer, p: Array) -> Any:
        """Add rows, and return an expression whose highest value is the score."""

    @abstractmethod
    def score(self, h: Array, p: Array) -> Any:
        """Return the score, for one plan or a row for each."""

    def decisive(self, h: Array, p: Array) -> Array:
        """Return which scenarios count for more than their probability."""
        return self.weights(h, p) > p + ROUNDING

    @property
    def sharp_level(self) -> float | None:
        """The degree at which the score jumps, if there is one."""
        return None

    def eased(self, floor: float, p: Array) -> float:
        """Return a floor, perhaps a lower one, that only the same scores reach."""
        return floor

    def margins(self, g: Array, p: Array) -> Array:
        """Return how far each unclipped degree is above that at which it starts to count."""
        return g

    def keep(self, margins: Array, p: Array) -> Array:
        """Return the set of scenarios for which the search should plan."""
        return margins > 0

    def least_degrees(self, highest: Array, p: Array, need: float) -> Array:
        """Return what each degree must be for a score of ``need``, with the others at most."""
        low, high = np.zeros(len(p)), highest
        for _ in range(_BISECTIONS if len(p) <= _MOST_TRIED else 0):
            middle = (low + high) / 2
            trials = np.where(np.eye(len(p), dtype=bool), middle, highest)
            enough = self.score(trials, p) >= need - ROUNDING
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return low


def lowest_share(h: Array, p: Array, share: float) -> Array:
    """Return how much of each scenario's probability lies in the worst ``share`` of it all."""
    order = np.argsort(h, axis=-1, kind="stable")
    below = np.cumsum(p[order], axis=-1) - p[order]
    taken = np.empty(h.shape)
    np.put_along_axis(taken, order, np.clip(share - below, 0.0, p[order]), axis=-1)
    return taken
