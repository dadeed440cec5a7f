"""The intervals cover the true score as often as they claim, and are not needlessly wide."""

import numpy as np
import pytest

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.fuzzy.risk import intervals
from tests.oracles import RISKS, score_by_definition

# The degrees that can occur, and their probabilities.
POPULATIONS = {
    "spread": (np.linspace(0.1, 0.9, 41), np.full(41, 1 / 41)),
    "rare disaster": (np.array([0.0, 0.8, 0.9, 1.0]), np.array([0.04, 0.16, 0.3, 0.5])),
}


@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.parametrize("risk", [fr.Expectation(), *RISKS], ids=str)
def test_coverage(risk, population, monkeypatch):
    monkeypatch.setattr(intervals, "_DRAWS_IN_A_TAIL", 10)
    degrees, shares = POPULATIONS[population]
    (truth,) = score_by_definition(risk, degrees[None], shares)
    rng, count, runs, covered = np.random.default_rng(0), 25, 100, 0
    for seed in range(runs):
        sample, p = rng.choice(degrees, count, p=shares), np.full(count, 1 / count)
        low, high = intervals.confidence_interval(risk, sample, p, 0.8, seed)
        covered += low - 1e-9 <= truth <= high + 1e-9
    assert covered >= 0.8 * runs - 2 * np.sqrt(0.8 * 0.2 * runs)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_large_sample_gives_the_normal_interval(is_weighted):
    rng = np.random.default_rng(1)
    h, p = rng.random(2000), rng.uniform(1 - 0.9 * is_weighted, 1, 2000)
    p /= p.sum()
    low, high = intervals.confidence_interval(fr.Expectation(), h, p, 0.95, 0)
    error = np.sqrt(p**2 @ (h - p @ h) ** 2)
    assert (p @ h - low, high - p @ h) == pytest.approx([1.96 * error] * 2, rel=0.12)
