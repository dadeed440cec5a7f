import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.regions.region import Region


def region_of(matrix, limits, lower, upper):
    rows = np.full(len(limits), -np.inf), limits
    return Region(
        sparse.csr_array(matrix), *rows, lower, upper, np.zeros(len(lower), dtype=bool)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_working_set_gives_the_whole_problems_answer(seed):
    """Through enough changes of costs, rows and bounds that it is pruned twice.

    For two of the seeds the rows become sparse on the way, which ends the working set.
    """
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1 - seed, 9, (60, 120))
    lower, upper = rng.choice([0, 0, 0, -1, 0.1], 120), rng.choice([np.inf, 2], 120)
    matrix[0] = -1  # so that the resting point is infeasible
    limits = matrix @ np.full(120, 0.5) + 1
    program = LinearProgram(region_of(matrix, limits, lower, upper), Clock())
    total = program.variables("total")
    for step in range(80):
        if step % 4 == 0:
            rows = rng.normal(size=(3, 120))
            form = sparse.csr_array if 30 * seed < step < 40 * seed else np.array
            program.set_rows("own", total + Affine.linear(form(rows)) <= 0)
        cost, own_limits = rng.normal(size=120) * (step % 3 == 0), rng.normal(size=3)
        floors = np.where(rng.random(120) < 0.02, 0.3, lower)
        program.set_objective(total + Affine.linear(cost[None]))
        program.loosen("own", own_limits)
        program.confine(lower=floors)
        expected = linprog(
            -np.r_[cost, 1],
            np.block([[matrix, np.zeros((60, 1))], [rows, np.ones((3, 1))]]),
            np.r_[limits, own_limits],
            bounds=[*zip(floors, upper, strict=True), (None, None)],
        )
        solution = program.maximize()
        assert program.proved_bound(solution) == approx(-expected.fun, rel=1e-7)
        assert solution.value == approx(-expected.fun, rel=1e-8)
        assert (matrix @ solution.x <= limits + 1e-6).all()


@pytest.mark.parametrize(
    ("limit", "status"), [(-1.0, "infeasible"), (1.0, "unbounded")]
)
def test_no_optimum_on_a_working_set(limit, status):
    matrix = np.random.default_rng(0).uniform(1, 2, (50, 100))
    matrix[:, 77] = 0
    program = LinearProgram(
        region_of(matrix, np.full(50, limit), np.zeros(100), np.full(100, np.inf)),
        Clock(),
    )
    program.set_objective(Affine.linear(np.ones((1, 100))))
    assert program.maximize().status == status


def test_a_large_sparse_problem_stays_sparse():
    rng = np.random.default_rng(0)
    matrix = sparse.diags_array(
        list(rng.uniform(1, 2, (3, 2000))), offsets=[0, 1, 7], shape=(2000, 2100)
    )
    region = region_of(matrix, np.ones(2000), np.zeros(2100), np.ones(2100))
    program = LinearProgram(region, Clock())
    for _ in range(2):
        cost = rng.random(2100)
        program.set_objective(Affine.linear(cost[None]))
        expected = linprog(-cost, matrix, np.ones(2000), bounds=(0, 1))
        assert program.maximize().value == approx(-expected.fun)
    assert "scaled_array" not in vars(region)
