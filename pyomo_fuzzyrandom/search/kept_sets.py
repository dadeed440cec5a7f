"""The search over which scenarios to give up, for continuous variables.

Local optima differ in their kept sets. From each optimum the search toggles the
scenarios that are nearest to changing sides. Toggling alone gets stuck, so it then
restarts: from a random set, from a cross of two good plans, or from a shaken one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Ascent
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.task import Candidate, Task


class KeptSetSearch:
    """One line of search. It stops by counts, so a seed fixes its result.

    Parameters
    ----------
    task : Task
        With no integer variables.
    incumbent : Incumbent
        Receives every improvement.
    target : float
        The level at which nothing is left to gain.
    allowance : float
        The work after which no new move begins.
    """

    def __init__(
        self,
        task: Task,
        incumbent: Incumbent,
        target: float,
        allowance: float,
    ) -> None:
        self.task = task
        self.incumbent = incumbent
        self.target = target
        self.allowance = allowance
        self.ascent = Ascent(task, incumbent)
        self._optima: dict[bytes, list[Candidate]] = {}
        self._tried: set[bytes] = set()

    @property
    def elite(self) -> list[Candidate]:
        """The best local optima found, best first."""
        optima = (point for group in self._optima.values() for point in group)
        return sorted(optima, key=lambda point: -point.merit)[: tuning.ELITE]

    def descend(self, kept: Array, at: Candidate) -> None:
        """Go from a kept set to an optimum that no likely toggle improves."""
        self.improve(self.settle(kept, at))

    def narrow_down(self, point: Candidate) -> None:
        """Choose among many scenarios by letting them miss their level, by less and less.

        A hard choice from the start would be stuck with whichever scenarios bind first.
        """
        task, kept = self.task, np.ones(len(self.task.owners), dtype=bool)
        for width in tuning.SOFT_WIDTHS:
            self.ascent.subproblem.soften(width)
            point = self.ascent.step(kept, point) or point
            kept = self._none_empty(point.margins + width * task.choosing)
        self.ascent.subproblem.soften(0.0)
        self.descend(point.kept, point)

    def improve(self, point: Candidate | None) -> None:
        """Toggle scenarios from an optimum for as long as that pays."""
        while point is not None:
            point = self._toggle(point)

    def explore(
        self,
        rng: np.random.Generator,
        patience: float,
        tick: Callable[[float], object] | None = None,
    ) -> None:
        """Restart until the work is spent or the restarts stop paying."""
        rounds = dry = 0
        while not self._finished():
            if dry >= patience * tuning.dry_spell(
                len(self.task.owners), len(self._optima)
            ):
                return
            before, work = self.incumbent.best.merit, self.ascent.work
            kept, anchor = self._restart(
                rng, at_random=rounds < tuning.ELITE * patience
            )
            # From another plan a set may lead elsewhere, but NLPs are too dear to retry.
            if not (self.task.engine.nonlinear and kept.tobytes() in self._tried):
                self._tried.add(kept.tobytes())
                self.descend(kept, anchor)
            rounds += 1
            dry = 0 if self.incumbent.best.merit > before + tuning.ROUGH else dry + 1
            if tick:
                tick((self.ascent.work - work) / self.allowance)

    def adopt(self, points: Sequence[Candidate]) -> None:
        """Count plans from elsewhere among the optima."""
        for point in points:
            self._remember(point)

    def _finished(self) -> bool:
        return self.ascent.work >= self.allowance or self.incumbent.reached(self.target)

    def _restart(
        self, rng: np.random.Generator, at_random: bool
    ) -> tuple[Array, Candidate]:
        elite, task = self.elite or [self.incumbent.best], self.task
        first, second = (elite[i] for i in rng.integers(len(elite), size=2))
        noise, draw = rng.normal(size=len(first.g)), rng.random()
        # A scenario is kept where its margin is positive; far ones count as near.
        ours, theirs = np.clip(first.margins, -1, 2), np.clip(second.margins, -1, 2)
        if at_random or draw < tuning.RANDOM_RESTARTS:
            margins = self._random_margins(rng, first)
        elif draw < tuning.RANDOM_RESTARTS + tuning.CROSSED_RESTARTS:
            margins = (ours + theirs) / 2 + tuning.CROSS_NOISE * noise
        else:
            margins = ours + rng.uniform(*tuning.SHAKE_NOISE) * noise
        if not all(c.linear for c in task.criteria) and rng.random() < 0.5:
            first = replace(first, chord=True)
        return self._none_empty(margins), first

    def _random_margins(self, rng: np.random.Generator, good: Candidate) -> Array:
        task, count = self.task, len(good.g)
        share = 1 - good.kept.mean() + rng.uniform(*tuning.MORE_GIVEN_UP)
        if rng.random() < tuning.any_share_chance(count):
            share = rng.uniform(*tuning.ANY_SHARE)
        usual = 1 / np.bincount(task.owners)[task.owners]
        rarity = np.minimum(tuning.MOST_RARITY, np.sqrt(usual / task.probabilities))
        return rng.random(count) - share * rarity

    def _none_empty(self, margins: Array) -> Array:
        """Keep what the margins say, and the largest of each criterion that matters."""
        preference, owners = self.task.preference, self.task.owners
        largest = np.full(len(preference.offsets), -np.inf)
        np.maximum.at(largest, owners, margins)
        matters = (preference.offsets <= self.incumbent.best.level + tuning.SAME) | (
            preference.floors > 0
        )
        return self.task.keep(margins) | (
            (margins == largest[owners]) & matters[owners]
        )

    def settle(
        self, kept: Array, at: Candidate, cutoff: float = -np.inf
    ) -> Candidate | None:
        """Return the optimum that a kept set leads to, unless it is a known one."""
        point = self.ascent.step(kept, at, cutoff=cutoff)
        if point is None:
            return None
        if not self._settled(point, kept, self.ascent.last.value):
            point = self.ascent.climb(
                point, tuning.ROUGH / 10, tuning.ROUGH_STEPS, enough=self._enough
            )
        return point if self._remember(point) else None

    def _enough(self, point: Candidate, kept: Array, promised: float) -> bool:
        hopeless = (
            max(point.merit, promised) < self.incumbent.best.merit - tuning.PROMISING
        )
        return hopeless or self._settled(point, kept, promised)

    def _settled(self, point: Candidate, kept: Array, promised: float) -> bool:
        # The further behind a plan is, the less its exact merit matters.
        precision = max(
            tuning.ROUGH, 0.3 * min(self.incumbent.best.merit - point.merit, 0.1)
        )
        accurate = (
            abs(promised - point.merit) < precision and (point.kept == kept).all()
        )
        twin = self._twin(point)
        return bool(accurate) or (
            twin is not None and twin.merit >= point.merit - tuning.SAME
        )

    def _twin(self, point: Candidate) -> Candidate | None:
        # Sums of ratios are not concave, so one kept set may have several optima.
        for known in self._optima.get(point.kept.tobytes(), []):
            if np.abs(known.degrees - point.degrees).max() < tuning.TWINS:
                return known
        return None

    def _remember(self, point: Candidate) -> bool:
        twin = self._twin(point)
        group = self._optima.setdefault(point.kept.tobytes(), [])
        if twin is not None:
            if twin.merit >= point.merit - tuning.SAME:
                return False
            group.remove(twin)
        group.append(point)
        return True

    def _single_toggles(self, point: Candidate) -> list[Array]:
        """Return the sets that differ in one of the scenarios nearest to changing sides."""
        task = self.task
        prices = self.ascent.subproblem.prices(self.ascent.last, point)
        worth = (prices[task.owners] + tuning.LEAST_PRICE) * task.probabilities
        distance = np.abs(point.margins) / worth
        distance[point.kept & (point.g > 1.001)] = np.inf  # it holds nothing back
        promising = point.merit > self.incumbent.best.merit - tuning.PROMISING
        count = tuning.TOGGLES if promising else tuning.FEW_TOGGLES
        nearest = np.argsort(distance, kind="stable")[:count]
        other_side = np.where(point.kept, -np.inf, np.inf)
        scenarios = np.arange(len(distance))
        return [
            task.keep(np.where(scenarios == k, other_side, point.margins))
            for k in nearest
            if distance[k] < np.inf
        ]

    def _batches(self, point: Candidate) -> list[Array]:
        """Return the sets that keep every scenario above some level near 0."""
        return [
            self._none_empty(point.margins - level) for level in tuning.BATCH_LEVELS
        ]

    def _toggle(self, point: Candidate) -> Candidate | None:
        """Return a better optimum that is one move away, if there is one."""
        moves = (
            self._batches(point) if self.task.batched else self._single_toggles(point)
        )
        for kept in [self._none_empty(point.margins), *moves]:
            key = kept.tobytes()
            if self._finished():
                break
            if key not in self._tried and key not in self._optima:
                self._tried.add(key)
                found = self.settle(
                    kept, point, cutoff=point.merit - tuning.TOGGLE_LOSS
                )
                if found is not None and found.merit > point.merit + tuning.SAME:
                    return found
        return None
