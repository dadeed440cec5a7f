"""Ask SCIP for a proof that the plan is optimal, or for a better plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.proof.relaxation import Relaxation
from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch
from pyomo_fuzzyrandom.solvers.ranges import minima

_RANGE_FACTOR = 10  # tight ranges save SCIP far more than they cost


def prove(
    incumbent: Incumbent, tree: Tree | None, gap: float, tee: bool, nodes: int = -1
) -> tuple[scip.Proof, Array]:
    """Return SCIP's verdict on the level, and its best plan."""
    scratch = global_form(incumbent, tree)
    # Some time is kept back to converge a better plan, should SCIP find one.
    clock = incumbent.task.engine.clock.share(0.95)
    return scip.maximize(
        scratch.model, clock, gap=0.9 * gap, tee=tee, nodes=nodes
    ), scratch.plan()


def global_form(incumbent: Incumbent, tree: Tree | None = None) -> Scratch:
    """Return the block with binary weights and tight bounds, at the best plan.

    With a tree, the bounds hold only that plan and the better ones.
    """
    task, start = incumbent.task, incumbent.best
    engine, region = task.engine, task.engine.region
    everything = np.ones(region.size, dtype=bool)
    scratch = Scratch(
        region, engine.nonlinear, start.x, everything, np.arange(len(region.row_lower))
    )
    block = scratch.model.maximin = pyo.Block()
    level_only = replace(task.preference, weights=0 * task.preference.weights)
    program = engine.relaxation()
    if tree:
        relaxation = Relaxation(task, tree.bounding.parts, program)
        relaxation.confine(tree.root.ranges, tree.bounding.threshold)

    def lows(functions: Affine) -> Array:
        proved = minima(program, functions, _RANGE_FACTOR * task.allowance)
        return np.minimum(proved, functions(start.x))

    formulate(block, task.criteria, level_only, scratch.expressions, start.x, lows)
    block.level.bounds = start.level - 1e-6 if start.meets_floors else 0.0, 1.0
    if tree:
        highest = np.maximum(tree.root.ranges.highest, start.degrees).tolist()
        for degree, most in zip(block.degree.values(), highest, strict=True):
            degree.setub(most)
    return scratch
