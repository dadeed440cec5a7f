import pytest

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.algorithm import maximin
from tests.oracles import random_case


@pytest.mark.parametrize("seed", range(16))
def test_a_crisp_model_gets_the_value_of_the_grid_even_if_it_gives_an_objective_up(
    seed,
):
    case = random_case(seed, objectives=3, scenarios=1, integers=2, top=9.0, width=0.4)
    case.left[:] = case.right[:] = 0
    degrees, c = case.expectations(case.grid(), "necessity"), seed % 4 / 3
    weights = {"f[0]": 0.6, "f[1]": 0.3, "f[2]": 0.1}
    result = fr.solve(
        case.model(), measure="necessity", weights=weights, compensation=c
    )
    found = (1 - c) * result.value + c * sum(
        w * result.scores[n] for n, w in weights.items()
    )
    blend = (1 - c) * degrees.min(axis=1) + c * degrees @ list(weights.values())
    assert (result.status, found) == ("optimal", pytest.approx(blend.max(), abs=1e-4))
    scores = list(result.scores.values())
    assert not (
        (degrees >= scores).all(axis=1) & (degrees.sum(axis=1) > sum(scores) + 1e-4)
    ).any()


def test_a_crisp_model_needs_no_search(monkeypatch):
    case = random_case(0, scenarios=1, width=3)
    case.left[:] = case.right[:] = 0
    monkeypatch.delattr(maximin, "Loop")
    result = fr.solve(case.model(), measure="necessity")
    assert result.value == pytest.approx(case.best_on_grid("necessity", 400), abs=2e-3)
