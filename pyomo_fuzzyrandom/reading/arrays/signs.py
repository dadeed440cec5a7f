"""Decide the sign of each factor of a vague coefficient, over all feasible plans."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.arrays.splits import Split
from pyomo_fuzzyrandom.reading.arrays.terms import Terms
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan
from pyomo_fuzzyrandom.solvers.programs.program import Program
from pyomo_fuzzyrandom.solvers.programs.ranges import proved_minimum


class Signs:
    """Finds the signs of factors from the variables' bounds.

    It solves LPs or MILPs for a sign only under possibility, where an open sign would
    cost a binary variable.

    Attributes
    ----------
    splits : dict
        The splits of the factors found so far that can take either sign. Equal factors
        share one.
    """

    def __init__(
        self, constraints: Constraints, clock: Clock, solver: ExternalSolver | None
    ) -> None:
        self._constraints = constraints
        self._region = constraints.region
        self._engine = Engine(self._region, clock, external=solver)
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
                    split.lowest = new.lowest
                    split.highest = new.highest
                    split.needs_binary = True
        return (lowest < 0) & (highest <= 0), splits

    def _ranges(self, functions: Affine, vague: Array) -> tuple[Array, Array]:
        region = self._region
        lowest = box_minima(region.box, functions)
        highest = -box_minima(region.box, -functions)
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
        engine = self._engine
        if linear_plan(engine).status == "infeasible":
            raise self._constraints.infeasible(engine.clock)
        integer = [engine.integer_program()] if engine.is_milp else []
        return [engine.relaxation(), *integer]

    def _check_bounded(self, split: Split, terms: Terms, i: int) -> None:
        for end, direction, word in [
            (split.lowest, -1, "lower"),
            (split.highest, 1, "upper"),
        ]:
            if np.isinf(end):
                missing = self._missing_bounds(direction * split.factor.gradient)
                raise FuzzyRandomError(
                    f"In {terms.name!r}, a coefficient with a spread multiplies "
                    f"{terms.written[i].factor}, which can take either sign and has no {word} "
                    "bound. Under possibility it needs both bounds, because a binary "
                    f"variable chooses its sign: add {missing}, or use necessity."
                )

    def _missing_bounds(self, gradient: Array) -> str:
        """Name the missing bounds that leave a function with this gradient unbounded above."""
        columns, (lower, upper) = self._constraints.columns, self._region.implied
        missing = []
        for j in np.flatnonzero(gradient).tolist():
            side, end = (
                ("an upper", upper[j]) if gradient[j] > 0 else ("a lower", lower[j])
            )
            if np.isinf(end) and j in columns.stand_ins:
                missing.append(
                    f"bounds on the variables in {columns.stand_ins[j].term}"
                )
            elif np.isinf(end):
                missing.append(f"{side} bound on {columns.variables[j].name}")
        return " and ".join(missing[:4]) + (" and more" if len(missing) > 4 else "")
