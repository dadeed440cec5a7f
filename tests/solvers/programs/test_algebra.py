import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression

WEIGHTS = np.array([[1.0, 0, 2], [0, -1, 3]])


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    "formula",
    [
        lambda u, v, f: u + f - 2,
        lambda u, v, f: np.array([1.0, 2, 3]) * (1 - u) + v + f,
        lambda u, v, f: (u + u - f)[[2, 2, 0]] - 3 * v,
        lambda u, v, f: WEIGHTS @ (u - f * np.array([2.0, 0, 1])) + v,
        lambda u, v, f: (f - u)[np.array([True, False, True])].sum() + WEIGHTS[0] @ f,
        lambda u, v, f: v * np.array([1.0, 2, 3]) - f / 4,
    ],
)
def test_expressions_compute_as_numbers_do(formula, kind):
    rng = np.random.default_rng(0)
    x, own = rng.normal(size=(2, 4))
    functions = Affine(kind(rng.normal(size=(3, 4))), rng.normal(size=3))
    u, v = Expression.variables(np.arange(3)), Expression.variables(np.array([3]))
    made = formula(u, v, functions)
    value = made.own.array((len(made), 4)) @ own + made.on_plan @ x + made.constant
    assert value == approx(formula(own[:3], own[3:], functions(x)))
