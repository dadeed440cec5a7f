"""The bound of a model with stages is never above the wait-and-see bound."""

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.tests.examples import farmer
from mpisppy.utils import sputils
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import three_stage_shop
from pyomo_fuzzyrandom.proof.methods import LShapedCuts
from tests.cases import necessity


def demands(branches):
    rng = np.random.default_rng(branches)
    firsts = rng.uniform(30, 120, branches)
    return [(a, b) for a in firsts for b in rng.uniform(30, 120, branches)]


def wait_and_see(totals, whole=False):
    """Knowing the demand, the shop buys it all at once for 5, and sells it for 10."""

    def degree(bought):
        sold = np.minimum(bought, totals)
        return np.clip((10 * sold - 5 * bought - 100) / (1300 + 2 * sold), 0, 1)

    choices = (np.floor(totals), np.ceil(totals)) if whole else (totals,)
    return np.max([degree(bought) for bought in choices], axis=0).mean()


@pytest.mark.parametrize(("branches", "whole"), [(14, False), (5, True)])
def test_three_stages_with_copies_tied_by_equations(branches, whole):
    tree = demands(branches)
    m = three_stage_shop(tree, pyo.Integers if whole else pyo.Reals)
    result = necessity(m, effort=0.1)
    assert result.value < result.bound
    assert result.bound <= wait_and_see(np.sum(tree, axis=1), whole) + 1e-6


def test_a_small_tree_gets_below_it_to_a_proof():
    tree = demands(3)
    result = necessity(three_stage_shop(tree))
    assert result.status == "optimal"
    assert result.bound < wait_and_see(np.sum(tree, axis=1)) - 0.01


def test_an_extensive_form_from_mpi_sppy(without):
    names, options = [f"scen{k}" for k in range(150)], {"num_scens": 150}
    ef = sputils.create_EF(names, farmer.scenario_creator, options)
    ef.EF_Obj.deactivate()
    parts, highs = dict(sputils.ef_scenarios(ef)), pyo.SolverFactory("appsi_highs")
    years = fr.Scenarios(dict.fromkeys(names, 1 / len(names)))
    ef.loss = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(years, lambda k: parts[k].Total_Cost_Objective.expr),
        goal=fr.Goal(worst=0, best=-250_000),
    )
    alone = [farmer.scenario_creator(name, **options) for name in names]
    losses = [highs.solve(m).problem.upper_bound for m in alone]
    assert necessity(ef).status == "optimal"
    without(LShapedCuts)
    assert necessity(ef).bound == approx(np.mean(losses) / -250_000, abs=1e-6)
