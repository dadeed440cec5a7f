"""Say when a chance constraint's rows may not mean what the user declared.

A big-M row *leaks*: a solver accepts a binary that is up to 1e-5 from its value, and so
a violation of 1e-5 M. And the points that stand for a distribution may be too few for
the tail that the constraint's probability asks about.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from pyomo_fuzzyrandom.errors import listing, warn
from pyomo_fuzzyrandom.fuzzy.scenarios import coarse_tail

LEAK_ADVICE = (
    "Otherwise check the plan of any solver but this package's solve with the "
    "constraint's to_frame()."
)
_LEAKY = 1e5  # an M of this many times the row's constant can cancel that constant
_USUAL_SIZE = 100.0  # assumed for a row without a constant


def leak_risk(members: Sequence[Any]) -> str:
    """Return sentences that name the bounds behind any big-M that is too large, or ""."""
    owners: dict[str, None] = {}
    variables: dict[str, float] = {}
    for member in members:
        record = member._record
        has_binary_splits = any(split[-1] is not None for split in record.splits)
        if not (record.switches or has_binary_splits):
            continue
        largest = _LEAKY * (record.size or _USUAL_SIZE)
        parts = {id(v): factor for factor, *both, _ in record.splits for v in both}
        for expression, _, limit in record.assumptions:
            if (pyo.value(limit, exception=False) or 0.0) >= largest:
                owners[member.parent_component().name] = None
                for variable in identify_variables(expression, include_fixed=False):
                    own = identify_variables(parts.get(id(variable), variable))
                    variables |= {v.name: _width(v) for v in own}
    if not owners:
        return ""
    widest = max(variables.values(), default=0.0)
    names = [name for name, width in variables.items() if width >= widest / 1e3]
    return (
        f"The bounds of {listing(names)} are so wide that a solver can break the big-M "
        f"rows of {listing(owners)} within its tolerances. Give those variables "
        "realistic bounds before you declare the constraint."
    )


def warn_of_coarse_tails(members: Sequence[Any]) -> None:
    """Warn once for each set of scenarios that is too coarse for a member's probability."""
    asked = {}
    for member in members:
        record = member._record
        if (probability := pyo.value(record.probability, exception=False)) is not None:
            asked[id(record.scenarios), probability] = member
    for (_, probability), member in asked.items():
        if sentence := coarse_tail(member._record.scenarios, probability):
            warn(f"In {member.parent_component().name!r}: {sentence}")


def _width(variable: Any) -> float:
    return max((abs(end) for end in variable.bounds if end is not None), default=0.0)
