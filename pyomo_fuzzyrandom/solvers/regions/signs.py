"""Functions split into a positive and a negative part, with a binary for the sign."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fuzzyrandom.affine import Array


@dataclass(frozen=True, eq=False)
class SignColumns:
    """The columns of the positive parts, of the negative parts and of the binaries."""

    positive: Array
    negative: Array
    binary: Array

    def settled(self, x: Array) -> Array:
        """Return the plan with one part of each function at 0, and the binaries to match.

        Within its tolerance, a solver can leave both parts large if their bounds are wide.
        """
        x, values = x.copy(), x[self.positive] - x[self.negative]
        x[self.positive], x[self.negative] = np.maximum([values, -values], 0.0)
        x[self.binary] = np.where(values == 0, x[self.binary] > 0.5, values > 0)
        return x
