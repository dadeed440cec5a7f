"""The columns and rows that split the objectives' factors of either sign: see `SignSplit`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.signs import SignSplit, sign_parts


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
        x[self.positive], x[self.negative], is_positive = sign_parts(value)
        if self.needs_binary:
            x[self.binary] = is_positive


def with_splits(region: Region, splits: list[Split]) -> tuple[Region, list[Any]]:
    """Return the larger region, and the component behind each new row."""
    count, chosen = len(splits), np.flatnonzero([s.needs_binary for s in splits])
    positive, negative = region.size + np.arange(2 * count).reshape(2, count)
    width = region.size + 2 * count + len(chosen)
    binary = np.full(count, -1)
    binary[chosen] = np.arange(width - len(chosen), width)
    for split, columns in zip(splits, np.c_[positive, negative, binary], strict=True):
        split.positive, split.negative, split.binary = columns.tolist()

    column = Affine.linear(sparse.eye_array(width, format="csr"))
    factors = Affine.stack([split.factor for split in splits])
    factors = Affine(factors.matrix @ column.matrix[: region.size], factors.constant)
    every = SignSplit(factors, column[positive], column[negative], column[binary])
    lowest, highest = np.array([(s.lowest, s.highest) for s in splits]).T
    with_binaries = SignSplit(*(functions[chosen] for functions in every))
    caps = with_binaries.caps(lowest[chosen], highest[chosen])
    rows = Affine.stack([every.equation(), *caps])
    sizes = [region.size_of(split.factor) for split in splits]
    larger = region.extended(
        rows.matrix,
        row_lower=np.where(np.arange(len(rows)) < count, -rows.constant, -np.inf),
        row_upper=-rows.constant,
        upper=np.r_[highest, -lowest, np.ones(len(chosen))],
        integer=np.arange(region.size, width) >= region.size + 2 * count,
        scale=np.r_[sizes, sizes, np.ones(len(chosen))],
    )
    return larger, [splits[i].owner for i in [*range(count), *chosen, *chosen]]
