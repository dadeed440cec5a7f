"""Checks of the data, the index and the budget that a `FuzzyRandom` is given."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.budgets import checked_budget
from pyomo_fuzzyrandom.fuzzy.containers import (
    labelled_vector,
    table_columns,
)
from pyomo_fuzzyrandom.fuzzy.labels import distinct
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    check_constructed,
)


def budget_size(budget: Any) -> Any:
    """Return a budget as a number, or as it is if it can change."""
    if not isinstance(budget, NumericValue) and not hasattr(budget, "ctype"):
        return checked_budget(budget)
    if not isinstance(budget, NumericValue) or budget.is_potentially_variable():
        raise FuzzyRandomError(
            f"The budget must be one number or one Param, which {budget} is not."
        )
    if budget.is_constant():
        return checked_budget(budget())
    if (value := budget(exception=False)) is not None:  # it may get one later
        checked_budget(value, f"The budget {budget}")
    return budget


def check_labelled(parts: dict[str, Any]) -> None:
    """Refuse data by position, for an index that has no order."""
    for name, data in parts.items():
        if table_columns(data, name) is not None:
            continue
        rows = map(labelled_vector, data.values() if isinstance(data, dict) else [data])
        if any(np.iterable(row) and not hasattr(row, "items") for row in rows):
            raise FuzzyRandomError(
                f"The index has no order, so {name} cannot be matched to it by "
                "position. Make the index a list, or give the data by label."
            )


def index_labels(index: Any) -> tuple[Hashable, ...]:
    """Return the labels of an index, which must be distinct."""
    if hasattr(index, "is_constructed"):
        check_constructed(index)
    is_collection = np.iterable(index) and not isinstance(index, str)
    if not (is_collection and (labels := distinct(index, "index label"))):
        raise FuzzyRandomError(
            f"index must be a collection of one or more labels, not {index!r}."
        )
    return labels


def frozen(data: Any, name: str) -> Any:
    """Replace Pyomo's constants by numbers, and refuse what could change later."""
    if getattr(data, "ctype", None) is pyo.Param and data.is_indexed():
        check_constructed(data)
        data = dict(data.items())
    if isinstance(data, NumericValue):
        if not data.is_constant():
            raise FuzzyRandomError(
                f"{name} holds {data}, which can change, but a FuzzyRandom keeps a copy of "
                "its data. Pass pyo.value(...) of it, or use it as a multiplier."
            )
        return pyo.value(data)
    if isinstance(data, dict):
        return {key: frozen(value, name) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [frozen(value, name) for value in data]
    return data
