"""The last pass: raise the sum of the expectations while none of them falls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import polish
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.task import Candidate


def remove_slack(
    incumbent: Incumbent,
    objectives: int,
    effort: float,
    rng: np.random.Generator,
    branch: Callable[[Incumbent], object],
) -> None:
    """Make the plan strongly Pareto optimal in its first ``objectives`` criteria.

    The term rho * sum(E) does this in theory, but is lost in the solvers' tolerances.
    ``branch`` improves an incumbent that has integer variables.
    """
    task, start = incumbent.task, incumbent.best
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

    def take(point: Candidate) -> None:
        if point.merit > first.merit + tuning.SAME:
            incumbent.best = task.judge(point.x)

    raised = Incumbent(summed, start.x, take)
    first = raised.best
    if task.engine.is_milp:
        polish(raised, start.x)
        branch(raised)
        return
    search = KeptSetSearch(
        summed, raised, np.inf, effort * tuning.PARETO_SHARE * task.allowance
    )
    search.descend(first.kept, first)
    search.explore(rng, effort / 2)
    for point in search.elite[:1]:
        search.ascent.converge(
            point if point.merit > raised.best.merit else raised.best
        )
