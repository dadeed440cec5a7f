"""Correct the scaling of the variables from their sizes in LP solutions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.regions.region import WIDE, Region
from pyomo_fuzzyrandom.solvers.regions.scaling import group_quantiles

# A scaled variable up to this size causes no trouble with the solvers' tolerances.
_HARMLESS = 2.0**12
# After rescaling, typical values have this size, so that small ones stay above the
# tolerances.
_CORRECTED = 2.0**6
_ROUGH_MILP = 1e6  # the work for a plan whose magnitudes are all that matters


def calibrated(engine: Engine, gains: Array, spans: Array | float = np.inf) -> Engine:
    """Return the engine, rescaled to the plans that maximise each row of ``gains``.

    ``spans`` holds, for each variable, the size beyond which its value is irrelevant.
    If the constraints already bound the scaled variables well, nothing is solved.
    """
    for gain in gains:
        region = engine.region
        extent = np.minimum(region.extent, spans)
        large_integers = region.branched & (extent >= WIDE)
        if not (large_integers | (extent > _HARMLESS * region.scale)).any():
            break
        amounts = np.minimum(_amounts(engine, gain, spans), extent)
        engine = replace(engine, region=_fitted(region, amounts, gain, extent))
    return engine


def limited(region: Region, largest: Array) -> Region:
    """Return the region with no variable's scale above its entry of ``largest``.

    If all the limited variables of a connected group are scaled too large, the whole
    group is scaled down, so that its other variables stay in proportion.
    """
    known = np.isfinite(largest)
    room = np.zeros(region.groups.max() + 1)
    np.maximum.at(room, region.groups[known], (largest / region.scale)[known])
    factors = np.where(room > 0, np.minimum(room, 1.0), 1.0)
    return region.rescaled(np.minimum(region.scale * factors[region.groups], largest))


def _amounts(engine: Engine, gain: Array, spans: Array | float) -> Array:
    """Return each variable's absolute value at the LP relaxation's optimum of ``gain``.

    That relaxation leaves out wide big-M rows, so where there are any, a MILP is solved.
    """
    relaxed = engine.region.relaxed().rescaled(engine.region.scale)
    program = replace(engine, region=relaxed).relaxation()
    if engine.region.wide_rows.any():
        program = engine.linear_program()
        program.allowance = _ROUGH_MILP
    loss = Affine.linear(-gain[None])
    solution = program.minimize(loss)
    if solution.status == "unbounded" and np.isfinite(spans).any():
        program.confine(
            np.minimum(-spans, relaxed.upper), np.maximum(spans, relaxed.lower)
        )
        solution = program.minimize(loss)
    return np.zeros(relaxed.size) if solution.x is None else np.abs(solution.x)


def _fitted(region: Region, amounts: Array, gain: Array, extent: Array) -> Region:
    """Enlarge each group's scales to fit the variables that contribute most to ``gain``."""
    used = (amounts > 0) & (gain != 0)
    groups = region.groups
    sizes = group_quantiles(
        groups[used],
        (amounts / region.scale)[used],
        0.5,
        groups.max() + 1,
        weights=np.abs(gain[used]) * amounts[used],
    )
    sizes = np.nan_to_num(sizes)[groups]
    wide = region.integer & (np.minimum(sizes * region.scale, extent) >= WIDE)
    factors = np.where(sizes > _HARMLESS, sizes / _CORRECTED, 1.0)
    return region.rescaled(region.scale * factors, region.wide | wide)
