"""Special ordered sets, which ``Piecewise`` makes, as binary variables for HiGHS."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.reading.arrays.columns import Columns, SparseRows
from pyomo_fuzzyrandom.solvers.checks import Evaluating
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.programs.program import Program
from pyomo_fuzzyrandom.solvers.programs.ranges import minima
from pyomo_fuzzyrandom.solvers.regions.region import Region


class OrderedSet:
    """An SOS constraint, with a binary for each run of ``level`` neighbouring variables.

    At most one binary is 1, and only the variables of its run may be non-zero.
    """

    def __init__(self, component: Any, columns: Columns) -> None:
        self.component, self._level = component, component.level
        with Evaluating(component):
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

    def rows(self, program: Program) -> Iterator[tuple[list[int], list[float], float]]:
        """Yield columns, coefficients and an upper limit for each new row."""
        binaries = list(range(self.first, self.first + self.runs))
        yield binaries, [1.0] * self.runs, 1.0
        for i, column in enumerate(self._columns):
            covering = binaries[max(0, i - self._level + 1) : i + 1]
            if column is None:
                yield covering, [-1.0] * len(covering), -1.0 if self._fixed[i] else 0.0
                continue
            for direction in (1.0, -1.0):
                variable = Affine.linear(np.eye(1, program.region.size, column))
                extent = -minima(program, -direction * variable)[0]
                if not np.isfinite(extent):
                    raise FuzzyRandomError(
                        f"The SOS constraint {self.component.name!r} needs bounded "
                        f"variables: give {self._members[i].name!r} bounds."
                    )
                yield (
                    [column, *covering],
                    [direction] + [-max(extent, 0.0)] * len(covering),
                    0.0,
                )


def with_ordered_sets(
    region: Region, sets: list[OrderedSet]
) -> tuple[Region, list[Any]]:
    """Return the larger region, and the component behind each new row."""
    program, rows, limits, owners = LinearProgram(region, Clock()), SparseRows(), [], []
    width = region.size
    for ordered_set in sets:
        ordered_set.first, width = width, width + ordered_set.runs
        for columns, coefficients, limit in ordered_set.rows(program):
            rows.add(columns, coefficients, ordered_set.component)
            limits.append(limit)
            owners.append(ordered_set.component)
    ones = np.ones(width - region.size)
    larger = region.extended(
        rows.matrix(width),
        row_lower=np.full(len(limits), -np.inf),
        row_upper=np.array(limits),
        upper=ones,
        integer=ones > 0,
        scale=ones,
    )
    return larger, owners
