"""Compute missing goals from the payoff table (Steps 1 and 2 of the method)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.amounts.program import AmountProgram, Optimum
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import (
    FuzzyRandomError,
    InfeasibleError,
    SolverError,
    UnboundedError,
    listing,
    warn,
)
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import NECESSITY
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Solution

_EXACT = 1e-8  # the gap of a MILP, relative to the size of an objective's terms


class Payoff:
    """The payoff table of the objectives' expected centres, or at a level of their scores.

    `optimize` fills the table, and `goal` derives one objective's goal from it. Until
    `optimize` has run, the best of the ``starts`` take the place of the optima. The
    entries are losses in the objectives' own units.

    If objective i has several optimal plans, its entry for objective j is the best
    value of j among them. So a goal depends neither on the vertex that the solver
    returns nor on the order of the objectives.

    An unbounded objective that has a ``given`` goal counts as optimal wherever it
    reaches the goal's best value, as in Werners's method.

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
        judgements: Sequence[MeasureAndRisk],
        starts: Sequence[Array],
        options: Options,
    ) -> None:
        self._outcomes, self._given, self._options = outcomes, given, options
        self._at_a_level = judgements[0].level is not None
        self._criteria = list(map(_in_own_units, outcomes, given, judgements))
        values = np.array([self._losses(x) for x in starts])
        self.plans = [starts[i] for i in values.argmin(axis=0)]
        self._values = values[values.argmin(axis=0)]
        self.out_of_time = self.unproved = False
        # Under (i, j), the plan that is best for j among those that are optimal for i.
        self._ties: dict[tuple[int, int], Array] = {}

    def optimize(self, engine: Engine, wanted: Sequence[int]) -> None:
        """Optimise each objective, and break ties for the ``wanted`` ones."""
        self._use(engine)
        program = self._new_program()
        for i, outcome in enumerate(self._outcomes):
            self.plans[i], optimum = self._optimum(program, i)
            self._values[i] = self._losses(self.plans[i])
            self._values[i, i] = optimum
            self._options.say(f"  {outcome.name}: {outcome.sign * optimum:.10g}")
            with program.optimal_face():
                for other in wanted:
                    if other != i:
                        self._break_tie(program, i, other)

    def _losses(self, x: Array) -> Array:
        return -np.array([criterion.uncapped(x) for criterion in self._criteria])

    def _new_program(self) -> AmountProgram:
        """Return a program with a row that can hold each objective."""
        count = len(self._criteria)
        preference = Preference.of(np.full(count, -np.inf), count, 0.0)
        program = AmountProgram(
            AmountTask.of(self._engine, self._criteria, preference, None)
        )
        program.program.is_one_off = self._at_a_level
        for i in range(count):
            program.hold_score(i)
        return program

    def _use(self, engine: Engine) -> None:
        self._engine = engine
        self._sizes = [engine.region.size_of(c.expected_center) for c in self._criteria]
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
                + self._hint(outcome, best)
            )
        return FixedGoal(
            float(outcome.sign * worst + 0.0),
            float(outcome.sign * best + 0.0),
            Linear(),
            source,
        )

    def goal_of_werners(self, engine: Engine, j: int) -> FixedGoal:
        """Return the goal between objective j's optima under the two ends of the given goals."""
        self._use(engine)
        program, outcome, losses = self._new_program(), self._outcomes[j], []
        given = {i: goal for i, goal in enumerate(self._given) if goal}
        names = listing(self._outcomes[i].name for i in given)
        for score, words in [(1.0, "fully met"), (0.0, "met even at their worst")]:
            held = {i: self._loss_at(i, goal, score) for i, goal in given.items()}
            found = self._solve(program, program.scores[j], held, self.plans[j])
            if found.solution.status == "infeasible":
                raise InfeasibleError(
                    f"The goals of {names} cannot all be {words}, so goal_rule='werners' has "
                    f"no goal for {outcome.name!r}. Relax them, or give it a Goal."
                )
            if found.x is None:
                raise self._no_optimum(j, found.solution)
            self.plans[j] = found.x
            losses.append(float(self._losses(found.x)[j]))
        if losses[0] - losses[1] <= 10 * self._noise(j):
            raise FuzzyRandomError(
                f"No given goal holds {outcome.name!r} back, so goal_rule='werners' has no goal "
                "for it. Give it a Goal, or use another rule."
            )
        worst, best = (outcome.sign * loss + 0.0 for loss in losses)
        return FixedGoal(worst, best, Linear(), "werners")

    def _loss_at(self, i: int, goal: FixedGoal, score: float) -> float:
        """Return the entry at which member i meets its given goal to the score 0 or 1."""
        if self._criteria[i].goal.exists:
            return -score
        return self._outcomes[i].sign * (goal.best if score else goal.worst)

    def _hint(self, outcome: Outcome, best: float) -> str:
        """Return what else the user should know about a goal that no conflict sets."""
        if self._at_a_level:
            return ""
        return (
            f" Its best value is the best mean, {outcome.sign * best:g}, so a scenario gains "
            "nothing by doing better, and the plan's mean may fall well short. To optimise "
            "the amount itself, pass level= or measure='expected value'."
        )

    def range(self, j: int) -> tuple[float, float]:
        """Return the range of objective j's supports over all scenarios and optima."""
        plans = (self._ties.get((i, j), x) for i, x in enumerate(self.plans))
        lows, highs = zip(*map(self._outcomes[j].support, plans), strict=True)
        return min(lows), max(highs)

    def _noise(self, j: int) -> float:
        terms = max(
            np.abs(self._criteria[j].expected_center.gradient * x).sum()
            for x in self.plans
        )
        return float(self._precision * max(terms, 0.01 * self._sizes[j]))

    def _solve(
        self,
        program: AmountProgram,
        gain: Expression,
        held: dict[int, float],
        start: Array,
    ) -> Optimum:
        """Maximise a gain while the ``held`` objectives keep their entries."""
        engine, count = self._engine, len(self._outcomes)
        for slack in (
            [self._precision / 100] if engine.nonlinear else [0.0, 1e-10, 1e-8]
        ):
            for i, criterion in enumerate(self._criteria):
                loss = held.get(i, np.inf)
                terms = abs(loss - (criterion.expected_center.constant[0] - 1))
                program.hold_score(
                    i,
                    -loss - slack * (self._sizes[i] + terms) if i in held else -np.inf,
                )
            if program.program.region.integer.any():
                # A hard MILP must leave time for the other objectives and for the maximin.
                program.program.clock = engine.clock.share(1 / (count + 1))
            found = program.maximize(gain, _EXACT * program.scale_of(gain), start)
            self.out_of_time |= found.solution.message is Stop.TIME_LIMIT
            if found.x is not None or found.solution.status == "unbounded" or not held:
                break
        if found.x is not None and not engine.nonlinear:
            self.unproved |= _leaves_a_gap(found.solution, found.solution.bound)
        return found

    def _optimum(self, program: AmountProgram, i: int) -> tuple[Array, float]:
        """Return an optimal plan for objective i, and its entry (i, i) in the table."""
        gain, goal, start = program.scores[i], self._given[i], self.plans[i]
        found = self._solve(program, gain, {}, start)
        if found.solution.status == "unbounded" and goal:
            enough = self._loss_at(i, goal, 1.0)
            x = self._solve(program, 0.0 * gain, {i: enough}, start).x
            if x is not None:
                return x, enough
        if found.x is None:
            raise self._no_optimum(i, found.solution)
        if not self._engine.nonlinear:
            self.unproved |= _leaves_a_gap(found.solution, found.bound / found.scale)
        return found.x, float(self._losses(found.x)[i])

    def _no_optimum(self, i: int, solution: Solution) -> FuzzyRandomError:
        name = self._outcomes[i].name
        pairs = zip(self._outcomes, self._given, strict=False)
        missing = listing(outcome.name for outcome, goal in pairs if goal is None)
        if solution.status == "unbounded":
            what = "score" if self._at_a_level else "expected centre"
            return UnboundedError(
                f"The {what} of {name!r} is unbounded, so the missing goals "
                f"cannot be computed. Bound its variables, or give {missing} a Goal."
            )
        return SolverError(
            f"The solver failed on {name!r} ({solution.message or solution.status}) while "
            "optimising it alone to compute the missing goals. Check solver_options and that "
            f"the objective is bounded, or give {missing} a Goal."
        )

    def _break_tie(self, program: AmountProgram, i: int, j: int) -> None:
        found = self._solve(
            program, program.scores[j], {i: self._values[i, i]}, self.plans[i]
        )
        if found.solution.status == "unbounded":
            raise self._no_optimum(j, found.solution)
        self.unproved |= found.x is None and not self._engine.nonlinear
        if found.x is not None:
            value = float(self._losses(found.x)[j])
            # On a curved boundary, a slack of e allows a gain of about sqrt(e), which
            # must not be taken for a tie.
            least = 300 * self._noise(j) if self._engine.nonlinear else 0.0
            if value < self._values[i, j] - least:
                self._values[i, j], self._ties[i, j] = value, found.x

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
        highest = program.program.variables("highest end")
        program.program.set_rows("ends", highest >= program.of_plan(ends / size))
        held = {i: self._values[i, i], j: self._values[i, j]}
        x = self._solve(program, -highest, held, self.plans[i]).x
        return float(ends(self.plans[j] if x is None else x).max())


def _in_own_units(
    outcome: Outcome, goal: FixedGoal | None, judgement: MeasureAndRisk
) -> AmountCriterion:
    """Return the criterion whose score, negated, is an objective's entry in the table."""
    if judgement.level is None:
        outcome, judgement = outcome.averaged(), MeasureAndRisk(NECESSITY, level=0.0)
    if not (goal and judgement.attitude.needs_goal):
        goal = FixedGoal.absent(outcome.sign)
    return AmountCriterion.of(outcome, goal, judgement)


def _leaves_a_gap(solution: Solution, bound: float) -> bool:
    return bound - solution.value > 1e-5 * max(1.0, abs(solution.value))
