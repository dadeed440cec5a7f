"""Prove global optimality with SCIP, or find a better plan with it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.modeling.alpha_cuts import NoAlgebraError
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.prover import Prover
from pyomo_fuzzyrandom.proof.relaxation import Relaxation
from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search.continuous import Tick
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.refinement import polish
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.nlp import scip
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch
from pyomo_fuzzyrandom.solvers.programs.ranges import minima

_RANGE_FACTOR = 10  # tight ranges save SCIP far more than they cost
_TOLERANCE = 1e-5  # how much level a plan may gain from feasibility tolerances
_STOPS = {"timelimit": Stop.TIME_LIMIT, "userinterrupt": Stop.INTERRUPT}


class Certificate(NamedTuple):
    """Whether the bound now holds for every constraint, what stopped SCIP, and notes."""

    holds: bool
    stopped: Stop | None
    notes: list[str]


def certify(
    prover: Prover, pool: Pool, bound: Bound, nodes: int, tee: bool, tick: Tick
) -> Certificate:
    """Close the gap by more branch and bound, and then by SCIP if that is needed.

    ``nodes`` is SCIP's node limit, or -1 for none. ``pool`` and ``bound`` are updated.
    """
    task = prover.tree.bounding.task
    if bound.tree:
        prover.persist(tick)
    if pool.best(task).reaches(bound.target):
        return Certificate(True, None, [])
    before = pool.best(task)
    try:
        proof, x = prove(task, before, bound.tree, bound.gap, tee, nodes)
    except (NoAlgebraError, scip.UnsupportedError) as error:
        lead = (
            "certify=True does not apply" if nodes < 0 else "Optimality was not proved"
        )
        return Certificate(False, None, [f"{lead}. {error}."])
    except SolverError as error:
        return Certificate(False, None, [f"{error}, so there is no proof."])
    pool.add(x)
    stopped, notes = _STOPS.get(proof.status), []
    if holds := proof.bound >= before.level - _TOLERANCE:
        bound.lower_to(proof.bound + min(_TOLERANCE, bound.gap / 20))
    elif before.meets_floors:
        notes = [
            f"SCIP's result ({proof.status}) contradicts a feasible plan, so it was ignored."
        ]
    # Within its tolerance, SCIP's plan may just miss a level at which a score jumps.
    found = task.judge(x)
    if stopped is not Stop.INTERRUPT and (
        found.merit > before.merit + 1e-6 or task.choosing.any()
    ):
        polish(task, pool, found)
    return Certificate(holds, stopped, notes)


def prove(
    task: Task,
    start: Candidate,
    tree: Tree | None,
    gap: float,
    tee: bool,
    nodes: int = -1,
) -> tuple[scip.Proof, Array]:
    """Solve the maximin problem with SCIP; return its bound and its best plan."""
    scratch = global_form(task, start, tree)
    # Reserve some time to converge and post-optimise a better plan, if SCIP finds one.
    clock = task.engine.clock.share(0.95)
    proof = scip.maximize(scratch.model, clock, gap=0.9 * gap, tee=tee, nodes=nodes)
    return proof, scratch.plan()


def global_form(task: Task, start: Candidate, tree: Tree | None = None) -> Scratch:
    """Return the maximin problem as a MINLP with tight bounds, started at ``start``.

    With a ``tree``, the bounds are valid only for that plan and for better ones.
    """
    engine, region = task.engine, task.engine.region.big_m_form
    everything = np.ones(region.size, dtype=bool)
    scratch = Scratch(
        region, engine.nonlinear, start.x, everything, np.arange(len(region.row_lower))
    )
    block = scratch.model.maximin = pyo.Block()
    level_only = task.preference.without_augmentation()
    program = engine.relaxation()
    if tree:
        relaxation = Relaxation(task, tree.bounding.parts, program)
        relaxation.confine(tree.root.ranges, tree.bounding.threshold)

    def lows(functions: Affine) -> Array:
        proved = minima(program, functions, _RANGE_FACTOR * task.allowance)
        return np.minimum(proved, functions(start.x) - _TOLERANCE)

    formulate(block, task.criteria, level_only, scratch.expressions, start.x, lows)
    block.level.bounds = start.level - _TOLERANCE if start.meets_floors else 0.0, 1.0
    if tree:
        highest = np.maximum(tree.root.ranges.highest, start.degrees).tolist()
        for degree, most in zip(block.degree.values(), highest, strict=True):
            degree.setub(most)
    return scratch
