"""Step 3 as arrays, and the plans that are tried."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, nonzeros
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE, Preference
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.algebra import Expression
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.program import Program


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan, judged. ``g`` holds the unclipped degrees of all the scenarios.

    ``chord`` asks for a rougher, wider linearisation at it: see `Criterion.tangent`.
    """

    x: Array
    g: Array
    expectations: Array
    level: float
    deficit: float
    merit: float
    chord: bool = False

    @property
    def kept(self) -> Array:
        """The scenarios that are not given up."""
        return self.g > 0

    @property
    def degrees(self) -> Array:
        """The degrees of all the scenarios."""
        return np.clip(self.g, 0.0, 1.0)

    @property
    def meets_floors(self) -> bool:
        """Whether every floor and soft limit is reached."""
        return self.deficit <= FLOOR_TOLERANCE

    def beats(self, other: Candidate, margin: float = 0.0) -> bool:
        """Return whether it is the better: first by the floors, then by merit."""
        if self.meets_floors != other.meets_floors:
            return self.meets_floors
        return self.merit > other.merit + margin


@dataclass(frozen=True, eq=False)
class Task:
    """Everything that a search needs; it can be sent to another process.

    ``penalty`` is the price of a unit of deficit on the floors. ``observer`` is shown
    every plan that any solver produces, with its candidate if it has been judged.
    """

    engine: Engine
    criteria: list[Criterion]
    preference: Preference
    penalty: float = tuning.PENALTY
    observer: Callable[..., object] | None = None

    @cached_property
    def probabilities(self) -> Array:
        """The probabilities of all the scenarios, criterion after criterion."""
        return np.concatenate([c.probabilities for c in self.criteria])

    @cached_property
    def owners(self) -> Array:
        """The criterion of each scenario."""
        return np.repeat(
            np.arange(len(self.criteria)), [len(c.core) for c in self.criteria]
        )

    @cached_property
    def sensitivity(self) -> Array:
        """About how fast a degree can change with each variable."""
        parts = [f for c in self.criteria for f in (c.numerator, c.denominator)]
        return np.max([functions.steepest() for functions in parts], axis=0)

    @cached_property
    def crisp(self) -> bool:
        """Whether the degrees are linear in the plan, so that tangents are exact."""
        return all(
            c.linear and not nonzeros(c.denominator.matrix) for c in self.criteria
        )

    @cached_property
    def staged(self) -> bool:
        """Whether there are many scenarios, each mostly with variables of its own."""
        own = any(sparse.issparse(c.core.matrix) for c in self.criteria)
        return own and len(self.owners) > tuning.MANY_SCENARIOS

    @cached_property
    def entries(self) -> int:
        """The number of coefficients in a subproblem."""
        used = np.count_nonzero(self.sensitivity)
        in_tangents = [
            c.numerator.matrix.nnz
            if sparse.issparse(c.numerator.matrix)
            else len(c.core) * used
            for c in self.criteria
        ]
        return int(self.engine.region.matrix.nnz + sum(in_tangents))

    @property
    def allowance(self) -> float:
        """The work that a search of effort 1 may do."""
        return tuning.allowance(self.entries, len(self.owners))

    def judge(self, x: Array) -> Candidate:
        """Evaluate a plan exactly."""
        g = np.concatenate([criterion.unclipped(x) for criterion in self.criteria])
        return self.ranked(x, g, self.expectations(np.clip(g, 0.0, 1.0)))

    def expectations(self, degrees: Array) -> Array:
        """Return each criterion's expectation, given the degrees of all the scenarios."""
        return np.bincount(self.owners, self.probabilities * degrees)

    @cached_property
    def counts_sum(self) -> bool:
        """Whether the preference has no level, so that only its weighted sum counts."""
        return bool((self.preference.offsets == np.inf).all())

    @property
    def highest_value(self) -> float:
        """The `value` if every goal were fully met."""
        return self.value(np.ones(len(self.criteria)))

    def value(self, expectations: Array) -> float:
        """Return what a proof is about: the level or, without one, the weighted sum."""
        if self.counts_sum:
            return float(self.preference.weights @ expectations)
        return float(self.preference.level(expectations))

    def needs(self, value: float) -> Array:
        """Return the least expectations of a plan of this value that meets the floors."""
        floors = self.preference.floors - FLOOR_TOLERANCE
        return np.maximum(value - self.preference.offsets, floors)

    def ranked(self, x: Array, g: Array, expectations: Array) -> Candidate:
        """Apply the preference to a plan whose degrees are known."""
        level = self.preference.level(expectations)
        deficit = self.preference.deficit(expectations)
        merit = self._merit(level, expectations @ self.preference.weights, deficit)
        return Candidate(x, g, expectations, float(level), float(deficit), float(merit))

    def merits(self, expectations: Array) -> Array:
        """Return the merit for each row of expectations."""
        preference = self.preference
        total = expectations @ preference.weights
        return self._merit(
            preference.level(expectations), total, preference.deficit(expectations)
        )

    def add_merit(self, program: Program, degree: Expression) -> Expression:
        """Tie the level and the deficit to the degrees, and return the merit."""
        deficit = program.variables("deficit", lower=0.0)
        level, weighted_sum = self._add_rows(program, degree, deficit)
        return self._merit(level, weighted_sum, deficit)

    def add_value(
        self, program: Program, degree: Expression
    ) -> tuple[Expression, Expression]:
        """Tie the level to the degrees and demand the floors; return it and the `value`."""
        level, weighted_sum = self._add_rows(program, degree, FLOOR_TOLERANCE)
        return level, weighted_sum if self.counts_sum else level

    def tangents(self, at: Candidate) -> Affine:
        """Linearise every scenario's degree at a plan."""
        parts = enumerate(self.criteria)
        return Affine.stack(
            [c.tangent(at.x, at.g[self.owners == i], at.chord) for i, c in parts]
        )

    def excess(self, h: Array) -> Affine:
        """Return F(., h) of every scenario: see `Criterion`."""
        parts = enumerate(self.criteria)
        return Affine.stack([c.excess(h[self.owners == i]) for i, c in parts])

    def observed_by(self, observer: Callable[..., object] | None) -> Task:
        """Return the task with another observer."""
        engine = replace(self.engine, watcher=observer)
        return replace(self, engine=engine, observer=observer)

    def continuous(self, integers_at: Array | None = None) -> Task:
        """Return the task with its integers relaxed, or fixed at a plan's values."""
        if not self.engine.region.integer.any():
            return self
        region = self.engine.region.relaxed(integers_at)
        return replace(self, engine=replace(self.engine, region=region))

    def _add_rows(
        self, program: Program, degree: Expression, deficit: Expression | float
    ) -> tuple[Expression, Expression]:
        offsets, floors = self.preference.offsets, self.preference.floors
        counted, floored = offsets < np.inf, floors > 0
        scenarios = np.arange(len(self.owners))
        expectation = degree.combined(
            sparse.csr_array((self.probabilities, (self.owners, scenarios)))
        )
        level = program.variables("level", upper=0.0 if self.counts_sum else np.inf)
        program.set_rows("lowest", level <= expectation[counted] + offsets[counted])
        program.set_rows("floor", expectation[floored] + deficit >= floors[floored])
        return level, self.preference.weights @ expectation

    def _merit(self, level: Any, weighted_sum: Any, deficit: Any) -> Any:
        return level + weighted_sum - self.penalty * deficit
