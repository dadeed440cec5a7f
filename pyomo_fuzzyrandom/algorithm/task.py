"""Step 3 as arrays, the plans that are tried, and the best one so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE, Preference
from pyomo_fuzzyrandom.solvers.engine import Engine


@dataclass(frozen=True, eq=False)
class Point:
    """A plan, judged. ``g`` holds the unclipped degrees of all the scenarios.

    ``chord`` asks for a rougher, wider linearisation at it: see `Criterion.tangent`.
    """

    x: Array
    g: Array
    expectations: Array
    level: float
    deficit: float
    merit: float
    chord: bool = False

    @property
    def kept(self) -> Array:
        """The scenarios that are not given up."""
        return self.g > 0

    @property
    def rank(self) -> tuple[bool, float]:
        """Higher is better: first the floors, then the merit."""
        return self.deficit <= FLOOR_TOLERANCE, self.merit


@dataclass(frozen=True, eq=False)
class Task:
    """Everything that a search needs; it can be sent to another process.

    ``penalty`` is the price of a unit of deficit on the floors.
    """

    engine: Engine
    criteria: list[Criterion]
    preference: Preference
    penalty: float = 100.0
    reserve: Best | None = None

    @cached_property
    def probabilities(self) -> Array:
        """The probabilities of all the scenarios, criterion after criterion."""
        return np.concatenate([c.probabilities for c in self.criteria])

    @cached_property
    def owners(self) -> Array:
        """The criterion of each scenario."""
        return np.repeat(
            np.arange(len(self.criteria)), [len(c.core) for c in self.criteria]
        )

    @cached_property
    def sensitivity(self) -> Array:
        """About how fast a degree can change with each variable."""
        rows = [f for c in self.criteria for f in (c.numerator, c.denominator)]
        return np.max([np.abs(f[:, :-1]).max(axis=0) for f in rows], axis=0)

    @cached_property
    def crisp(self) -> bool:
        """Whether the degrees are linear in the plan, so that tangents are exact."""
        return all(c.linear and not c.denominator[:, :-1].any() for c in self.criteria)

    @property
    def entries(self) -> int:
        """The number of coefficients in a subproblem."""
        region = self.engine.region
        return int(
            region.matrix.nnz + len(self.owners) * np.count_nonzero(self.sensitivity)
        )

    @property
    def allowance(self) -> float:
        """The work that a search of effort 1 may do (see `Program.work`).

        It is about a second for the paper's largest problem. Beyond that it grows
        nearly as a subproblem's cost does, so that about as many can be solved.
        """
        size = max(0.5, math.sqrt(self.entries / 40_000))
        size *= max(1.0, self.entries / 50_000) ** 0.25
        scenarios = max(1.0, math.sqrt(len(self.owners) / 50))
        return 9e5 * size * scenarios

    def judge(self, x: Array) -> Point:
        """Evaluate a plan exactly."""
        g = np.concatenate([criterion.unclipped(x) for criterion in self.criteria])
        expectations = np.bincount(
            self.owners, self.probabilities * np.clip(g, 0.0, 1.0)
        )
        return self.ranked(x, g, expectations)

    def ranked(self, x: Array, g: Array, expectations: Array) -> Point:
        """Apply the preference to a plan whose degrees are known."""
        level = float(self.preference.level(expectations))
        deficit = float(self.preference.deficit(expectations))
        merit = level + expectations @ self.preference.weights - self.penalty * deficit
        return Point(x, g, expectations, level, deficit, float(merit))

    def watched_by(self, reserve: Best | None) -> Task:
        """Return the task with a keeper of every plan that any solver produces."""
        watcher = reserve.consider if reserve else None
        engine = replace(self.engine, watcher=watcher)
        return replace(self, engine=engine, reserve=reserve)

    def merit(self, expectations: Array) -> Any:
        """Return the score less the penalty, for one plan or a row for each."""
        return self.preference.score(
            expectations
        ) - self.penalty * self.preference.deficit(expectations)

    def tangents(self, point: Point) -> Array:
        """Linearise every scenario's degree at a plan."""
        parts = enumerate(self.criteria)
        return np.vstack(
            [
                c.tangent(point.x, point.g[self.owners == i], point.chord)
                for i, c in parts
            ]
        )

    def continuous(self, integers_at: Array | None = None) -> Task:
        """Return the task with its integers relaxed, or fixed at a plan's values."""
        if not self.engine.region.integer.any():
            return self
        region = self.engine.region.relaxed(integers_at)
        return replace(self, engine=replace(self.engine, region=region))


class Best:
    """The best feasible plan so far. It outlives a time limit and Ctrl-C.

    ``failure`` is what the solver said if it could not converge that plan.
    """

    def __init__(
        self, task: Task, x: Array, listener: Callable[[Point], object] | None = None
    ) -> None:
        self.task, self.point, self._listener = task, task.judge(x), listener
        self.failure = ""

    def consider(self, x: Array, point: Point | None = None) -> None:
        """Offer a plan; ``point`` has its degrees if any task has judged it already."""
        if point is None:
            if np.isfinite(x).all():
                with np.errstate(all="ignore"):  # it need not be feasible
                    self.offer(self.task.judge(x))
        else:
            self.offer(self.task.ranked(x, point.g, point.expectations))

    def offer(self, point: Point) -> bool:
        """Take ``point`` if it is better and feasible, and say whether it was."""
        if not (point.rank > self.point.rank and self.task.engine.admits(point.x)):
            return False
        self.point = point
        if self._listener:
            self._listener(point)
        return True

    def reached(self, level: float) -> bool:
        """Return whether the plan meets the floors at this level or a higher one."""
        return self.point.rank[0] and self.point.level >= level
