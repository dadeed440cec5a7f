"""Split a factor f that can take either sign into its two parts, f = p - n.

A vague coefficient then multiplies p and -n, which is exact when one of them is 0.
Under necessity, making both positive widens the spread and lowers the degree, so the
solver gains nothing by it. Under possibility a wider spread raises the degree, so a
binary b chooses the sign:

    p <= b * max f        n <= (1 - b) * -min f
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.regions.region import Region


@dataclass(eq=False)
class Split:
    """A factor, its range, and the columns of its parts; ``binary`` is -1 for none."""

    factor: Affine
    owner: Any
    lowest: float
    highest: float
    needs_binary: bool = False
    positive: int = -1
    negative: int = -1
    binary: int = -1

    def settle(self, x: Array) -> None:
        """Set its columns in ``x`` from the factor's value."""
        (value,) = self.factor(x[: self.factor.matrix.shape[1]])
        x[self.positive], x[self.negative] = np.maximum([value, -value], 0.0)
        if self.needs_binary:
            x[self.binary] = value > 0


def with_splits(region: Region, splits: list[Split]) -> tuple[Region, list[Any]]:
    """Return the larger region, and the component behind each new row."""
    count, chosen = len(splits), [split for split in splits if split.needs_binary]
    width = region.size + 2 * count + len(chosen)
    for i, split in enumerate(splits):
        split.positive, split.negative = region.size + i, region.size + count + i
    for i, split in enumerate(chosen):
        split.binary = region.size + 2 * count + i
    column = Affine.linear(sparse.eye_array(width, format="csr"))

    def columns(members: list[Split], name: str) -> Affine:
        return column[np.array([getattr(split, name) for split in members], dtype=int)]

    factors = Affine.stack([split.factor for split in splits])
    factors = Affine(factors.matrix @ column.matrix[: region.size], factors.constant)
    highest, lowest = (
        np.array([getattr(s, end) for s in chosen]) for end in ("highest", "lowest")
    )
    binary = columns(chosen, "binary")
    equations = columns(splits, "positive") - columns(splits, "negative") - factors
    caps = Affine.stack(
        [
            columns(chosen, "positive") - highest * binary,
            columns(chosen, "negative") + lowest * (-binary + 1.0),
        ]
    )
    rows = Affine.stack([equations, caps])
    sizes = [region.size_of(split.factor) for split in splits]
    larger = region.extended(
        rows.matrix,
        row_lower=np.concatenate([-equations.constant, np.full(len(caps), -np.inf)]),
        row_upper=-rows.constant,
        upper=np.array(
            [
                *(s.highest for s in splits),
                *(-s.lowest for s in splits),
                *[1] * len(chosen),
            ]
        ),
        integer=np.arange(region.size, width) >= region.size + 2 * count,
        scale=np.array([*sizes, *sizes, *[1.0] * len(chosen)]),
    )
    return larger, [split.owner for split in [*splits, *chosen, *chosen]]
