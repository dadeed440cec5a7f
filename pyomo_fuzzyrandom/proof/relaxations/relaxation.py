"""A linear relaxation of the maximin problem, for the better plans in given ranges.

A kept scenario's degree u has F(x, u) <= 0. So for any level a,

    F(x, u) - F(x, a) <= -F(x, a).

The right side is linear in x. Within the ranges, the left side has a linear
underestimator line(u). That gives two rows, for a at either end of u's range. With
linear shapes they are the McCormick inequalities for u D <= N. A big-M term, from the
lowest N, relaxes them for a scenario that is given up.

    variables     core, spread      functions of x; F is made of them, and D = 1 + spread
                  degree            u
                  kept              1 unless the scenario is given up
                  breach            a slack that is fixed at 0, except in `is_empty`
    better        value >= threshold
    at lowest,    line(u) + F(x, a) <= release,   with release = -lowest N * (1 - kept)
    at highest
    given up      u <= highest u * kept
    no higher     F(x, highest u) >= 0: the plan's true degree is within the range too
    chosen reach  see `choices`

`Task.add_value` and `Scores` add the achievement, the floors and the attitudes' rows.

If an objective has linear shapes, one D for all its scenarios and a homogeneous
attitude, its products v = u D need no relaxation. It reaches a level t exactly when

    score(v) >= t D,    v <= D,    v <= N if kept, and v = 0 if not.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.measures import excess
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.proof.relaxations.choices import Choices
from pyomo_fuzzyrandom.proof.relaxations.parts import Parts
from pyomo_fuzzyrandom.proof.relaxations.ranges import (
    EDGE,
    LARGEST,
    SAFETY,
    Ranges,
    snapped,
)
from pyomo_fuzzyrandom.search.scores import LinearWriter, Scores
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Rows
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution


class Relaxation:
    """The relaxation as a program, in which only the ranges and the threshold change.

    The groups of rows named in ``without`` are left out.

    Attributes
    ----------
    degree, spread : Expression
        The degree of each scenario, and each of the distinct spreads.
    scores : Scores
    choices : Choices
    value : Expression
        What is bounded: see `Task.value`.
    start : numpy.ndarray or None
        A plan for the solver to start from.
    """

    def __init__(
        self, task: Task, parts: Parts, program: Program, without: Collection[str] = ()
    ) -> None:
        self._without = without
        self.program, self._task, self._parts = program, task, parts
        self.start: Array | None = None
        count = len(task.owners)
        self._core = program.define("core", parts.cores)
        self.spread = program.define("spread", parts.spreads)
        self.degree = program.variables("degree", count)
        self._kept = program.variables("kept", count, integer=~task.choosing)
        self._breach = program.variables("breach", lower=0, upper=0)
        self._spreads = [self.spread[places] for places in parts.places]
        eased = self.degree + self._breach
        self.choices = Choices(task, program, eased)
        self.scores = Scores(task, program, eased, self.choices.reaching)
        self._achievement, self.value = task.add_value(program, self.scores.score)
        program.set_rows("better", self.value + self._breach >= 0.0)

    def excess(self, h: Array) -> Expression:
        """Return F(., h) of every scenario, in the program's own variables."""
        weights, goal = self._parts.cuts(h)
        return excess(self._core, zip(weights, self._spreads, strict=True)) - goal

    def confine(self, ranges: Ranges, threshold: float) -> None:
        """Update the bounds and rows for these ranges and this threshold."""
        program, degree, kept = self.program, self.degree, self._kept
        program.variables("degree", lower=ranges.lowest, upper=ranges.highest)
        program.variables("kept", lower=ranges.kept, upper=ranges.highest > 0)
        program.variables("spread", lower=ranges.least_spread, upper=ranges.most_spread)
        program.loosen("better", -threshold)  # the row becomes value >= threshold
        depth = ranges.depths
        limited = (depth < LARGEST) & (ranges.highest > 0)
        release = np.where(limited, depth, 0.0) * (1 - kept)
        for name, anchor in [
            ("at lowest", ranges.lowest),
            ("at highest", ranges.highest),
        ]:
            anchor = snapped(anchor)
            slope, intercept, finite = _line_under_rise(ranges, anchor)
            rise = slope * degree + intercept
            self._set(name, rise <= release - self.excess(anchor), limited & finite)
        self._set("given up", degree <= ranges.highest * kept, ranges.undecided)
        above = snapped(ranges.highest + 2 * EDGE)
        self._set("no higher", self.excess(above) >= 0.0, above < 1)
        if self._task.choosing.any():
            missed, applies = self.choices.confine(ranges, threshold, self.excess)
            self._set("chosen reach", missed <= 0.0, applies)
        for i in self._parts.shared:
            self._confine_products(i, ranges, threshold, release, limited)
        program.spend(work.relaxation(len(degree)))

    def maximize(
        self, objective: Expression, enough: float = -np.inf
    ) -> tuple[Solution, float]:
        """Return the solver's answer, and a proved upper bound of the objective.

        ``enough`` is the cutoff for a `ProjectedProgram`.
        """
        self.program.set_objective(objective)
        solution = self.program.maximize(self.start, enough)
        return solution, self.program.proved_bound(solution)

    def is_empty(self) -> bool:
        """Return whether verified duals prove that the relaxation is infeasible."""
        self.program.variables("breach", lower=0, upper=np.inf)
        _, bound = self.maximize(-self._breach)
        self.program.variables("breach", lower=0, upper=0)
        return bound < -SAFETY

    def _confine_products(
        self,
        i: int,
        ranges: Ranges,
        threshold: float,
        release: Expression,
        limited: Array,
    ) -> None:
        task, own = self._task, self._task.owners == i
        place, highest = self._parts.spread_of(i), ranges.highest[own]
        if ranges.least_spread[place] == ranges.most_spread[place]:
            # D is a constant, so the rows of `confine` are exact. Only the variables'
            # bounds can fix a spread, so that holds at every node, and the program has
            # no product rows from an earlier node.
            return
        denominator = 1.0 + self.spread[place]  # the goal's width is the unit
        least, most = 1.0 + ranges.least_spread[place], 1.0 + ranges.most_spread[place]
        numerator = -self.excess(np.zeros(len(own)))[own]
        product = self.program.variables(f"product {i}", len(highest), lower=0)
        self._set(
            f"product {i} by N", product <= numerator + release[own], limited[own]
        )
        self._set(f"product {i} by D", product <= highest * denominator)
        self._set(
            f"product {i} given up",
            product <= min(most, LARGEST) * highest * self._kept[own],
            ranges.undecided[own] & (most < LARGEST),
        )
        criterion = task.criteria[i]
        rows = LinearWriter(self.program, f"of product {i}", product)
        total = criterion.attitude.write(rows, criterion.probabilities)
        offset, floor = task.preference.offsets[i], task.preference.floors[i]
        if offset < np.inf and task.preference.compensates:
            # McCormick's rows for the product of the score and D.
            score, tops = self.scores.score[i], task.scores(ranges.highest)
            need = max(task.preference.needs(threshold, tops)[i], 0.0)
            rise, fall = least * (score - need), min(most, LARGEST) * (tops[i] - score)
            self._set(f"least score {i}", total >= need * denominator + rise)
            self._set(
                f"top score {i}", total >= tops[i] * denominator - fall, most < LARGEST
            )
        elif offset < np.inf:
            # (achievement - threshold) D is at least this, since that difference is not negative.
            surplus = least * (self._achievement - threshold)
            self._set(
                f"achievement {i}",
                total >= (threshold - offset) * denominator + surplus,
            )
        if floor > 0:
            self._set(f"floor {i}", total >= (floor - FLOOR_TOLERANCE) * denominator)

    def _set(self, name: str, rows: Rows, applies: Array | bool = True) -> None:
        """Set rows with the slack "breach", and disable those that do not apply."""
        if name not in self._without:
            self.program.set_rows(name, rows.expression <= self._breach)
            self.program.loosen(name, np.where(applies, 0.0, np.inf))


def _line_under_rise(ranges: Ranges, anchor: Array) -> tuple[Array, Array, Array]:
    """Return a linear underestimator in u of F(x, u) - F(x, anchor).

    Return its slope and its intercept by scenario, and a mask of the scenarios that
    have one.
    """
    curved, levels = ranges.parts.curved, ranges.grid()
    levels = levels if curved.any() else levels[:, [0, -1]]
    rise = ranges.least_rise(anchor, levels)
    finite = np.isfinite(rise).all(axis=1)
    rise[~finite] = 0.0
    span = np.maximum(levels[:, -1] - levels[:, 0], SAFETY)
    slope = (rise[:, -1] - rise[:, 0]) / span
    finite &= slope < LARGEST
    slope[~finite] = 0.0
    # Between two grid levels, the function is only known to be increasing. So its value
    # at the lower level must be above the line's value at the upper level.
    up_to = np.where(curved[:, None], levels[:, 1:], levels[:, :-1])
    intercept = (rise[:, :-1] - slope[:, None] * up_to).min(axis=1)
    return slope, intercept, finite
