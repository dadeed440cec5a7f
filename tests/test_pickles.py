"""Never rewrite the files in ``data/released_*``: they stand for what users have saved."""

import inspect
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.version import version_info
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import DATA, necessity

RELEASED = DATA / "released_0.1.0"
SECOND = DATA / "released_0.1.0_two_stages"
THIRD = DATA / "released_0.1.0_chance"
FOURTH = DATA / "released_0.1.0_backtest"
NAMES = ["result", "front", "model", "transformed"]


def released(name, folder=RELEASED):
    if name in ("model", "transformed") and version_info < (6, 11):
        pytest.skip("Pyomo cannot open the models that a later Pyomo pickled")
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def test_a_result_opens_whole():
    result = released("result")
    assert result == fr.Result.from_json(RELEASED / "result.json")
    assert result.value == approx(0.467653, abs=1e-6)
    assert result.goals["water"].source == "given"
    assert "water (soft limit)" in str(result)
    assert (result.scores, result.outcomes) == (result.expectations, {})
    assert fr.Result.from_json(result.to_json()) == result


def test_a_front_opens_whole():
    front = released("front")
    assert front.to_frame().shape == (3, 2)
    assert all(isinstance(result, fr.Result) for result in front)


def test_a_model_solves_as_it_did():
    m, then = released("model"), released("result")
    then.load(m)
    assert fr.evaluate(m, measure="necessity").expectations == approx(then.expectations)
    assert necessity(m.clone()).value == approx(then.value, abs=1e-6)


def test_a_transformed_model_keeps_its_block_and_its_goals():
    m = released("transformed")
    assert isinstance(m.maximin, fr.MaximinBlock)
    assert m.margin["wheat"].nargs() == 2
    assert m.price["wheat"].alpha_cut(0.75, "wet")[0] == approx(9.5)
    value = fr.evaluate(m, measure="necessity").value
    assert value == approx(pyo.value(m.maximin.level), abs=1e-9)


def test_the_release_with_two_stages_opens_whole():
    result = released("result", SECOND)
    assert result == fr.Result.from_json(SECOND / "result.json")
    assert result.value == approx(0.547603, abs=1e-6)
    assert result.duals
    assert result.outcomes["profit"]
    assert fr.Result.from_json(result.to_json()) == result
    assert len(released("front", SECOND).to_frame()) == 3


def test_the_release_with_chance_constraints_opens_whole():
    result, goal = released("result", THIRD), released("result", THIRD).goals["profit"]
    assert result == fr.Result.from_json(THIRD / "result.json")
    assert result.equivalents["profit"] == approx(
        goal.worst + result.scores["profit"] * (goal.best - goal.worst)
    )
    assert (result.reliabilities, result.unserved, result.intervals) == ({}, (), {})
    assert result.statistics().notna().all().all()
    assert fr.Result.from_json(result.to_json()) == result
    assert fr.Result.from_json(THIRD / "priorities.json").scores["time"] == approx(1)
    assert "A choice among 3 plans" in released("front", THIRD).to_html()


def test_the_release_with_backtests_opens_whole():
    for name in ("result", "backtest"):
        result = released(name, FOURTH)
        assert result == fr.Result.from_json(FOURTH / f"{name}.json")
        assert fr.Result.from_json(result.to_json()) == result
        assert result.to_html()
    assert result.intervals["profit"] == approx((0, 0.916016), abs=1e-6)
    assert fr.Result.from_json(FOURTH / "priorities.json").scores["time"] == approx(1)
    assert "A choice among 3 plans" in released("front", FOURTH).to_html()


@pytest.mark.parametrize("folder", [SECOND, THIRD, FOURTH])
def test_their_models_solve_and_backtest_as_they_did(folder):
    risk = {"profit": fr.CVaR(0.5), "time": fr.Fractile(0.6)}
    m, then = released("model", folder), released("result", folder)
    assert necessity(m, risk=risk).value == approx(0.547603, abs=1e-6)
    tested = fr.backtest(m, then, measure="necessity", risk=risk)
    assert tested.value == approx(0.547603, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_what_was_opened_can_be_saved_again(name):
    saved = released(name)
    assert type(pickle.loads(pickle.dumps(saved))) is type(saved)


@pytest.mark.parametrize("name", fr.__all__)
def test_the_source_of_each_public_name_can_be_shown(name):
    assert name in inspect.getsource(getattr(fr, name))
