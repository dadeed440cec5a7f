import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import price
from tests.oracles import SHAPES, inverse


@pytest.mark.parametrize("name", SHAPES)
def test_membership_and_inverse(name):
    shape, membership = SHAPES[name]
    t, h = np.linspace(0, 3, 61), np.linspace(0.01, 1, 100).round(2)
    assert shape(t) == approx(membership(t))
    assert shape.inverse(h) == approx(inverse(name, h), abs=1e-7)


def test_the_ends_of_a_broken_line_may_be_left_out():
    assert fr.PiecewiseLinear({0.5: 0.8}) == fr.PiecewiseLinear(
        [(1, 0), (0, 1), (0.5, 0.8)]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fr.Power(0), "above 0"),
        (lambda: fr.Power(np.inf), "finite"),
        (lambda: fr.Exponential(0), "use Linear"),
        (lambda: fr.PiecewiseLinear([(0.3, 0.2), (0.6, 0.5)]), "conflict"),
        (lambda: fr.PiecewiseLinear([(0, 0.9)]), "conflict"),
        (lambda: fr.PiecewiseLinear([(2, 0.5)]), "conflict"),
        (lambda: fr.PiecewiseLinear([0.5, 0.8]), "pairs"),
        (lambda: price(shape=fr.Power), "must be a shape"),
        (lambda: price(shape=lambda t: 1 - t), "inverse"),
        (lambda: price(shape=fr.Linear(), left_shape=fr.Linear()), "not both"),
        (lambda: fr.Goal(worst=0, best=1, shape=SHAPES["own"][0]), "reach 0 at t = 1"),
    ],
)
def test_bad_shapes(make, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        make()


@pytest.mark.parametrize(
    ("membership", "reach", "message"),
    [
        (lambda t: np.maximum(0, 0.9 - t), lambda h: 0.9 - h, "at 0 must be 1"),
        (lambda t: np.exp(-t), lambda h: -np.log(h), "finite t"),
        (lambda t: np.abs(1 - t), lambda h: 1 - h, "never rise"),
        (lambda t: 1 - t, lambda h: 1 - h, "must be 0 beyond"),
        (lambda t: np.maximum(0, 1 - t), lambda h: 1 - h**2, "largest t"),
        (lambda t: np.maximum(0, 1 - t), lambda h: (1 - h) ** 2, "largest t"),
        (lambda t: max(0, 1 - t), lambda h: 1 - h, "elementwise"),
    ],
)
def test_a_users_shape_is_held_to_definition_2(membership, reach, message):
    own = type(
        "Own",
        (),
        {"__call__": staticmethod(membership), "inverse": staticmethod(reach)},
    )
    with pytest.raises(fr.FuzzyRandomError, match=message):
        price(shape=own())
