"""The best feasible plan so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search.task import Candidate, Task


class Incumbent:
    """Holds the ``best`` feasible plan, and outlives a time limit and Ctrl-C.

    ``failure`` is what the solver said if it could not converge that plan.
    """

    def __init__(
        self,
        task: Task,
        x: Array,
        listener: Callable[[Candidate], object] | None = None,
    ) -> None:
        self.task, self.best, self._listener = task, task.judge(x), listener
        self.failure = ""

    def offer(self, candidate: Candidate) -> bool:
        """Take a candidate if it is better and feasible, and say whether it was."""
        if not (candidate.beats(self.best) and self.task.engine.admits(candidate.x)):
            return False
        self.best = candidate
        if self._listener:
            self._listener(candidate)
        return True

    def consider(self, x: Array, judged: Candidate | None = None) -> None:
        """Offer any solver's point, which a task of another preference may have judged."""
        if judged is not None:
            self.offer(self.task.ranked(judged))
        elif np.isfinite(x).all():
            with np.errstate(all="ignore"):  # it need not be feasible
                self.offer(self.task.judge(x))

    def reached(self, level: float) -> bool:
        """Return whether the plan meets the floors at this level or a higher one."""
        return self.best.meets_floors and self.best.level >= level
