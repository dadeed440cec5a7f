import logging

import pytest

from models import crop_planning
from pyomo_fuzzyrandom.algorithm import run
from pyomo_fuzzyrandom.proof.bound import REFUTED


@pytest.fixture
def crop():
    """The paper's crop plan, under the goals that it prints."""
    return crop_planning.build_model(paper_goals=True)


@pytest.fixture
def take_route(monkeypatch):
    """A function that sends every model with linear constraints along one route."""
    classify = run.classify

    def take(route):
        def choose(engine, criteria, stages):
            return classify(engine, criteria, stages) if engine.nonlinear else route

        monkeypatch.setattr(run, "classify", choose)

    return take


@pytest.fixture
def without(monkeypatch):
    """A function that switches off some of the ways to a bound."""

    def switch_off(*methods):
        for method in methods:
            monkeypatch.setattr(method, "applies", lambda self: False)

    return switch_off


@pytest.fixture(autouse=True)
def refutations():
    """A refuted bound fails any test, unless it takes it off this list."""
    records, handler = [], logging.Handler()
    handler.emit = lambda record: record.msg == REFUTED and records.append(record)
    logging.getLogger("pyomo_fuzzyrandom").addHandler(handler)
    yield records
    logging.getLogger("pyomo_fuzzyrandom").removeHandler(handler)
    assert not records, "a feasible plan beat a bound"
