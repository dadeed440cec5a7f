"""Affine functions of a plan, held densely or sparsely."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
Matrix = Any  # a two-dimensional Array, or a sparse.csr_array


@dataclass(frozen=True, eq=False, slots=True)
class Affine:
    """The affine functions ``matrix @ x + constant``, one in each row.

    They can be added, and multiplied by one number or by a number for each row.
    ``weights @ functions`` gives weighted sums of them. An operation on a sparse matrix
    gives a sparse result.
    """

    matrix: Matrix
    constant: Array

    __array_ufunc__ = None  # NumPy then defers to the reflected operators

    @classmethod
    def linear(cls, matrix: Matrix) -> Affine:
        """Return functions with no constant."""
        return cls(matrix, np.zeros(matrix.shape[0]))

    @classmethod
    def stack(cls, parts: Sequence[Affine]) -> Affine:
        """Return the functions of all the parts, in their order."""
        constants = np.concatenate([part.constant for part in parts])
        return cls(stacked([part.matrix for part in parts]), constants)

    @property
    def gradient(self) -> Array:
        """The coefficients of a single function."""
        (row,) = dense(self.matrix)
        return row

    def widened(self, width: int) -> Affine:
        """Return the same functions of more variables."""
        if self.matrix.shape[1] == width:
            return self
        matrix = sparse.csr_array(self.matrix, copy=True)
        matrix.resize(len(self), width)
        return Affine(matrix, self.constant)

    def steepest(self) -> Array:
        """Return the largest absolute coefficient of each variable."""
        return column_maxima(abs(self.matrix))

    def fingerprints(self) -> list[bytes]:
        """Return a hashable key for each function, which equal functions share."""
        matrix, ends = self.matrix, [value.tobytes() for value in self.constant]
        if not sparse.issparse(matrix):
            return [row.tobytes() + end for row, end in zip(matrix, ends, strict=True)]
        matrix.sum_duplicates()
        spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
        return [
            matrix.indices[span].tobytes() + matrix.data[span].tobytes() + end
            for span, end in zip(spans, ends, strict=True)
        ]

    def distinct(self) -> tuple[Array, Array]:
        """Return the first row of each distinct function, and which of those each row is."""
        numbers: dict[bytes, int] = {}
        classes = [numbers.setdefault(key, len(numbers)) for key in self.fingerprints()]
        return np.unique(classes, return_index=True)[1], np.array(classes)

    def __call__(self, x: Array) -> Array:
        """Return the values at a plan."""
        return self.matrix @ x + self.constant

    def __len__(self) -> int:
        return len(self.constant)

    def __iter__(self) -> Iterator[Affine]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, rows: int | slice | Array | list[int]) -> Affine:
        rows = slice(rows, rows + 1) if isinstance(rows, int) else rows
        return Affine(self.matrix[rows], self.constant[rows])

    def __add__(self, other: Affine | Array | float) -> Affine:
        if isinstance(other, Affine):
            matrix = added(self.matrix, other.matrix)
            return Affine(matrix, self.constant + other.constant)
        if isinstance(other, np.ndarray | float | int):
            return Affine(self.matrix, self.constant + other)
        return NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Affine:
        return Affine(-self.matrix, -self.constant)

    def __sub__(self, other: Affine | Array | float) -> Affine:
        return self + -other

    def __mul__(self, factors: Array | float) -> Affine:
        return Affine(scaled_rows(self.matrix, factors), self.constant * factors)

    __rmul__ = __mul__

    def __truediv__(self, divisors: Array | float) -> Affine:
        return self * (1 / divisors)

    def combined(self, weights: Matrix) -> Affine:
        """Return ``weights @ self``. SciPy's matrices would not defer to that operator."""
        weights = weights[None] if weights.ndim == 1 else weights
        if sparse.issparse(self.matrix):
            weights = sparse.csr_array(weights)
        return Affine(weights @ self.matrix, weights @ self.constant)

    __rmatmul__ = combined


def dense(matrix: Matrix) -> Array:
    """Return either kind of matrix as an array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def added(first: Matrix, second: Matrix) -> Matrix:
    """Return the sum, which is sparse if either matrix is."""
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first + second
    return sparse.csr_array(first) + sparse.csr_array(second)


def stacked(matrices: Sequence[Matrix]) -> Matrix:
    """Return one matrix above the next, sparse if any is."""
    if all(isinstance(matrix, np.ndarray) for matrix in matrices):
        return np.concatenate(matrices)
    return sparse.vstack([sparse.csr_array(matrix) for matrix in matrices], "csr")


def scaled_rows(matrix: Matrix, factors: Array | float) -> Matrix:
    """Multiply each row by its factor, or all by one."""
    if not isinstance(factors, np.ndarray):
        return matrix * factors
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return _refilled(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def scaled_columns(matrix: Matrix, factors: Array) -> Matrix:
    """Multiply each column by its factor."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return _refilled(matrix, matrix.data * factors[matrix.indices])


def column_maxima(matrix: Matrix) -> Array:
    """Return the largest entry of each column."""
    if not matrix.shape[0]:
        return np.zeros(matrix.shape[1])
    return dense(matrix.max(axis=0)).ravel()


def box_minima(box: Array, functions: Affine) -> Array:
    """Return each function's minimum between the lower and upper bounds in ``box``."""
    entries = sparse.coo_array(functions.matrix)
    entries.eliminate_zeros()
    lower, upper = box
    ends = np.where(entries.data > 0, lower[entries.col], upper[entries.col])
    totals = np.bincount(entries.row, entries.data * ends, len(functions))
    return totals + functions.constant


def nonzeros(matrix: Matrix) -> int:
    """Return how many entries are not zero."""
    if isinstance(matrix, np.ndarray):
        return int(np.count_nonzero(matrix))
    return int(matrix.count_nonzero())


def row_numbers(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def marked_in_every_row(marks: Matrix, columns: Array) -> sparse.csr_array:
    """Return a matrix that is nonzero where ``marks`` is, and all down the marked ``columns``."""
    repeated = sparse.csr_array(columns[None])[np.zeros(marks.shape[0], dtype=int)]
    return sparse.csr_array(marks) + repeated


def _refilled(matrix: sparse.csr_array, values: Array) -> sparse.csr_array:
    # SciPy may sort the indices in place, so two matrices cannot share them.
    return sparse.csr_array(
        (values, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape
    )
