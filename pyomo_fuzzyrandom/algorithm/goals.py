"""Steps 1 and 2: goals from each objective's own optimum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import FuzzyRandomError, UnboundedError, warn
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, at
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.program import Program, Solution
from pyomo_fuzzyrandom.solvers.ranges import minimize


class Payoff:
    """Step 1 for every objective; `goal` then does Step 2 for one of them.

    Where an objective has many optimal plans, the one that counts for another
    objective is the one best for that other. So a goal depends neither on the
    vertex that the solver returns nor on the order of the objectives.

    Attributes
    ----------
    plans : list of numpy.ndarray
        An optimal plan for each objective.
    exact : bool
        False if the time limit cut a MILP short.
    """

    def __init__(
        self,
        engine: Engine,
        outcomes: Sequence[Outcome],
        wanted: Sequence[int],
        start: Array,
        options: Options,
    ) -> None:
        self._engine, self._outcomes, self.exact = engine, outcomes, True
        self._centers = np.array([outcome.expected_center for outcome in outcomes])
        self._sizes = np.array(
            [engine.region.size_of(center) for center in self._centers]
        )
        self._precision = 1e-5 if engine.nonlinear else 1e-8
        self.plans: list[Array] = []
        self._values = np.zeros((len(outcomes),) * 2)
        program = engine.program()
        program.set_extra(sparse.csr_array((len(outcomes), 0)))
        program.rows = self._centers[:, :-1] / self._sizes[:, None]
        for i, outcome in enumerate(outcomes):
            program.limits = np.full(len(outcomes), np.inf)
            self.plans.append(x := self._optimum(program, i, start))
            self._values[i] = at(self._centers, x)
            options.say(f"  {outcome.name}: {outcome.sign * self._values[i, i]:.10g}")
            with program.optimal_face():
                for other in wanted:
                    if other != i:
                        self._break_tie(program, i, other)

    def goal(self, j: int) -> FixedGoal:
        """Return the goal of objective ``j``."""
        outcome, source = self._outcomes[j], "payoff"
        best, worst = self._values[:, j].min(), self._values[:, j].max()
        noise = 10 * self._noise(j)
        if worst - best <= noise:
            worst = max(self._support(i, j) for i in range(len(self.plans)))
            source = "support"
            if worst - best <= noise:
                raise FuzzyRandomError(
                    f"No goal can be computed for {outcome.name!r}: it is "
                    f"{outcome.sign * best:g} at every Step-1 plan and in every scenario. "
                    "Give it one with goal=Goal(worst=..., best=...)."
                )
            warn(
                f"No other objective conflicts with {outcome.name!r}, so its goal's worst "
                f"({outcome.sign * worst:g}) is the least favourable end of its supports. "
                "Give it a Goal to choose your own."
            )
        return FixedGoal(
            float(outcome.sign * worst + 0.0),
            float(outcome.sign * best + 0.0),
            Linear(),
            source,
        )

    def _noise(self, j: int) -> float:
        terms = max(np.abs(self._centers[j, :-1] * x).sum() for x in self.plans)
        return float(self._precision * max(terms, 0.01 * self._sizes[j]))

    def _solve(self, program: Program, function: Array, start: Array) -> Solution:
        if self._engine.region.integer.any():
            # A hard MILP must leave time for the other objectives and for Step 3.
            program.clock = self._engine.clock.share(1 / (len(self._outcomes) + 1))
        solution = minimize(program, function, start)
        self.exact &= solution.status != "limit"
        return solution

    def _optimum(self, program: Program, i: int, start: Array) -> Array:
        solution = self._solve(program, self._centers[i], start)
        if solution.x is None:
            raise self._no_optimum(i, solution)
        return solution.x

    def _no_optimum(self, i: int, solution: Solution) -> FuzzyRandomError:
        name = self._outcomes[i].name
        if solution.status == "unbounded":
            return UnboundedError(
                f"The expected centre of {name!r} is unbounded, so Step 1 cannot compute "
                "goals. Bound its variables, or give every objective a Goal."
            )
        return FuzzyRandomError(
            f"The solver found no optimum of {name!r} in Step 1. Check that it is bounded, "
            "or give every objective a Goal."
        )

    def _on_faces(
        self, program: Program, held: dict[int, float], function: Array, start: Array
    ) -> Solution:
        """Minimise while objectives are held at values; their rows come first."""
        exact = program.limits.copy()
        exact[: len(self._outcomes)] = np.inf
        rows = list(held)
        exact[rows] = (
            np.array(list(held.values())) - self._centers[rows, -1]
        ) / self._sizes[rows]
        for slack in (
            (self._precision / 100,) if self._engine.nonlinear else (0.0, 1e-10, 1e-8)
        ):
            program.limits = exact.copy()
            program.limits[rows] += slack * (1 + np.abs(exact[rows]))
            solution = self._solve(program, function, start)
            if solution.x is not None or solution.status == "unbounded":
                break
        return solution

    def _break_tie(self, program: Program, i: int, j: int) -> None:
        solution = self._on_faces(
            program, {i: self._values[i, i]}, self._centers[j], self.plans[i]
        )
        if solution.status == "unbounded":
            raise self._no_optimum(j, solution)
        if solution.x is not None:
            value = float(at(self._centers[j], solution.x))
            # On a curved boundary a slack of e buys the root of e, which is no tie.
            least = 300 * self._noise(j) if self._engine.nonlinear else 0.0
            if value < self._values[i, j] - least:
                self._values[i, j] = value

    def _support(self, i: int, j: int) -> float:
        """Return the least favourable support end of j, at the best plan optimal for both."""
        ends, count = self._outcomes[j].unfavourable_ends(), len(self._outcomes)
        size = max(self._engine.region.size_of(end) for end in ends)
        program = self._engine.program()
        program.set_extra(
            sparse.csr_array(np.r_[np.zeros(count), -np.ones(len(ends))][:, None])
        )
        program.set_functions(
            np.vstack([self._centers / self._sizes[:, None], ends / size])
        )
        program.extra_cost = np.array([-1.0])
        held = {i: self._values[i, i], j: self._values[i, j]}
        x = self._on_faces(program, held, np.zeros(ends.shape[1]), self.plans[i]).x
        return float(at(ends, self.plans[j] if x is None else x).max())
