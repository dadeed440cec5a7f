"""Never rewrite the files in ``data/released_*``: they stand for what users have saved."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.version import version_info
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import DATA, necessity

RELEASED = DATA / "released_0.1.0"
NAMES = ["result", "front", "model", "transformed"]


def released(name):
    if name in ("model", "transformed") and version_info < (6, 11):
        pytest.skip("Pyomo cannot open the models that a later Pyomo pickled")
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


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


class Inspector(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("pyomo_fuzzyrandom."), f"{module}.{name}"
        return super().find_class(module, name)


@pytest.mark.parametrize("name", NAMES)
def test_new_pickles_name_no_private_module(name):
    saved = released(name)
    assert type(Inspector(io.BytesIO(pickle.dumps(saved))).load()) is type(saved)


def test_every_public_class_pickles_under_its_public_name():
    classes = [c for name in fr.__all__ if isinstance(c := getattr(fr, name), type)]
    assert Inspector(io.BytesIO(pickle.dumps(classes))).load() == classes
