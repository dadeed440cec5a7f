"""Find a small set of rows and bounds that cannot hold together."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import highspy
import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.highs.calls import (
    Ended,
    load,
    new_highs,
    run,
)
from pyomo_fuzzyrandom.solvers.highs.milp import IntegerProgram
from pyomo_fuzzyrandom.solvers.regions.region import Region

_SECONDS = 20.0


def conflict(region: Region) -> tuple[list[int], list[int]]:
    """Return conflicting rows, and the variables whose bounds or domains take part.

    The set is irreducible unless finding that takes more than `_SECONDS`.
    """
    clock = Clock.after(_SECONDS)
    strategy = highspy.IisStrategy
    thorough = int(strategy.kIisStrategyFromLp) | int(strategy.kIisStrategyIrreducible)
    highs = new_highs({"iis_strategy": thorough})
    highs.setOptionValue("iis_time_limit", _SECONDS / 2)  # older releases ignore it
    load(
        highs,
        region.scaled_matrix,
        np.zeros(region.size),
        np.array([region.lower, region.upper]) / region.units,
        region.scaled_sides,
    )
    if run(highs, clock) == Ended.kInfeasible:
        _, iis = highs.getIis()
        if iis.valid_ and len(iis.row_index_):
            free = int(highspy.IisBoundStatus.kIisBoundStatusFree)
            bounds = zip(iis.col_index_, iis.col_bound_, strict=True)
            return sorted(iis.row_index_), sorted(j for j, b in bounds if b != free)
    # HiGHS's IIS does not cover a conflict that comes from integrality.
    rows = _deletion_filter(region, clock)
    return rows.tolist(), np.unique(region.matrix[rows].indices).tolist()


def _deletion_filter(region: Region, clock: Clock) -> Array:
    rows = np.arange(len(region.row_lower))
    step = len(rows)
    with contextlib.suppress(OutOfTimeError):
        while step > 1:
            step = (step + 1) // 2
            for chunk in np.split(rows, np.arange(step, len(rows), step)):
                rest = np.setdiff1d(rows, chunk)
                smaller = replace(
                    region,
                    matrix=region.matrix[rest],
                    row_lower=region.row_lower[rest],
                    row_upper=region.row_upper[rest],
                )
                if IntegerProgram(smaller, clock).maximize().status == "infeasible":
                    rows = rest
    return rows
