"""The names under which classes are pickled, so that files can move and pickles still open.

A pickle names each class by its module. Every class that can be in a user's pickle
therefore claims the package itself as its module, and the modules that the first
release's pickles name stay importable.
"""

from __future__ import annotations

import sys

from pyomo_fuzzyrandom import errors
from pyomo_fuzzyrandom.algorithm import block
from pyomo_fuzzyrandom.analysis import front
from pyomo_fuzzyrandom.fuzzy import goals, numbers, scenarios, shapes
from pyomo_fuzzyrandom.fuzzy.risk import counting, weighing
from pyomo_fuzzyrandom.modeling import coefficients, components, expressions, goal
from pyomo_fuzzyrandom.modeling.substitution import expansion
from pyomo_fuzzyrandom.results import indices, record, result

_PACKAGE = "pyomo_fuzzyrandom"
# Never remove or rename an entry, and give a new attribute a default on its class.
_STORED = {
    errors: "FuzzyRandomError InfeasibleError UnboundedError SolverError",
    scenarios: "Scenarios",
    shapes: "Linear Power Exponential PiecewiseLinear",
    weighing: "Expectation CVaR Ambiguity MeanVariance",
    counting: "WorstCase Fractile Chance",
    numbers: "FuzzyTable",
    goals: "FixedGoal",
    goal: "Goal",
    coefficients: "FuzzyRandom",
    expressions: "FuzzyRandomExpression Term Vector",
    expansion: "Substitution Replacement",
    components: (
        "FuzzyRandomObjective FuzzyRandomObjectiveData ScalarFuzzyRandomObjective "
        "IndexedFuzzyRandomObjective FuzzyRandomConstraint FuzzyRandomConstraintData "
        "ScalarFuzzyRandomConstraint IndexedFuzzyRandomConstraint"
    ),
    block: "MaximinBlock MaximinBlockData ScalarMaximinBlock IndexedMaximinBlock",
    record: "ByName GoalRecord",
    indices: "IndexRecord",
    result: "Result",
    front: "Front",
}
# The modules of release 0.1.0 that have moved. The others must stay where they are.
_MOVED = "algorithm.result", "modeling.block"

CLASSES: dict[str, type] = {
    name: getattr(module, name)
    for module, names in _STORED.items()
    for name in names.split()
}


def install() -> None:
    """Give the classes their lasting names, and the old modules a stand-in."""
    for stored in CLASSES.values():
        stored.__module__ = _PACKAGE
    for name in _MOVED:
        sys.modules[f"{_PACKAGE}.{name}"] = sys.modules[_PACKAGE]
