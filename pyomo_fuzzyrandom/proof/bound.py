"""The upper bound on a task's value, and what the methods that lower it have learnt."""

from __future__ import annotations

import logging
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.proof.relaxations.node import Node
from pyomo_fuzzyrandom.proof.relaxations.parts import Parts
from pyomo_fuzzyrandom.proof.relaxations.ranges import Ranges
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.pricing import Maximum, PricingProblem

logger = logging.getLogger(__name__)

REFUTED = (
    "A feasible plan beat a solver's bound, so that bound was wrong and was discarded. "
    "Look for very large or very small coefficients in the model."
)
DOUBTED = (
    "A bound from HiGHS did not pass its check for numerical errors, so a weaker bound "
    "is reported. Look for very large or very small coefficients in the model."
)
UNSUPPORTED = (
    "The solver {} gave no duals or no bound that could be verified, "
    "so a weaker bound is reported."
)
_NOISE = 1e-6  # solver tolerances let a plan exceed a valid bound by this much


class Bound:
    """No plan that meets the floors has a value above ``value``, at any moment.

    The task counts as solved when that is within ``tolerance`` of the incumbent.

    Attributes
    ----------
    margin : float
        By how much a *better plan* must beat the incumbent.
    threshold : float
        The value that a better plan must reach.
    optimum : Optimum or None
        The search's best local optimum, with its multipliers.
    least_loss : tuple or None
        Weights w, degrees h and a number c such that  w @ F(x, h) >= c  for every plan.
    has_scenario_maxima : bool
        Whether the highest degrees come from optimising each scenario alone.
    milp_is_hard : bool
        Whether a MILP over the choice of scenarios has used up a whole allowance.
    is_hopeless : bool
        Whether the root's LP has shown that branching will not close the gap.
    scip_nodes, tee
        SCIP's node limit, which is 0 to skip it and -1 for none, and whether it prints.
    doubted, refuted : bool
        Whether a solver's bound has failed its check, or was beaten by a plan.
    """

    def __init__(
        self, task: Task, pool: Pool, budget: Budget, tolerance: float
    ) -> None:
        self.task, self.pool, self.budget = task, pool, budget
        self.tolerance, self.threshold = tolerance, 0.0
        # A small margin gives a tight bound, and finds plans that are barely better.
        self.margin = min(tolerance / 2, 1e-6 if task.has_binaries else 1e-7)
        self.optimum: Optimum | None = None
        self.least_loss: tuple[Array, Array, float] | None = None
        self.has_scenario_maxima = self.milp_is_hard = self.is_hopeless = False
        self.doubted = self.refuted = False
        self.scip_nodes, self.tee = 0, False

    @cached_property
    def root(self) -> Node:
        """The ranges and the bound that hold for every better plan."""
        ranges = Ranges.from_bounds(self.task, Parts(self.task))
        return Node(ranges, self.task.highest_value)

    @property
    def value(self) -> float:
        """The bound."""
        return min(max(self.threshold, self.root.bound), self.task.highest_value)

    @property
    def best(self) -> Candidate:
        """The incumbent."""
        return self.pool.best(self.task)

    @property
    def attained(self) -> float:
        """The incumbent's value, or slightly below 0 while it misses a floor."""
        best = self.best
        return self.task.value(best.scores) if best.meets_floors else -self.margin

    @property
    def gap(self) -> float:
        """The bound minus the incumbent's value."""
        return self.value - self.attained

    @property
    def excess_gap(self) -> float:
        """By how much the gap still has to fall."""
        return self.gap - self.tolerance

    @property
    def target(self) -> float:
        """The achievement at which a plan is optimal within the tolerance."""
        return self.value - self.tolerance

    @property
    def is_loose(self) -> bool:
        """Whether the tolerance asks for a quick answer rather than a fine one."""
        return self.tolerance > tuning.LOOSE_GAP

    @property
    def is_closed(self) -> bool:
        """Whether the incumbent is proved optimal."""
        return self.closes(self.root.bound)

    def closes(self, bound: float) -> bool:
        """Return whether a bound leaves no more than the tolerance above the incumbent."""
        return bound <= max(self.attained + 0.99 * self.tolerance, self.threshold)

    def raise_threshold(self) -> float:
        """Raise the threshold to just above the incumbent's value, and return it."""
        self.threshold = max(self.threshold, self.attained + self.margin)
        return self.threshold

    def lower_to(self, bound: float) -> None:
        """Take a proved bound on the value of the better plans."""
        self.root.bound = min(self.root.bound, bound)

    def lower_degrees(self, levels: Array, most: Array) -> None:
        """Narrow the ranges, given that no margin -F(x, ``levels``) is above ``most``."""
        self.root.ranges = ranges = self.root.ranges.below(levels, most)
        self.lower_to(self.task.value(self.task.scores(ranges.highest)))

    def maximum(
        self, pricing: PricingProblem, function: Affine, gap: float = 0.0
    ) -> Maximum:
        """Maximise a function over the user's own problem, and note any doubt."""
        found = pricing.maximize(function, gap)
        self.doubted |= found.doubted
        return found

    @property
    def trusts_duals(self) -> bool:
        """Whether the LP solver gives bounds that can be verified, and none was wrong."""
        return not (self.refuted or self._lacks_duals)

    def check(self, plan: Candidate) -> None:
        """Discard the bound if a feasible plan contradicts it.

        That is so if the plan exceeds the bound, or is a better plan outside the ranges.
        """
        value = self.task.value(plan.scores) if plan.meets_floors else -np.inf
        escaped = value >= self.threshold and not self.root.ranges.contain(plan, _NOISE)
        if escaped or value > self.value + _NOISE:
            logger.warning(REFUTED)
            self.refuted = True
            del self.root

    def notes(self) -> list[str]:
        """Return what the user should know about the bound."""
        if self.refuted:
            return [REFUTED]
        if not self.doubted or self.gap <= self.tolerance:
            return []
        external = self.task.engine.external
        return [UNSUPPORTED.format(external.name) if external else DOUBTED]

    @cached_property
    def _lacks_duals(self) -> bool:
        task = self.task
        if not task.engine.external or task.engine.is_milp:
            return False
        return self.maximum(task.pricing, -task.criteria[0].expected_center).doubted
