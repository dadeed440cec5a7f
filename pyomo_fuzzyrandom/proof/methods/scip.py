"""Prove global optimality with SCIP, or find a better plan with it."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.modeling.maximin.alpha_cuts import NoAlgebraError
from pyomo_fuzzyrandom.modeling.maximin.formulation import formulate
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.relaxations.relaxation import Relaxation
from pyomo_fuzzyrandom.search.refinement import polish
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError
from pyomo_fuzzyrandom.solvers.nlp import scip
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch
from pyomo_fuzzyrandom.solvers.programs.ranges import minima

_RANGE_UNITS = 10  # tight ranges save SCIP far more than they cost
_TOLERANCE = 1e-5  # how much a plan may gain from feasibility tolerances


class GlobalSolver(Method):
    """Gives SCIP the whole problem, with the root's ranges and the incumbent."""

    name, needs_duals = "SCIP", False

    def applies(self) -> bool:
        """Return whether SCIP was asked for."""
        return self.bound.scip_nodes != 0

    def allowance(self) -> float:
        """Return no limit, since SCIP has its nodes and the time limit."""
        return np.inf

    def tighten(self) -> Steps:
        """Solve, and take SCIP's bound unless the incumbent contradicts it."""
        task, bound, before = self.task, self.bound, self.bound.best
        try:
            scratch = global_form(task, before, None if bound.refuted else bound)
            # Reserve some time to converge and post-optimise a better plan.
            ending = scip.maximize(
                scratch.model,
                task.engine.clock.share(0.95),
                gap=0.9 * bound.tolerance,
                tee=bound.tee,
                nodes=bound.scip_nodes,
            )
        except (NoAlgebraError, scip.UnsupportedError) as error:
            asked = bound.scip_nodes < 0
            lead = (
                "certify=True does not apply" if asked else "Optimality was not proved"
            )
            self.notes.append(f"{lead}. {error}.")
            return
        except SolverError as error:
            self.notes.append(f"{error}, so there is no proof.")
            return
        bound.pool.add(x := scratch.plan())
        if ending.bound >= before.achievement - _TOLERANCE:
            bound.lower_to(ending.bound + min(_TOLERANCE, bound.tolerance / 20))
        elif before.meets_floors:
            self.notes.append(
                f"SCIP's result ({ending.status}) contradicts a feasible plan, so it was "
                "ignored."
            )
        if ending.status == "userinterrupt":
            raise KeyboardInterrupt
        # Within its tolerance, SCIP's plan may just miss a level at which a score jumps.
        if (found := task.judge(x)).merit > before.merit + 1e-6 or task.choosing.any():
            polish(task, bound.pool, found)
        if ending.status == "timelimit":
            raise OutOfTimeError
        yield None


def global_form(task: Task, start: Candidate, bound: Bound | None = None) -> Scratch:
    """Return the maximin problem as a MINLP with tight bounds, started at ``start``.

    With a ``bound``, its ranges are used. They are valid only for that plan and for better ones.
    """
    engine, region = task.engine, task.engine.region.big_m_form
    everything = np.ones(region.size, dtype=bool)
    scratch = Scratch(
        region, engine.nonlinear, start.x, everything, np.arange(len(region.row_lower))
    )
    block = scratch.model.maximin = pyo.Block()
    unaugmented = task.preference.without_augmentation()
    program = engine.relaxation()
    if bound:
        relaxation = Relaxation(task, bound.root.ranges.parts, program)
        relaxation.confine(bound.root.ranges, bound.threshold)

    def lows(functions: Affine) -> Array:
        proved = minima(program, functions, _RANGE_UNITS * task.unit_of_work)
        return np.minimum(proved, functions(start.x) - _TOLERANCE)

    formulate(block, task.criteria, unaugmented, scratch.expressions, start.x, lows)
    block.level.bounds = (
        start.achievement - _TOLERANCE if start.meets_floors else 0.0,
        1.0,
    )
    if bound:
        highest = np.maximum(bound.root.ranges.highest, start.degrees).tolist()
        for degree, most in zip(block.degree.values(), highest, strict=True):
            degree.setub(most)
    return scratch
