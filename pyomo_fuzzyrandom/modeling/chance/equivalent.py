"""The crisp equivalent of one side of a chance constraint, in each scenario.

At a fixed level every fuzzy coefficient counts as one number for a positive factor, and as
another for a negative factor. `pyomo_fuzzyrandom.fuzzy.measures` has the formulas.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.measures import Measure
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape
from pyomo_fuzzyrandom.modeling.cells import Cells, Number, is_vague, numbers
from pyomo_fuzzyrandom.modeling.chance.bounds import identity, summands
from pyomo_fuzzyrandom.modeling.chance.signs import Part, Signs
from pyomo_fuzzyrandom.modeling.expressions import Term
from pyomo_fuzzyrandom.modeling.formulas import Formula, is_constant, is_number


@dataclass(frozen=True)
class Weight(Formula):
    """A measure's radius for a shape or, without a shape, its caution."""

    measure: Measure
    shape: Shape | None

    def compute(self, *values: float) -> float:
        """Return it at a level."""
        (level,) = values
        self.measure.check(level)
        if self.shape is None:
            return float(self.measure.caution(level))
        return float(self.measure.radius(self.shape, np.array([float(level)]))[0])


class Defuzzifier:
    """Turns fuzzy numbers into the crisp ones that count for a measure and a level."""

    def __init__(self, measure: Measure, level: Any, owner: str) -> None:
        self._measure, self._level, self._owner = measure, level, owner
        self._caution = (
            measure.caution(level)
            if measure.has_fixed_caution
            else Weight(owner, measure, None).of(level)
        )
        self._radii: dict[int, Any] = {}
        self._known: dict[Hashable, Any] = {}

    @property
    def may_be_optimistic(self) -> bool:
        """Whether a wider spread can loosen the row, now or at another value of the level."""
        return not is_number(self._caution) or self._caution < 0.5

    def crisp(self, number: Number, table: FuzzyTable, is_reflected: bool) -> Any:
        """Return the number that counts. Equal arguments give the same object."""
        if not is_vague(number):
            return number[0]
        key = number, id(table.left_shape), id(table.right_shape), is_reflected
        if key not in self._known:
            self._known[key] = self._weighted_ends(number, table, is_reflected)
        return self._known[key]

    def _weighted_ends(
        self, number: Number, table: FuzzyTable, is_reflected: bool
    ) -> Any:
        core_low, core_high, left, right = number
        of_upper = 1 - self._caution if is_reflected else self._caution
        ends = [
            (1 - of_upper, core_low, -left, table.left_shape),
            (of_upper, core_high, right, table.right_shape),
        ]
        return sum(
            weight * (core + spread * self._radius(shape) if spread else core)
            for weight, core, spread, shape in ends
            if not _is_zero(weight)
        )

    def _radius(self, shape: Shape) -> Any:
        if id(shape) not in self._radii:
            if is_constant(self._level):
                radius = Weight(self._owner, self._measure, shape).of(self._level)
            elif isinstance(shape, Linear):
                radius = self._measure.radius(shape, self._level)
            else:
                raise FuzzyRandomError(
                    f"The level can be a variable only with straight sides, not with the "
                    f"shape {shape!r}. Make it a number or a mutable Param."
                )
            self._radii[id(shape)] = radius
        return self._radii[id(shape)]


@dataclass
class Group:
    """The scenarios whose rows  sign * body + constant <= 0  differ only in the constant."""

    body: Any
    constants: dict[int, Any] = field(default_factory=dict)


@dataclass
class _Sum:
    """A constant, and by each piece's id the piece with its coefficient."""

    constant: Any = 0.0
    linear: dict[int, tuple[Any, Any]] = field(default_factory=dict)

    def add(self, coefficient: Any, piece: Any) -> None:
        if piece is None:
            self.constant = self.constant + coefficient
        elif id(piece) in self.linear:
            self.linear[id(piece)] = piece, self.linear[id(piece)][1] + coefficient
        elif not _is_zero(coefficient):
            self.linear[id(piece)] = piece, coefficient

    def key(self) -> Hashable:
        return frozenset((i, identity(a)) for i, (_, a) in self.linear.items())

    def products(self) -> list[Any]:
        return [a * piece for piece, a in self.linear.values()]


def equivalent(
    terms: list[Term],
    sign: int,
    possible: list[int],
    cells: Cells,
    defuzzifier: Defuzzifier,
    signs: Signs,
) -> list[Group]:
    """Return the rows for  sign * sum(terms) <= 0  in the ``possible`` scenarios."""
    shared, own = _Sum(), {k: _Sum() for k in possible}
    for term in terms:
        if (table := term.table) is None:
            shared.add(*_whole(term.factor)[:2])
            continue
        if table.is_random:
            targets = [(own[k], number) for k, number in cells.of(term) if k in own]
        else:
            targets = [(shared, numbers(term)[0])]
        if any(is_vague(number) for _, number in targets):
            parts = signs.parts(term.factor)
        elif term.row is None:
            parts = [_whole(term.factor)]
        else:  # each scenario has a factor of its own, perhaps alike but for a constant
            parts = [Part(*pair, False) for pair in summands(term.factor)]
        for scale, piece, is_negative in parts:
            for total, number in targets:
                crisp = defuzzifier.crisp(number, table, is_negative != (sign < 0))
                total.add(crisp * scale, piece)
    groups: dict[Hashable, Group] = {}
    common = shared.products()
    for k, total in own.items():
        if (key := total.key()) not in groups:
            products = common + total.products()
            body = products[0] if len(products) == 1 else pyo.quicksum(products)
            groups[key] = Group(body)
        groups[key].constants[k] = sign * (shared.constant + total.constant)
    return list(groups.values())


def _whole(factor: Any) -> Part:
    return (
        Part(factor, None, False) if is_constant(factor) else Part(1.0, factor, False)
    )


def _is_zero(value: Any) -> bool:
    return is_number(value) and value == 0
