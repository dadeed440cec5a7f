"""An attitude's rows as smooth Pyomo constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.modeling.maximin.alpha_cuts import variable
from pyomo_fuzzyrandom.solvers.nlp.scratch import finite


class BlockWriter:
    """A `Writer` whose vectors are arrays of Pyomo expressions.

    With ``binary``, a choice of scenarios is written for a global solver.
    """

    # Degrees lie from -1 to 1. Without a bound, Ipopt drifts where a score is flat.
    _room = 2.0

    def __init__(self, block: Any, degree: Array, binary: bool) -> None:
        self._block, self._binary = block, binary
        self.degree, self.start = degree, np.array([d.value for d in degree])

    def variables(self, name: str, start: Array, lower: float = -np.inf) -> Array:
        """Return new members of ``block.helper``."""
        bounds = finite(max(lower, -self._room)), finite(self._room)
        made = [variable(self._block, value, *bounds) for value in start]
        return np.array(made, dtype=object)

    def at_most(self, name: str, left: Any, right: Any) -> None:
        """Add rows to ``block.cuts``."""
        for lesser, greater in np.broadcast(
            *(np.array(side, dtype=object) for side in (left, right))
        ):
            self._block.cuts.add(lesser <= greater)

    def squares(self, variables: Array) -> Array:
        """Return the squares."""
        return variables**2

    def reaching(self, level: Any, start: Array) -> Array:
        """Return z from -1 to 1 with  z (level - degree) <= 0.

        A negative z never improves the score, but a bound of 0 would leave Ipopt no
        interior.
        """
        chosen = self.variables("chosen", start)
        for share in chosen:
            share.bounds = (-1, 1)
            share.domain = pyo.Binary if self._binary else pyo.Reals
        if self._binary:
            self.at_most("reached", level - self.degree, 1 - chosen)
        else:
            self.at_most("reached", chosen * (level - self.degree), 0.0)
        return chosen
