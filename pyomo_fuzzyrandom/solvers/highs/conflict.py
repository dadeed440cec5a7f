"""Find an irreducible infeasible subsystem (IIS) of the rows and bounds."""

from __future__ import annotations

import contextlib
import time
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
from pyomo_fuzzyrandom.solvers.programs.branching import CAP
from pyomo_fuzzyrandom.solvers.regions.region import Region

_LEAST_SECONDS, _SECONDS = 0.25, 20.0
_QUICK = 10_000  # an allowance that pays for a few nodes


def conflict(region: Region, clock: Clock) -> tuple[list[int], list[int]]:
    """Return conflicting rows, and the variables whose bounds or domains take part.

    The set is irreducible unless finding that takes more than the time left, or `_SECONDS`.
    """
    seconds = np.clip(clock.deadline - time.time(), _LEAST_SECONDS, _SECONDS)
    clock, region = Clock.after(float(seconds)), region.with_big_m_rows(cap=CAP)
    with contextlib.suppress(OutOfTimeError):
        if found := _of_relaxation(region, clock):
            return found
    # HiGHS's IIS does not cover a conflict that comes from integrality.
    rows = np.arange(len(region.row_lower))
    for allowance in (_QUICK, np.inf):  # a quick pass first drops most rows cheaply
        rows = _deletion_filter(region, rows, clock, allowance)
    return rows.tolist(), np.unique(region.matrix[rows].indices).tolist()


def _of_relaxation(region: Region, clock: Clock) -> tuple[list[int], list[int]] | None:
    strategy = highspy.IisStrategy
    thorough = int(strategy.kIisStrategyFromLp) | int(strategy.kIisStrategyIrreducible)
    highs = new_highs({"iis_strategy": thorough})
    no_cost, box = np.zeros(region.size), region.bounds / region.units
    load(highs, region.scaled_matrix, no_cost, box, region.scaled_sides)
    if run(highs, clock) == Ended.kInfeasible:
        # Older releases ignore this limit.
        highs.setOptionValue("iis_time_limit", clock.remaining() / 2)
        _, iis = highs.getIis()
        if iis.valid_ and len(iis.row_index_):
            free = int(highspy.IisBoundStatus.kIisBoundStatusFree)
            bounds = zip(iis.col_index_, iis.col_bound_, strict=True)
            return sorted(iis.row_index_), sorted(j for j, b in bounds if b != free)
    return None


def _deletion_filter(
    region: Region, rows: Array, clock: Clock, allowance: float
) -> Array:
    """Return the rows that remain after a deletion filter.

    A chunk of rows is dropped if a MILP proves, within ``allowance``, that the rest is
    still infeasible.
    """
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
                program = IntegerProgram(smaller, clock)
                program.allowance = allowance
                if program.maximize().status == "infeasible":
                    rows = rest
    return rows
