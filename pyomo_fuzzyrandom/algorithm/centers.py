"""Where degrees are flat, choose the plan by its expected centres.

Beyond ``best``, or in a scenario that is given up, the maximin does not care. But a
scenario keeps a degree h > 0 exactly where F(x, h) <= 0, which is linear in x. So

    minimise    the sum of the objectives' expected centres, in widths of their goals
    subject to  F_k(x, h_k) <= 0   for every scenario with a degree h_k > 0
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.algorithm.integers import node_limit
from pyomo_fuzzyrandom.algorithm.task import Best
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.outcomes import at
from pyomo_fuzzyrandom.solvers.ranges import minimize


def improve_centers(best: Best, objectives: int, effort: float) -> None:
    """Improve the first ``objectives`` criteria's centres while no degree falls."""
    task, g = best.task, best.point.g[best.task.owners < objectives]
    if ((g > 1e-9) & (g < 1 - 1e-9)).all() and all(c.linear for c in task.criteria):
        return
    centers = np.array([c.expected_center for c in task.criteria[:objectives]])
    if _improve(best, centers.sum(axis=0), centers[:0], effort) and objectives > 1:
        # The sum is unbounded, but some of its terms may not be.
        for center in centers:
            _improve(best, center, centers, effort)


def _improve(best: Best, center: Array, held: Array, effort: float) -> bool:
    """Lower ``center`` while no ``held`` function rises; return whether it is unbounded."""
    task, start = best.task, best.point
    degrees = np.clip(start.g, 0.0, 1.0)
    excess = np.vstack(
        [c.excess(degrees[task.owners == i]) for i, c in enumerate(task.criteria)]
    )[degrees > 0]
    rows = np.vstack([excess, held])
    limits = np.concatenate([np.maximum(at(excess, start.x), 0.0), at(held, start.x)])
    program = task.engine.program(node_limit(task, effort))
    program.set_extra(sparse.csr_array((len(rows), 0)))
    program.set_functions(rows, limits)
    solution = minimize(program, center, start.x)
    if solution.x is not None and task.engine.admits(solution.x):
        point, noise = task.judge(solution.x), 1e-7 if task.engine.nonlinear else 1e-8
        gain = at(center, start.x) - at(center, point.x)
        kept = (np.clip(point.g, 0.0, 1.0) >= degrees - noise).all()
        if kept and point.rank[0] and gain > 1e-6:
            best.point = point
    return solution.status == "unbounded"
