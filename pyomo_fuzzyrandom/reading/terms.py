"""A fuzzy random expression as arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.sums import FuzzySum
from pyomo_fuzzyrandom.reading.columns import Columns, check_finite
from pyomo_fuzzyrandom.solvers.checks import evaluating


class Terms:
    """The terms of one objective or soft limit, with Params at their present values.

    Attributes
    ----------
    factors : list
        Each term's crisp factor, as the user wrote it.
    vague : numpy.ndarray
        Which terms have a spread or a wide core, so that their factor's sign matters.
    """

    def __init__(self, component: Any, columns: Columns) -> None:
        self.name, self._sign = component.name, int(component.sense)
        terms = component.expr.terms
        self.factors = [term.factor for term in terms]
        self._cells: tuple[list[int], list[int]] = [], []
        self._coefficients: list[float] = []
        self._constants = np.zeros(len(terms))
        with evaluating(component):
            for row, factor in enumerate(self.factors):
                self._read(row, factor, columns)
        check_finite(sum(self._coefficients) + self._constants.sum(), component)
        self._sum = FuzzySum([(term.table, term.column, term.row) for term in terms])
        self.vague = self._sum.vague

    def functions(self, width: int) -> Affine:
        """Return the factors as functions of ``width`` variables."""
        shape = len(self.factors), width
        matrix = sparse.csr_array((self._coefficients, self._cells), shape, dtype=float)
        return Affine(matrix, self._constants)

    def outcome(self, width: int, negative: Array) -> Outcome:
        """Sum the terms, given which factors are never positive."""
        return self._sum.outcome(self.name, self._sign, self.functions(width), negative)

    def outcome_at(self, x: Array) -> Outcome:
        """Return an outcome that is right at ``x``, whatever signs other plans have."""
        return self.outcome(len(x), self.functions(len(x))(x) < 0)

    def _read(self, row: int, factor: Any, columns: Columns) -> None:
        if isinstance(factor, VarData) and not factor.fixed:
            variables, coefficients = [factor], [1.0]
        else:
            repn = generate_standard_repn(factor, quadratic=False)
            if repn.nonlinear_expr is not None:
                raise FuzzyRandomError(
                    f"{self.name!r} has the nonlinear term {str(factor)[:200]}. Fix one of "
                    "its variables, or give it a variable of its own, defined by a Constraint."
                )
            variables, coefficients = repn.linear_vars, repn.linear_coefs
            self._constants[row] = float(repn.constant)
        self._cells[0].extend([row] * len(variables))
        self._cells[1].extend(columns.of(variables))
        self._coefficients.extend(coefficients)
