"""What the loop asks of a search: a first descent, the improvement of a plan, restarts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task

Tick = Callable[[float], object]  # takes the share of the work that a step has done


class Search(ABC):
    """Adds good plans to ``pool``. A gain below ``gap`` is not worth an expensive MILP.

    Attributes
    ----------
    optimum : Optimum or None
        The best local optimum so far, with its multipliers. With integer variables it
        is that of a relaxation, and need not be feasible.
    """

    def __init__(
        self,
        task: Task,
        pool: Pool,
        budget: Budget,
        rng: np.random.Generator,
        gap: float = 0.0,
        executor: Executor | None = None,
    ) -> None:
        self.task, self._pool, self._budget, self._rng = task, pool, budget, rng
        self._gap, self._executor = gap, executor if task.engine.is_portable else None
        self.optimum: Optimum | None = None

    @property
    def _best(self) -> Candidate:
        return self._pool.best(self.task)

    @abstractmethod
    def descend(self) -> None:
        """Find a first local optimum."""

    @abstractmethod
    def improve(self, plan: Candidate) -> None:
        """Search locally from a plan, which may be slightly infeasible."""

    @abstractmethod
    def restart(self, target: float, tick: Tick) -> None:
        """Look for other local optima, until the achievement reaches ``target``."""
