"""Vectors of linear expressions, so that a program's rows read like equations.

Pyomo and linopy offer this too, but take milliseconds to build rows that the search
needs in microseconds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix, added, scaled_rows

_NONE = np.empty(0, dtype=int)


class Entries(NamedTuple):
    """Coefficients of a program's auxiliary variables; duplicates are summed."""

    rows: Array = _NONE
    columns: Array = _NONE
    values: Array = np.empty(0)

    @classmethod
    def stack(cls, parts: Sequence[Expression]) -> Entries:
        """Return the entries of expressions that are placed one below the other."""
        shifted, first = [cls()], 0
        for part in parts:
            shifted.append(part.own._replace(rows=part.own.rows + first))
            first += len(part)
        return cls(*map(np.concatenate, zip(*shifted, strict=True)))

    def matrix(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Return them as a sparse matrix."""
        return sparse.csr_array((self.values, (self.rows, self.columns)), shape)

    def array(self, shape: tuple[int, int]) -> Array:
        """Return them as a dense matrix."""
        cells = self.rows * shape[1] + self.columns
        return np.bincount(cells, self.values, shape[0] * shape[1]).reshape(shape)


@dataclass(frozen=True, eq=False, slots=True)
class Expression:
    """The vector ``on_plan @ x + own @ variables + constant``.

    ``x`` is the plan and ``variables`` are the auxiliary variables. ``on_plan`` may be
    ``None``. An expression can be added to another one, to `Affine` functions and to
    numbers, and one of length 1 is broadcast. ``<=``, ``>=`` and `equals` give `Rows`.
    """

    on_plan: Matrix | None
    own: Entries
    constant: Array

    __array_ufunc__ = None  # NumPy then defers to the reflected operators

    @classmethod
    def of(cls, term: Term) -> Expression:
        """Return functions of the plan, or numbers, as an expression."""
        if isinstance(term, Expression):
            return term
        if isinstance(term, Affine):
            return cls(term.matrix, Entries(), term.constant)
        return cls(None, Entries(), np.atleast_1d(np.asarray(term, dtype=float)))

    @classmethod
    def variables(cls, columns: Array) -> Expression:
        """Return the auxiliary variables with these indices."""
        own = Entries(np.arange(len(columns)), columns, np.ones(len(columns)))
        return cls(None, own, np.zeros(len(columns)))

    @classmethod
    def stack(cls, parts: Sequence[Expression]) -> Expression:
        """Concatenate expressions that use only auxiliary variables."""
        constant = np.concatenate([part.constant for part in parts])
        return cls(None, Entries.stack(parts), constant)

    def combined(self, weights: Matrix) -> Expression:
        """Return ``weights @ self``, for a sparse matrix too."""
        if isinstance(weights, np.ndarray) and self.on_plan is None:
            # SciPy would be slower.
            values = np.atleast_2d(weights)[:, self.own.rows] * self.own.values
            rows, cells = np.nonzero(values)
            own = Entries(rows, self.own.columns[cells], values[rows, cells])
            return Expression(None, own, np.atleast_1d(weights @ self.constant))
        weights = sparse.csr_array(weights[None] if weights.ndim == 1 else weights)
        width = self.own.columns.max(initial=0) + 1
        product = (weights @ self.own.matrix((len(self), width))).tocoo()
        on_plan = None if self.on_plan is None else weights @ self.on_plan
        entries = Entries(
            product.row.astype(int), product.col.astype(int), product.data
        )
        return Expression(on_plan, entries, weights @ self.constant)

    __rmatmul__ = combined

    def sum(self) -> Expression:
        """Return the total."""
        return np.ones(len(self)) @ self

    def equals(self, other: Term) -> Rows:
        """Return the rows ``self == other``."""
        return Rows(self - other, equality=True)

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: Any) -> Expression:
        if isinstance(rows, int) and rows >= 0 and self.on_plan is None:
            # The usual case, without SciPy's overhead.
            mine = self.own.rows == rows
            one = Entries(
                self.own.rows[mine] - rows,
                self.own.columns[mine],
                self.own.values[mine],
            )
            return Expression(None, one, self.constant[rows : rows + 1])
        rows, own = np.atleast_1d(np.arange(len(self))[rows]), self.own
        counts = np.bincount(own.rows, minlength=len(self))
        firsts, taken = np.cumsum(counts) - counts, counts[rows]
        within = np.arange(taken.sum()) - np.repeat(np.cumsum(taken) - taken, taken)
        cells = np.argsort(own.rows, kind="stable")[
            np.repeat(firsts[rows], taken) + within
        ]
        places = np.repeat(np.arange(len(rows)), taken)
        return Expression(
            None if self.on_plan is None else self.on_plan[rows],
            Entries(places, own.columns[cells], own.values[cells]),
            self.constant[rows],
        )

    def __add__(self, term: Term) -> Expression:
        if isinstance(term, int | float):
            return Expression(self.on_plan, self.own, self.constant + term)
        other = Expression.of(term)
        a, b = self._repeated(len(other)), other._repeated(len(self))
        if a.on_plan is None or b.on_plan is None:
            on_plan = b.on_plan if a.on_plan is None else a.on_plan
        else:
            on_plan = added(a.on_plan, b.on_plan)
        own = Entries(*map(np.concatenate, zip(a.own, b.own, strict=True)))
        return Expression(on_plan, own, a.constant + b.constant)

    __radd__ = __add__

    def __mul__(self, factors: Array | float) -> Expression:
        each = isinstance(factors, np.ndarray)
        a = self._repeated(np.size(factors)) if each else self
        on_plan = None if a.on_plan is None else scaled_rows(a.on_plan, factors)
        values = a.own.values * (np.take(factors, a.own.rows) if each else factors)
        return Expression(on_plan, a.own._replace(values=values), a.constant * factors)

    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1.0

    def __sub__(self, term: Term) -> Expression:
        return self + -term

    def __rsub__(self, term: Term) -> Expression:
        return -self + term

    def __le__(self, term: Term) -> Rows:
        return Rows(self - term)

    def __ge__(self, term: Term) -> Rows:
        return Rows(-self + term)

    def _repeated(self, count: int) -> Expression:
        return self[np.zeros(count, dtype=int)] if len(self) == 1 != count else self


Term = Expression | Affine | Array | float


@dataclass(frozen=True, eq=False)
class Rows:
    """``expression <= 0``, or ``== 0``."""

    expression: Expression
    equality: bool = False
