"""Decide the sign of each factor of a vague coefficient, over all feasible plans."""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.reading.constraints import Constraints
from pyomo_fuzzyrandom.reading.terms import Terms
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.feasibility import is_empty
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.highs.milp import IntegerProgram
from pyomo_fuzzyrandom.solvers.program import Program
from pyomo_fuzzyrandom.solvers.ranges import box_minima, proved_minimum


class Signs:
    """Tries the bounds first, then an LP, then a MILP, and remembers the answers."""

    def __init__(self, constraints: Constraints, clock: Clock) -> None:
        self._constraints, self._clock = constraints, clock
        self._programs: list[Program] = []
        self._known: dict[bytes, bool] = {}

    def negative(self, terms: Terms) -> Array:
        """Return which factors are never positive; refuse one of either sign."""
        region = self._constraints.region
        functions = terms.functions(region.size)
        positive = box_minima(region, functions) >= 0
        negative = ~positive & (box_minima(region, -functions) >= 0)
        unsure = np.flatnonzero(terms.vague & ~positive & ~negative)
        for i, key in zip(
            unsure.tolist(), functions[unsure].fingerprints(), strict=True
        ):
            if key not in self._known:
                self._known[key] = self._is_negative(functions[i], terms, i)
            negative[i] = self._known[key]
        return negative

    def _is_negative(self, function: Affine, terms: Terms, i: int) -> bool:
        region = self._constraints.region
        if not self._programs:
            self._programs.append(LinearProgram(region, self._clock))
            if region.integer.any():
                self._programs.append(IntegerProgram(region, self._clock))
        noise = 1e-9 * region.size_of(function)
        for program in self._programs:
            if proved_minimum(program, function) >= -noise:
                return False
            if proved_minimum(program, -function) >= -noise:
                return True
        if is_empty(region, self._clock):
            raise self._constraints.infeasible()
        raise FuzzyRandomError(
            f"In {terms.name!r}, a coefficient with a spread multiplies {terms.factors[i]}, "
            "which the bounds and linear constraints allow to take either sign. Bound it at "
            "0; if both signs matter, solve once for each with the same goals, and take the "
            "better plan."
        )
