"""Values and exact sparse derivatives of Pyomo expressions.

Each expression is split into a quadratic, held in arrays, and nonlinear terms. A
term is an outer function of inner quadratics, as in ``sqrt(x'Qx)``. Only the
small outer function is differentiated symbolically, and the chain rule does the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import NegationExpression, SumExpression
from pyomo.core.expr.numvalue import polynomial_degree
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.checks import Evaluating
from pyomo_fuzzyrandom.solvers.nlp.calculus import NotSmoothError, gradient, value_of

_SMALL = 60  # up to this many variables and inner functions, matrices are dense


class Derivatives:
    """A vector function of the free variables that occur in it.

    Parameters
    ----------
    functions : sequence of (component, expression)
        The component is only used to name the function in error messages.
    """

    def __init__(self, functions: Sequence[tuple[Any, Any]]) -> None:
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._repns: list[Any] = []
        self._terms: list[_Term] = []
        self._count = len(functions)
        for component, expression in functions:
            with Evaluating(component):
                self._repns.append(generate_standard_repn(expression))
        for row, (component, _) in enumerate(functions):
            for summand in _summands(self._repns[row].nonlinear_expr):
                with Evaluating(component):
                    self._terms.append(_Term(component, row, summand, self._repns))
        self._tabulate()
        self._find_structure()

    def values(self, x: Array) -> Array:
        """Return the functions' values."""
        inner = self._quadratics(x)
        values = inner[: self._count].astype(float)
        for term in self._terms:
            values[term.row] += term.evaluate([term.outer], inner)[0]
        return values

    def jacobian(self, x: Array) -> Array:
        """Return the first derivatives at ``jacobian_structure``."""
        slopes = self._slopes(x)
        if not self._terms:
            return np.bincount(
                self._jacobian_places, slopes, len(self.jacobian_structure[0])
            )
        chain = self._chain(self._gradients(self._quadratics(x)))
        return _entries(chain @ self._inner_jacobian(slopes), self.jacobian_structure)

    def hessian(self, x: Array, weights: Array) -> Array:
        """Return the weighted sum of the Hessians at ``hessian_structure``."""
        total = np.zeros(len(self.hessian_structure[0]))
        if self._terms:
            inner = self._quadratics(x)
            curvatures = [
                weights[t.row] * t.evaluate(t.hessian, inner) for t in self._terms
            ]
            outer = self._outer_hessian(np.concatenate(curvatures))
            jacobian = self._inner_jacobian(self._slopes(x))
            total += _entries(jacobian.T @ outer @ jacobian, self.hessian_structure)
            weights = weights @ self._chain(self._gradients(inner))
        rows, first, second, coefficients = self._products
        direct = weights[rows] * coefficients * np.where(first == second, 2.0, 1.0)
        return total + np.bincount(self._hessian_places, direct, len(total))

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._columns[id(variable)]

    def _tabulate(self) -> None:
        repns, column = self._repns, self._column
        every = np.arange(len(repns))
        self._constants = np.array([r.constant for r in repns], dtype=float)
        rows = np.repeat(every, [len(r.linear_vars) for r in repns])
        columns = np.array([column(v) for r in repns for v in r.linear_vars], dtype=int)
        self._linear = np.array([c for r in repns for c in r.linear_coefs], dtype=float)
        pairs = [column(v) for r in repns for pair in r.quadratic_vars for v in pair]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        owners = np.repeat(every, [len(r.quadratic_vars) for r in repns])
        products = np.array([c for r in repns for c in r.quadratic_coefs], dtype=float)
        self._products = owners, first, second, products
        self._shape = len(repns), len(self.variables)
        self._matrix = self._assembled(self._linear, (rows, columns), self._shape)
        # A linear term has one slope, and a product has one for each of its factors.
        self._slope_cells = (
            np.concatenate([rows, owners, owners]),
            np.concatenate([columns, first, second]),
        )

    def _find_structure(self) -> None:
        _, first, second, _ = self._products
        jacobian = self._slope_cells
        hessian = np.maximum(first, second), np.minimum(first, second)
        links = [(row, row) for row in range(self._count)]
        links += [(term.row, i) for term in self._terms for i in term.inputs]
        self._chain_cells = _cells(links)
        self._outer_cells = _cells([c for term in self._terms for c in term.cells])
        if self._terms:
            inner = self._inner_jacobian(np.ones(len(jacobian[0])))
            chain = self._chain(np.ones(sum(len(t.inputs) for t in self._terms)))
            outer = self._outer_hessian(np.ones(sum(len(t.cells) for t in self._terms)))
            jacobian = (chain @ inner).nonzero()
            more = sparse.tril(sparse.coo_array(inner.T @ outer @ inner)).nonzero()
            hessian = tuple(np.hstack([hessian, more]))
        self.jacobian_structure, self._jacobian_places = self._merged(*jacobian)
        self.hessian_structure, places = self._merged(*hessian)
        self._hessian_places = places[: len(first)]

    def _merged(self, rows: Array, columns: Array) -> tuple[tuple[Array, Array], Array]:
        width = max(1, len(self.variables))
        cells, places = np.unique(
            rows.astype(np.int64) * width + columns, return_inverse=True
        )
        return np.divmod(cells, width), places

    def _quadratics(self, x: Array) -> Array:
        rows, first, second, coefficients = self._products
        products = np.bincount(
            rows, coefficients * x[first] * x[second], self._shape[0]
        )
        return self._constants + self._matrix @ x + products

    def _slopes(self, x: Array) -> Array:
        _, first, second, coefficients = self._products
        return np.concatenate(
            [self._linear, coefficients * x[second], coefficients * x[first]]
        )

    def _assembled(
        self, values: Array, cells: tuple[Array, ...], shape: tuple[int, int]
    ) -> Any:
        """Return a matrix, which is dense if small, to avoid SciPy's overhead."""
        if max(self._shape) > _SMALL:
            return sparse.csr_array((values, cells), shape)
        places = cells[0] * shape[1] + cells[1]
        return np.bincount(places, values, shape[0] * shape[1]).reshape(shape)

    def _inner_jacobian(self, slopes: Array) -> Any:
        return self._assembled(slopes, self._slope_cells, self._shape)

    def _gradients(self, inner: Array) -> Array:
        return np.concatenate([t.evaluate(t.gradient, inner) for t in self._terms])

    def _chain(self, gradients: Array) -> Any:
        """Return the derivatives of the functions by all the quadratics."""
        values = np.concatenate([np.ones(self._count), gradients])
        return self._assembled(values, self._chain_cells, (self._count, self._shape[0]))

    def _outer_hessian(self, values: Array) -> Any:
        return self._assembled(values, self._outer_cells, (self._shape[0],) * 2)


