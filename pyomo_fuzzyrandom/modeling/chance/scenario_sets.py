"""Make the rows of a chance constraint hold in scenarios of enough probability.

With a probability of 1 every row holds, and of rows that differ only in their constant the
strictest is enough. Below 1, if all the rows differ only so, the constant c* that a
quantile gives is exact. Otherwise a binary z_k says whether scenario k holds:

    body_k + c_k <= M_k (1 - z_k)        sum of p_k z_k >= probability

M_k is the row's maximum within the variables' bounds. Where the rows differ only in their
constant, the quantile's row holds anyway, and so M_k = c_k - c* needs no bound (Luedtke,
Ahmed and Nemhauser, 2010).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.modeling.cells import Cells
from pyomo_fuzzyrandom.modeling.chance.bounds import summands
from pyomo_fuzzyrandom.modeling.chance.equivalent import Group
from pyomo_fuzzyrandom.modeling.chance.rows import RowWriter
from pyomo_fuzzyrandom.modeling.formulas import (
    Formula,
    is_constant,
    is_number,
)

_ROUNDING = 1e-9  # of a sum of probabilities
_WHY_BOUNDS = (
    "A probability below 1 needs a big-M (a finite bound on the constraint's "
    "violation) for each scenario here"
)


def check_probability(probability: float) -> None:
    """Refuse a probability unless it is above 0 and at most 1."""
    if not 0 < probability <= 1:
        raise FuzzyRandomError(
            f"The probability is {probability:g}, but it must be above 0 and at most "
            "1. It is the total probability of the scenarios in which the constraint "
            "holds. Give 95% as 0.95."
        )


def is_certain(probability: Any) -> bool:
    """Return whether the constraint must always hold in every scenario that can happen."""
    return is_number(probability) and probability == 1


class Quantile(Formula):
    """The least value that is not exceeded with a given probability."""

    def compute(self, *values: float) -> float:
        """Return the quantile.

        The arguments are the required probability, the total probability, each
        scenario's probability, and then each scenario's value.
        """
        probability, total, *rest = values
        shares, constants = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        check_probability(probability)
        spare = 0.0 if probability == 1 else (1 - probability + _ROUNDING) * total
        pairs = [(c, p) for c, p in zip(constants, shares, strict=True) if p > 0]
        for constant, share in sorted(pairs, reverse=True):
            spare -= share
            if spare < 0:
                return constant
        return min(pairs, default=(0.0, 0.0))[0]


class RequiredShare(Formula):
    """The required probability, lowered a little to allow for rounding in a sum."""

    def compute(self, *values: float) -> float:
        """Return the lowered value of the constraint's probability."""
        check_probability(values[0])
        return values[0] * (1 - _ROUNDING)


class CanHappen(Formula):
    """1 if any of some scenarios has a positive probability, and otherwise 0."""

    def compute(self, *values: float) -> float:
        """Return 1 or 0, given the scenarios' probabilities."""
        return float(any(values))


class ScenarioSet:
    """The scenarios in which one member must hold, or all the members of a joint one."""

    def __init__(self, cells: Cells, probability: Any, joint: bool) -> None:
        self._cells, self._probability = cells, probability
        self._joint, self._holds = joint, dict[int, Any]()

    def write(self, rows: RowWriter, sides: Sequence[tuple[int, list[Group]]]) -> None:
        """Add a member's rows, given each side's sign and groups."""
        if is_certain(self._probability):
            for sign, groups in sides:
                for group in groups:
                    self._write_strictest(rows, sign, group)
            return
        needs_binaries = self._joint or len(sides) > 1
        for sign, groups in sides:
            constants = groups[0].constants
            if len(groups) > 1 or not all(map(is_constant, constants.values())):
                self._write_big_ms(rows, sign, groups)
                continue
            quantile = self._quantile(rows, constants)
            rows.add(groups[0].body, sign, quantile)
            for k, constant in constants.items() if needs_binaries else ():
                margin = (constant - quantile + abs(constant - quantile)) / 2
                if not is_number(margin) or margin > 0:
                    self._switch(rows, k, groups[0].body, sign, constant, margin)
        if rows.record.switches:
            self._write_probability(rows)

    def _write_strictest(self, rows: RowWriter, sign: int, group: Group) -> None:
        if all(map(is_constant, group.constants.values())):
            strictest = [(list(group.constants), self._quantile(rows, group.constants))]
        else:
            strictest = [([k], c) for k, c in self._undominated(group).items()]
        for scenarios, constant in strictest:
            shares = [self._cells.shares[k] for k in scenarios]
            if is_number(self._cells.total) or len(shares) == len(self._cells.shares):
                rows.add(group.body, sign, constant)
            else:
                applies = CanHappen(rows.owner).of(*shares)
                rows.add(applies * group.body, sign, applies * constant)

    def _undominated(self, group: Group) -> dict[int, Any]:
        """Drop each constant that another one matches or exceeds at both level 0 and level 1."""
        ends = {}
        for k, constant in group.constants.items():
            pairs = list(summands(constant))
            at_0 = sum(scale for scale, piece in pairs if piece is None)
            at_1 = sum(scale for scale, _ in pairs)
            if not all(map(is_number, [at_0, at_1, self._cells.shares[k]])):
                return group.constants  # which is the strictest may change
            ends[k] = at_0, at_1
        kept, reached = {}, -math.inf
        for k in sorted(ends, key=ends.__getitem__, reverse=True):
            if ends[k][1] > reached:
                kept[k], reached = group.constants[k], ends[k][1]
        return kept

    def _quantile(self, rows: RowWriter, constants: dict[int, Any]) -> Any:
        if len(constants) == 1 and is_number(self._probability):
            return next(iter(constants.values()))
        shares = [self._cells.shares[k] for k in constants]
        return Quantile(rows.owner).of(
            self._probability, self._cells.total, *shares, *constants.values()
        )

    def _write_big_ms(self, rows: RowWriter, sign: int, groups: list[Group]) -> None:
        for group in groups:
            for k, constant in group.constants.items():
                big_m = rows.big_m(group.widest + sign * constant, sign, _WHY_BOUNDS)
                self._switch(rows, k, group.body, sign, constant, big_m)

    def _switch(
        self, rows: RowWriter, k: int, body: Any, sign: int, constant: Any, big_m: Any
    ) -> None:
        """Add  sign * body + constant <= big_m * (1 - z_k)."""
        if not self._holds:
            possible = self._cells.possible
            self._holds = {i: rows.variable("holds", pyo.Binary) for i in possible}
        # Adding M to the constant would round away the constant's last digits.
        row = rows.add(body + sign * big_m * (self._holds[k] - 1), sign, constant)
        rows.record.switches.append((row, self._holds[k]))

    def _write_probability(self, rows: RowWriter) -> None:
        """Add the row  sum of p_k z_k >= probability.

        Each member of a joint constraint gets a copy, and a reference to the binaries,
        so that any member can be deactivated.
        """
        shares, total = self._cells.shares, self._cells.total
        required = RequiredShare(rows.owner).of(self._probability) * total
        held = pyo.quicksum(shares[k] * binary for k, binary in self._holds.items())
        rows.add_definition(held >= required)
        rows.refer_to("holds", list(self._holds.values()))
        rows.record.binaries = list(self._holds.values())
