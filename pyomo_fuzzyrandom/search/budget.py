"""The one budget that says how much work the search and each way to a bound may do.

Work is counted by the cost model in `solvers.programs.work`, and never by the clock, so
that a result does not depend on the machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from pyomo_fuzzyrandom.search.task import Task

T = TypeVar("T")

_RENEWALS = 3  # how often an allowance may be renewed, unless a proof was asked for
_CERTIFYING = 4  # the factor on the first allowance if it was


class Budget:
    """Grants work in proportion to a task's size and ``effort``, and renews it for gains.

    Attributes
    ----------
    certifies : bool
        Whether a proof was asked for. Allowances are then larger, and have no last renewal.
    granted : float
        The allowance that is running.
    """

    def __init__(self, task: Task, effort: float) -> None:
        self._task, self._meter, self.effort = task, task.engine.clock.meter, effort
        self.certifies = False
        self._plain_work = 0.0
        self._grant(math.inf)

    @property
    def plain_work(self) -> float:
        """The work of one solve of the user's own problem, or 0 if that is not known."""
        return self._plain_work or self._task.pricing.plain_work

    @plain_work.setter
    def plain_work(self, work: float) -> None:
        self._plain_work = work

    def allowance(self, units: float = 1.0, plain_solves: float = 0.0) -> float:
        """Return the work of so many of the task's units or plain solves, whichever is more."""
        work = max(units * self._task.unit_of_work, plain_solves * self.plain_work)
        return self.effort * work

    @property
    def spent(self) -> float:
        """The work that all the solvers have done."""
        return self._meter.work

    @property
    def left(self) -> float:
        """What remains of the allowance that is running."""
        return max(self._limit - self.spent, 0.0)

    def run(
        self, steps: Iterator[T], allowance: float, gap: Callable[[], float]
    ) -> Iterator[T]:
        """Pass on steps that end by themselves when no work is `left`.

        An allowance that has halved the ``gap`` is renewed, by as much as has been spent
        so far. So the work doubles only while the gap falls as fast.
        """
        renewals = math.inf if self.certifies else _RENEWALS
        if self.certifies:
            allowance *= _CERTIFYING / min(self.effort, 1.0)
        start, earlier_gap = self.spent, gap()
        self._grant(allowance)
        for step in steps:
            yield step
            if not self.left and renewals:
                has_paid = gap() <= earlier_gap / 2
                renewals, earlier_gap = renewals - 1 if has_paid else 0, gap()
                self._grant(has_paid * (self.spent - start))
        self._grant(math.inf)

    def _grant(self, allowance: float) -> None:
        self.granted, self._limit = allowance, self.spent + allowance
