"""Tables of L-R fuzzy numbers, with a row for each scenario and a column for each item.

An L-R number has membership 1 on its core. The membership falls to 0 across the left
and the right spread, as the shapes L and R say.
"""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.alignment import aligned, place
from pyomo_fuzzyrandom.fuzzy.budgets import UncertaintyBudget
from pyomo_fuzzyrandom.fuzzy.containers import Labels
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios, rows_within
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape, support_end

PARTS = ("center", "core_low", "core_high", "left", "right", "low", "high")
POINTS = ("low", "center", "high")
Source = tuple[int, int]  # the key of an estimate, and a column of it
SPELLINGS = [
    core | sides
    for core in ({"center"}, {"core_low", "core_high"})
    for sides in ({"left", "right"}, {"low", "high"})
] + [{"core_low", "core_high"}]
SPELLING_RULE = (
    "center (or core_low and core_high), with either the spreads left and right or "
    "the ends low and high"
)
# In each pair the first may not exceed the second; None stands for zero.
ORDERINGS = [
    (None, "left"),
    (None, "right"),
    ("core_low", "core_high"),
    ("low", "center"),
    ("low", "core_low"),
    ("center", "high"),
    ("core_high", "high"),
]


@dataclass(frozen=True, eq=False)
class FuzzyTable:
    """The data of one coefficient, or of a vector of them.

    ``sources`` says which of the user's estimates it was made from. Each has a key that
    survives a copy of the model, and a column, or ``None`` if the columns are its own.
    Only the first can be vague. ``budget`` limits how many items of that one are off at once.
    """

    scenarios: Scenarios
    core_low: Array
    core_high: Array
    left: Array
    right: Array
    left_shape: Shape
    right_shape: Shape
    sources: tuple[tuple[int, int | None], ...] = ()
    budget: UncertaintyBudget | None = None

    @classmethod
    def from_parts(
        cls,
        scenarios: Scenarios,
        items: Labels | None,
        given: Mapping[str, Any],
        shapes: tuple[Shape, Shape],
    ) -> FuzzyTable:
        """Check and align the user's arguments, which must be one of the sets in `SPELLINGS`."""
        if set(given) not in SPELLINGS:
            raise FuzzyRandomError(
                f"FuzzyRandom needs {SPELLING_RULE}; it got {', '.join(given) or 'none'}."
            )
        parts = {k: aligned(v, k, scenarios.names, items) for k, v in given.items()}
        if fault := first_disorder(parts):
            part, (row, column), rule = fault
            raise FuzzyRandomError(
                f"{part} {place(scenarios.names, items, row, column)} {rule}"
            )
        low = parts["center" if "center" in parts else "core_low"]
        high = parts.get("core_high", low)
        left = parts["left"] if "left" in parts else low - parts.get("low", low)
        right = parts["right"] if "right" in parts else parts.get("high", high) - high
        sources = ((uuid.uuid4().int, None),)
        return cls(scenarios, low, high, left, right, *shapes, sources)

    @classmethod
    def crisp(cls, scenarios: Scenarios, values: Array) -> FuzzyTable:
        """Return one coefficient, which is a crisp number in each scenario."""
        core, none = values[:, None], np.zeros((len(scenarios), 1))
        return cls(scenarios, core, core, none, none, Linear(), Linear())

    @classmethod
    def ones(cls, scenarios: Scenarios) -> FuzzyTable:
        """Return the crisp number 1 in every scenario."""
        return cls.crisp(scenarios, np.ones(len(scenarios)))

    @property
    def parts(self) -> tuple[Array, Array, Array, Array]:
        """The ends of the core, and the spreads."""
        return self.core_low, self.core_high, self.left, self.right

    @property
    def is_random(self) -> bool:
        """Whether it has scenarios. A table without them can be combined with any other."""
        return self.scenarios.names != CERTAIN.names

    @property
    def is_one(self) -> bool:
        """Whether it is the crisp number 1 throughout."""
        ones = (self.core_low == 1).all() and (self.core_high == 1).all()
        return bool(ones) and not (self.left.any() or self.right.any())

    def is_vague(self, column: int) -> bool:
        """Return whether a column has a spread or a wide core in some scenario."""
        low, high, left, right = (part[:, column] for part in self.parts)
        return bool(left.any() or right.any() or (low < high).any())

    def sources_of(self, column: int) -> list[Source]:
        """Return the estimates behind a column."""
        return [(key, column if j is None else j) for key, j in self._sources]

    def over(self, scenarios: Scenarios, rows: Array | None = None) -> FuzzyTable:
        """Repeat or reorder the rows to follow other scenarios, by name or as ``rows`` says."""
        if scenarios is self.scenarios:
            return self
        if self.is_random:
            rows = rows_within(self.scenarios, scenarios) if rows is None else rows
            parts = [part[rows] for part in self.parts]
        else:
            shape = len(scenarios), self.left.shape[1]
            parts = [np.broadcast_to(part, shape) for part in self.parts]
        return self._with(parts, scenarios=scenarios, sources=self._sources)

    def with_budget(self, size: Any, column: int | None) -> FuzzyTable:
        """Return the table with a budget for all its items, or for one ``column`` alone."""
        budget = UncertaintyBudget(size, (self._sources[0], column))
        return replace(self, budget=budget, sources=self._sources)

    def narrowed(self, columns: list[int]) -> FuzzyTable:
        """Return some columns, as a table that stands for no estimate."""
        return self._with([part[:, columns] for part in self.parts], sources=())

    def scaled(self, factors: Array, sources: Sequence[Source]) -> FuzzyTable:
        """Return the table times numbers that are not negative, as a product of ``sources``."""
        return self._with(
            [factors * part for part in self.parts], sources=tuple(sources)
        )

    def crisp_at(self, point: str) -> FuzzyTable:
        """Return the table with each fuzzy number replaced by one of its `POINTS`."""
        value = {
            "low": self.core_low - support_end(self.left_shape) * self.left,
            "center": (self.core_low + self.core_high) / 2,
            "high": self.core_high + support_end(self.right_shape) * self.right,
        }[point]
        return self._with([value, value, *np.zeros((2, *value.shape))])

    @property
    def _sources(self) -> tuple[tuple[int, int | None], ...]:
        return self.sources or ((id(self), None),)  # as in a pickle of an older release

    def _with(self, parts: Sequence[Array], **changes: Any) -> FuzzyTable:
        low, high, left, right = parts
        return replace(
            self, core_low=low, core_high=high, left=left, right=right, **changes
        )

    def membership(self, value: Array, row: int, column: int) -> Array:
        """Return how plausible each value is for one fuzzy number."""
        cell = row, column
        sides = [
            (self.core_low[cell] - value, self.left[cell], self.left_shape),
            (value - self.core_high[cell], self.right[cell], self.right_shape),
        ]
        result = np.ones(value.shape)
        for distance, spread, shape in sides:
            outside = distance > 0
            result[outside] = shape(distance[outside] / spread) if spread else 0.0
        return result

    def alpha_cut(self, alpha: Array, row: int, column: int) -> tuple[Array, Array]:
        """Return the lower and upper ends of one fuzzy number's alpha-cuts."""
        cell = row, column
        return (
            self.core_low[cell] - self.left_shape.inverse(alpha) * self.left[cell],
            self.core_high[cell] + self.right_shape.inverse(alpha) * self.right[cell],
        )


def first_disorder(parts: Mapping[str, Array]) -> tuple[str, Any, str] | None:
    """Find the first negative spread, or pair of ends in the wrong order.

    Return the name of the part, the position of the cell and the rest of an error
    message, or ``None`` if all is well.
    """
    for lesser, greater in ORDERINGS:
        if greater not in parts or (lesser and lesser not in parts):
            continue
        wrong = np.argwhere((parts[lesser] if lesser else 0.0) > parts[greater])
        if not len(wrong):
            continue
        cell = tuple(wrong[0])
        value = parts[greater][cell]
        if lesser is None:
            rule = (
                f"is negative ({value:g}). A spread is a distance from the centre, "
                "so give its size, or give the ends as low and high."
            )
        else:
            rule = (
                f"({parts[lesser][cell]:g}) is above {greater} ({value:g}). Put the values "
                "in rising order, or give distances from the centre as left and right."
            )
        return lesser or greater, cell, rule
    return None
