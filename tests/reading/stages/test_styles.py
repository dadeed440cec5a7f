"""How a model is written changes neither its backtest nor its perfect information."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.oracles import MEASURES
from tests.reading.stages.styles import Data, Shop, best_profit, draw_style

# Beside copies, a costless variable that only the first of them limits may be its own.
pytestmark = pytest.mark.filterwarnings(
    "ignore:The model does not show whether 'staff'"
)


def drawn(seed):
    """Return a style, the data for a plan, and fresh data. Up to half of them are 0."""
    rng = np.random.default_rng(seed)
    style, zeros = draw_style(rng), rng.choice([0, 0.25, 0.5])
    known = Data.draw(rng, rng.choice([2, 3, 5]), zeros)
    fresh = Data.draw(rng, rng.choice([2, 3, 4, 6]), zeros)
    return style, known, replace(fresh, cost=known.cost)


def profits(shop, plan, is_declared, measure="necessity"):
    first_stage = shop.first_stage if is_declared else None
    result = fr.backtest(shop.model, plan, measure=measure, first_stage=first_stage)
    return [result.outcomes["profit"][name][1] for name in shop.names]


def foreseen(shop, is_declared=False):
    table = fr.compare(
        shop.model, first_stage=shop.first_stage if is_declared else None
    )
    return table.loc["perfect information", ("mean", "profit")]


@pytest.mark.parametrize("seed", range(24))
def test_a_backtest_keeps_the_first_stage(seed):
    style, known, fresh = drawn(seed)
    planned, tested = Shop(known, style), Shop(fresh, style, start=10)
    measure, weeks = MEASURES[seed % 2], range(len(fresh.shares))
    result = fr.solve(planned.model, measure=measure)
    bought = [variable.value for variable in planned.first_stage[:2]]
    for plan, amounts in [(result, bought), (tested.plan([30, 20]), [30, 20])]:
        right = [best_profit(fresh, k, amounts) for k in weeks]
        for is_declared in (False, True):
            assert profits(tested, plan, is_declared, measure) == approx(
                right, abs=1e-3
            )


@pytest.mark.parametrize("seed", range(24, 40))
def test_perfect_information_solves_each_scenario_alone(seed):
    style, _, data = drawn(seed)
    alone = [
        best_profit(data, k, None, style["integer"]) for k in range(len(data.shares))
    ]
    assert foreseen(Shop(data, style), seed % 2) == approx(
        data.shares @ alone, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(40, 48))
def test_scenarios_may_be_reordered_and_repeated(seed):
    style, _, data = drawn(seed)
    count = len(data.shares)
    order = np.random.default_rng(seed).permutation([*range(count), 0, 0, 1])
    shop = Shop(data.rows(order), style)
    right = [best_profit(data, k, [30, 20]) for k in order]
    assert profits(shop, shop.plan([30, 20]), False) == approx(right, abs=1e-3)
    alone = [best_profit(data, k, None, style["integer"]) for k in range(count)]
    assert foreseen(shop) == approx(data.shares @ alone, abs=1e-3)


@pytest.mark.parametrize("seed", range(48, 56))
def test_a_single_fresh_scenario(seed):
    style, known, fresh = drawn(seed)
    planned = Shop(known, style)
    result = fr.solve(planned.model, measure="necessity")
    one = replace(fresh.rows(np.arange(len(fresh.shares))[:1]), shares=np.ones(1))
    right = best_profit(
        one, 0, [variable.value for variable in planned.first_stage[:2]]
    )
    assert profits(Shop(one, style, 10), result, seed % 2) == approx([right], abs=1e-3)
