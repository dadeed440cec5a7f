"""The maximin problem as arrays, and the evaluation of plans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, nonzeros
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE, Preference
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.counting import Counting
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.routes import Route, count_entries
from pyomo_fuzzyrandom.solvers.clock import Meter
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program


@dataclass(frozen=True, eq=False)
class Candidate:
    """An evaluated plan. ``g`` holds all the degrees before clipping to [0, 1].

    ``margins`` says how far each scenario is above the degree at which it starts to
    count in the score, and ``kept`` marks those that count. With ``chord``, a
    linearisation at this plan uses the chords of nonlinear shapes instead of their
    local slopes: see `Criterion.slopes`.
    """

    x: Array
    g: Array
    margins: Array
    kept: Array
    scores: Array
    achievement: float
    deficit: float
    merit: float
    chord: bool = False

    @property
    def degrees(self) -> Array:
        """The degrees of all the scenarios."""
        return np.clip(self.g, 0.0, 1.0)

    @property
    def meets_floors(self) -> bool:
        """Whether every floor and soft limit is reached."""
        return self.deficit <= FLOOR_TOLERANCE

    def reaches(self, achievement: float) -> bool:
        """Return whether the plan meets the floors and has at least this achievement."""
        return self.meets_floors and self.achievement >= achievement

    def beats(self, other: Candidate, margin: float = 0.0) -> bool:
        """Return whether it is better: by meeting the floors, or else by its merit."""
        if self.meets_floors != other.meets_floors:
            return self.meets_floors
        return self.merit > other.merit + margin


@dataclass(frozen=True, eq=False)
class Task:
    """A maximin problem with its solvers, its route and its stages, if it has any.

    ``pricing`` is the user's own problem, with the basis and the columns of earlier
    solves. A copy of the task with other criteria or another preference shares it.
    """

    pricing: PricingProblem
    engine: Engine
    criteria: list[Criterion]
    preference: Preference
    route: Route
    stages: Stages | None = None

    def on(self, engine: Engine) -> Task:
        """Return the task for an engine with another clock, watcher or region."""
        if engine.region is not self.engine.region:
            return replace(self, engine=engine, pricing=PricingProblem(engine))
        self.pricing.engine = engine
        return replace(self, engine=engine)

    def detached(self) -> Task:
        """Return the task without anything that it shares, for a thread or a process."""
        clock = replace(self.engine.clock, meter=Meter())
        engine = replace(self.engine, clock=clock, watcher=None)
        return replace(self, engine=engine, pricing=PricingProblem(engine))

    def with_fixed(self, columns: Array, values: Array) -> Task:
        """Return the task with some variables fixed, which goes on from the same basis.

        A value outside a variable's bounds makes the region empty.
        """
        lower, upper = self.engine.region.bounds
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return self._over(
            self.pricing.restricted(self.engine.region.within(lower, upper))
        )

    @cached_property
    def probabilities(self) -> Array:
        """The probabilities of all the scenarios, criterion after criterion."""
        return np.concatenate([c.probabilities for c in self.criteria])

    @cached_property
    def owners(self) -> Array:
        """The index of each scenario's criterion."""
        return np.repeat(
            np.arange(len(self.criteria)), [len(c.core) for c in self.criteria]
        )

    @cached_property
    def spans(self) -> list[slice]:
        """For each criterion, the slice of its scenarios among all the scenarios."""
        ends = np.cumsum([0, *(len(c.core) for c in self.criteria)]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))

    @cached_property
    def choosing(self) -> Array:
        """A mask of the scenarios whose attitude counts only a chosen subset."""
        return np.array([c.attitude.chooses for c in self.criteria])[self.owners]

    @cached_property
    def at_one_level(self) -> Array:
        """The `choosing` scenarios that only need to reach one known degree.

        This excludes a fractile if scores are summed or compensate for each other,
        because the degree that it needs then depends on the other scores.
        """
        if self.counts_sum or self.preference.compensates:
            return self.choosing & ~np.isnan(self.sharp_levels)
        return self.choosing

    @cached_property
    def sharp_levels(self) -> Array:
        """For each scenario, the degree at which its criterion's score jumps, or NaN."""
        levels = [criterion.attitude.sharp_level for criterion in self.criteria]
        return np.array(levels, dtype=float)[self.owners]

    @cached_property
    def counting(self) -> bool:
        """Whether fixing the achievement makes every constraint of the maximin linear."""
        all_count = all(isinstance(c.attitude, Counting) for c in self.criteria)
        return all_count and not self.preference.compensates

    @cached_property
    def sensitivity(self) -> Array:
        """For each variable, an estimate of the largest derivative of a degree."""
        parts = [f for c in self.criteria for f in (c.numerator, c.denominator)]
        return np.max([functions.steepest() for functions in parts], axis=0)

    @cached_property
    def crisp(self) -> bool:
        """Whether degrees and scores are linear, so that tangents are exact."""
        return all(
            c.linear and not (nonzeros(c.denominator.matrix) or c.attitude.is_curved)
            for c in self.criteria
        )

    @cached_property
    def entries(self) -> int:
        """The number of coefficients in a subproblem."""
        return count_entries(self.engine, self.criteria)

    @property
    def has_recourse(self) -> bool:
        """Whether it is a linear model in which scenarios have variables of their own."""
        return self.stages is not None and not self.engine.nonlinear

    @property
    def has_binaries(self) -> bool:
        """Whether the variables or the choice of scenarios make the relaxation a MILP."""
        return bool(self.engine.region.integer.any() or self.choosing.any())

    @property
    def batches_recourse(self) -> bool:
        """Whether it is a two-stage model with too many scenarios to toggle singly."""
        return (
            self.has_recourse
            and len(self.owners) > tuning.MANY_SCENARIOS
            and self.entries > tuning.SMALL_MODEL
        )

    @property
    def batched(self) -> bool:
        """Whether there are so many scenarios that one alone makes no difference."""
        many = len(self.owners) > tuning.BATCHED * len(self.criteria)
        return many or self.batches_recourse

    @property
    def unit_of_work(self) -> float:
        """The work that a search of effort 1 may do."""
        if self.route.by_columns:  # its LPs have no added rows
            return tuning.unit_of_work(self.engine.region.matrix.nnz, len(self.owners))
        return tuning.unit_of_work(self.entries, len(self.owners))

    def unclipped(self, x: Array) -> Array:
        """Return the degrees of all the scenarios, before they are clipped to [0, 1]."""
        return np.concatenate([criterion.unclipped(x) for criterion in self.criteria])

    def judge(self, x: Array) -> Candidate:
        """Evaluate a plan exactly."""
        x = self.engine.signs.settled(x) if self.engine.signs else x
        g = self.unclipped(x)
        scores = self.scores(np.clip(g, 0.0, 1.0))
        margins = np.concatenate([a.margins(part, p) for a, part, p in self.split(g)])
        return self.ranked(
            Candidate(x, g, margins, self.keep(margins), scores, 0.0, 0.0, 0.0)
        )

    def split(self, values: Array) -> Iterator[tuple[Attitude, Array, Array]]:
        """Yield each criterion's attitude, its part of the values, and its probabilities."""
        for criterion, span in zip(self.criteria, self.spans, strict=True):
            yield criterion.attitude, values[span], criterion.probabilities

    def scores(self, degrees: Array) -> Array:
        """Return each criterion's score, given the degrees of all the scenarios."""
        return np.array([a.score(h, p) for a, h, p in self.split(degrees)])

    def keep(self, margins: Array) -> Array:
        """Return the set that the attitudes keep, given margins like a `Candidate`'s."""
        return np.concatenate([a.keep(part, p) for a, part, p in self.split(margins)])

    @cached_property
    def counts_sum(self) -> bool:
        """Whether the objective is a weighted sum of the scores, with no minimum."""
        return bool((self.preference.offsets == np.inf).all())

    @property
    def highest_value(self) -> float:
        """The `value` if every goal were fully met."""
        return self.value(np.ones(len(self.criteria)))

    def value(self, scores: Array) -> float:
        """Return the quantity that is bounded: the achievement, or else the weighted sum."""
        if self.counts_sum:
            return float(self.preference.augmentation @ scores)
        return float(self.preference.achievement(scores))

    def size_of(self, value: float) -> float:
        """Return what a gap is relative to."""
        return 1.0

    def ranked(self, plan: Candidate) -> Candidate:
        """Return the plan with its achievement, deficit and merit under this preference."""
        achievement = self.preference.achievement(plan.scores)
        deficit = self.preference.deficit(plan.scores)
        merit = self._merit(
            achievement, plan.scores @ self.preference.augmentation, deficit
        )
        judged = plan.x, plan.g, plan.margins, plan.kept, plan.scores
        return Candidate(*judged, float(achievement), float(deficit), float(merit))

    def merits(self, scores: Array) -> Array:
        """Return the merit for each row of scores."""
        preference = self.preference
        total = scores @ preference.augmentation
        return self._merit(
            preference.achievement(scores), total, preference.deficit(scores)
        )

    def add_merit(self, program: Program, score: Expression) -> Expression:
        """Add the rows that define the achievement and the deficit; return the merit."""
        deficit = program.variables("deficit", lower=0.0)
        achievement, weighted_sum = self._add_rows(program, score, deficit)
        return self._merit(achievement, weighted_sum, deficit)

    def add_value(
        self, program: Program, score: Expression
    ) -> tuple[Expression, Expression]:
        """Add the achievement's rows and hard floors; return the achievement and the `value`."""
        achievement, weighted_sum = self._add_rows(program, score, FLOOR_TOLERANCE)
        return achievement, weighted_sum if self.counts_sum else achievement

    def tangents(self, at: Candidate) -> Affine:
        """Linearise every scenario's degree at a plan."""
        parts = zip(self.criteria, self.spans, strict=True)
        return Affine.stack([c.tangent(at.x, at.g[k], at.chord) for c, k in parts])

    def excess(self, h: Array) -> Affine:
        """Return F(., h) of every scenario: see `Criterion`."""
        parts = zip(self.criteria, self.spans, strict=True)
        return Affine.stack([c.excess(h[k]) for c, k in parts])

    def weighted_excess(self, weights: Array, h: Array) -> Affine:
        """Return ``weights @ excess(h)``."""
        parts = zip(self.criteria, self.spans, strict=True)
        first, *others = (c.weighted_excess(weights[k], h[k]) for c, k in parts)
        return sum(others, first)

    def slopes(self, at: Candidate) -> Array:
        """Return how fast each scenario's excess rises with its degree, at a plan."""
        parts = zip(self.criteria, self.spans, strict=True)
        return np.concatenate([c.slopes(at.x, at.g[k], at.chord) for c, k in parts])

    def continuous(self, integers_at: Array | None = None) -> Task:
        """Return the task with its integers relaxed, or fixed at a plan's values."""
        if not self.engine.region.integer.any():
            return self
        if integers_at is not None:
            region = self.engine.region.relaxed(integers_at)
            return self.on(replace(self.engine, region=region))
        return self._over(self.pricing.relaxed)

    def _over(self, pricing: PricingProblem) -> Task:
        """Return the task over another problem's region, with its own clock and watcher."""
        pricing.engine = replace(self.engine, region=pricing.engine.region)
        return replace(self, engine=pricing.engine, pricing=pricing)

    def _add_rows(
        self, program: Program, score: Expression, deficit: Expression | float
    ) -> tuple[Expression, Expression]:
        offsets, floors = self.preference.offsets, self.preference.floors
        counted, floored = offsets < np.inf, floors > 0
        achievement = program.variables(
            "achievement", upper=0.0 if self.counts_sum else np.inf
        )
        program.set_rows(
            "lowest",
            achievement <= self.preference.blended(score)[counted] + offsets[counted],
        )
        program.set_rows("floor", score[floored] + deficit >= floors[floored])
        return achievement, self.preference.augmentation @ score

    def _merit(self, achievement: Any, weighted_sum: Any, deficit: Any) -> Any:
        return achievement + weighted_sum - self.preference.penalty * deficit
