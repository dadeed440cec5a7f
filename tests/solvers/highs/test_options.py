"""Each of the user's options for HiGHS is honoured, or refused by name."""

from dataclasses import replace

import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.analysis.test_front import knapsack
from tests.cases import necessity, troubles

CASE = replace(knapsack(0, 30, 2), worst=None, best=None)


def solve(**options):
    return necessity(CASE.model(), solver="highs", solver_options=options)


@pytest.fixture(scope="module")
def plain():
    return solve()


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 5.0},
        {"objective_bound": 1.0},
        {"objective_target": 1.0},
        {"solve_relaxation": True},
        {"simplex_iteration_limit": 3},
        {"small_matrix_value": 0.1},
    ],
)
def test_refused(options):
    with pytest.raises(fr.FuzzyRandomError, match=f"{next(iter(options))} cannot be"):
        solve(**options)


def test_harmless(plain):
    for options in [
        {"threads": 1},
        {"threads": 3},
        {"solver": "ipm"},
        {"solve_relaxation": False},
    ]:
        result = solve(**options)
        assert (result.status, troubles(result)) == ("optimal", ())
        assert (result.goals, result.value) == (plain.goals, approx(plain.value))


@pytest.mark.parametrize(
    "options", [{"mip_rel_gap": 0.2}, {"mip_abs_gap": 5.0}, {"mip_max_nodes": 1}]
)
def test_looser_goals_name_their_cause(options):
    result = solve(**options)
    assert result.status != "feasible"
    assert f"not proved optimal under solver_options={options}" in troubles(result)[-1]
    assert "time" not in " ".join(result.notes)
