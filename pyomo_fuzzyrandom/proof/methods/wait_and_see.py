"""The wait-and-see bound: the highest degree of each scenario if it is known in advance.

That degree is the level h at which  max over x of -F(x, h) = 0,  in the scenario's own
subproblem. Dinkelbach's method finds it: maximise at a level h, and take the degree of
the resulting plan as the next h.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem


class WaitAndSee(Method):
    """Lowers the highest degrees of a model with stages.

    One LP solves the relaxations of all the subproblems, whatever that costs. The MILPs
    of those with fractional solutions follow, as far as the budget goes.
    """

    name = "wait-and-see"

    def __init__(self, bound: Bound) -> None:
        super().__init__(bound)
        self._fractional: list[tuple[Subproblems, int, int]] | None = None

    def applies(self) -> bool:
        """Return whether the model has stages, and something is left to solve."""
        return self.task.has_recourse and self._fractional != []

    def allowance(self) -> float:
        """Return little, unless the tolerance is so loose that this bound may meet it."""
        is_loose = self.bound.tolerance > 10 * tuning.ROUGH
        return self.budget.allowance(1, plain_solves=1 / 4 if is_loose else 0)

    def tighten(self) -> Steps:
        """Solve the LP for each criterion, and then the MILPs."""
        if self._fractional is None:
            self._fractional = []
            for criterion, span in zip(
                self.task.criteria, self.task.spans, strict=True
            ):
                if subproblems := Subproblems.of(self.task, criterion):
                    places = self._solve_relaxations(subproblems, span)
                    self._fractional += [
                        (subproblems, k, span.start + k) for k in places
                    ]
                    yield None
        while self._fractional and self.budget.left and not self.bound.is_closed:
            self._solve_milp(*self._fractional.pop())
            yield None

    def _solve_relaxations(self, subproblems: Subproblems, span: slice) -> list[int]:
        """Lower the criterion's degrees, and return its scenarios with fractional plans."""
        bound, criterion = self.bound, subproblems.criterion
        levels = bound.best.degrees
        for _ in range(tuning.DINKELBACH_STEPS):
            most = np.full(len(levels), np.inf)
            most[span], x = subproblems.maxima(-criterion.excess(levels[span]))
            bound.lower_degrees(levels, most)
            if x is None:
                break
            levels[span] = criterion.degrees(x)
            if (bound.root.ranges.highest[span] <= levels[span] + tuning.SAME).all():
                break
        return [] if x is None else subproblems.fractional(x)

    def _solve_milp(self, subproblems: Subproblems, k: int, place: int) -> None:
        """Lower the degree of a criterion's scenario k, which has this place in the task."""
        bound, (region, columns) = self.bound, subproblems.of_scenario(k)
        own = subproblems.criterion.mapped(
            lambda f: Affine(f[k].matrix[:, columns], f[k].constant)
        )
        pricing = PricingProblem(replace(self.task.engine, region=region, watcher=None))
        pricing.program.allowance = self.task.unit_of_work
        levels = bound.root.ranges.highest.copy()
        for _ in range(tuning.DINKELBACH_STEPS):
            found = pricing.maximize(-own.excess(levels[[place]]))
            is_own = np.arange(len(levels)) == place
            bound.lower_degrees(levels, np.where(is_own, found.bound, np.inf))
            if found.x is None:
                return
            levels[place] = own.degrees(found.x)[0]
            if bound.root.ranges.highest[place] <= levels[place] + tuning.SAME:
                return
