"""The proof at fixed levels, alone: the tree is kept from growing."""

import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.instances import portfolio
from pyomo_fuzzyrandom.proof.methods import BranchAndBound, FixedLevels
from tests.cases import necessity
from tests.oracles import MEASURES, random_case

PAIRS = [
    (fr.Fractile(0.7), fr.Fractile(0.4)),
    (fr.Chance(0.4), fr.Chance(0.2)),
    (fr.Fractile(0.6), fr.Chance(0.3)),
    (fr.Chance(0.3), fr.WorstCase()),
]


@pytest.fixture(autouse=True)
def without_the_tree(without):
    without(BranchAndBound)


@pytest.mark.parametrize("seed", range(24))
def test_against_enumeration(seed):
    risks, measure = PAIRS[seed % 4], MEASURES[seed // 4 % 2]
    shapes = {"shape": "round", "goal_shape": "broken"} if seed % 5 == 0 else {}
    case = random_case(seed, 3, 2, 9, width=1.5, top=6.0, integers=3, **shapes)
    scores = case.scores(case.grid(), measure, risks)
    floor = 0.8 * scores[:, 0].max() if seed % 3 == 1 else 0.0
    offsets = np.array([0.3 if seed % 3 == 2 else 0.0, 0.0])
    result = fr.solve(
        case.model(),
        measure=measure,
        risk={"f[0]": risks[0], "f[1]": risks[1]},
        at_least={"f[0]": floor},
        reference={"f[0]": 1 - offsets[0], "f[1]": 1},
    )
    best = (scores + offsets).min(axis=1)[scores[:, 0] >= floor].max()
    assert result.status == "optimal"
    level = (np.array([*result.scores.values()]) + offsets).min()
    assert level == approx(best, abs=3e-4 if shapes else 1e-6)


def test_a_hundred_scenarios():
    result = necessity(
        portfolio(100, 10).model(), risk=fr.Fractile(0.8), solver="highs"
    )
    assert result.status == "optimal"


@pytest.mark.parametrize("risk", [fr.Fractile(0.7), fr.Chance(0.7)], ids=str)
def test_a_milp_that_is_cut_short_leaves_a_valid_bound(risk, monkeypatch):
    m = portfolio(40, 20).model()
    proved = necessity(m, risk=risk, solver="highs")
    monkeypatch.setattr(FixedLevels, "allowance", lambda self: 50_000)
    short = necessity(m, risk=risk, solver="highs")
    assert (proved.status, short.status) == ("optimal", "locally_optimal")
    assert short.bound >= proved.value >= short.value - 1e-6
