"""The loop that alternates between the search for a plan and the methods for a bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_fuzzyrandom.algorithm.engines import scip_nodes
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.modeling.maximin.formulation import has_algebra
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Method
from pyomo_fuzzyrandom.proof.methods import METHODS
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.continuous import (
    ColumnSearch,
    ContinuousSearch,
    DirectSearch,
    TwoStageSearch,
)
from pyomo_fuzzyrandom.search.integers import (
    HullSearch,
    IntegerSearch,
    TwoStageIntegerSearch,
)
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.search import Search, Tick
from pyomo_fuzzyrandom.search.task import Task

# Each route's search, without and with integer variables.
_SEARCHES: dict[Route, tuple[type[Search], type[Search]]] = {
    Route.DIRECT: (DirectSearch, IntegerSearch),
    Route.COLUMN_GENERATION: (ColumnSearch, HullSearch),
    Route.TWO_STAGE: (TwoStageSearch, TwoStageIntegerSearch),
    Route.NONLINEAR: (ContinuousSearch, ContinuousSearch),
}


class Loop:
    """Adds plans for a task to ``pool``, and lowers its bound, within one budget.

    The search and the methods never call each other. A method yields a promising plan,
    and the loop lets the search improve it.

    Attributes
    ----------
    bound : Bound
        It is always valid, so it can be used after a time limit or Ctrl-C.
    """

    def __init__(
        self,
        task: Task,
        pool: Pool,
        options: Options,
        rng: np.random.Generator,
        tick: Tick = lambda share: None,
        methods: Sequence[Callable[[Bound], Method]] = METHODS,
    ) -> None:
        self.task, self._options, self._tick = task, options, tick
        self._budget = budget = Budget(task, options.effort)
        self._search = _SEARCHES[task.route][task.engine.is_milp](
            task, pool, budget, rng, options.gap, options.executor
        )
        self.bound = Bound(task, pool, budget, options.gap)
        self._restart_waits = False
        self._methods = [method(self.bound) for method in methods]

    def descend(self) -> None:
        """Find a local optimum."""
        self._search.descend()
        self._tick(0.0)
        self._options.say(
            f"  local search: achievement {self.bound.best.achievement:.6f}"
        )

    def run(self) -> None:
        """Find a local optimum and a bound. If a gap remains, restart the search."""
        task = self.task
        self.descend()
        self.tighten()
        goes_to_scip = task.engine.nonlinear and scip_nodes(task.engine, self._options)
        # SCIP usually finds the best plan sooner, so restarts wait for its verdict.
        self._restart_waits = bool(
            goes_to_scip and all(map(has_algebra, task.criteria))
        )
        if not self._restart_waits and self._restart():
            self.tighten()

    def _restart(self) -> bool:
        """Restart the search if a gap remains; return whether the bound may now close it."""
        bound, before = self.bound, self.bound.best
        if before.reaches(bound.target):
            return False
        self._search.restart(bound.target, self._tick)
        self._options.say(f"  restarts: achievement {bound.best.achievement:.6f}")
        is_near = bound.target - tuning.WIDE_GAP < bound.best.achievement < bound.target
        return bound.best.beats(before, tuning.ROUGH) and is_near

    def certify(self, nodes: int) -> None:
        """Tighten with a budget for a proof; SCIP gets ``nodes``, or any number if -1."""
        self._budget.certifies, self.bound.scip_nodes = True, nodes
        self.bound.tee = self._options.tee
        self.tighten()
        if self._restart_waits:
            self._restart()

    def tighten(self) -> None:
        """Run each method that applies, until the gap is closed."""
        bound, budget = self.bound, self._budget
        for method in self._methods:
            bound.optimum = self._search.optimum
            if bound.is_closed or (method.needs_duals and not bound.trusts_duals):
                continue
            if not method.applies():
                continue
            allowance, before = method.allowance(), budget.spent
            steps = budget.run(method.tighten(), allowance, lambda: bound.excess_gap)
            for plan in steps:
                if plan is not None:
                    self._search.improve(plan)
                    bound.optimum = self._search.optimum
                self._tick((budget.spent - before) / allowance)
                before = budget.spent
            bound.check(bound.best)
            best = bound.best.achievement
            self._options.say(
                f"  {method.name}: achievement {best:.6f}, bound {bound.value:.6f}"
            )

    def notes(self) -> list[str]:
        """Return what the user should know about the bound."""
        own = [note for method in self._methods for note in method.notes]
        return own + self.bound.notes()
