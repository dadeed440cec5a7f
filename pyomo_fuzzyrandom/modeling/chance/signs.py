"""Split the factor f of a fuzzy coefficient into its positive and its negative part.

The two parts are multiplied by opposite ends of the coefficient. If the bounds leave
the sign open, they are the new variables of a `SignSplit`.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.modeling.chance.bounds import (
    Assumption,
    highest,
    identity,
    present,
    summands,
)
from pyomo_fuzzyrandom.modeling.chance.rows import RowWriter
from pyomo_fuzzyrandom.modeling.formulas import Formula, is_constant, is_number
from pyomo_fuzzyrandom.solvers.regions.signs import SignSplit


class Part(NamedTuple):
    """The product ``scale * piece``, and whether it is never positive or never negative."""

    scale: Any
    piece: Any
    is_negative: bool


@dataclass(frozen=True)
class IsPositive(Formula):
    """1 if a factor is never negative, and 0 if it is never positive."""

    factor: Any

    def compute(self, *values: float) -> float:
        """Return 1 or 0, given the factor's lowest and highest value."""
        lowest, greatest = values
        if lowest < 0 < greatest:
            raise FuzzyRandomError(
                f"{self.factor} had one sign when the constraint was declared, and can now "
                "take either. Declare the constraint again."
            )
        return float(lowest >= 0)


class Signs:
    """Splits the factors of one member by sign. Equal factors share their parts.

    If ``optimistic``, a factor of either sign needs a binary. If ``bounded``, its parts
    need bounds even without a binary, because a big-M is computed from them.
    """

    def __init__(self, rows: RowWriter, *, optimistic: bool, bounded: bool) -> None:
        self._rows, self._optimistic, self._bounded = rows, optimistic, bounded
        self._known: dict[Hashable, tuple[Any, list[Part]]] = {}

    def parts(self, factor: Any) -> list[Part]:
        """Return parts that add up to the factor."""
        if is_number(factor):
            return [Part(factor, None, factor < 0)]
        if is_constant(factor):
            return _by_sign(Part(factor, None, False))
        pairs = list(summands(factor))
        key = tuple((identity(scale), id(piece)) for scale, piece in pairs)
        if key not in self._known:  # keep the pairs, or their ids could be reused
            self._known[key] = pairs, self._divide(factor, pairs)
        return self._known[key][1]

    def _divide(self, factor: Any, pairs: list[tuple[Any, Any]]) -> list[Part]:
        if len(pairs) == 1 and (signed := self._signed(pairs[0][1])):
            return _by_sign(signed._replace(scale=pairs[0][0]))
        if signed := self._signed(factor):
            return [signed]
        if self._optimistic and (parts := self._signed_at_present(factor)):
            return parts
        return self._split(factor)

    def _signed(self, piece: Any) -> Part | None:
        """Return a piece as one part, if it has one sign whatever the Params are."""
        for sign in (-1, 1):
            limit = highest(piece, sign, self._rows.owner, use_fixed=False)
            if is_number(limit) and limit <= 0:
                self._rows.assume(Assumption(piece, sign, 0.0))
                return Part(1.0, piece, is_negative=sign > 0)
        return None

    def _signed_at_present(self, factor: Any) -> list[Part]:
        """Return parts that need no binary, if the Params' present values decide the sign."""
        owner = self._rows.owner
        below, above = (highest(factor, s, owner) for s in (-1, 1))
        if min(present(below), present(above)) > 0:
            return []
        self._rows.assume(Assumption(factor, -1, below), Assumption(factor, 1, above))
        share = IsPositive(owner, factor).of(-below, above)
        return [Part(share, factor, False), Part(1 - share, factor, True)]

    def _split(self, factor: Any) -> list[Part]:
        rows = self._rows
        positive, negative = (
            rows.variable(name, pyo.NonNegativeReals)
            for name in ("positive", "negative")
        )
        binary = rows.variable("is_positive", pyo.Binary) if self._optimistic else None
        split = SignSplit(factor, positive, negative, binary)
        rows.add_definition(split.equation() == 0)
        if self._optimistic or self._bounded:
            purpose = "choose its sign" if self._optimistic else "find a big-M"
            why = f"{factor} can take either sign, and needs both bounds to {purpose}"
            below, above = (_at_least_0(rows.big_m(factor, s, why)) for s in (-1, 1))
            positive.setub(above)
            negative.setub(below)
            if binary is not None:
                for cap in split.caps(-below, above):
                    rows.add_definition(cap <= 0)
        rows.record.splits.append(split)
        return [Part(1.0, positive, False), Part(-1.0, negative, True)]


def _by_sign(part: Part) -> list[Part]:
    """Settle the sign of a part's scale, where ``is_negative`` is that of its piece."""
    scale, piece, is_negative = part
    if is_number(scale):
        return [Part(scale, piece, is_negative != (scale < 0))]
    return [
        Part(_at_least_0(scale), piece, is_negative),
        Part(-_at_least_0(-scale), piece, not is_negative),
    ]


def _at_least_0(constant: Any) -> Any:
    return (constant + abs(constant)) / 2
