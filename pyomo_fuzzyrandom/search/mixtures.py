"""The best mixture of known plans: a tiny problem, however large the model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.regions.region import Region


def mix(incumbent: Incumbent, weights: Region, plans: Array, start: Candidate) -> float:
    """Offer the best plan ``plans @ w`` for w in a region, and return the work."""
    task = incumbent.task
    criteria = [criterion.composed(plans) for criterion in task.criteria]
    small = replace(
        task,
        engine=Engine(weights, task.engine.clock),
        criteria=criteria,
        observer=None,
    )
    mixture = Incumbent(small, np.eye(weights.size)[0])
    search = KeptSetSearch(small, mixture, np.inf, tuning.RETRY_SHARE * small.allowance)
    search.descend(start.kept, mixture.best)
    search.ascent.converge(mixture.best)
    incumbent.consider(task.engine.region.tidy(plans @ mixture.best.x))
    return search.ascent.work
