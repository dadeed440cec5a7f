"""Lagrangian cuts never cut off a better plan, from whichever plan they start."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_fuzzyrandom.proof.bounding import Bounding
from pyomo_fuzzyrandom.proof.cuts import LagrangianCuts
from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search.ascent import Ascent, Optimum
from pyomo_fuzzyrandom.search.routes import Route
from tests.oracles import MEASURES, random_case
from tests.proof.test_tree import Stuck, task_of


def narrowed(seed):
    """Return the tree after the cuts, and the plans on a grid with their levels."""
    rng, measure = np.random.default_rng(seed), MEASURES[seed % 2]
    shapes = {"shape": "round", "goal_shape": "pointed"} if seed % 5 == 0 else {}
    count, scenarios = rng.integers([1, 2], [3, 9]).tolist()
    width, integers = rng.choice([1.5, 4.0]), int(seed % 7 == 0)
    case = random_case(
        seed, 2, count, scenarios, width, 4.0, integers=integers, **shapes
    )
    plans = case.grid(80)
    levels = case.expectations(plans, measure).min(axis=1)
    task = replace(task_of(case.model(), measure)[0], route=Route.COLUMN_GENERATION)
    start = plans[np.abs(levels - rng.choice([0.9, 0.98, 1]) * levels.max()).argmin()]
    pool = Stuck(task, [start])
    ascent, plan = Ascent(task.continuous(), pool), pool.best()
    ascent.step(plan.kept, plan)
    tree = Tree(Bounding(task, pool, 1e-4, lambda plan: 0.0))
    tree.bounding.limit = np.inf
    if (weights := ascent.excess_weights(plan)).any():
        list(LagrangianCuts(tree.bounding, tree.root, Optimum(plan, weights)).narrow())
    return tree, plans, levels


@pytest.mark.parametrize("seed", range(60))
def test_every_better_plan_stays_within_the_ranges(seed):
    tree, plans, levels = narrowed(seed)
    assert tree.bound >= levels.max() - 1e-8
    for plan in plans[levels > tree.bounding.threshold][::5]:
        assert tree.root.ranges.contain(tree.bounding.task.judge(plan), 1e-7)


def test_the_cuts_alone_come_near_the_optimum():
    gaps = [tree.bound - levels.max() for tree, _, levels in map(narrowed, range(20))]
    assert np.median(gaps) < 0.01
