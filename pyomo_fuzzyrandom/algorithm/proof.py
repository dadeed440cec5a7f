"""Ask SCIP for a proof that the plan is optimal, or for a better plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.algorithm.task import Best
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.nlp import Scratch
from pyomo_fuzzyrandom.solvers.ranges import Ranges


def prove(best: Best, gap: float, tee: bool) -> tuple[scip.Proof, Array]:
    """Return SCIP's verdict on the level, and its best plan."""
    scratch = global_form(best)
    # Some time is kept back to converge a better plan, should SCIP find one.
    clock = best.task.engine.clock.share(0.95)
    return scip.maximize(scratch.model, clock, gap=0.9 * gap, tee=tee), scratch.plan()


def global_form(best: Best) -> Scratch:
    """Return the block with binary weights and tight bounds, at the best plan."""
    task, start = best.task, best.point
    engine, region = task.engine, task.engine.region
    everything = np.ones(region.size, dtype=bool)
    scratch = Scratch(
        region, engine.nonlinear, start.x, everything, np.arange(len(region.row_lower))
    )
    block = scratch.model.maximin = pyo.Block()
    level_only = replace(task.preference, weights=0 * task.preference.weights)
    ranges = Ranges(engine.relaxation(), 10 * task.allowance)
    formulate(block, task.criteria, level_only, scratch.affine, start.x, ranges)
    block.level.bounds = start.level - 1e-6 if start.rank[0] else 0.0, 1.0
    return scratch
