import itertools

import numpy as np
import pytest
from scipy import sparse

from pyomo_fuzzyrandom.solvers.regions.big_m import with_small_coefficients
from pyomo_fuzzyrandom.solvers.regions.region import Region


@pytest.mark.parametrize("seed", range(5))
def test_smaller_coefficients_keep_the_same_integer_points(seed):
    rng, upper = np.random.default_rng(seed), np.array([1.0, 1, 1, 3])
    matrix = rng.choice([-1e9, -1e5, -3, 0, 0, 1, 2, 1e5, 1e9], (300, 4))
    limits = np.maximum(matrix, 0).sum(axis=1) - rng.choice([-1, 0, 0.5, 2, 1e6], 300)
    signs = rng.choice([-1, 1], 300)
    sides = np.sort(signs * [np.full(300, -np.inf), limits], axis=0)
    region = Region(
        sparse.csr_array(signs[:, None] * matrix), *sides, 0 * upper, upper, upper > 0
    )
    points = np.array(list(itertools.product([0, 1], [0, 1], [0, 1], range(4)))).T

    def holds(own):
        activity = (own.matrix @ points).T
        return (own.row_lower <= activity) & (activity <= own.row_upper)

    small = with_small_coefficients(region)
    assert (holds(small) == holds(region)).all()
    assert (abs(small.matrix).max(axis=1) < abs(region.matrix).max(axis=1)).sum() > 30
