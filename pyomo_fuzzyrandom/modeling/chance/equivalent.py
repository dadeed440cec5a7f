"""The crisp equivalent of one side of a chance constraint, in each scenario.

At a fixed level every fuzzy coefficient counts as one number for a positive factor, and as
another for a negative factor. `pyomo_fuzzyrandom.fuzzy.measures` has the formulas.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.measures import Measure, area, excess, weighted_core
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.cells import Cells, Number, is_vague
from pyomo_fuzzyrandom.modeling.chance.bounds import identity, summands
from pyomo_fuzzyrandom.modeling.chance.budgets import Deviations
from pyomo_fuzzyrandom.modeling.chance.products import LevelProducts
from pyomo_fuzzyrandom.modeling.chance.rows import RowWriter
from pyomo_fuzzyrandom.modeling.chance.signs import Part, Signs
from pyomo_fuzzyrandom.modeling.formulas import Formula, is_constant, is_number


@dataclass(frozen=True)
class Weight(Formula):
    """A measure's radius for a shape or, without a shape, its caution, at a mutable level.

    `pyomo_fuzzyrandom.fuzzy.measures` defines both terms.
    """

    measure: Measure
    shape: Shape | None
    # Every row of a large constraint asks for the same value.
    known: dict[float, float] = field(default_factory=dict, compare=False)

    def compute(self, *values: float) -> float:
        """Return the weight at a level."""
        (level,) = values
        if level not in self.known:
            self.known[level] = self._at(level)
        return self.known[level]

    def _at(self, level: float) -> float:
        self.measure.check(level)
        if self.shape is None:
            return float(self.measure.caution(level))
        return float(self.measure.radius(self.shape, np.array([float(level)]))[0])


class Defuzzifier:
    """Turns fuzzy numbers into the crisp ones that count for a measure and a level."""

    def __init__(self, measure: Measure, level: Any, owner: str) -> None:
        self._measure, self._level, self._owner = measure, level, owner
        if is_constant(level) and not measure.has_fixed_caution:
            self._caution = Weight(owner, measure, None).of(level)
        else:  # the bounds of a variable credibility lie on one side of 1/2
            self._caution = measure.caution(
                level.ub if measure.name == "credibility" else level
            )
        self._radii: dict[int, Any] = {}
        self._known: dict[Hashable, dict[Number, Any]] = {}

    @property
    def may_be_optimistic(self) -> bool:
        """Whether a wider spread can loosen the row, at any value that the level can take."""
        if not is_constant(self._caution):
            return bool(self._measure.caution(self._level.lb) < 0.5)
        return not is_number(self._caution) or self._caution < 0.5

    def crisp(
        self, numbers: list[Number], table: FuzzyTable, is_reflected: bool
    ) -> list[Any]:
        """Return the number that counts for each fuzzy one. Equal ones get the same object."""
        of_upper = 1 - self._caution if is_reflected else self._caution
        of_left = of_right = 0.0
        if not _is_zero(1 - of_upper) and any(number[2] for number in numbers):
            of_left = (of_upper - 1) * self._radius(table.left_shape)
        if not _is_zero(of_upper) and any(number[3] for number in numbers):
            of_right = of_upper * self._radius(table.right_shape)

        def weighted(
            core_low: float, core_high: float, left: float, right: float
        ) -> Any:
            core = weighted_core(core_low, core_high, of_upper)
            return excess(core, [(of_left, left), (of_right, right)])

        if is_number(self._level):
            return [weighted(*number) for number in numbers]
        key = id(table.left_shape), id(table.right_shape), is_reflected
        known = self._known.setdefault(key, {})
        for number in numbers:
            if number not in known:
                known[number] = weighted(*number) if is_vague(number) else number[0]
        return [known[number] for number in numbers]

    def apart(
        self, numbers: list[Number], table: FuzzyTable, is_reflected: bool
    ) -> tuple[list[Any], list[Any]]:
        """Return the two summands of `crisp`: what the cores give, and what the spreads add."""
        cores = [(low, high, 0.0, 0.0) for low, high, _, _ in numbers]
        spreads = [(0.0, 0.0, left, right) for _, _, left, right in numbers]
        return (
            self.crisp(cores, table, is_reflected),
            self.crisp(spreads, table, is_reflected),
        )

    def _radius(self, shape: Shape) -> Any:
        if id(shape) not in self._radii:
            if is_constant(self._level):
                radius = Weight(self._owner, self._measure, shape).of(self._level)
            elif self._measure.name == "expected interval":
                radius = area(shape)
            elif isinstance(shape, Linear) and self._measure.name == "credibility":
                radius = (2 * self._level - 1) * (1 if self._caution else -1)
            elif isinstance(shape, Linear):
                radius = self._measure.radius(shape, self._level)
            else:
                raise FuzzyRandomError(
                    "The level can be a variable only with the shape Linear(), not "
                    f"with the shape {shape!r}. Make it a number or a mutable Param."
                )
            self._radii[id(shape)] = radius
        return self._radii[id(shape)]


@dataclass
class Group:
    """The scenarios whose rows  sign * body + constant <= 0  differ only in the constant.

    ``widest`` is the body without any budget, which no plan needs to exceed.
    """

    body: Any
    widest: Any
    constants: dict[int, Any] = field(default_factory=dict)


class _Linear:
    """A sum of pieces, each with its coefficient."""

    def __init__(self) -> None:
        self._by_id: dict[int, tuple[Any, Any]] = {}

    def add(self, coefficient: Any, piece: Any) -> None:
        if id(piece) in self._by_id:
            self._by_id[id(piece)] = piece, self._by_id[id(piece)][1] + coefficient
        elif not _is_zero(coefficient):
            self._by_id[id(piece)] = piece, coefficient

    def key(self) -> Hashable:
        return frozenset((i, identity(a)) for i, (_, a) in self._by_id.items())

    def products(self) -> list[Any]:
        return [a * piece for piece, a in self._by_id.values()]


def equivalent(
    terms: list[Term],
    sign: int,
    cells: Cells,
    defuzzifier: Defuzzifier,
    signs: Signs,
    rows: RowWriter,
) -> list[Group]:
    """Return the rows for  sign * sum(terms) <= 0  in the scenarios that can happen."""
    # Keyed by the scenario's position. The key None holds what all scenarios share.
    constants: dict[int | None, Any] = defaultdict(float)
    linear: dict[int | None, _Linear] = defaultdict(_Linear)
    budgets: dict[Hashable, Deviations] = {}
    products = LevelProducts(rows)
    for term in terms:
        places, numbers = cells.of(term)
        vague, table = any(map(is_vague, numbers)), term.table
        for scale, piece, is_negative in _parts(term, signs, vague):
            is_reflected, values = is_negative != (sign < 0), [n[0] for n in numbers]
            if vague and table and table.budget:
                if (key := table.budget.key) not in budgets:
                    budgets[key] = Deviations(rows, table.budget.size)
                values, beyond = defuzzifier.apart(numbers, table, is_reflected)
                item = table.sources_of(term.column)[0]
                for k, value, number in zip(places, beyond, numbers, strict=True):
                    if any(number[2:]):
                        for a, own in products.of(value, piece):
                            budgets[key].add(k, item, (a, sign * scale, own))
            elif vague and table:
                values = defuzzifier.crisp(numbers, table, is_reflected)
            for k, value in zip(places, values, strict=True):
                for coefficient, own in products.of(value, piece):
                    if own is None:
                        constants[k] += coefficient * (sign * scale)
                    else:
                        linear[k].add(coefficient * scale, own)
    deviations = defaultdict(list)
    for budget in budgets.values():
        for k, limited, in_full in budget.totals(cells.possible):
            if is_constant(limited):
                constants[k] += limited
            else:
                deviations[k].append((limited, in_full))
    groups: dict[Hashable, Group] = {}
    shared, nothing = linear[None].products(), frozenset[Any]()
    for k in cells.possible:
        own = linear[k].key() if k in linear else nothing
        if (key := (own, *(id(limited) for limited, _ in deviations[k]))) not in groups:
            addends = shared + linear[k].products()
            body = widest = addends[0] if len(addends) == 1 else sum(addends)
            for limited, in_full in deviations[k]:
                body, widest = body + sign * limited, widest + sign * in_full
            groups[key] = Group(body, widest)
        groups[key].constants[k] = constants[None] + constants[k]
    return list(groups.values())


def _parts(term: Term, signs: Signs, vague: bool) -> list[Part]:
    if vague:
        return signs.parts(term.factor)
    if term.row is None:
        return [_whole(term.factor)]
    # Split the factor, since the scenarios' factors may differ only by a constant.
    return [Part(*pair, False) for pair in summands(term.factor)]


def _whole(factor: Any) -> Part:
    return (
        Part(factor, None, False) if is_constant(factor) else Part(1.0, factor, False)
    )


def _is_zero(value: Any) -> bool:
    return is_number(value) and value == 0
