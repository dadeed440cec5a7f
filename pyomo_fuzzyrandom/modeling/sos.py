"""Special ordered sets, which ``Piecewise`` makes, as binary variables for HiGHS."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.modeling.columns import Columns, Rows
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.components import evaluating
from pyomo_fuzzyrandom.solvers.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.ranges import Ranges
from pyomo_fuzzyrandom.solvers.region import Region


class OrderedSet:
    """One binary for each run of ``level`` neighbours; only one run may be non-zero."""

    def __init__(self, component: Any, columns: Columns) -> None:
        self.component, self._level = component, component.level
        with evaluating(component):
            self._members = [
                v for v, _ in sorted(component.get_items(), key=lambda m: m[1])
            ]
            self._fixed = [float(v.value) if v.fixed else 0.0 for v in self._members]
        self._columns = [None if v.fixed else columns.of([v])[0] for v in self._members]
        self.runs = max(1, len(self._members) - self._level + 1)
        self.first = 0

    def select(self, x: Array, units: Array) -> None:
        """Set the binaries in ``x`` to the run that starts at the first non-zero."""
        sizes = [
            f if j is None else x[j] / units[j]
            for j, f in zip(self._columns, self._fixed, strict=True)
        ]
        start = next((i for i, size in enumerate(sizes) if abs(size) > 1e-7), 0)
        x[self.first + min(start, self.runs - 1)] = 1.0

    def rows(
        self, ranges: Ranges, width: int
    ) -> Iterator[tuple[list[int], list[float], float]]:
        """Yield columns, coefficients and an upper limit for each new row."""
        binaries = list(range(self.first, self.first + self.runs))
        yield binaries, [1.0] * self.runs, 1.0
        for i, column in enumerate(self._columns):
            covering = binaries[max(0, i - self._level + 1) : i + 1]
            if column is None:
                yield covering, [-1.0] * len(covering), -1.0 if self._fixed[i] else 0.0
                continue
            for direction in (1.0, -1.0):
                function = np.zeros((1, width + 1))
                function[0, column] = -direction
                reach = -ranges.minima(function)[0]
                if not np.isfinite(reach):
                    raise FuzzyRandomError(
                        f"The SOS constraint {self.component.name!r} needs bounded "
                        f"variables: give {self._members[i].name!r} bounds."
                    )
                yield (
                    [column, *covering],
                    [direction] + [-max(reach, 0.0)] * len(covering),
                    0.0,
                )


def with_ordered_sets(
    region: Region, sets: list[OrderedSet]
) -> tuple[Region, list[Any]]:
    """Return the larger region, and the component behind each new row."""
    ranges, rows, limits, owners = (
        Ranges(LinearProgram(region, Clock())),
        Rows(),
        [],
        [],
    )
    width = region.size
    for ordered_set in sets:
        ordered_set.first, width = width, width + ordered_set.runs
        for columns, coefficients, limit in ordered_set.rows(ranges, region.size):
            rows.add(columns, coefficients, ordered_set.component)
            limits.append(limit)
            owners.append(ordered_set.component)
    matrix = region.matrix.copy()
    matrix.resize(matrix.shape[0], width)
    ones = np.ones(width - region.size)
    larger = Region(
        sparse.vstack([matrix, rows.matrix(width)], "csr"),
        np.r_[region.row_lower, np.full(len(limits), -np.inf)],
        np.r_[region.row_upper, limits],
        np.r_[region.lower, 0 * ones],
        np.r_[region.upper, ones],
        np.r_[region.integer, ones > 0],
        np.r_[region.scale, ones],
        np.r_[region.wide, ones < 0],
    )
    return larger, owners
