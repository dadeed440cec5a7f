"""Write the scores of the attitudes to risk as LP rows, for the search and the bound."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution

# `Writer.reaching` for the criterion with a given index. The search fixes the chosen
# scenarios, whereas the relaxation has variables for them.
Reaching = Callable[[int, Term], Expression]

_EXACT = 2e-8  # a square that is too low by less counts as exact
_PLANES = 16  # cutting planes for each nonlinear score; a new one replaces the oldest


@dataclass
class LinearWriter:
    """A `Writer` that adds the variables and rows of one attitude to a program.

    Each group's name includes ``label`` and a running number. A new writer with the
    same label therefore replaces the groups of the earlier one.
    """

    program: Program
    label: str
    degree: Expression
    reach: Callable[[Term], Expression] | None = None
    _squared: list[tuple[Expression, Expression]] = field(default_factory=list)
    _count: Iterator[int] = field(default_factory=itertools.count)

    @property
    def start(self) -> Array:
        """Zeros, since an LP needs no start."""
        return np.zeros(len(self.degree))

    def variables(self, name: str, start: Array, lower: float = -np.inf) -> Expression:
        """Return new variables."""
        return self.program.variables(self._unique(name), len(start), lower=lower)

    def at_most(self, name: str, left: Term, right: Term) -> None:
        """Add rows."""
        self.program.set_rows(self._unique(name), Expression.of(left) <= right)

    def squares(self, variables: Expression) -> Expression:
        """Return variables that `add_tangents` pushes up to the squares."""
        squares = self.variables("square", np.zeros(len(variables)), lower=0.0)
        self._squared.append((variables, squares))
        return squares

    def add_tangents(self, solution: Solution) -> int:
        """Cut off the `squares` that are too low in a solution, and return their number."""
        count = 0
        for variables, squares in self._squared:
            values = solution.of(variables)
            low = np.flatnonzero(values**2 - solution.of(squares) > _EXACT)
            if len(low):
                tangents = variables[low] * (2 * values[low]) - values[low] ** 2
                self.at_most("tangent", tangents, squares[low])
            count += len(low)
        return count

    def reaching(self, level: Term, start: Array) -> Expression:
        """Return the shares of the scenarios that count."""
        assert self.reach
        return self.reach(level)

    def _unique(self, name: str) -> str:
        return f"{name} {self.label}.{next(self._count)}"


class Scores:
    """Writes each criterion's score, given a variable for the degree of every scenario.

    Attributes
    ----------
    score : Expression
        One for each criterion. A nonlinear score is overestimated by cutting planes.
    """

    def __init__(
        self, task: Task, program: Program, degree: Expression, reaching: Reaching
    ) -> None:
        self._planes: list[tuple[slice, _Planes]] = []
        scores = []
        for i, (criterion, span) in enumerate(
            zip(task.criteria, task.spans, strict=True)
        ):
            rows = LinearWriter(program, str(i), degree[span], partial(reaching, i))
            if criterion.attitude.is_curved:
                self._planes.append((span, _Planes(criterion, rows)))
                scores.append(self._planes[-1][1].score)
            else:
                scores.append(criterion.attitude.write(rows, criterion.probabilities))
        self.score = Expression.stack(scores)

    def touch(self, degrees: Array, lasting: bool = False) -> None:
        """Add cutting planes that make the nonlinear scores exact at these degrees.

        A ``lasting`` plane is only replaced by the next lasting one.
        """
        for span, planes in self._planes:
            planes.touch(degrees[span], lasting)

    def overestimate(self, solution: Solution, degrees: Array) -> float:
        """Return the most by which the cutting planes overestimate a score."""
        return max(
            (p.overestimate(solution, degrees[span]) for span, p in self._planes),
            default=0.0,
        )


class _Planes:
    """An outer approximation of a concave score S by cutting planes.

    Each of the most recent points a gives  score <= S(a) + weights(a) @ (degree - a).
    """

    def __init__(self, criterion: Criterion, rows: LinearWriter) -> None:
        self._attitude = criterion.attitude
        self._p = criterion.probabilities
        self._rows = rows
        self.score = rows.variables("score", np.zeros(1))
        # At equal degrees the plane is the expectation.
        self._slopes = np.tile(self._p, (_PLANES, 1))
        self._intercepts, self._added = np.zeros(_PLANES), 0
        self._write()

    def touch(self, degrees: Array, lasting: bool) -> None:
        self._added += not lasting
        i = 0 if lasting else 1 + self._added % (_PLANES - 1)
        slopes = self._attitude.weights(degrees, self._p)
        if (slopes != self._slopes[i]).any():
            self._slopes[i] = slopes
            self._intercepts[i] = (
                self._attitude.score(degrees, self._p) - slopes @ degrees
            )
            self._write()

    def _write(self) -> None:
        planes = self._slopes @ self._rows.degree + self._intercepts
        self._rows.program.set_rows(f"planes {self._rows.label}", self.score <= planes)

    def overestimate(self, solution: Solution, degrees: Array) -> float:
        return float(
            solution.of(self.score)[0] - self._attitude.score(degrees, self._p)
        )
