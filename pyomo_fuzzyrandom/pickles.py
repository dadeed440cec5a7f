"""Keep the names in users' pickles importable.

A pickle names each class by its module. Pickles from older releases name the package
itself, or a module that has moved. If you move a module whose classes are pickled, add
its old name to ``_MOVED`` and its classes to ``_STORED``.
"""

from __future__ import annotations

import sys

from pyomo_fuzzyrandom import errors
from pyomo_fuzzyrandom.algorithm import block
from pyomo_fuzzyrandom.analysis import front
from pyomo_fuzzyrandom.fuzzy import goals, numbers, scenarios, shapes
from pyomo_fuzzyrandom.fuzzy.risk import counting, weighing
from pyomo_fuzzyrandom.modeling import components, goal
from pyomo_fuzzyrandom.modeling.algebra import (
    coefficients,
    expressions,
    inequality,
    terms,
)
from pyomo_fuzzyrandom.modeling.substitution import expansion
from pyomo_fuzzyrandom.results import basis, descriptions, older, record, result, stages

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
    expressions: "FuzzyRandomExpression Vector",
    terms: "Term",
    inequality: "Inequality Side",
    expansion: "Substitution Replacement",
    components: (
        "FuzzyRandomObjective FuzzyRandomObjectiveData ScalarFuzzyRandomObjective "
        "IndexedFuzzyRandomObjective FuzzyRandomConstraint FuzzyRandomConstraintData "
        "ScalarFuzzyRandomConstraint IndexedFuzzyRandomConstraint"
    ),
    block: "MaximinBlock MaximinBlockData ScalarMaximinBlock IndexedMaximinBlock",
    record: "ByName GoalRecord",
    older: "IndexRecord",
    descriptions: "Description",
    stages: "StageRecord",
    basis: "Basis Requirement",
    result: "Result",
    front: "Front",
}
_MOVED = (
    "algorithm.result modeling.block modeling.coefficients modeling.expressions "
    "modeling.inequality modeling.terms results.indices"
)

CLASSES: dict[str, type] = {
    name: getattr(module, name)
    for module, names in _STORED.items()
    for name in names.split()
}


def install() -> None:
    """Make the old names of moved modules import the package, which finds their classes."""
    for name in _MOVED.split():
        sys.modules[f"{_PACKAGE}.{name}"] = sys.modules[_PACKAGE]
