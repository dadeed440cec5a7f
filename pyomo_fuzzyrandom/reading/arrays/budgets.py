"""The columns z and p that a budget of uncertainty needs: see `fuzzy.budgets`.

Scenarios whose items have the same spreads form a *class*, and share their columns.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima, nonzeros, row_numbers
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.budgets import ItemSpreads, best_threshold, not_cautious
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.shapes import Shape
from pyomo_fuzzyrandom.fuzzy.sums import ByShape
from pyomo_fuzzyrandom.solvers.regions.region import Region


@dataclass(frozen=True, eq=False)
class BudgetColumns:
    """The columns from ``start``: a z for each class, and then a p for each of ``spreads``.

    Attributes
    ----------
    spreads : Affine
        The spreads s of each class in turn.
    ends : numpy.ndarray
        Where each class begins among them, and where the last one ends.
    classes : numpy.ndarray
        The class of each scenario.
    """

    budget: float
    spreads: Affine
    ends: Array
    classes: Array
    start: int

    @classmethod
    def of(cls, side: ItemSpreads, start: int) -> BudgetColumns:
        """Return the columns for one side of a sum."""
        # Terms that are confined to different scenarios may yet be the same product.
        keys = zip(side.items.tolist(), side.sizes.fingerprints(), strict=True)
        numbers: dict[tuple[int, bytes], int] = {}
        products = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        firsts, classes = Affine.linear(side.summed_by(products)).distinct()
        weights = side.weights[firsts]
        items = side.items.max() + 1
        cells = row_numbers(weights) * items + side.items[weights.indices]
        distinct, rows = np.unique(cells, return_inverse=True)
        shape = len(distinct), len(side.items)
        sums = sparse.csr_array((weights.data, (rows, weights.indices)), shape)
        ends = np.searchsorted(distinct, items * np.arange(len(firsts) + 1))
        return cls(side.budget, side.sizes.combined(sums), ends, classes, start)

    @property
    def columns(self) -> range:
        """The numbers of its columns."""
        return range(self.start, self.start + len(self.ends) - 1 + len(self.spreads))

    def excess(self, width: int) -> Affine:
        """Return s - z - p, which must be at most 0."""
        z, p = self._variables(width)
        return self.spreads.widened(width) - z.combined(self._members.T) - p

    def total(self, width: int) -> Affine:
        """Return G z + sum of p in each scenario."""
        z, p = self._variables(width)
        return (self.budget * z + p.combined(self._members))[self.classes]

    def thresholds(self, spreads: Array) -> Array:
        """Return the best z of each class, for some values of the spreads."""
        of_classes = np.split(spreads, self.ends[1:-1])
        return np.array([best_threshold(own, self.budget) for own in of_classes])

    def settle(self, x: Array) -> None:
        """Set its columns in ``x`` so that the total is least."""
        spreads = self.spreads(x[: self.spreads.matrix.shape[1]])
        z = self.thresholds(spreads)
        x[self.columns] = np.append(z, np.maximum(spreads - z @ self._members, 0.0))

    @property
    def _members(self) -> sparse.csr_array:
        count = len(self.spreads)
        parts = np.ones(count), np.arange(count), self.ends
        return sparse.csr_array(parts, shape=(len(self.ends) - 1, count))

    def _variables(self, width: int) -> tuple[Affine, Affine]:
        own = sparse.eye_array(len(self.columns), width, k=self.start, format="csr")
        count = len(self.ends) - 1
        return Affine.linear(own[:count]), Affine.linear(own[count:])


class LimitedSpreads:
    """An objective's spreads under its budgets, with columns from ``start`` where needed.

    Only the right spreads get columns. The left ones do not count under a measure that
    allows a budget, and are added up in full.
    """

    def __init__(
        self,
        pairs: Sequence[tuple[ItemSpreads, ItemSpreads]],
        judgement: MeasureAndRisk,
        start: int,
    ) -> None:
        self._left: ByShape = []
        self._right: ByShape = []
        self.columns: list[BudgetColumns] = []
        self._shapes: list[Shape] = []
        for left, right in pairs:
            if not (right.budget and nonzeros(right.sizes.matrix)):
                anywhere = np.zeros(right.sizes.matrix.shape[1])
                self._left += left.at(anywhere)
                self._right += right.at(anywhere)
                continue
            self._left += left.in_full()
            measure, _, level = judgement
            is_binding = left.is_binding or right.is_binding
            if is_binding and not measure.allows_budget(level):
                raise not_cautious(measure.name + (f" at {level:g}" if level else ""))
            if not right.is_binding:
                self._right += right.in_full()
                continue
            shape, side = _in_one_shape(right, judgement)
            self._shapes.append(shape)
            self.columns.append(BudgetColumns.of(side, start))
            start = self.columns[-1].columns.stop

    def of_width(self, width: int) -> tuple[ByShape, ByShape]:
        """Return the left and the right spreads, as functions of all the columns."""
        left, right = (
            [(shape, spread.widened(width)) for shape, spread in side]
            for side in (self._left, self._right)
        )
        totals = (columns.total(width) for columns in self.columns)
        return left, [*right, *zip(self._shapes, totals, strict=True)]


def _in_one_shape(
    side: ItemSpreads, judgement: MeasureAndRisk
) -> tuple[Shape, ItemSpreads]:
    """Return a shape, and spreads that reach as far with it as with their own shapes."""
    kinds = np.unique(side.kinds[side.weights.indices])
    if len(kinds) == 1:
        return side.shapes[kinds[0]], side
    if judgement.level is None:
        raise FuzzyRandomError(
            "A coefficient with a budget has different shapes on its two sides, and factors "
            "of both signs. Which items are furthest off then depends on the degree. Give "
            "both sides one shape, or pass level=."
        )
    level = np.array(judgement.level)
    radii = np.array([judgement.measure.radius(s, level) for s in side.shapes])
    shares = radii / radii.max() if radii.any() else np.ones(len(radii))
    rescaled = side._replace(sizes=shares[side.kinds] * side.sizes)
    return side.shapes[radii.argmax()], rescaled


def with_budgets(region: Region, budgets: Sequence[BudgetColumns]) -> Region:
    """Return the larger region. No plan needs z or p higher than the largest spreads make them."""
    width = budgets[-1].columns.stop
    rows = Affine.stack([each.excess(width) for each in budgets])
    sizes, uppers = [], []
    for each in budgets:
        terms = abs(each.spreads.matrix) @ region.units + abs(each.spreads.constant)
        terms = np.where(terms > 0, terms, 1.0)
        sizes += [size or 1.0 for size in each.thresholds(terms)] + terms.tolist()
        highest = np.maximum(-box_minima(region.implied, -each.spreads), 0.0)
        uppers += each.thresholds(highest).tolist() + highest.tolist()
    return region.extended(
        rows.matrix,
        row_lower=np.full(len(rows), -np.inf),
        row_upper=-rows.constant,
        upper=np.array(uppers),
        integer=np.zeros(len(sizes), dtype=bool),
        scale=np.array(sizes),
    )
