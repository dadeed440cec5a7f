"""The scores at a level as expressions in one program, which each pass then maximises.

score[l]                          the attitude's rows on the satisfactions g[l, k]
capped[l] <= min(score[l], 1)
value <= (1 - c) capped[l] + c (weights @ capped) + offset[l]
score[l] >= floor[l]
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.amounts.choices import Choices
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.search.scores import LinearWriter
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.programs.program import Solution

_MOST_ROUNDS = 40  # of tangents to the squares of `MeanVariance`


class Optimum(NamedTuple):
    """A solve's plan, if it has one, with a proved bound on what was maximised.

    The solver maximised that quantity divided by ``scale``.
    """

    x: Array | None
    bound: float
    solution: Solution
    scale: float


class AmountProgram:
    """A task's scores in a `Program`.

    ``kept`` fixes the scenarios that a `Fractile` or a `Chance` counts. Otherwise binaries
    choose them.

    Attributes
    ----------
    program : Program
    scores : list of Expression
        Each criterion's score, before its cap.
    """

    def __init__(self, task: AmountTask, kept: Array | None = None) -> None:
        self._task, self._kept = task, kept
        self._choices = Choices(task if kept is None else replace(task, criteria=[]))
        self.program = self._choices.engine.program()
        self.program.is_one_off = True
        self._writers: list[LinearWriter] = []
        self._last: Array | None = None
        self._is_solved = False
        self._scales: dict[str, float] = {}
        self.scores = [self._score(i) for i in range(len(task.criteria))]

    def of_plan(self, functions: Affine) -> Expression:
        """Return functions of the plan as an expression in this program."""
        return Expression.of(self._choices.widened(functions))

    @cached_property
    def capped(self) -> Expression:
        """Variables that are at most the scores and their caps."""
        caps = np.array([criterion.cap for criterion in self._task.amounts])
        capped = self.program.variables("capped", len(caps), upper=caps)
        for i, score in enumerate(self.scores):
            self.program.set_rows(f"capped {i}", capped[i] <= score)
        return capped

    def value(self, is_capped: bool) -> Expression:
        """Return the quantity that the preference maximises.

        If only one score counts, leaving its cap out changes no optimum and saves rows.
        """
        preference, program = self._task.preference, self.program
        counted = np.flatnonzero(preference.offsets < np.inf)
        if len(counted) == 1 and not is_capped:
            return self.scores[counted[0]] + float(preference.offsets[counted[0]])
        value = program.variables("value")
        terms = preference.blended(self.capped)[counted] + preference.offsets[counted]
        program.set_rows("lowest", value <= terms)
        return value

    def hold(self, name: str, expression: Expression, least: float = -np.inf) -> None:
        """Keep an expression at ``least``. Under a name that is known, the basis stays valid."""
        if name not in self._scales:
            scale = self._scales[name] = self.scale_of(expression)
            self.program.set_rows(f"held {name}", expression * (1 / scale) >= 0.0)
        self.program.loosen(f"held {name}", -least / self._scales[name])

    def hold_score(self, i: int, least: float = -np.inf) -> None:
        """Keep the score of criterion i at ``least``."""
        criterion = self._task.criteria[i]
        if least > 0:
            least = criterion.attitude.eased(least, criterion.probabilities)
        self.hold(str(i), self.scores[i], least)

    def fix(self, columns: Array) -> None:
        """Fix the marked columns of the plan, and any choice of scenarios, as last solved."""
        assert self._last is not None
        is_fixed = self.program.region.integer.copy()
        is_fixed[: len(columns)] = columns
        self.program.confine(
            np.where(is_fixed, self._last, -np.inf),
            np.where(is_fixed, self._last, np.inf),
        )

    def optimal_face(self) -> contextlib.AbstractContextManager[None]:
        """Return `Program.optimal_face`, if the last solve has left one."""
        is_exact = self._is_solved and not any(
            c.attitude.is_curved for c in self._task.criteria
        )
        return self.program.optimal_face() if is_exact else contextlib.nullcontext()

    def maximize(
        self, objective: Expression, gap: float, start: Array | None = None
    ) -> Optimum:
        """Solve to an absolute ``gap``, from a plan or else from the last solution."""
        program, scale = self.program, self.scale_of(objective)
        if start is None or len(start) != program.region.size:
            start = self._last
        program.set_objective(objective * (1 / scale))
        program.gap = gap / scale
        for _ in range(_MOST_ROUNDS):
            solution = program.maximize(start)
            self._is_solved = solution.status == "optimal"
            bound = scale * program.proved_bound(solution)
            if solution.x is None:
                return Optimum(None, bound, solution, scale)
            start = self._last = solution.x
            plan = start[: self._task.engine.region.size]
            if not sum(rows.add_tangents(solution) for rows in self._writers):
                break
        return Optimum(plan, bound, solution, scale)

    def _score(self, i: int) -> Expression:
        criterion = self._task.criteria[i]
        attitude = criterion.attitude
        g = criterion.numerator
        p = criterion.probabilities
        # A score that shifts and scales with the amounts is written in units of order 1.
        origin, unit = 0.0, 1.0
        if not (attitude.is_curved or attitude.chooses):
            origin = float(p @ g.constant)
            unit = self._task.engine.region.size_of(criterion.expected_center)
        degree = self.of_plan((g - origin) / unit)
        rows = LinearWriter(self.program, str(i), degree, partial(self._reaching, i))
        self._writers.append(rows)
        return attitude.write(rows, p) * unit + origin

    def _reaching(self, i: int, level: Term) -> Expression:
        if self._kept is not None:
            kept, g = self._kept[self._task.spans[i]], self._task.criteria[i].numerator
            self.program.set_rows(f"reached {i}", self.of_plan(g[kept]) >= level)
            return Expression.of(1.0 * kept)
        choices = self._choices
        column = Expression.of(choices.columns(choices.levels[i]))
        self.program.set_rows(f"reached {i}", column >= level)
        return Expression.of(choices.columns(choices.chosen[i]))

    def scale_of(self, expression: Expression) -> float:
        """Return the typical size of an expression's coefficients."""
        own = np.abs(expression.own.values)
        sizes = [np.median(own[own > 0]) if own.any() else 0.0]
        if expression.on_plan is not None and abs(expression.on_plan).sum():
            sizes.append(self.program.region.size_of(Affine.linear(expression.on_plan)))
        return float(max(sizes)) or 1.0
