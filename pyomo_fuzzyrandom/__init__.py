"""Optimisation with Pyomo when costs and profits are both random and vague.

Random means that one of several scenarios will occur, each with a known probability.
Vague means that even within a scenario a coefficient is only an estimate, such as
"about 90, between 82 and 101". Declare such coefficients with `FuzzyRandom`, use them
in a `FuzzyRandomObjective`, and call `solve`.

The public interface consists of the names in ``__all__``, the solvers ``fuzzyrandom``
and ``fuzzyrandom.ipopt``, and the transformation ``fuzzyrandom.maximin``. Every
submodule is private.
"""

import logging

from pyomo_fuzzyrandom import pickles as _pickles
from pyomo_fuzzyrandom import plugins as _plugins  # noqa: F401
from pyomo_fuzzyrandom.algorithm.block import MaximinBlock
from pyomo_fuzzyrandom.algorithm.evaluate import evaluate
from pyomo_fuzzyrandom.algorithm.solve import solve
from pyomo_fuzzyrandom.analysis.backtest import backtest
from pyomo_fuzzyrandom.analysis.comparison import compare
from pyomo_fuzzyrandom.analysis.front import pareto_front
from pyomo_fuzzyrandom.analysis.near_optimal import near_optimal
from pyomo_fuzzyrandom.analysis.plots.estimates import (
    plot_coefficient,
    plot_observations,
    plot_sensitivity,
)
from pyomo_fuzzyrandom.analysis.plots.plans import plot_front, plot_outcome, plot_plans
from pyomo_fuzzyrandom.analysis.sensitivity import sensitivity
from pyomo_fuzzyrandom.analysis.simulation.simulate import simulate
from pyomo_fuzzyrandom.decomposition.solve import solve_by_scenario
from pyomo_fuzzyrandom.errors import FuzzyRandomError, InfeasibleError, UnboundedError
from pyomo_fuzzyrandom.fuzzy.risk.counting import Chance, Fractile, WorstCase
from pyomo_fuzzyrandom.fuzzy.risk.weighing import (
    Ambiguity,
    CVaR,
    Expectation,
    MeanVariance,
)
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.fuzzy.shapes import Exponential, Linear, PiecewiseLinear, Power
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.modeling.algebra.per_scenario import per_scenario
from pyomo_fuzzyrandom.modeling.algebra.pooling import pool
from pyomo_fuzzyrandom.modeling.chance.component import ChanceConstraint
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.modeling.expectation import expected_value
from pyomo_fuzzyrandom.modeling.goal import Goal
from pyomo_fuzzyrandom.modeling.substitution.substitute import substitute
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.tables.read import read_table
from pyomo_fuzzyrandom.version import __version__ as __version__

__all__ = [
    "Ambiguity",
    "CVaR",
    "Chance",
    "ChanceConstraint",
    "Expectation",
    "Exponential",
    "Fractile",
    "FuzzyRandom",
    "FuzzyRandomConstraint",
    "FuzzyRandomError",
    "FuzzyRandomObjective",
    "Goal",
    "InfeasibleError",
    "Linear",
    "MaximinBlock",
    "MeanVariance",
    "PiecewiseLinear",
    "Power",
    "Result",
    "Scenarios",
    "UnboundedError",
    "WorstCase",
    "backtest",
    "compare",
    "evaluate",
    "expected_value",
    "near_optimal",
    "pareto_front",
    "per_scenario",
    "plot_coefficient",
    "plot_front",
    "plot_observations",
    "plot_outcome",
    "plot_plans",
    "plot_sensitivity",
    "pool",
    "read_table",
    "sensitivity",
    "simulate",
    "solve",
    "solve_by_scenario",
    "substitute",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
_pickles.install()


def __getattr__(name: str) -> type:
    """Let pickle find the private classes that older results and models hold."""
    if name not in _pickles.CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _pickles.CLASSES[name]
