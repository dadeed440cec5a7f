"""Planning with Pyomo when costs and profits are both random and vague.

The names in ``__all__`` and the factory entries ``fuzzyrandom``,
``fuzzyrandom.ipopt`` and ``fuzzyrandom.maximin`` are the public interface.
Every submodule is private.
"""

import logging

from pyomo_fuzzyrandom import plugins as _plugins  # noqa: F401
from pyomo_fuzzyrandom.algorithm.evaluate import evaluate
from pyomo_fuzzyrandom.algorithm.result import Result
from pyomo_fuzzyrandom.algorithm.solve import solve
from pyomo_fuzzyrandom.errors import FuzzyRandomError, InfeasibleError, UnboundedError
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.fuzzy.shapes import Exponential, Linear, PiecewiseLinear, Power
from pyomo_fuzzyrandom.modeling.block import MaximinBlock
from pyomo_fuzzyrandom.modeling.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.modeling.goal import Goal

__all__ = [
    "Exponential",
    "FuzzyRandom",
    "FuzzyRandomConstraint",
    "FuzzyRandomError",
    "FuzzyRandomObjective",
    "Goal",
    "InfeasibleError",
    "Linear",
    "MaximinBlock",
    "PiecewiseLinear",
    "Power",
    "Result",
    "Scenarios",
    "UnboundedError",
    "evaluate",
    "solve",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
