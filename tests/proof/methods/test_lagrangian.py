"""Lagrangian cuts never cut off a better plan, from whichever plan they start."""

import numpy as np
import pytest

from pyomo_fuzzyrandom.proof.methods import lagrangian
from pyomo_fuzzyrandom.search.ascent import Ascent, Optimum
from pyomo_fuzzyrandom.search.routes import Route
from tests.oracles import MEASURES, random_case
from tests.proof.alone import bound_at, task_of, tighten


@pytest.fixture(autouse=True)
def on_any_model(monkeypatch):
    monkeypatch.setattr(lagrangian, "suits_cuts", lambda bound: True)


def narrowed(seed):
    """Return the bound after the cuts, and the plans on a grid with their levels."""
    rng, measure = np.random.default_rng(seed), MEASURES[seed % 2]
    shapes = {"shape": "round", "goal_shape": "pointed"} if seed % 5 == 0 else {}
    count, scenarios = rng.integers([1, 2], [3, 9]).tolist()
    width, integers = rng.choice([1.5, 4.0]), int(seed % 7 == 0)
    case = random_case(
        seed, 2, count, scenarios, width, 4.0, integers=integers, **shapes
    )
    plans = case.grid(80)
    levels = case.expectations(plans, measure).min(axis=1)
    task, _ = task_of(case.model(), measure, Route.COLUMN_GENERATION)
    start = plans[np.abs(levels - rng.choice([0.9, 0.98, 1]) * levels.max()).argmin()]
    bound = bound_at(task, start)
    ascent, plan = Ascent(task.continuous(), bound.pool), bound.best
    ascent.step(plan.kept, plan)
    bound.optimum = Optimum(plan, ascent.excess_weights(plan))
    return tighten(bound, lagrangian.LagrangianCuts, np.inf), plans, levels


@pytest.mark.parametrize("seed", range(60))
def test_every_better_plan_stays_within_the_ranges(seed):
    bound, plans, levels = narrowed(seed)
    assert bound.value >= levels.max() - 1e-8
    for plan in plans[levels > bound.threshold][::5]:
        assert bound.root.ranges.contain(bound.task.judge(plan), 1e-7)


def test_the_cuts_alone_come_near_the_optimum():
    gaps = [bound.value - levels.max() for bound, _, levels in map(narrowed, range(20))]
    assert np.median(gaps) < 0.01
