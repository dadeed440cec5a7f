"""The rows of a budget of uncertainty in a chance constraint: see `fuzzy.budgets`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.fuzzy.budgets import checked_budget, not_cautious, sum_of_largest
from pyomo_fuzzyrandom.fuzzy.measures import Measure
from pyomo_fuzzyrandom.modeling.chance.bounds import identity
from pyomo_fuzzyrandom.modeling.chance.rows import BudgetRows, RowWriter
from pyomo_fuzzyrandom.modeling.formulas import Formula, is_constant, is_number

# A part of an item's deviation: the product of a number, a scale and a piece, if any.
Product = tuple[Any, Any, Any]


@dataclass(frozen=True)
class CheckedBudget(Formula):
    """A budget, once its value and the constraint's level have been checked."""

    measure: Measure

    def compute(self, *values: float) -> float:
        """Return the budget, given it and the level."""
        budget, level = values
        if not self.measure.allows_budget(level):
            raise not_cautious(f"{self.measure.name} at {level:g}")
        return checked_budget(budget)


class SumOfLargest(Formula):
    """The sum of the largest of some constants."""

    def compute(self, *values: float) -> float:
        """Return the sum, given the budget and then the constants."""
        return float(sum_of_largest(np.array(values[1:]), values[0]))


class Deviations:
    """How far the items of one budget lie beyond their cores, on one side of a member."""

    def __init__(self, rows: RowWriter, size: Any) -> None:
        self._rows, self._size = rows, size
        # By the scenario's position, or None for all, and then by the item.
        self._products: dict[int | None, dict[Hashable, list[Product]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def add(self, k: int | None, item: Hashable, product: Product) -> None:
        """Add to an item's deviation in a scenario."""
        self._products[k][item].append(product)

    def totals(self, possible: list[int]) -> Iterator[tuple[int, Any, Any]]:
        """Yield each scenario with its deviation within the budget, and without one.

        Scenarios with the same deviations get the same two objects.
        """
        known: dict[Hashable, tuple[Any, Any]] = {}
        shared = self._products[None]
        for k in possible:
            own = self._products[k]
            key = frozenset(
                (item, identity(number), identity(scale), id(piece))
                for item, products in own.items()
                for number, scale, piece in products
            )
            if key not in known:
                spreads = list(map(_sum, [*shared.values(), *own.values()]))
                in_full = pyo.quicksum(spreads)
                is_slack = is_number(self._size) and self._size >= len(spreads)
                known[key] = in_full if is_slack else self._limited(spreads), in_full
            yield k, *known[key]

    def _limited(self, spreads: list[Any]) -> Any:
        rows, record = self._rows, self._rows.record
        if is_number(self._size) and self._size == 0:
            return 0.0
        budget = self._checked()
        if all(map(is_constant, spreads)):
            return SumOfLargest(rows.owner).of(budget, *spreads)
        z, *p = (
            rows.variable("budget", pyo.NonNegativeReals)
            for _ in range(len(spreads) + 1)
        )
        for spread, excess in zip(spreads, p, strict=True):
            rows.add_definition(spread - z - excess <= 0)
        record.budgets += (BudgetRows(budget, spreads, [z, *p]),)
        return budget * z + pyo.quicksum(p)

    def _checked(self) -> Any:
        record = self._rows.record
        level = record.level if is_constant(record.level) else record.level.ub
        formula = CheckedBudget(self._rows.owner, record.measure)
        now = [pyo.value(value, exception=False) for value in (self._size, level)]
        if None not in now:  # a Param may get its value later
            formula.compute(*now)
        return formula.of(self._size, level)


def _sum(products: list[Product]) -> Any:
    return sum(a * b if piece is None else a * b * piece for a, b, piece in products)
