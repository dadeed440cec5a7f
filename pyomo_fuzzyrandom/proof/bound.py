"""The best bound that stands, and the checks that can bring it down."""

from __future__ import annotations

import logging

import numpy as np

from pyomo_fuzzyrandom.proof.relaxation import Ranges, criteria_ranges, upper_bound
from pyomo_fuzzyrandom.search.task import Candidate, Task

logger = logging.getLogger(__name__)

REFUTED = (
    "A feasible plan beat a solver's bound, so that bound was dropped. Look for "
    "coefficients of extreme sizes."
)
DOUBTED = (
    "A bound from HiGHS did not pass its check, so a weaker one stands. Look for "
    "coefficients of extreme sizes."
)
_NOISE = 1e-6  # a plan may beat a bound by this much on the solvers' tolerances


class Bound:
    """No plan that meets the floors has a level above ``value``.

    ``ranges`` may come from another task on the same criteria.
    """

    def __init__(
        self, task: Task, gap: float, effort: float, ranges: list[Ranges] | None = None
    ) -> None:
        self.value, self.refuted = 1.0, False
        self._task, self._gap, self._effort, self._ranges = task, gap, effort, ranges
        self._doubted, self._level = False, -np.inf

    @property
    def target(self) -> float:
        """The level from which a plan is optimal."""
        return self.value - self._gap

    def tighten(self, best: Candidate) -> None:
        """Bound again, if the plan has improved enough to allow a better bound."""
        self.check(best)
        is_new = self._level + 1e-9 < best.level < self.value - _NOISE
        if best.meets_floors and is_new and not self.refuted:
            self._ranges = self._ranges or criteria_ranges(self._task)
            self._level = best.level
            self.lower_to(
                upper_bound(
                    self._task,
                    self._ranges,
                    best.level,
                    self._gap,
                    self._effort,
                    self._doubt,
                )
            )
            self.check(best)

    def lower_to(self, value: float) -> None:
        """Take another proved bound."""
        self.value = min(self.value, value)

    def check(self, plan: Candidate) -> None:
        """Drop the bound if a feasible plan refutes it, or the ranges that it came from."""
        beaten = plan.meets_floors and plan.level > self.value + _NOISE
        if beaten or not all(ranges.holds_at(plan.x) for ranges in self._ranges or []):
            logger.warning(REFUTED)
            self.value, self.refuted, self._ranges = 1.0, True, None

    def notes(self, best: Candidate) -> list[str]:
        """Return what the user should know about the bound."""
        if self.refuted:
            return [REFUTED]
        return [DOUBTED] if self._doubted and best.level < self.target else []

    def _doubt(self) -> None:
        self._doubted = True
