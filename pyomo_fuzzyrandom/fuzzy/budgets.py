"""A budget of uncertainty: at most so many items of an estimate are off at once.

Under the budget G, a spread of a sum is the sum of the G largest spreads s_j of its items,
the last one in part (Bertsimas and Sim, 2004). By LP duality that is

    the minimum of  G z + sum of p_j    over z, p >= 0 with  s_j - z - p_j <= 0

A solver attains this minimum only where a wider spread harms, that is under a measure for
which the unfavourable end alone counts.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, row_numbers, scaled_columns
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.measures import highest_level
from pyomo_fuzzyrandom.fuzzy.shapes import Shape


@dataclass(frozen=True, eq=False)
class UncertaintyBudget:
    """A number or a mutable Param, and the key of the estimate whose items it limits."""

    size: Any
    estimate: Hashable

    @property
    def key(self) -> Hashable:
        """What equal budgets of one estimate share, since they are one budget."""
        # A rule builds an expression of Params anew each time, so its text must serve.
        return self.estimate, str(self.size)

    @property
    def value(self) -> float:
        """Its present value."""
        if isinstance(self.size, float):
            return self.size
        return checked_budget(self.size(exception=False), f"The budget {self.size}")


def checked_budget(value: Any, what: str = "The budget") -> float:
    """Return a budget as a number that is not negative."""
    if (budget := real(value, what)) < 0:
        raise FuzzyRandomError(
            f"{what} is {budget:g}, but it counts the items that may be off at once. "
            "Give 0 or more."
        )
    return budget


def not_cautious(measure: str) -> FuzzyRandomError:
    """Return the error for a measure that cannot be optimised with a budget."""
    return FuzzyRandomError(
        "A budget of uncertainty can be optimised only under necessity, or under "
        f"credibility above the level 0.5, but not under {measure}. Use one of those, or "
        "leave out with_budget. evaluate judges an objective under any measure."
    )


def sum_of_largest(spreads: Array, budget: float) -> Array:
    """Return the sum of the ``budget`` largest spreads along the last axis."""
    ranks = np.arange(spreads.shape[-1])
    return -np.sort(-spreads) @ np.clip(budget - ranks, 0.0, 1.0)


def best_threshold(spreads: Array, budget: float) -> float:
    """Return a z that attains the minimum. Each p_j is then the excess of s_j over it."""
    if budget >= len(spreads):
        return 0.0
    return max(float(np.sort(spreads)[-1 - int(budget)]), 0.0)


class ItemSpreads(NamedTuple):
    """The spreads on one side of a sum, of the terms that share a budget.

    In scenario k, term t has the spread ``weights[k, t] * sizes[t]``, with the shape
    ``shapes[kinds[t]]``. ``items`` numbers the terms' items. The two parts of a factor of
    either sign are terms of one item.
    """

    budget: float
    weights: sparse.csr_array
    sizes: Affine
    items: Array
    kinds: Array
    shapes: list[Shape]

    @property
    def is_binding(self) -> bool:
        """Whether some scenario has more vague items than the budget."""
        return bool(np.diff(self.summed_by(self.items).indptr).max() > self.budget)

    def summed_by(self, groups: Array) -> sparse.csr_array:
        """Return the weights with a column for each group of terms."""
        cells = row_numbers(self.weights), groups[self.weights.indices]
        shape = self.weights.shape[0], groups.max(initial=0) + 1
        return sparse.csr_array((self.weights.data, cells), shape)

    def in_full(self) -> list[tuple[Shape, Affine]]:
        """Return the sum of all the spreads of each shape."""
        return [
            (shape, self.sizes.combined(scaled_columns(self.weights, self.kinds == i)))
            for i, shape in enumerate(self.shapes)
        ]

    def at(self, x: Array) -> list[tuple[Shape, Affine]]:
        """Return the spread within the budget at the plan ``x``, as constant functions."""
        values = scaled_columns(self.weights, self.sizes(x))
        values.eliminate_zeros()
        count, kinds = values.shape[0], np.unique(self.kinds[values.indices])
        nothing = sparse.csr_array((count, len(x)))
        firsts, classes = Affine.linear(values).distinct()
        spans = [slice(*values.indptr[k : k + 2]) for k in firsts]
        if len(kinds) > 1:
            return [
                (
                    _Largest(self, values.data[span], values.indices[span]),
                    Affine(nothing, 1.0 * (classes == i)),
                )
                for i, span in enumerate(spans)
            ]
        sums = np.array([sum_of_largest(values.data[s], self.budget) for s in spans])
        return [(self.shapes[kind], Affine(nothing, sums[classes])) for kind in kinds]


@dataclass(frozen=True, eq=False)
class _Largest:
    """The shape of some terms' ``spreads`` within their budget, if their own shapes differ.

    Which of them are the largest then depends on the level. Its distances are amounts.
    """

    source: ItemSpreads
    spreads: Array
    terms: Array

    def __call__(self, t: Any) -> Any:
        return highest_level(lambda h: t[:, None] - self.inverse(h), len(t))

    def inverse(self, h: Any) -> Any:
        radii = np.stack([shape.inverse(h) for shape in self.source.shapes], axis=-1)
        reaches = radii[..., self.source.kinds[self.terms]] * self.spreads
        return sum_of_largest(reaches, self.source.budget)
