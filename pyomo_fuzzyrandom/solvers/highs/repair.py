"""Repair a nearly feasible point by iterative refinement.

If variables are scaled in billions, a row such as ``a + b >= 1`` and integrality are
both below the solver's tolerances. The correction to the point is small, so a problem
in the correction can be scaled to resolve them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.calls import (
    incumbent,
    load,
    new_highs,
    run,
)
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import power_of_two

_LONGEST_STEP = 2.0**12  # in the step's own units
_NEAR = 0.1  # a larger scaled violation is not due to tolerances or rounding
_NODES = 1000


def is_exact(region: Region, x: Array) -> bool:
    """Return whether every row holds, relative to the size of its own terms."""
    # Among billions, a violation of 1 is relatively tiny, but matters in an integer
    # model.
    tolerance = 1e-15 if region.wide.any() else 1e-7
    return bool((region.row_violations(x, noise=1e-8) <= tolerance).all())


def whole_plan(region: Region, x: Array, clock: Clock) -> Array | None:
    """Round a MILP's solution, in which the very large integers were continuous."""
    return nearest_plan(region, x, clock) if region.wide.any() else region.tidy(x)


def nearest_plan(region: Region, point: Array, clock: Clock) -> Array | None:
    """Return a feasible plan close to ``point``, or ``None`` if none is found."""
    x = region.tidy(point)
    if region.indicators:
        region = region.with_binaries(region.branched, x[region.branched])
    activity = region.matrix @ x
    room = region.sides - activity
    # A row within rounding error of its limit counts as being at the limit.
    room[np.abs(room) <= 1e-15 * (abs(region.matrix) @ np.abs(x))] = 0.0
    violation = (np.maximum(room[0], -room[1]) / region.row_scale).max(initial=0.0)
    if violation <= 0:
        return x
    if violation > _NEAR:
        return None
    zoom = power_of_two(violation)
    lengths = np.where(region.wide, 1.0, zoom * region.units)
    matrix = region.matrix @ sparse.diags_array(lengths * ~region.branched)
    sizes = abs(matrix).max(axis=1).toarray().ravel()
    sizes = np.where(sizes > 0, sizes, region.row_scale)
    matrix = sparse.diags_array(1 / sizes) @ matrix
    # The step is up - down, and its length is their sum.
    down, up = np.minimum(np.abs(region.bounds - x) / lengths, _LONGEST_STEP)
    longest = np.concatenate([up, down]) * np.tile(~region.branched, 2)
    highs = new_highs({"mip_max_nodes": _NODES, "mip_rel_gap": 0.5})
    load(
        highs,
        sparse.hstack([matrix, -matrix], "csr"),
        np.ones(2 * region.size),
        np.array([np.zeros(2 * region.size), longest]),
        np.where(np.abs(room / sizes) < 1e15, room / sizes, np.copysign(np.inf, room)),
        np.tile(region.wide, 2),
    )
    run(highs, clock)
    if (step := incumbent(highs)) is None:
        return None
    up, down = step.reshape(2, -1)
    return region.tidy(x + (up - down) * lengths)
