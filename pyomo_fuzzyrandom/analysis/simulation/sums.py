"""A fuzzy random expression in each draw, once the first stage is given."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.analysis.recourse.second_stage import SecondStage
from pyomo_fuzzyrandom.fuzzy.draws import Draws
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.modeling.algebra.terms import Term

_TOLERANCE, _NOISE = 1e-6, 1e-9  # as for a chance constraint of `solve`


class DrawnSum:
    """The terms of an expression. The model's variables must hold the first stage.

    Attributes
    ----------
    constant : numpy.ndarray
        For each draw, the sum of the terms that have no later variable.
    later : list of Term
        The other terms.
    """

    def __init__(
        self, terms: Sequence[Term], second: SecondStage, draws: Draws
    ) -> None:
        self._draws, self.later = draws, list[Term]()
        self.constant, self._size = np.zeros((2, len(draws.scenarios)))
        factors: dict[tuple[FuzzyTable, int], Array] = {}
        for term in terms:
            if second.open_in(term.factor):
                self.later.append(term)
            elif (table := term.table) is None:
                self._add(pyo.value(term.factor))
            else:
                if (table, term.column) not in factors:
                    factors[table, term.column] = np.zeros(len(table.scenarios))
                where = slice(None) if term.row is None else term.row
                factors[table, term.column][where] += pyo.value(term.factor)
        for (table, column), by_scenario in factors.items():
            if by_scenario.any():
                rows = draws.rows(table.scenarios)
                self._add(by_scenario[rows] * draws.values(table, column))

    def excess(self, sign: int) -> Array:
        """Return by how much ``sign`` times the constant is above 0, beyond rounding."""
        amounts = sign * self.constant
        return np.where(amounts > _TOLERANCE * self._size + _NOISE, amounts, 0.0)

    def later_products(self) -> list[list[tuple[float, Any]]]:
        """Return, for each draw, the drawn coefficient and the factor of each later term."""
        draws, count = self._draws, len(self.constant)
        products: list[list[tuple[float, Any]]] = [[] for _ in range(count)]
        by_coefficient: dict[Any, dict[int | None, list[Any]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for term in self.later:
            by_coefficient[term.table, term.column][term.row].append(term.factor)
        for (table, column), factors in by_coefficient.items():
            values = draws.values(table, column).tolist() if table else [1.0] * count
            rows = draws.rows(table.scenarios).tolist() if table else [0] * count
            for own, value, row in zip(products, values, rows, strict=True):
                own += [(value, f) for key in (None, row) for f in factors.get(key, ())]
        return products

    def _add(self, amounts: Array | float) -> None:
        self.constant += amounts
        np.maximum(self._size, np.abs(amounts), out=self._size)
