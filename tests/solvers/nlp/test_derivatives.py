import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import sparse

from pyomo_fuzzyrandom.solvers.nlp import derivatives
from pyomo_fuzzyrandom.solvers.nlp.derivatives import Derivatives

FUNCTIONS = [
    lambda x, m: 3 * x[0] - x[2] + 1,
    lambda x, m: x[0] ** 2 + 2 * x[0] * x[1] - x[1] * x[0] + m.p * x[2],
    lambda x, m: x[0] * x[1] * x[2] * m.fixed,
    lambda x, m: pyo.sqrt(x[0] ** 2 + 3 * x[1] ** 2 + x[0] * x[2]) + x[1] ** 2,
    lambda x, m: (
        pyo.exp(x[0] - x[1]) / (1 + x[2]) - 2 * (pyo.log(x[1]) + pyo.sin(x[2] * x[0]))
    ),
    lambda x, m: m.named * m.named + pyo.cos(m.named) + x[0] ** x[1] + 2 ** x[2],
    lambda x, m: pyo.tanh(x[0]) * pyo.sinh(x[1]) + pyo.acosh(2 + x[2]) + pyo.cosh(x[0]),
    lambda x, m: (
        pyo.asinh(x[0]) + pyo.atanh(x[1] / 2) + abs(x[2] - 5) - pyo.atan(x[0]) ** 3
    ),
    lambda x, m: (
        pyo.tan(x[0]) * pyo.log10(x[1]) + pyo.asin(x[2] / 2) - pyo.acos(x[0] / 2) ** 2
    ),
]


@pytest.mark.parametrize("chosen", [[0], [0, 1], *([i] for i in range(2, 9)), range(9)])
@pytest.mark.parametrize("small", [0, 100], ids=["sparse", "dense"])
def test_against_finite_differences(chosen, small, monkeypatch):
    monkeypatch.setattr(derivatives, "_SMALL", small)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize=9)
    m.fixed = pyo.Var()
    m.p = pyo.Param(initialize=2, mutable=True)
    m.fixed.fix(1.5)
    m.named = pyo.Expression(expr=pyo.exp(m.x[0]) * m.x[2])
    expressions = [FUNCTIONS[i](m.x, m) for i in chosen]
    functions = Derivatives([(m, expression) for expression in expressions])
    size, rng = len(functions.variables), np.random.default_rng(0)
    x, weights = rng.uniform(0.4, 1.2, size), rng.normal(size=len(expressions))

    def jacobian(x):
        cells = functions.jacobian(x), functions.jacobian_structure
        return sparse.coo_array(cells, shape=(len(expressions), size)).toarray()

    def differences(function):
        return np.array(
            [(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(size)]
        ).T

    hessian = sparse.coo_array(
        (functions.hessian(x, weights), functions.hessian_structure), shape=(size, size)
    )
    assert jacobian(x) == approx(differences(functions.values), abs=1e-6)
    assert hessian.toarray() == approx(
        np.tril(differences(lambda x: weights @ jacobian(x))), abs=1e-6
    )
    assert {v.value for v in m.x.values()} == {9}
    for variable, value in zip(functions.variables, x, strict=True):
        variable.value = value
    assert functions.values(x) == approx([pyo.value(e) for e in expressions])


@pytest.mark.parametrize(
    ("function", "x", "value", "slope"),
    [
        (pyo.tanh, 800, 1, 0),
        (pyo.tanh, -800, -1, 0),
        (pyo.sinh, 400, np.sinh(400), np.cosh(400)),
        (pyo.asinh, -1e9, np.arcsinh(-1e9), 1e-9),
        (pyo.asinh, 1e200, np.arcsinh(1e200), 1e-200),
        (pyo.acosh, 1e200, np.arccosh(1e200), 1e-200),
        (pyo.atan, 1e200, np.pi / 2, 0),
        (lambda x: 1 / (1 + pyo.exp(x)), 400, np.exp(-400), 0),
        (lambda x: 1 / (1 + pyo.exp(-x)), -800, 0, 0),
        (lambda x: pyo.exp(x) / (1 + pyo.exp(x)), 800, 1, 0),
        (lambda x: pyo.log(1 + pyo.exp(x)), 1e6, 1e6, 1),
        (lambda x: pyo.log(pyo.exp(x) + pyo.exp(2 * x)), -900, -900, 1),
        (lambda x: pyo.log(pyo.cosh(x)), -900, 900 - np.log(2), -1),
        (lambda x: pyo.sinh(x) / pyo.cosh(x), 900, 1, 0),
        (lambda x: 1 / (1 + 2**x), 2000, 0, 0),
    ],
)
def test_nothing_overflows_on_the_way_to_a_modest_value(function, x, value, slope):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    functions, at = Derivatives([(m, function(m.x))]), np.array([float(x)])
    assert functions.values(at) == approx([value], rel=1e-9, abs=0)
    assert functions.jacobian(at) == approx([slope], rel=1e-9, abs=1e-30 * (not slope))
    assert np.isfinite(functions.hessian(at, np.ones(1))).all()


@pytest.mark.parametrize("function", [pyo.log, pyo.sqrt, pyo.asin, lambda x: x**0.3])
def test_a_function_is_undefined_outside_its_domain(function):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    assert np.isnan(Derivatives([(m, function(m.x))]).values(np.array([-2.0])))
