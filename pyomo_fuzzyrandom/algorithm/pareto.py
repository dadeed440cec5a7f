"""The last pass: raise the sum of the expectations while none of them falls."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.algorithm.ascent import polish
from pyomo_fuzzyrandom.algorithm.integers import IntegerSearch
from pyomo_fuzzyrandom.algorithm.search import Search
from pyomo_fuzzyrandom.algorithm.task import Best, Point
from pyomo_fuzzyrandom.fuzzy.preference import Preference


def remove_slack(
    best: Best, objectives: int, effort: float, rng: np.random.Generator
) -> None:
    """Make the plan strongly Pareto optimal in its first ``objectives`` criteria.

    The term rho * sum(E) does this in theory, but is lost in the solvers' tolerances.
    """
    task, start = best.task, best.point
    counted = np.arange(len(task.criteria)) < objectives
    if objectives == 1 or (start.expectations[counted] >= 1).all():
        return
    floors = np.where(
        counted,
        start.expectations,
        np.minimum(task.preference.floors, start.expectations),
    )
    preference = Preference(
        np.full(len(counted), np.inf), counted.astype(float), floors
    )
    summed = replace(task, preference=preference)

    def take(point: Point) -> None:
        if point.merit > first.merit + 1e-7:
            best.point = task.judge(point.x)

    raised = Best(summed, start.x, take)
    first = raised.point
    if task.engine.region.integer.any():
        polish(raised, start.x)
        IntegerSearch(raised, effort / 2, rng, lambda share: None).enumerate()
        return
    search = Search(summed, raised, np.inf, effort * task.allowance / 10)
    search.descend(first.kept, first)
    search.explore(rng, effort / 2)
    for point in search.elite[:1]:
        search.ascent.converge(
            point if point.merit > raised.point.merit else raised.point
        )
