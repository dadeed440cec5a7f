"""Compute missing goals from the payoff table (Steps 1 and 2 of the method)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import (
    FuzzyRandomError,
    SolverError,
    UnboundedError,
    listing,
    warn,
)
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution


class Payoff:
    """The payoff table of the objectives' expected centres.

    `optimize` fills the table, and `goal` derives one objective's goal from it. Until
    `optimize` has run, the best of the ``starts`` take the place of the optima.

    If objective i has several optimal plans, its entry for objective j is the best
    value of j among them. So a goal depends neither on the vertex that the solver
    returns nor on the order of the objectives.

    An unbounded objective that has a ``given`` goal counts as optimal wherever its
    expected centre reaches the goal's best value, as in Werners's method.

    Attributes
    ----------
    plans : list of numpy.ndarray
        An optimal plan for each objective.
    out_of_time, unproved : bool
        Whether optimality is unproved because of the time limit, or for another reason.
    """

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        given: Sequence[FixedGoal | None],
        starts: Sequence[Array],
        options: Options,
    ) -> None:
        self._outcomes, self._given, self._options = outcomes, given, options
        self._centers = Affine.stack([outcome.expected_center for outcome in outcomes])
        values = np.array([self._centers(x) for x in starts])
        self.plans = [starts[i] for i in values.argmin(axis=0)]
        self._values = values[values.argmin(axis=0)]
        self.out_of_time = self.unproved = False
        # Under (i, j), the plan that is best for j among those that are optimal for i.
        self._ties: dict[tuple[int, int], Array] = {}

    def optimize(self, engine: Engine, wanted: Sequence[int]) -> None:
        """Optimise each expected centre, and break ties for the ``wanted`` objectives."""
        self._use(engine)
        program = self._new_program()
        for i, outcome in enumerate(self._outcomes):
            program.loosen("face", np.inf)
            self.plans[i], optimum = self._optimum(program, i, self.plans[i])
            self._values[i] = self._centers(self.plans[i])
            self._values[i, i] = optimum
            self._options.say(f"  {outcome.name}: {outcome.sign * optimum:.10g}")
            with program.optimal_face():
                for other in wanted:
                    if other != i:
                        self._break_tie(program, i, other)

    def _new_program(self) -> Program:
        """Return a program whose rows "face" can bound each expected centre."""
        program = self._engine.program()
        program.set_rows("face", Expression.of(self._centers / self._sizes) <= 0.0)
        return program

    def _use(self, engine: Engine) -> None:
        self._engine = engine
        self._sizes = np.array([engine.region.size_of(c) for c in self._centers])
        self._precision = 1e-5 if engine.nonlinear else 1e-8

    def goal(self, engine: Engine, j: int) -> FixedGoal:
        """Return the goal of objective ``j``."""
        self._use(engine)
        outcome, source = self._outcomes[j], "payoff"
        best, worst = self._values[:, j].min(), self._values[:, j].max()
        noise = 10 * self._noise(j)
        if self._options.goal_rule == "range":
            (best, worst), source = self.range(j), "range"
        elif worst - best <= noise:
            worst = max(self._support(i, j) for i in range(len(self.plans)))
            source = "support"
        if worst - best <= noise:
            raise FuzzyRandomError(
                f"No goal can be computed for {outcome.name!r}: it is "
                f"{outcome.sign * best:g} in every scenario, whichever objective is "
                "optimised. Give it one with goal=Goal(worst=..., best=...)."
            )
        if source == "support":
            warn(
                f"No other objective conflicts with {outcome.name!r}, so the worst value of "
                f"its goal was set to {outcome.sign * worst:g}, the least favourable value "
                "that its outcome can take in any scenario. Give it a Goal to choose your own."
            )
        return FixedGoal(
            float(outcome.sign * worst + 0.0),
            float(outcome.sign * best + 0.0),
            Linear(),
            source,
        )

    def range(self, j: int) -> tuple[float, float]:
        """Return the range of objective j's supports over all scenarios and optima."""
        plans = (self._ties.get((i, j), x) for i, x in enumerate(self.plans))
        lows, highs = zip(*map(self._outcomes[j].support, plans), strict=True)
        return min(lows), max(highs)

    def _noise(self, j: int) -> float:
        terms = max(np.abs(self._centers[j].gradient * x).sum() for x in self.plans)
        return float(self._precision * max(terms, 0.01 * self._sizes[j]))

    def _solve(
        self, program: Program, function: Affine | None, start: Array
    ) -> Solution:
        if self._engine.region.integer.any():
            # A hard MILP must leave time for the other objectives and for the maximin.
            program.clock = self._engine.clock.share(1 / (len(self._outcomes) + 1))
        solution = (
            program.maximize(start)
            if function is None
            else program.minimize(function, start)
        )
        self.out_of_time |= solution.message is Stop.TIME_LIMIT
        if solution.x is not None and not self._engine.nonlinear:
            self.unproved |= _leaves_a_gap(solution, solution.bound)
        return solution

    def _optimum(self, program: Program, i: int, start: Array) -> tuple[Array, float]:
        """Return an optimal plan for objective i, and its entry (i, i) in the table."""
        center, goal = self._centers[i], self._given[i]
        solution = self._solve(program, center, start)
        if solution.status == "unbounded" and goal:
            enough = self._outcomes[i].sign * goal.best
            x = self._on_faces(program, {i: enough}, 0.0 * center, start).x
            if x is not None:
                return x, enough
        if solution.x is None:
            raise self._no_optimum(i, solution)
        if not self._engine.nonlinear:
            self.unproved |= _leaves_a_gap(solution, program.proved_bound(solution))
        return solution.x, float(self._centers(solution.x)[i])

    def _no_optimum(self, i: int, solution: Solution) -> FuzzyRandomError:
        name = self._outcomes[i].name
        pairs = zip(self._outcomes, self._given, strict=False)
        missing = listing(outcome.name for outcome, goal in pairs if goal is None)
        if solution.status == "unbounded":
            return UnboundedError(
                f"The expected centre of {name!r} is unbounded, so the missing goals "
                f"cannot be computed. Bound its variables, or give {missing} a Goal."
            )
        return SolverError(
            f"The solver failed on {name!r} ({solution.message or solution.status}) while "
            "optimising it alone to compute the missing goals. Check solver_options and that "
            f"the objective is bounded, or give {missing} a Goal."
        )

    def _on_faces(
        self,
        program: Program,
        held: dict[int, float],
        function: Affine | None,
        start: Array,
    ) -> Solution:
        """Minimise ``function`` while the ``held`` objectives keep their values.

        Without a function, the program's own objective is maximised.
        """
        limits = np.full(len(self._outcomes), np.inf)
        sizes = np.zeros(len(self._outcomes))
        for i, value in held.items():
            limits[i] = value / self._sizes[i]
            sizes[i] = 1 + abs(value - self._centers.constant[i]) / self._sizes[i]
        slacks = (
            [self._precision / 100] if self._engine.nonlinear else [0.0, 1e-10, 1e-8]
        )
        for slack in slacks:
            program.loosen("face", limits + slack * sizes)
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
        self.unproved |= solution.x is None and not self._engine.nonlinear
        if solution.x is not None:
            value = float(self._centers(solution.x)[j])
            # On a curved boundary, a slack of e allows a gain of about sqrt(e), which
            # must not be taken for a tie.
            least = 300 * self._noise(j) if self._engine.nonlinear else 0.0
            if value < self._values[i, j] - least:
                self._values[i, j], self._ties[i, j] = value, solution.x

    def _support(self, i: int, j: int) -> float:
        """Return the least favourable end of objective j's supports.

        Among the plans that attain the table's entries (i, i) and (i, j), the one that
        makes this end most favourable is used.
        """
        ends = self._outcomes[j].unfavourable_ends()
        if self._engine.clock.deadline == -np.inf:  # no solver may run any more
            return float(ends(self.plans[j]).max())
        size = self._engine.region.size_of(Affine.linear(ends.steepest()[None]))
        program = self._new_program()
        highest = program.variables("highest end")
        program.set_rows("ends", highest >= ends / size)
        program.set_objective(-highest)
        held = {i: self._values[i, i], j: self._values[i, j]}
        x = self._on_faces(program, held, None, self.plans[i]).x
        return float(ends(self.plans[j] if x is None else x).max())


def _leaves_a_gap(solution: Solution, bound: float) -> bool:
    return bound - solution.value > 1e-5 * max(1.0, abs(solution.value))
