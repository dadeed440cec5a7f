"""Decide the sign of each factor of a vague coefficient, over all feasible plans."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.reading.constraints import Constraints
from pyomo_fuzzyrandom.reading.splits import Split
from pyomo_fuzzyrandom.reading.terms import Terms
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.feasibility import is_empty
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.highs.milp import IntegerProgram
from pyomo_fuzzyrandom.solvers.program import Program
from pyomo_fuzzyrandom.solvers.ranges import box_minima, proved_minimum


class Signs:
    """Tries the bounds first, and solves only where a choice of sign would need a binary.

    Attributes
    ----------
    splits : dict
        The factors of either sign so far. Equal factors share one.
    """

    def __init__(self, constraints: Constraints, clock: Clock) -> None:
        self._constraints, self._region, self._clock = (
            constraints,
            constraints.region,
            clock,
        )
        self.splits: dict[bytes, Split] = {}
        self._solved: dict[bytes, tuple[float, float]] = {}

    def of(self, terms: Terms, optimistic: bool) -> tuple[Array, dict[int, Split]]:
        """Return which factors are never positive, and the splits of those of either sign."""
        functions = terms.functions(self._region.size)
        lowest, highest = self._ranges(functions, terms.vague)
        unsure, splits = np.flatnonzero(terms.vague & (lowest < 0) & (highest > 0)), {}
        for i, key in zip(
            unsure.tolist(), functions[unsure].fingerprints(), strict=True
        ):
            if optimistic:
                if key not in self._solved:
                    self._solved[key] = self._solve(functions[i], lowest[i], highest[i])
                lowest[i], highest[i] = self._solved[key]
            if lowest[i] < 0 < highest[i]:
                new = Split(functions[i], terms, lowest[i], highest[i])
                splits[i] = split = self.splits.setdefault(key, new)
                if optimistic:
                    self._check_bounded(new, terms, i)
                    split.lowest, split.highest, split.needs_binary = (
                        new.lowest,
                        new.highest,
                        True,
                    )
        return (lowest < 0) & (highest <= 0), splits

    def _ranges(self, functions: Affine, vague: Array) -> tuple[Array, Array]:
        region = self._region
        lowest, highest = (
            box_minima(region.box, functions),
            -box_minima(region.box, -functions),
        )
        if (vague & (lowest < 0) & (highest > 0)).any():
            lowest = np.maximum(lowest, box_minima(region.implied, functions))
            highest = np.minimum(highest, -box_minima(region.implied, -functions))
        return lowest, highest

    def _solve(
        self, function: Affine, lowest: float, highest: float
    ) -> tuple[float, float]:
        """Narrow a range by LPs; then by MILPs, if it is still open at one end."""
        noise = 1e-9 * self._region.size_of(function)
        for program in self._programs:
            lowest = max(lowest, proved_minimum(program, function))
            if lowest >= -noise:
                return 0.0, highest
            highest = min(highest, -proved_minimum(program, -function))
            if highest <= noise:
                return lowest, 0.0
            if np.isfinite([lowest, highest]).all():
                break
        return lowest, highest

    @cached_property
    def _programs(self) -> list[Program]:
        region, clock = self._region, self._clock
        if is_empty(region, clock):
            raise self._constraints.infeasible()
        integer = [IntegerProgram(region, clock)] if region.integer.any() else []
        return [LinearProgram(region, clock), *integer]

    def _check_bounded(self, split: Split, terms: Terms, i: int) -> None:
        gradient, variables = split.factor.gradient, self._constraints.columns.variables
        for end, direction, word in [
            (split.lowest, -1, "lower"),
            (split.highest, 1, "upper"),
        ]:
            if np.isfinite(end):
                continue
            lower, upper = self._region.implied
            missing = [
                f"{'an upper' if rises else 'a lower'} bound on {variables[j].name}"
                for j in np.flatnonzero(gradient)
                if np.isinf(
                    upper[j] if (rises := direction * gradient[j] > 0) else lower[j]
                )
            ]
            raise FuzzyRandomError(
                f"In {terms.name!r}, a coefficient with a spread multiplies {terms.factors[i]}, "
                f"which can take either sign and has no {word} bound. Under possibility it "
                f"needs both, to choose its sign: add {listing(missing)}, or use necessity."
            )
