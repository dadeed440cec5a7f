"""The product w of a variable level h and a binary b, in linear rows (McCormick, 1976).

With h between its bounds l and u, these are exact:

    l b <= w <= u b        l (1 - b) <= h - w <= u (1 - b)
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.modeling.chance.bounds import Assumption, summands
from pyomo_fuzzyrandom.modeling.chance.rows import RowWriter
from pyomo_fuzzyrandom.modeling.formulas import is_constant


class LevelProducts:
    """Writes those products for one member, once for each binary."""

    def __init__(self, rows: RowWriter) -> None:
        self._rows, self._level = rows, rows.record.level

    def of(self, value: Any, piece: Any) -> Iterable[tuple[Any, Any]]:
        """Return ``value * piece`` as pairs like it. A ``value`` is affine in the level."""
        if piece is None or is_constant(value):
            return [(value, piece)]
        return self._expanded(value, piece)

    def _expanded(self, value: Any, piece: Any) -> Iterator[tuple[Any, Any]]:
        for scale, own in summands(piece):
            if own is None or not (own.is_variable_type() and own.is_binary()):
                yield scale * value, own
                continue
            for coefficient, level in summands(value, scale):
                yield coefficient, own if level is None else self._product(own)

    def _product(self, b: Any) -> Any:
        rows, h = self._rows, self._level
        for w, known in rows.record.products:
            if known is b:
                return w
        (low, high), w = h.bounds, rows.variable("product", pyo.UnitInterval)
        rows.assume(Assumption(h, -1, -low), Assumption(h, 1, high))
        rows.assume(Assumption(b, -1, 0.0), Assumption(b, 1, 1.0))
        for part, is_on in [(w, b), (h - w, 1 - b)]:
            rows.add_definition(part - low * is_on >= 0)
            rows.add_definition(part - high * is_on <= 0)
        rows.record.products += ((w, b),)
        return w
