"""Hand the maximin block to Ipopt, or another NLP solver, from the best plan."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.modeling.alpha_cuts import NoAlgebraError
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch

_SMALL = 40  # variables, all of which may move; and rows kept beyond those that bind
_MOST_FREE = 2000  # with more, Ipopt's factorisation can need gigabytes
_STANDS = "so the search's plan stands."


def refine(
    incumbent: Incumbent, solver: LocalSolver, *, optional: bool, tee: bool
) -> tuple[bool, str | None]:
    """Improve ``incumbent`` if the solver can; return whether it ran, and any note.

    With ``optional``, a block that would need gigabytes to factorise is skipped.
    """
    task, start = incumbent.task, incumbent.best
    engine = task.continuous(integers_at=start.x).engine
    free, rows = _working_set(engine, start.x)
    if not free.any():
        return False, None
    if optional and free.sum() > _MOST_FREE:
        return False, (
            f"The plan has {free.sum():,} variables off their bounds, so it was converged "
            "with HiGHS alone. Pass solver='ipopt' to run Ipopt as well."
        )
    scratch = Scratch(engine.region, engine.nonlinear, start.x, free, rows)
    scratch.model.maximin = pyo.Block()
    try:
        formulate(
            scratch.model.maximin,
            task.criteria,
            task.preference,
            scratch.expressions,
            start.x,
        )
    except NoAlgebraError as error:
        return False, f"{error}. The plan was converged without the block."
    try:
        status, word, _ = solver.solve(scratch.model, engine.clock, warm=True, tee=tee)
    finally:
        if task.observer:
            task.observer(scratch.plan())
    engine.clock.remaining()
    if status != "optimal":
        return True, f"The solver {solver.name} failed ({word}), {_STANDS}"
    x = scratch.plan()
    if not engine.admits(x):
        return True, f"The solver {solver.name} returned an infeasible point, {_STANDS}"
    point = task.judge(x)
    if point.merit < start.merit - 1e-5:
        return True, f"The solver {solver.name} returned a worse point, {_STANDS}"
    incumbent.failure = ""
    if point.merit > start.merit + 1e-9:  # on a tie the vertex has the cleaner zeros
        incumbent.offer(point)
    return True, None


def _working_set(engine: Engine, x: Array) -> tuple[Array, Array]:
    """Choose the variables that may move and the rows that could stop them.

    The search has priced the rest, and the answer is checked against every row.
    """
    region = engine.region
    free, rows = region.lower < region.upper, np.arange(len(region.row_lower))
    if free.sum() <= _SMALL:
        return free, rows
    margin = np.minimum(x - region.lower, region.upper - x) / region.units
    activity = region.scaled_matrix @ (x / region.units)
    slack = np.minimum(
        activity - region.scaled_sides[0], region.scaled_sides[1] - activity
    )
    free = margin > 1e-8
    return free, np.sort(np.argsort(slack)[: (slack < 1e-6).sum() + _SMALL])
