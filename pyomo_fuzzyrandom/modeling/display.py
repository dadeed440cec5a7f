"""A fuzzy random component's value at the variables' present values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.measures import NECESSITY, Measure
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.sums import FuzzySum
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms


def present_outcome(
    terms: list[Term], values: Array, sign: int = 1, measure: Measure = NECESSITY
) -> Outcome:
    """Return ``sign`` times the sum of the terms, whose factors have the ``values``."""
    factors = Affine(np.empty((len(terms), 0)), values)
    total = FuzzySum([(term.table, term.column, term.row) for term in terms])
    return total.outcome_at("", sign, factors, np.empty(0), measure)


def describe(expression: Any) -> list[str]:
    """Return a line of text for each scenario, with the expression's fuzzy value in it."""
    (terms,) = present_terms([expression])
    values = np.array(
        [pyo.value(t.factor, exception=False) for t in terms], dtype=float
    )
    if np.isnan(values).any():
        return [f"{expression}, whose variables have no values yet"]
    outcome = present_outcome(terms, values)
    corners, lines = outcome.corners(np.empty(0)), []
    for name, (low, core_low, core_high, high) in zip(
        outcome.scenarios, corners, strict=True
    ):
        core = (
            f"{core_low:g}"
            if core_low == core_high
            else f"{core_low:g} to {core_high:g}"
        )
        lines.append(f"{name} : about {core}, between {low:g} and {high:g}")
    return lines
