"""Improve a given plan locally, by successive LPs or with an NLP solver."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.modeling.maximin.alpha_cuts import NoAlgebraError
from pyomo_fuzzyrandom.modeling.maximin.formulation import formulate
from pyomo_fuzzyrandom.search.ascent import Ascent
from pyomo_fuzzyrandom.search.columns import ascent_for
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch

# In a model with up to this many variables, all stay free. In a larger one, this many
# slack rows are kept.
_SMALL = 40
# The most free variables for which Ipopt is run by default. Beyond the first limit it
# costs more than several solves of a sparse model, and beyond the second it can need
# gigabytes of memory.
_MOST_FREE_SPARSE, _MOST_FREE = 300, 2000
_KEPT = "so the best feasible plan found is kept."


def polish(task: Task, pool: Pool, plan: Candidate) -> None:
    """Ascend from a plan, which may be slightly infeasible, with its integers fixed."""
    ascent = ascent_for(task.continuous(integers_at=plan.x), pool)
    if not task.engine.admits(plan.x):
        ascent = Ascent(ascent.task, pool)
        plan = ascent.step(plan.kept, plan, radius=1e-3) or plan
    ascent.converge(plan)


def refine(
    task: Task, pool: Pool, solver: LocalSolver, *, optional: bool, tee: bool
) -> tuple[bool, str | None]:
    """Solve the maximin NLP from the incumbent, and add a better point to the pool.

    Return whether the solver succeeded, and a note for the user or ``None``. With
    ``optional``, a large NLP is skipped.
    """
    start = pool.best(task)
    engine = task.continuous(integers_at=start.x).engine
    free, rows = _working_set(engine, start.x)
    is_sparse = task.route.by_columns or task.has_recourse
    most_free = _MOST_FREE_SPARSE if is_sparse else _MOST_FREE
    if not free.any() or (optional and free.sum() > most_free):
        return False, None
    if _equations(engine, free, rows) > free.sum():
        return False, None  # a degenerate vertex, at which nothing is free to move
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
        return False, f"{error}. The final refinement by the NLP solver was skipped."
    try:
        status, word, *_ = solver.solve(scratch.model, engine.clock, warm=True, tee=tee)
    finally:
        # On a tie, prefer the LP's vertex, whose zeros are exact.
        x = scratch.plan()
        if np.isfinite(x).all() and task.judge(x).beats(start, 1e-9):
            pool.add(x)
    engine.clock.remaining()
    if status != "optimal":
        return False, f"The solver {solver.name} failed ({word}), {_KEPT}"
    if not engine.admits(x):
        return (
            False,
            f"The solver {solver.name} returned an infeasible point, {_KEPT}",
        )
    if task.judge(x).merit < start.merit - 1e-5:
        return False, f"The solver {solver.name} returned a worse point, {_KEPT}"
    pool.failure = ""
    return True, None


def _equations(engine: Engine, free: Array, rows: Array) -> int:
    """Count the equations among the ``rows`` that hold a ``free`` variable."""
    region = engine.region
    equations = rows[region.row_lower[rows] == region.row_upper[rows]]
    return int(np.count_nonzero(abs(region.matrix[equations]) @ free))


def _working_set(engine: Engine, x: Array) -> tuple[Array, Array]:
    """Return the variables that stay free in the NLP, and the rows that it includes.

    In a large model, the variables at a bound are fixed and most slack rows are left
    out. The search has checked their reduced costs, and the NLP's solution is checked
    against every row.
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
