"""The ways to a bound, one in each file, in the order in which they are tried."""

from pyomo_fuzzyrandom.proof.method import Method
from pyomo_fuzzyrandom.proof.methods.branching import BranchAndBound
from pyomo_fuzzyrandom.proof.methods.fixed_levels import FixedLevels
from pyomo_fuzzyrandom.proof.methods.l_shaped import LShapedCuts
from pyomo_fuzzyrandom.proof.methods.lagrangian import CompensatedCuts, LagrangianCuts
from pyomo_fuzzyrandom.proof.methods.one_scenario import OneScenarioAtATime
from pyomo_fuzzyrandom.proof.methods.root_lp import RootRelaxation
from pyomo_fuzzyrandom.proof.methods.scip import GlobalSolver
from pyomo_fuzzyrandom.proof.methods.wait_and_see import IntegerWaitAndSee, WaitAndSee

METHODS: list[type[Method]] = [
    WaitAndSee,
    LShapedCuts,
    IntegerWaitAndSee,
    LagrangianCuts,
    OneScenarioAtATime,
    CompensatedCuts,
    RootRelaxation,
    FixedLevels,
    BranchAndBound,
    GlobalSolver,
]
