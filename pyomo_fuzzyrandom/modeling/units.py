"""Let ``assert_units_consistent`` pass through fuzzy random components."""

from __future__ import annotations

from typing import Any

from pyomo.util import check_units

from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms


def register() -> None:
    """Enter the components in Pyomo's table of checks, for which it has no public hook."""
    handlers = getattr(check_units, "_component_data_handlers", {})
    for kind in (FuzzyRandomObjective, FuzzyRandomConstraint):
        handlers[kind] = _check


def _check(member: Any) -> None:
    """Coefficients carry no units, so check each factor, and the crisp terms' sum."""
    terms = [] if member.expr is None else present_terms([member.expr])[0]
    for term in terms:
        check_units.assert_units_consistent(term.factor)
    check_units.assert_units_consistent(sum(t.factor for t in terms if t.table is None))
