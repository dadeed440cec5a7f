"""The maximin problem as an exact, smooth NLP on a Pyomo block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.measures import excess
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.shapes import Shape
from pyomo_fuzzyrandom.modeling.maximin.alpha_cuts import (
    NoAlgebraError,
    check_algebra,
    radius,
    variable,
)
from pyomo_fuzzyrandom.modeling.maximin.writer import BlockWriter
from pyomo_fuzzyrandom.solvers.nlp.scratch import finite, linear

Writer = Callable[[Affine], list[Any]]
Minima = Callable[[Affine], Array]


def has_algebra(criterion: Criterion) -> bool:
    """Return whether `formulate` can write all the shapes of a criterion."""
    try:
        for shape in criterion.shapes:
            check_algebra(shape)
    except NoAlgebraError:
        return False
    return True


def formulate(
    block: Any,
    criteria: Sequence[Criterion],
    preference: Preference,
    write: Writer,
    x: Array,
    minima: Minima | None = None,
) -> None:
    """Write the maximin problem on ``block``, with its variables initialised for the plan ``x``.

    `MaximinBlock` gives the equations. ``write`` turns affine functions into Pyomo
    expressions. ``minima`` returns lower bounds of affine functions. If it is given,
    the form is the one for a global solver: each scenario's weight is binary, and each
    affine function is bounded.
    """
    for criterion in criteria:
        for shape in criterion.shapes:
            check_algebra(shape)
    names = [criterion.name for criterion in criteria]
    cells = [(c.name, k) for c in criteria for k in range(len(c.probabilities))]
    # -1 is never active at an optimum, but 0 would leave no interior where N < 0.
    block.degree = pyo.Var(cells, bounds=(0 if minima else -1, 1))
    block.helper = pyo.VarList()
    block.definitions = pyo.ConstraintList()
    block.cuts = pyo.ConstraintList()
    block.expectation, block.score = pyo.Expression(names), pyo.Expression(names)
    for criterion in criteria:
        degrees = [block.degree[criterion.name, k] for k in range(len(criterion.core))]
        for degree, value in zip(degrees, criterion.degrees(x).tolist(), strict=True):
            degree.set_value(value)
        rows = _DegreeWriter(block, write, x, minima)
        if criterion.linear:
            rows.ratios(criterion, degrees)
        else:
            rows.alpha_cuts(criterion, degrees)
        block.expectation[criterion.name] = linear(criterion.probabilities, degrees)
        possible = criterion.probabilities > 0
        writer = BlockWriter(
            block, np.array(degrees, dtype=object)[possible], binary=bool(minima)
        )
        score = criterion.attitude.write(writer, criterion.probabilities[possible])
        block.score[criterion.name] = np.ravel(np.array(score, dtype=object))[0]

    scores = [block.score[name] for name in names]
    block.level = pyo.Var(
        initialize=preference.achievement(np.array([pyo.value(s) for s in scores]))
    )
    block.lowest = pyo.Constraint(names)
    block.floor = pyo.Constraint(names)
    blended = preference.blended(as_array(scores))
    for criterion, term, offset, floor in zip(
        criteria,
        blended,
        preference.offsets.tolist(),
        preference.floors.tolist(),
        strict=True,
    ):
        name, p = criterion.name, criterion.probabilities
        if offset < np.inf:
            block.lowest[name] = block.level <= term + offset
        if floor > 0:
            least = criterion.attitude.eased(floor, p[p > 0])
            block.floor[name] = block.score[name] >= least
    total = sum(
        w * s for w, s in zip(preference.augmentation.tolist(), scores, strict=True)
    )
    block.objective = pyo.Objective(expr=block.level + total, sense=pyo.maximize)


def as_array(expressions: Sequence[Any]) -> Array:
    """Return Pyomo expressions as a vector."""
    array = np.empty(len(expressions), dtype=object)
    array[:] = expressions
    return array


def _weight_of_spread(block: Any, criterion: Criterion, shape: Shape, h: Any) -> Any:
    """Return an expression that is at least `Criterion.weight`."""
    if criterion.measure.is_optimistic:
        return -radius(block, shape, h, at_most=True)
    return radius(block, shape, 1 - h, at_most=False)


class _DegreeWriter:
    """Writes the rows that keep each ``degree`` at or below the true one."""

    def __init__(
        self,
        block: Any,
        write: Writer,
        x: Array,
        minima: Minima | None,
    ) -> None:
        self._block, self._write, self._x, self._minima = block, write, x, minima

    def ratios(self, criterion: Criterion, degrees: list[Any]) -> None:
        numerators = self._define(criterion.numerator)
        # D >= 1 for a feasible plan, and a lower bound of 1 would leave no interior.
        denominators = self._define(criterion.denominator, least=0.5)
        for degree, numerator, denominator in zip(
            degrees, numerators, denominators, strict=True
        ):
            weight = self._weight(degree)
            lowest = getattr(numerator, "lb", None)
            if lowest is None:
                self._block.cuts.add(degree * denominator <= weight * numerator)
            else:  # the same for a binary weight, and tighter when that is relaxed
                slack = min(lowest, 0.0) * (1 - weight)
                self._block.cuts.add(degree * denominator <= numerator - slack)

    def alpha_cuts(self, criterion: Criterion, degrees: list[Any]) -> None:
        block = self._block
        cores = self._define(criterion.core)
        spreads = [(shape, self._define(rows)) for shape, rows in criterion.spreads]
        for k, degree in enumerate(degrees):
            h = variable(block, degree.value, 0, 1)
            allowed = radius(block, criterion.goal_shape, h, at_most=True)
            weighted = [
                (_weight_of_spread(block, criterion, shape, h), spread[k])
                for shape, spread in spreads
            ]
            formula = excess(cores[k] - allowed, weighted)
            gap = variable(block, pyo.value(formula), None, None)
            block.definitions.add(gap == formula)
            block.cuts.add(degree <= h)
            block.cuts.add(
                (self._weight(degree) if self._minima else degree) * gap <= 0
            )

    def _weight(self, degree: Any) -> Any:
        weight = variable(self._block, degree.value > 0, 0, 1)
        if self._minima:
            weight.domain = pyo.Binary
            self._block.cuts.add(degree <= weight)
        return weight

    def _define(self, functions: Affine, least: float = -np.inf) -> list[Any]:
        """Give each affine function a variable, which keeps the Hessian small."""
        lows, highs = np.full(len(functions), least), np.full(len(functions), np.inf)
        if self._minima:
            lows = np.maximum(lows, self._minima(functions) - 1e-7)
            highs = 1e-7 - self._minima(-functions)
        defined = []
        for body, value, low, high in zip(
            self._write(functions), functions(self._x), lows, highs, strict=True
        ):
            if body.nargs() > 1:
                defined.append(variable(self._block, value, finite(low), finite(high)))
                self._block.definitions.add(defined[-1] == body)
            else:
                defined.append(float(value))
        return defined
