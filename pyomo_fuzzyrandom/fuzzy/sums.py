"""Sums of fuzzy numbers times crisp factors. Sense and sign are normalised here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import (
    Affine,
    Array,
    Matrix,
    dense,
    nonzeros,
    scaled_columns,
)
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.budgets import ItemSpreads
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE, Measure
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable, Source
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, at_present, rows_within
from pyomo_fuzzyrandom.fuzzy.shapes import Shape

# Arrays are faster than sparse matrices up to this many entries, or from this density.
_SMALL, _DENSE = 100_000, 0.2
ByShape = list[tuple[Shape, Affine]]


@dataclass(frozen=True, eq=False)
class _Group:
    """The terms that share a pair of shapes and any budget; each part is scenarios by terms."""

    terms: Array
    core_low: Matrix
    core_high: Matrix
    left: Matrix
    right: Matrix
    left_shape: Shape
    right_shape: Shape
    budget: float | None


class FuzzySum:
    """A sum of fuzzy random coefficients, whose crisp factors are passed to `outcome`.

    Parameters
    ----------
    coefficients : sequence of (FuzzyTable or None, int, int or None)
        For each term: its table, its column in that table, and a row if the term counts
        in that one scenario only. With no table the coefficient is 1.

    Attributes
    ----------
    scenarios : Scenarios
    vague : numpy.ndarray
        Which terms have a spread or a wide core, so that their factor's sign matters.
    budgets : list
        The present value of each budget of uncertainty, with its number of items.
    """

    def __init__(
        self, coefficients: Sequence[tuple[FuzzyTable | None, int, int | None]]
    ) -> None:
        terms_of: dict[FuzzyTable, list[int]] = {}
        for term, (table, *_) in enumerate(coefficients):
            if table:
                terms_of.setdefault(table, []).append(term)
        sets = {id(t.scenarios): t.scenarios for t in terms_of if t.is_random}.values()
        self.scenarios = next(iter(sets), CERTAIN)
        for other in sets:
            if other != self.scenarios:
                raise FuzzyRandomError(
                    f"The scenarios {self.scenarios!r} and {other!r} meet in one "
                    "expression, but their probabilities differ after a change of "
                    "their Params. Use one Scenarios object for both."
                )
        self._crisp = np.array(
            [table is None for table, *_ in coefficients], dtype=float
        )
        cells = np.array(
            [(-1 if i is None else i, j) for _, j, i in coefficients], dtype=int
        )
        self._groups = self._grouped(terms_of, cells)
        self.vague = np.zeros(len(coefficients), dtype=bool)
        for group in self._groups:
            width = group.left + group.right + (group.core_high - group.core_low)
            self.vague[group.terms] = width.sum(axis=0) > 0
        self._items = {
            group: _item_numbers([coefficients[i] for i in group.terms])
            for group in self._groups
            if group.budget is not None and (group.left + group.right).sum()
        }
        self.budgets = [
            (group.budget or 0.0, len(np.unique(items[self.vague[group.terms]])))
            for group, items in self._items.items()
        ]

    def outcome(
        self,
        name: str,
        sign: int,
        factors: Affine,
        negative: Array,
        limited: tuple[ByShape, ByShape] | None = None,
    ) -> Outcome:
        """Sum the terms times ``sign``, given which factors are never positive.

        A negative factor reflects its fuzzy number, and so does maximising: the
        ends of the core change places, and so do the spreads with their shapes.

        ``limited`` has the left and the right spreads of all the terms with budgets.
        Without it, the budgets are ignored.
        """
        factors, reflected = sign * factors, negative ^ (sign < 0)
        small = len(self.scenarios) * factors.matrix.shape[1] <= _SMALL

        def times(part: Matrix, terms: Array) -> Affine:
            chosen = factors[terms]
            part = part if small else sparse.csr_array(part)
            matrix = part @ chosen.matrix
            return Affine(dense(matrix) if small else matrix, part @ chosen.constant)

        total = self._crisp @ factors
        total = Affine(dense(total.matrix), total.constant) if small else total
        low = high = total[np.zeros(len(self.scenarios), dtype=int)]
        left, right = map(list, limited or ([], []))
        for group in self._groups:
            is_added = not (limited and group in self._items)
            if len(items := np.flatnonzero(~reflected[group.terms])):
                terms = group.terms[items]
                low += times(group.core_low[:, items], terms)
                high += times(group.core_high[:, items], terms)
            if len(items) and is_added:
                left.append((group.left_shape, times(group.left[:, items], terms)))
                right.append((group.right_shape, times(group.right[:, items], terms)))
            if len(items := np.flatnonzero(reflected[group.terms])):
                terms = group.terms[items]
                low += times(group.core_high[:, items], terms)
                high += times(group.core_low[:, items], terms)
            if len(items) and is_added:
                left.append((group.right_shape, -times(group.right[:, items], terms)))
                right.append((group.left_shape, -times(group.left[:, items], terms)))
        as_arrays = small or nonzeros(low.matrix) >= _DENSE * np.prod(low.matrix.shape)
        return Outcome(
            name,
            at_present(self.scenarios),
            sign,
            _stored(low, as_arrays),
            _stored(high, as_arrays),
            _by_shape(left, as_arrays),
            _by_shape(right, as_arrays),
        )

    def outcome_at(
        self, name: str, sign: int, factors: Affine, x: Array, measure: Measure
    ) -> Outcome:
        """Return an outcome that is exact at ``x``. The expected value ignores the budgets."""
        negative = factors(x) < 0
        if not self.budgets:
            return self.outcome(name, sign, factors, negative)
        sides = zip(*self.item_spreads(sign, factors, negative), strict=True)
        left, right = ([pair for each in own for pair in each.at(x)] for own in sides)
        exact = self.outcome(name, sign, factors, negative, (left, right))
        if measure != EXPECTED_VALUE:
            return exact
        in_full = self.outcome(name, sign, factors, negative)
        return replace(in_full, definition=lambda _: exact)

    def item_spreads(
        self, sign: int, factors: Affine, negative: Array
    ) -> list[tuple[ItemSpreads, ItemSpreads]]:
        """Return the left and the right spreads under each budget, term by term."""
        found = []
        for group, items in self._items.items():
            sizes = np.where(negative[group.terms], -1.0, 1.0) * factors[group.terms]
            reflected = negative[group.terms] ^ (sign < 0)
            left, right = (
                _side(group, sizes, items, takes_right)
                for takes_right in (reflected, ~reflected)
            )
            found.append((left, right))
        return found

    def _grouped(
        self, terms_of: dict[FuzzyTable, list[int]], cells: Array
    ) -> list[_Group]:
        kinds: list[tuple[Any, ...]] = []  # a list: a user's shape need not hash
        budgets: list[float | None] = []
        members: dict[int, list[tuple[Array, ...]]] = {}
        for table, terms in terms_of.items():
            budget = table.budget
            kind = table.left_shape, table.right_shape, budget and budget.key
            if kind not in kinds:
                kinds.append(kind)
                budgets.append(budget.value if budget else None)
            rows, columns = cells[terms].T
            for chosen in (rows < 0, rows >= 0):
                if chosen.any():
                    blocks = self._blocks(table, rows[chosen], columns[chosen])
                    group = members.setdefault(kinds.index(kind), [])
                    group.append((np.array(terms)[chosen], *blocks))
        groups = []
        for i, tables in members.items():
            places, *sides = zip(*tables, strict=True)
            low, high, left, right = map(_side_by_side, sides)
            own, (left_shape, right_shape, _) = np.concatenate(places), kinds[i]
            groups.append(
                _Group(own, low, high, left, right, left_shape, right_shape, budgets[i])
            )
        return groups

    def _blocks(self, table: FuzzyTable, rows: Array, columns: Array) -> list[Matrix]:
        """Return the cores and spreads of some terms, as matrices of scenarios by terms.

        Either all the terms count in every scenario, or each counts in its own row
        only.
        """
        if rows[0] < 0:
            own = table.over(self.scenarios)
            return [_compact(part)[:, columns] for part in own.parts]
        places = rows
        if table.scenarios is not self.scenarios:
            places = rows_within(self.scenarios, table.scenarios)[rows]
        structure = places, np.arange(len(rows) + 1)
        shape = len(self.scenarios), len(rows)
        return [
            sparse.csc_array((p[rows, columns], *structure), shape) for p in table.parts
        ]


def _item_numbers(coefficients: list[tuple[Any, int, int | None]]) -> Array:
    """Give the terms of one item of an estimate the same number."""
    numbers: dict[Source, int] = {}
    sources = (table.sources_of(column)[0] for table, column, _ in coefficients)
    return np.array([numbers.setdefault(each, len(numbers)) for each in sources])


def _side(
    group: _Group, sizes: Affine, items: Array, takes_right: Array
) -> ItemSpreads:
    """Return one side, on which the marked terms have their right spreads."""
    weights = sparse.csr_array(
        scaled_columns(sparse.csr_array(group.left), ~takes_right)
        + scaled_columns(sparse.csr_array(group.right), takes_right)
    )
    kinds = 1 * takes_right * (group.left_shape != group.right_shape)
    shapes = [group.left_shape, group.right_shape]
    return ItemSpreads(group.budget or 0.0, weights, sizes, items, kinds, shapes)


def _compact(part: Array) -> Matrix:
    many_scenarios = len(part) ** 2 > _SMALL
    if many_scenarios and nonzeros(part) < _DENSE * part.size:
        return sparse.csc_array(part)
    return part


def _side_by_side(blocks: Sequence[Matrix]) -> Matrix:
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.hstack(blocks)
    return sparse.hstack([sparse.csc_array(block) for block in blocks], "csc")


def _stored(functions: Affine, as_array: bool) -> Affine:
    if not as_array:
        return functions
    return Affine(np.ascontiguousarray(dense(functions.matrix)), functions.constant)


def _by_shape(spreads: ByShape, as_arrays: bool) -> Spreads:
    """Add up the spreads of each shape, and leave out those that are zero."""
    shapes: list[Shape] = []
    totals: list[Affine] = []
    for shape, spread in spreads:
        if shape in shapes:
            totals[shapes.index(shape)] += spread
        elif nonzeros(spread.matrix) or spread.constant.any():
            shapes.append(shape)
            totals.append(spread)
    return tuple(
        (s, _stored(b, as_arrays)) for s, b in zip(shapes, totals, strict=True)
    )
