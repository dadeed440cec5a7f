"""HiGHS's bound for a MILP counts only if it solved the problem that it was given."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.milp import IntegerProgram
from pyomo_fuzzyrandom.solvers.regions.region import Region


def proved_bound(entry, options):
    """Maximise t <= x + entry * y, for the integers x <= 2 and y <= 1e5."""
    region = Region(
        sparse.csr_array([[2.0, 0.0]]),
        *np.array([[-np.inf], [5.0]]),
        *np.array([[0.0, 0.0], [9.0, 1e5]]),
        np.ones(2, dtype=bool),
    )
    program = IntegerProgram(region, Clock(), options)
    t = program.variables("t")
    program.set_rows("own", t + Affine.linear(-np.array([[1.0, entry]])) <= 0)
    program.set_objective(t)
    return program.proved_bound(program.maximize())


def test_an_ordinary_bound_counts():
    assert proved_bound(1e-5, {}) == approx(3)


@pytest.mark.parametrize(
    ("entry", "options"), [(5e-10, {}), (1e-5, {"dual_feasibility_tolerance": 1e-3})]
)
def test_a_dropped_entry_or_a_loose_tolerance_gives_no_bound(entry, options):
    assert proved_bound(entry, options) == np.inf
