"""Ask SCIP for a proof that the plan is optimal, or for a better plan."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch
from pyomo_fuzzyrandom.solvers.ranges import minima

_RANGE_FACTOR = 10  # tight ranges save SCIP far more than they cost


def prove(incumbent: Incumbent, gap: float, tee: bool) -> tuple[scip.Proof, Array]:
    """Return SCIP's verdict on the level, and its best plan."""
    scratch = global_form(incumbent)
    # Some time is kept back to converge a better plan, should SCIP find one.
    clock = incumbent.task.engine.clock.share(0.95)
    return scip.maximize(scratch.model, clock, gap=0.9 * gap, tee=tee), scratch.plan()


def global_form(incumbent: Incumbent) -> Scratch:
    """Return the block with binary weights and tight bounds, at the best plan."""
    task, start = incumbent.task, incumbent.best
    engine, region = task.engine, task.engine.region
    everything = np.ones(region.size, dtype=bool)
    scratch = Scratch(
        region, engine.nonlinear, start.x, everything, np.arange(len(region.row_lower))
    )
    block = scratch.model.maximin = pyo.Block()
    level_only = replace(task.preference, weights=0 * task.preference.weights)
    lows = partial(
        minima, engine.relaxation(), allowance=_RANGE_FACTOR * task.allowance
    )
    formulate(block, task.criteria, level_only, scratch.expressions, start.x, lows)
    block.level.bounds = start.level - 1e-6 if start.meets_floors else 0.0, 1.0
    return scratch
