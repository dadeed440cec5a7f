"""Big-M rows for the attitudes that choose which scenarios count.

In a better plan, each chosen scenario reaches a known degree t. That is linear in x:

    F(x, t) <= M (1 - z),    with z binary, and M an upper bound on F(x, t).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING
from pyomo_fuzzyrandom.fuzzy.risk.counting import Counting
from pyomo_fuzzyrandom.proof.relaxations.ranges import EDGE, LARGEST, Ranges
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.programs.program import Program

_BELOW = 2 * ROUNDING  # this far below its level, a degree does not count


def edges(task: Task, value: float) -> Array:
    """Return the degree that each scenario must exceed to count towards ``value``.

    It is negative for an attitude that weighs all the scenarios instead of counting
    some.
    """
    levels = [
        c.attitude.demand(need)[0] if isinstance(c.attitude, Counting) else 0.0
        for c, need in zip(
            task.criteria, task.preference.needs(value).tolist(), strict=True
        )
    ]
    return np.array(levels)[task.owners] - _BELOW


def levels_at(edges: Array) -> Array:
    """Return the degrees t, lowered slightly where a coefficient would be tiny."""
    levels = edges + _BELOW
    inside = np.where(levels < EDGE, 0.0, np.minimum(levels, 1 - EDGE))
    return np.where(levels > 1 - ROUNDING, 1.0, inside)


def open_choices(ranges: Ranges, edges: Array) -> Array:
    """Return a mask of the scenarios whose ranges leave open whether they count."""
    return (ranges.lowest < edges) & (edges < ranges.highest)


def largest_misses(ranges: Ranges, edges: Array) -> Array:
    """Return M for each scenario; it is 0 where there is no choice left."""
    levels = levels_at(edges)[:, None]
    known = [  # F(x, level) <= most
        (0 * edges, -ranges.least_numerator),
        (ranges.lowest, np.where(ranges.lowest > 0, 0.0, np.inf)),
        (ranges.probe, ranges.most_excess),
    ]
    bounds = [most + ranges.most_rise(level, levels)[:, 0] for level, most in known]
    return np.where(open_choices(ranges, edges), np.min(bounds, axis=0), 0.0)


class Choices:
    """The binaries z of a relaxation, in the attribute ``chosen``."""

    def __init__(self, task: Task, program: Program, degree: Expression) -> None:
        self._task, self._program, self._degree = task, program, degree
        count = len(degree) if task.choosing.any() else 0
        self.chosen = program.variables("chosen", count, integer=task.choosing[:count])

    def reaching(self, i: int, level: Term) -> Expression:
        """Return criterion i's binaries z.

        If ``level`` is a variable, add rows that keep it at most the chosen degrees.
        """
        span = self._task.spans[i]
        chosen = self.chosen[span]
        if isinstance(level, Expression):
            self._program.set_rows(
                f"reached {i}", level <= self._degree[span] + 1.0 - chosen
            )
        return chosen

    def confine(
        self, ranges: Ranges, threshold: float, excess: Callable[[Array], Expression]
    ) -> tuple[Expression, Array]:
        """Set the bounds of z for these ranges and this threshold.

        Return F(x, t) - M (1 - z), and a mask of the scenarios for which it must be at
        most 0.
        """
        edge = edges(self._task, threshold)
        possible = self._task.choosing & (ranges.highest > edge)
        self._program.variables(
            "chosen",
            lower=possible & (ranges.lowest >= edge) & (edge > 0),
            upper=possible,
        )
        misses = largest_misses(ranges, edge)
        applies = possible & (edge > 0) & (misses < LARGEST)
        release = np.where(applies, misses, 0.0) * (1 - self.chosen)
        return excess(levels_at(edge)) - release, applies
