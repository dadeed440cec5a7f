"""A fuzzy random expression as arrays: the one place where sense and sign are settled."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.fuzzy.shapes import Shape
from pyomo_fuzzyrandom.modeling.columns import Columns, check_finite
from pyomo_fuzzyrandom.modeling.expressions import Term
from pyomo_fuzzyrandom.solvers.components import evaluating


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
        self._crisp = [row for row, term in enumerate(terms) if term.table is None]
        self._scenarios = next((t.table.scenarios for t in terms if t.table), CERTAIN)
        self._groups = _gathered(terms, self._scenarios)
        self.vague = np.zeros(len(terms), dtype=bool)
        for rows, table in self._groups:
            width = table.left + table.right + (table.core_high - table.core_low)
            self.vague[rows] = width.any(axis=0)

    def functions(self, width: int) -> sparse.csr_array:
        """Return the factors as affine functions of ``width`` variables."""
        shape = len(self.factors), width
        linear = sparse.csr_array((self._coefficients, self._cells), shape, dtype=float)
        return sparse.hstack(
            [linear, sparse.csr_array(self._constants[:, None])], "csr"
        )

    def outcome(self, width: int, negative: Array) -> Outcome:
        """Sum the terms, given which factors are never positive.

        A negative factor reflects its fuzzy number, and so does maximising: the
        ends of the core change places, and so do the spreads with their shapes.
        """
        functions = self.functions(width) * self._sign
        reflected = negative ^ (self._sign < 0)
        cores = np.zeros((2, len(self._scenarios), width + 1))
        cores += functions[self._crisp].sum(axis=0)
        sides: tuple[list[tuple[Shape, Array]], ...] = [], []
        for rows, table in self._groups:
            ends = table.core_low, table.core_high
            spreads = (table.left_shape, table.left), (table.right_shape, table.right)
            for step in (1, -1):
                items = np.flatnonzero(reflected[rows] == (step < 0))
                if not len(items):
                    continue
                factors = functions[rows[items]]
                for core, end in zip(cores, ends[::step], strict=True):
                    core += end[:, items] @ factors
                for side, (shape, spread) in zip(sides, spreads[::step], strict=True):
                    _accumulate(side, shape, step * spread[:, items] @ factors)
        left, right = map(tuple, sides)
        return Outcome(
            self.name, self._scenarios, self._sign, cores[0], cores[1], left, right
        )

    def outcome_at(self, x: Array) -> Outcome:
        """Return an outcome that is right at ``x``, whatever signs other plans have."""
        return self.outcome(len(x), self.functions(len(x)) @ np.append(x, 1.0) < 0)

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


def _gathered(
    terms: list[Term], scenarios: Scenarios
) -> list[tuple[Array, FuzzyTable]]:
    """Return, for each pair of shapes, its terms and a table with a column for each."""
    rows_of: dict[FuzzyTable, list[int]] = {}
    for row, term in enumerate(terms):
        if term.table:
            rows_of.setdefault(term.table, []).append(row)
    pairs: list[tuple[Shape, Shape]] = []  # a list, since a user's shape need not hash
    groups: dict[int, list[tuple[list[int], Array]]] = {}
    for table, rows in rows_of.items():
        if (pair := (table.left_shape, table.right_shape)) not in pairs:
            pairs.append(pair)
        own, items = table.over(scenarios), [terms[row].column for row in rows]
        parts = np.array(
            [a[:, items] for a in (own.core_low, own.core_high, own.left, own.right)]
        )
        groups.setdefault(pairs.index(pair), []).append((rows, parts))
    gathered = []
    for i, members in groups.items():
        places, blocks = zip(*members, strict=True)
        low, high, left, right = np.concatenate(blocks, axis=2)
        gathered.append(
            (
                np.concatenate(places),
                FuzzyTable(scenarios, low, high, left, right, *pairs[i]),
            )
        )
    return gathered


def _accumulate(side: list[tuple[Shape, Array]], shape: Shape, spread: Array) -> None:
    for known, total in side:
        if known == shape:
            total += spread
            return
    if spread.any():
        side.append((shape, np.ascontiguousarray(spread)))


def describe_outcome(component: Any) -> list[str]:
    """Return a line for each scenario: the fuzzy value at the present plan."""
    columns = Columns()
    terms = Terms(component, columns)
    x = columns.values()
    if np.isnan(x).any():
        return [f"{component.expr}, whose variables have no values yet"]
    outcome = terms.outcome_at(x)
    lows, highs = outcome.alpha_cuts(x, np.array([0.0, 1.0]))
    if outcome.sign < 0:
        lows, highs = 0.0 - highs, 0.0 - lows
    lines = []
    for name, (low, core_low), (high, core_high) in zip(
        outcome.scenarios, lows, highs, strict=True
    ):
        core = (
            f"{core_low:g}"
            if core_low == core_high
            else f"{core_low:g} to {core_high:g}"
        )
        lines.append(f"{name} : about {core}, between {low:g} and {high:g}")
    return lines
