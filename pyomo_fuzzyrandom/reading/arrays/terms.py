"""A fuzzy random expression as arrays."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix
from pyomo_fuzzyrandom.fuzzy.budgets import ItemSpreads
from pyomo_fuzzyrandom.fuzzy.measures import NECESSITY, Measure
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.fuzzy.sums import ByShape, FuzzySum
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms
from pyomo_fuzzyrandom.reading.arrays.columns import Columns
from pyomo_fuzzyrandom.solvers.checks import Evaluating, check_finite

Parts = Mapping[int, tuple[int, int]]


class Terms:
    """The terms of one objective or soft limit, with Params at their present values.

    Attributes
    ----------
    written : list of Term
        The terms as the user wrote them, with any substitutions carried out.
    vague : numpy.ndarray
        Which terms have a spread or a wide core, so that their factor's sign matters.
    """

    def __init__(self, component: Any, terms: list[Term], columns: Columns) -> None:
        self.name, self._sign = component.name, int(component.sense)
        self.written = terms
        self._cells: tuple[list[int], list[int]] = [], []
        self._coefficients: list[float] = []
        self._constants = np.zeros(len(terms))
        self._numbers = [(term.table, term.column, term.row) for term in terms]
        self._sum = FuzzySum(self._numbers)
        self.vague, self._component = self._sum.vague, component
        with Evaluating(component):
            for row, term in enumerate(terms):
                self._read(row, term.factor, columns)
        check_finite(sum(self._coefficients) + self._constants.sum(), component)

    @classmethod
    def of(
        cls,
        components: Sequence[Any],
        columns: Columns,
        written: Sequence[list[Term]] | None = None,
    ) -> list[Terms]:
        """Read the terms of each component, or those that are ``written`` for it."""
        written = written or present_terms([component.expr for component in components])
        return [cls(*pair, columns) for pair in zip(components, written, strict=True)]

    def replaced(self, terms: list[Term]) -> Terms:
        """Return the terms with other coefficients for the same factors."""
        other = copy.copy(self)
        other.written = terms
        other._numbers = [(t.table, t.column, t.row) for t in terms]
        other._sum = FuzzySum(other._numbers)
        if (other._sum.vague & ~self.vague).any():
            raise ValueError(
                "A factor's sign is known only if its coefficient was vague."
            )
        return other

    @property
    def scenarios(self) -> Scenarios:
        """The scenarios of the random coefficients."""
        return self._sum.scenarios

    def functions(self, width: int) -> Affine:
        """Return the factors as functions of ``width`` variables."""
        shape = len(self.written), width
        matrix = sparse.csr_array((self._coefficients, self._cells), shape, dtype=float)
        return Affine(matrix, self._constants)

    @property
    def budgets(self) -> list[tuple[float, int]]:
        """The value of each budget of uncertainty, with its number of items."""
        return self._sum.budgets

    def outcome(
        self,
        width: int,
        negative: Array,
        parts: Parts | None = None,
        limited: tuple[ByShape, ByShape] | None = None,
    ) -> Outcome:
        """Sum the terms, given which factors are never positive.

        ``parts`` has, for each factor of either sign, the columns of its positive and its
        negative part. ``limited`` is as for `FuzzySum.outcome`.
        """
        total, factors, negative = self._split(width, negative, parts)
        outcome = total.outcome(self.name, self._sign, factors, negative, limited)
        return replace(outcome, definition=self.outcome_at) if self.budgets else outcome

    def item_spreads(
        self, width: int, negative: Array, parts: Parts
    ) -> list[tuple[ItemSpreads, ItemSpreads]]:
        """Return `FuzzySum.item_spreads`. The arguments are those of `outcome`."""
        total, factors, negative = self._split(width, negative, parts)
        return total.item_spreads(self._sign, factors, negative)

    def outcome_at(self, x: Array, measure: Measure = NECESSITY) -> Outcome:
        """Return an outcome that uses the factors' signs at ``x``, and so is exact at ``x``."""
        factors = self.functions(len(x))
        return self._sum.outcome_at(self.name, self._sign, factors, x, measure)

    def uses(self, width: int) -> Matrix:
        """Return which variables each scenario's outcome depends on."""
        return self.outcome(width, np.zeros(len(self.written), dtype=bool)).uses

    def _split(
        self, width: int, negative: Array, parts: Parts | None
    ) -> tuple[FuzzySum, Affine, Array]:
        """Return the sum, its factors and their signs, with a term for each part."""
        factors = self.functions(width)
        if not parts:
            return self._sum, factors, negative
        split = list(parts)
        positives, negatives = np.transpose(list(parts.values()))
        whole = np.setdiff1d(np.arange(len(factors)), split)
        column = Affine.linear(sparse.eye_array(width, format="csr"))
        return (
            FuzzySum([self._numbers[i] for i in [*whole, *split, *split]]),
            Affine.stack([factors[whole], column[positives], -column[negatives]]),
            np.concatenate([negative[whole], np.repeat([False, True], len(split))]),
        )

    def _read(self, row: int, factor: Any, columns: Columns) -> None:
        if isinstance(factor, VarData) and not factor.fixed:
            variables, coefficients = [factor], [1.0]
        else:
            repn = generate_standard_repn(factor, quadratic=False)
            variables, coefficients = list(repn.linear_vars), list(repn.linear_coefs)
            self._constants[row] = float(repn.constant)
            if repn.nonlinear_expr is not None and self.vague[row]:
                # Replace the whole factor, so that interval arithmetic can find its sign.
                variables = [columns.stand_in(factor, self._component)]
                coefficients = [1.0]
                self._constants[row] = 0.0
            elif repn.nonlinear_expr is not None:
                variables.append(columns.stand_in(repn.nonlinear_expr, self._component))
                coefficients.append(1.0)
        self._cells[0].extend([row] * len(variables))
        self._cells[1].extend(columns.of(variables))
        self._coefficients.extend(coefficients)
