"""The wait-and-see bound: the highest degree of each scenario if it is optimised alone.

That degree is the level h at which  max over x of -F(x, h) = 0.  Dinkelbach's method
finds it: maximise at a level h, and take the degree of the resulting plan as the next
h.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.proof.bounding import Bounding
from pyomo_fuzzyrandom.proof.copies import ScenarioCopies
from pyomo_fuzzyrandom.proof.node import Node
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.columns import keep_column
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem

_ROUNDS = 6  # the method converges superlinearly


def one_by_one(bounding: Bounding, root: Node) -> Iterator[None]:
    """Lower the highest degrees by solving the whole LP for each scenario in turn.

    Yield after each solve.
    """
    task, levels = bounding.task, bounding.best.degrees
    pricing = task.continuous().engine.pricing
    unknown = root.ranges.highest > levels + tuning.WIDE_GAP
    for _ in range(_ROUNDS):
        margins, most = -task.excess(levels), np.full(len(levels), np.inf)
        following = levels.copy()
        for k in np.flatnonzero(unknown).tolist():
            if bounding.work >= bounding.limit:
                break
            found = bounding.maximum(pricing, margins[k])
            if pricing is task.engine.pricing:  # it may lead to a distant optimum
                keep_column(task, found)
            most[k] = found.bound
            if found.ray is not None:  # estimate the degree's limit along the ray
                far = bounding.best.x + found.ray * (
                    1e3 / (margins[k].gradient @ found.ray)
                )
                following[k] = task.judge(far).degrees[k] + tuning.PROMISING
            yield
        bounding.lower_degrees(root, levels, most)
        unknown &= (following > levels) & (following < 1)
        levels = np.minimum(following, 1.0)


def by_copies(bounding: Bounding, root: Node) -> None:
    """Lower the highest degrees of a two-stage model, from its scenario subproblems."""
    task = bounding.task
    for criterion, span in zip(task.criteria, task.spans, strict=True):
        copies = ScenarioCopies(task.engine.region.big_m_form, criterion.uses)
        own = criterion.mapped(copies.separate)
        engine = replace(task.engine, region=copies.region.relaxed(), watcher=None)
        levels = bounding.best.degrees
        for _ in range(_ROUNDS):
            most = np.full(len(levels), np.inf)
            most[span], x = _maxima(engine.pricing, -own.excess(levels[span]))
            bounding.lower_degrees(root, levels, most)
            if x is None:
                break
            reached = own.degrees(x)
            if (root.ranges.highest[span] <= reached + tuning.SAME).all():
                break
            levels[span] = reached
        if x is not None:
            fractional = copies.region.column_violations(x) > 1e-6
            for k in np.unique(copies.scenario_of_column[fractional]).tolist():
                levels[span][k] = bounding.best.degrees[span][k]
                _with_integers(bounding, root, span.start + k, own, copies, k)


def _maxima(pricing: PricingProblem, margins: Affine) -> tuple[Array, Array | None]:
    """Bound functions that share no variable, by maximising their sum."""
    total = np.ones(len(margins)) @ margins
    found = pricing.maximize(total)
    if found.x is None:
        return np.full(len(margins), np.inf), None
    # Each function is at most as far from its maximum as the sum is from its bound.
    shortfall = max(found.bound - total(found.x)[0], 0.0)
    return margins(found.x) + shortfall, found.x


def _with_integers(
    bounding: Bounding,
    root: Node,
    place: int,
    criterion: Criterion,
    copies: ScenarioCopies,
    k: int,
) -> None:
    """Lower one scenario's highest degree by solving its MILP.

    ``place`` is the scenario's index in the task, and ``k`` its index in the criterion.
    """
    region, columns = copies.of_scenario(k)
    own = criterion.mapped(lambda f: Affine(f[k].matrix[:, columns], f[k].constant))
    engine: Engine = replace(bounding.task.engine, region=region, watcher=None)
    engine.pricing.program.allowance = bounding.task.allowance
    levels = root.ranges.highest.copy()
    for _ in range(_ROUNDS):
        most = np.full(len(levels), np.inf)
        found = engine.pricing.maximize(-own.excess(levels[[place]]))
        most[place] = found.bound
        bounding.lower_degrees(root, levels, most)
        if found.x is None:
            return
        levels[place] = own.degrees(found.x)[0]
        if root.ranges.highest[place] <= levels[place] + tuning.SAME:
            return