class _Term:
    """An outer function of stand-in variables, one for each inner quadratic."""

    def __init__(
        self, component: Any, row: int, expression: Any, repns: list[Any]
    ) -> None:
        self.row = row
        self.inputs: list[int] = []
        self._stand_ins: list[Any] = []
        self.outer = self._abstract(expression, repns)
        try:
            self.gradient = gradient(self.outer, self._stand_ins)
            second = [gradient(slope, self._stand_ins) for slope in self.gradient]
        except NotSmoothError as error:
            raise FuzzyRandomError(
                f"{component.name!r} has no derivatives ({error}). Write it with smooth "
                "functions, without Expr_if or external functions."
            ) from error
        entries = [
            ((i, j), entry)
            for i, line in zip(self.inputs, second, strict=True)
            for j, entry in zip(self.inputs, line, strict=True)
            if not (isinstance(entry, int | float) and entry == 0)
        ]
        self.cells = [cell for cell, _ in entries]
        self.hessian = [entry for _, entry in entries]

    def evaluate(self, expressions: list[Any], inner: Array) -> Array:
        """Evaluate expressions of the stand-ins; NaN where they are undefined."""
        # The slopes of abs and sqrt divide by zero at exactly 0, a common start.
        for nudge in (0.0, 1e-12):
            for variable, value in zip(
                self._stand_ins, inner[self.inputs].tolist(), strict=True
            ):
                variable.set_value(value + nudge, skip_validation=True)
            try:
                return np.array([value_of(e) for e in expressions], dtype=float)
            except ZeroDivisionError:
                continue
        return np.full(len(expressions), np.nan)

    def _abstract(self, node: Any, repns: list[Any]) -> Any:
        degree = polynomial_degree(node)
        if degree == 0:
            return pyo.value(node)
        if (
            degree in (1, 2)
            and (repn := generate_standard_repn(node)).nonlinear_expr is None
        ):
            stand_in = pyo.Var(initialize=0.5)
            stand_in.construct()
            self._stand_ins.append(stand_in)
            self.inputs.append(len(repns))
            repns.append(repn)
            return stand_in
        arguments = [self._abstract(argument, repns) for argument in node.args]
        if node.is_named_expression_type():
            return arguments[0]
        if isinstance(node, SumExpression):
            return sum(arguments)
        return node.create_node_with_local_data(tuple(arguments))


def _summands(expression: Any) -> Iterator[Any]:
    if isinstance(expression, SumExpression):
        for argument in expression.args:
            yield from _summands(argument)
    elif isinstance(expression, NegationExpression):
        yield from (-summand for summand in _summands(expression.arg(0)))
    elif expression is not None:
        yield expression


def _cells(pairs: list[tuple[int, int]]) -> tuple[Array, ...]:
    return tuple(np.array(pairs, dtype=int).reshape(-1, 2).T)


def _entries(matrix: Any, cells: tuple[Array, Array]) -> Array:
    matrix = matrix.tocsr() if sparse.issparse(matrix) else matrix
    return matrix[cells] if len(cells[0]) else np.zeros(0)
