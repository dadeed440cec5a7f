"""The best plan that a solve found, and what is known about it."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.clock import Stop


@dataclass
class MaximinResult:
    """The incumbent and the bound with which the maximin solve ended.

    ``stopped`` says what ended the solve early, if anything did. ``failure`` is the
    message of a solver that failed to converge. ``certified`` means that a proof was
    sought for all the constraints, nonlinear ones included. ``later`` holds the
    preference and the bound of each priority after the first. The gap is relative to ``size``.
    """

    best: Candidate
    bound: float = 1.0
    later: list[tuple[Preference, float]] = field(default_factory=list)
    solver: str = "highs"
    certified: bool = False
    stopped: Stop | None = None
    failure: str = ""
    notes: list[str] = field(default_factory=list)
    size: float = 1.0

    @property
    def gap(self) -> float:
        """The bound minus the incumbent's achievement; with priorities, the largest such gap."""
        later = (bound - own.achievement(self.best.scores) for own, bound in self.later)
        return float(max(0.0, self.bound - self.best.achievement, *later)) / self.size
