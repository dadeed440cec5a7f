"""A valid upper bound on the level, from one linear relaxation.

To beat a level, a scenario needs some least degree ``lo``, which is 0 unless the
other scenarios cannot make up for it. Let z = -F(x, lo), which is affine in x. A
degree h above ``lo`` needs z >= rise(h), the least that F can grow from ``lo`` to h.
So the degree lies under a line in z, drawn from the lowest z that can occur: 0 if
the scenario cannot be given up. With one scenario ``lo`` is the level itself, and the
relaxation is infeasible, which is a proof, exactly when no better plan exists.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.ranges import minima

_GRID = np.unique(np.r_[0.0, np.geomspace(1e-6, 0.01, 30), np.linspace(0.01, 1, 100)])
_SAFETY = 1e-9


@dataclass(frozen=True, eq=False)
class Ranges:
    """Bounds, over all plans, on one criterion's functions in each scenario."""

    criterion: Criterion
    lowest_numerator: Array
    highest_numerator: Array
    lowest_spreads: list[Array]

    def holds_at(self, x: Array) -> bool:
        """Return whether a plan respects the bounds, as every plan must."""
        numerators = self.criterion.numerator(x)
        spreads = zip(self.criterion.spreads, self.lowest_spreads, strict=True)
        pairs = [
            (self.lowest_numerator, numerators),
            (numerators, self.highest_numerator),
            *((least, spread(x)) for (_, spread), least in spreads),
        ]
        slack = 1e-6 * (1 + np.abs(numerators))
        return all((low <= high + slack).all() for low, high in pairs)

    def rise(self, lo: Array, h: Array) -> Array:
        """Return a lower bound of F(x, h) - F(x, lo), for a row of levels a scenario."""
        criterion, lo = self.criterion, lo[:, None]
        total = criterion.goal_shape.inverse(lo) - criterion.goal_shape.inverse(h)
        for (shape, _), least in zip(
            criterion.spreads, self.lowest_spreads, strict=True
        ):
            total = (
                total
                + (criterion.weight(shape, h) - criterion.weight(shape, lo))
                * least[:, None]
            )
        return total

    def ceilings(self) -> Array:
        """Return an upper bound of each scenario's degree."""
        top = self.highest_numerator
        rises = self.rise(np.zeros(len(top)), np.tile(_GRID, (len(top), 1)))
        if self.criterion.linear:
            return np.clip(top / rises[:, -1], 0.0, 1.0)
        return _GRID[np.minimum((rises <= top[:, None]).sum(axis=1), len(_GRID) - 1)]

    def lines(self, lo: Array, hi: Array) -> tuple[Affine, Affine]:
        """Return affine functions that are at least the degrees, and that are at least 0."""
        z = -self.criterion.excess(lo)
        lowest = np.where(lo > 0, 0.0, np.minimum(self.lowest_numerator, 0.0))
        h = lo[:, None] + (hi - lo)[:, None] * _GRID
        # Between two grid points only monotonicity is known, so take the worse end.
        start, above = (
            (lo, h[:, 1:]) if self.criterion.linear else (h[:, 1], np.c_[h[:, 2:], hi])
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (above - start[:, None]) / (
                self.rise(lo, h[:, 1:]) - lowest[:, None]
            )
        slopes = np.abs(
            np.nan_to_num(ratios, nan=0.0, posinf=np.inf, neginf=np.inf)
        ).max(axis=1)
        useful = np.isfinite(lowest) & (slopes < 1e6)
        slopes, lowest = np.where(useful, [slopes, lowest], 0.0)
        return slopes * z + np.where(useful, start - slopes * lowest, 1.0), z[lo > 0]


def criteria_ranges(task: Task) -> list[Ranges]:
    """Bound the criteria's functions, by LPs as far as a small allowance goes."""
    lowest = partial(minima, task.engine.relaxation(), allowance=task.allowance / 8)
    lows = [lowest(c.numerator) - _SAFETY for c in task.criteria]
    highs = [_SAFETY - lowest(-c.numerator) for c in task.criteria]
    spreads = [
        [np.maximum(lowest(b) - _SAFETY, 0.0) for _, b in c.spreads]
        for c in task.criteria
    ]
    return [
        Ranges(*parts)
        for parts in zip(task.criteria, lows, highs, spreads, strict=True)
    ]


def upper_bound(
    task: Task,
    known: list[Ranges],
    level: float,
    gap: float,
    effort: float,
    on_doubt: Callable[[], object] = lambda: None,
) -> float:
    """Bound the level of every plan that meets the floors, given that one has ``level``.

    ``on_doubt`` is called if HiGHS claims a bound that does not pass its check.
    """
    preference = task.preference
    ceilings = [ranges.ceilings() for ranges in known]
    tops = np.array(
        [c.probabilities @ hi for c, hi in zip(task.criteria, ceilings, strict=True)]
    )
    simple = min(1.0, preference.level(tops))
    better = max(0.0, level + min(1e-7, gap / 2))
    if simple <= better:
        return simple
    needs = np.maximum(better - preference.offsets, preference.floors - 1e-7)
    parts = [
        ranges.lines(
            np.clip(hi - (top - need) / ranges.criterion.probabilities, 0.0, hi), hi
        )
        for ranges, hi, top, need in zip(known, ceilings, tops, needs, strict=True)
    ]
    lines, cuts = (Affine.stack(functions) for functions in zip(*parts, strict=True))
    programs = [task.engine.relaxation()]
    if task.engine.region.integer.any():
        programs.insert(0, task.engine.linear_program(task.node_limit(effort)))
    for program in programs:
        degree = program.variables(
            "degree", len(lines), lower=0, upper=np.concatenate(ceilings)
        )
        # Rows may be broken at a price, so that an LP always has duals to check.
        breach = program.variables(
            "breach", lower=0, upper=np.inf if program is programs[-1] else 0
        )
        program.set_rows("line", degree <= lines + breach)
        program.set_rows("least degree", -breach <= cuts)
        level_bound, _ = task.add_maximin(program, degree + breach)
        program.variables("level", lower=-1, upper=1)
        program.variables("deficit", lower=0, upper=1e-7)
        program.set_objective(level_bound - task.penalty * breach)
        solution = program.maximize()
        claimed = -np.inf if solution.status == "infeasible" else solution.bound
        proved = program.proved_bound(solution) + _SAFETY
        if min(simple, proved) <= max(better, claimed) + 1e-5:
            break
        on_doubt()
    return max(better, min(simple, proved))
