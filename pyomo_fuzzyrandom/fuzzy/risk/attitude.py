"""The interface of an attitude to risk, as the search, the bound and the block use it.

Throughout, ``h`` holds degrees, with the scenarios along its last axis, and ``p`` their
probabilities, all above 0. A row is a constraint, and the block is the `MaximinBlock`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from pyomo_fuzzyrandom.affine import Array

ROUNDING = 1e-9  # by which a degree, or a sum of probabilities, may miss a threshold
# `least_degrees` bisects only up to this many scenarios, since its cost is quadratic.
_MOST_TRIED, _BISECTIONS = 100, 12


class Writer(Protocol):
    """The target to which an attitude adds its variables and rows: an LP, or the block.

    The vectors that it returns can be added, scaled, and weighted by ``p @``.
    All their values have the magnitude of a degree.
    """

    @property
    def degree(self) -> Any:
        """Variables that are at most the true degrees."""

    @property
    def start(self) -> Array:
        """The degrees at the starting plan, from which new variables get their initial values."""

    def variables(self, name: str, start: Array, lower: float = -np.inf) -> Any:
        """Return new variables, one for each start."""

    def at_most(self, name: str, left: Any, right: Any) -> None:
        """Add the rows ``left <= right``."""

    def squares(self, variables: Any) -> Any:
        """Return what is at least the square of each of some variables."""

    def reaching(self, level: Any, start: Array) -> Any:
        """Return indicators up to 1, positive only where the degree reaches ``level``."""


class Attitude(ABC):
    """Combines the degrees of all scenarios into a score, which never falls as a degree rises.

    Write a new attitude as a frozen dataclass whose fields are numbers, because results
    store it by those fields.

    Attributes
    ----------
    is_neutral : bool
        Whether the score is the expectation.
    is_homogeneous : bool
        Whether the rows still hold when the degrees and the score are scaled by the
        same factor. The bound uses this to be tighter, and is invalid if it is claimed
        wrongly.
    is_curved : bool
        Whether the rows are nonlinear. An LP then uses tangent planes from `weights`
        instead, so the score must be concave.
    chooses : bool
        Whether the rows use `Writer.reaching`, and so choose a set of scenarios.
    """

    is_neutral: ClassVar[bool] = False
    is_homogeneous: ClassVar[bool] = False
    is_curved: ClassVar[bool] = False
    chooses: ClassVar[bool] = False

    @abstractmethod
    def weights(self, h: Array, p: Array) -> Array:
        """Return the gradient of the score by the degrees, at ``h``."""

    @abstractmethod
    def write(self, rows: Writer, p: Array) -> Any:
        """Add rows, and return an expression whose highest value is the score."""

    @abstractmethod
    def score(self, h: Array, p: Array) -> Any:
        """Return the score of the degrees ``h``, which may have a row for each plan."""

    def decisive(self, h: Array, p: Array) -> Array:
        """Return which scenarios count for more than their probability."""
        return self.weights(h, p) > p + ROUNDING

    @property
    def sharp_level(self) -> float | None:
        """The degree at which the score jumps, if there is one."""
        return None

    @property
    def needs_goal(self) -> bool:
        """Whether its parameters are stated in degrees, and mean nothing for amounts."""
        return self.is_curved or self.sharp_level is not None

    def eased(self, floor: float, p: Array) -> float:
        """Return a floor that admits the same scores, lowered if that gives the solver room."""
        return floor

    def margins(self, g: Array, p: Array) -> Array:
        """Return how far each unclipped degree is above that at which it starts to count."""
        return g

    def keep(self, margins: Array, p: Array) -> Array:
        """Return the set of scenarios for which the search should plan."""
        return margins > 0

    def least_degrees(self, highest: Array, p: Array, need: float) -> Array:
        """Return the degree that each scenario needs for the score to reach ``need``.

        The other scenarios are assumed to be at their ``highest``. The values are lower
        bounds.
        """
        low, high = np.zeros(len(p)), highest
        for _ in range(_BISECTIONS if len(p) <= _MOST_TRIED else 0):
            middle = (low + high) / 2
            trials = np.where(np.eye(len(p), dtype=bool), middle, highest)
            enough = self.score(trials, p) >= need - ROUNDING
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return low


def lowest_share(h: Array, p: Array, share: float) -> Array:
    """Return how much of each scenario's probability lies in the worst ``share`` (tail)."""
    order = np.argsort(h, axis=-1, kind="stable")
    below = np.cumsum(p[order], axis=-1) - p[order]
    taken = np.empty(h.shape)
    np.put_along_axis(taken, order, np.clip(share - below, 0.0, p[order]), axis=-1)
    return taken
