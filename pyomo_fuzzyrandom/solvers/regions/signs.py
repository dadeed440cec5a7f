"""Split a factor f that can take either sign into its two parts, f = p - n with p, n >= 0.

A vague coefficient then multiplies p and -n, which is exact when one of them is 0. Under
a cautious measure, making both larger widens the spread, so a solver gains nothing by it.
Under an optimistic one it would gain, so a binary b chooses the sign:

    p <= b * max f        n <= (1 - b) * -min f
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array


class SignSplit(NamedTuple):
    """A factor, its parts and its binary, if it has one.

    They are Pyomo expressions, or `Affine` functions with a row for each of many factors.
    """

    factor: Any
    positive: Any
    negative: Any
    binary: Any = None

    def equation(self) -> Any:
        """Return what must be 0."""
        return self.positive - self.negative - self.factor

    def caps(self, lowest: Any, highest: Any) -> list[Any]:
        """Return what must be at most 0 for the binary to choose, given the factor's range."""
        return [
            self.positive - highest * self.binary,
            self.negative + lowest * (-self.binary + 1.0),
        ]


def sign_parts(values: Any) -> Array:
    """Return the positive part, the negative part and the binary, for a factor's values."""
    return np.array([np.maximum(values, 0.0), np.maximum(-values, 0.0), values > 0])


class SignColumns(NamedTuple):
    """The columns of the factors whose signs are chosen by binaries."""

    positive: Array
    negative: Array
    binary: Array

    def settled(self, x: Array) -> Array:
        """Return the plan with one part of each factor at 0, and the binaries to match.

        Within its tolerance, a solver can leave both parts large if their bounds are wide.
        """
        x, values = x.copy(), x[self.positive] - x[self.negative]
        x[self.positive], x[self.negative], is_positive = sign_parts(values)
        x[self.binary] = np.where(values == 0, x[self.binary] > 0.5, is_positive)
        return x
