"""Local search over the kept set: the choice of which scenarios to give up.

Local optima mostly differ in their kept sets. From each optimum, the search toggles the
scenarios that are closest to entering or leaving the set. Toggling alone gets stuck, so
the search then restarts from random sets.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.columns import ascent_for
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task


class KeptSetSearch:
    """A local search with restarts. It budgets work, not time, to be reproducible.

    Parameters
    ----------
    task : Task
        It must have no integer variables.
    pool : Pool
    allowance : float
        The work after which no new move begins.
    target : float
        The achievement at which the search stops, because the gap is closed.
    """

    def __init__(
        self, task: Task, pool: Pool, allowance: float, target: float = np.inf
    ) -> None:
        self.task, self._pool = task, pool
        self.allowance, self.target = allowance, target
        self.ascent = ascent_for(task, pool)
        self._optima: dict[bytes, list[Candidate]] = {}
        self._tried: set[bytes] = set()

    @property
    def best(self) -> Candidate:
        """The incumbent."""
        return self._pool.best(self.task)

    @property
    def optima(self) -> list[Candidate]:
        """The best local optima found, best first."""
        optima = (point for group in self._optima.values() for point in group)
        return sorted(optima, key=lambda point: -point.merit)[:8]

    def descend(self, kept: Array, at: Candidate) -> None:
        """Search from a kept set to an optimum that no promising toggle improves."""
        self.improve(self.settle(kept, at))

    def narrow_down(self, point: Candidate) -> None:
        """Choose among many scenarios by a homotopy from soft to hard constraints.

        The chosen scenarios may miss their level at a penalty, which grows in each
        round. A hard choice from the start would be stuck with whichever scenarios bind
        first.
        """
        task, kept = self.task, np.ones(len(self.task.owners), dtype=bool)
        for width in 0.2 * 0.75 ** np.arange(16):  # in degrees, and in probability
            self.ascent.subproblem.soften(width)
            point = self.ascent.step(kept, point) or point
            kept = self._nonempty_kept_set(point.margins + width * task.choosing)
        self.ascent.subproblem.soften(0.0)
        self.descend(point.kept, point)

    def improve(self, point: Candidate | None) -> None:
        """Toggle scenarios from an optimum for as long as that improves it."""
        while point is not None:
            point = self._toggle(point)

    def cross_over(self, point: Candidate) -> None:
        """Search from the nearest toggles, even if their first LP predicts no gain.

        Along a ray, or with a smaller first stage, giving up a scenario can gain far
        more than the known columns show.
        """
        if self.task.batched:
            moves = self._batches(point)[::-1]  # the boldest first
        else:
            moves = self._single_toggles(point)[: tuning.TOGGLES // 3]
        for kept in moves:
            if not self._finished() and (kept != point.kept).any():
                self.descend(kept, point)

    def explore(
        self,
        rng: np.random.Generator,
        patience: float,
        tick: Callable[[float], object] | None = None,
    ) -> None:
        """Restart from random sets until the work is spent, or too many fail in a row.

        ``patience`` scales the number of unsuccessful restarts that are tolerated.
        """
        in_vain, scenarios = 0, min(len(self.task.owners), 50)
        while not self._finished():
            # The more optima have turned up, the more there probably are.
            if in_vain >= patience * (4 + scenarios / 2 + 4 * len(self._optima)):
                return
            before, work = self.best.merit, self.ascent.work
            kept, anchor = self._restart(rng)
            # The same set may lead to another optimum from another plan, but NLPs are
            # too expensive to try it twice.
            if not (self.task.engine.nonlinear and kept.tobytes() in self._tried):
                self._tried.add(kept.tobytes())
                self.descend(kept, anchor)
            in_vain = 0 if self.best.merit > before + tuning.ROUGH else in_vain + 1
            if tick:
                tick((self.ascent.work - work) / self.allowance)

    def adopt(self, points: Sequence[Candidate]) -> None:
        """Record local optima that another search found."""
        for point in points:
            self._remember(point)

    def _finished(self) -> bool:
        return self.ascent.work >= self.allowance or self.best.reaches(self.target)

    def _restart(self, rng: np.random.Generator) -> tuple[Array, Candidate]:
        """Return a random set, and a good plan at which to linearise."""
        task, optima = self.task, self.optima or [self.best]
        anchor, count = optima[rng.integers(len(optima))], len(task.owners)
        # Usually give up a few more scenarios than the anchor does. A narrow goal can
        # be met in only a few scenarios at once, so sometimes give up any share, and do
        # that more often if there are few scenarios.
        share = 1 - float(anchor.kept.mean()) + rng.uniform(-0.05, 0.25)
        if rng.random() < max(0.1, 8 / count):
            share = rng.uniform(0.05, 0.95)
        # Unlikely scenarios are given up more readily.
        usual = 1 / np.bincount(task.owners)[task.owners]
        rarity = np.minimum(1.6, np.sqrt(usual / task.probabilities))
        if not all(c.linear for c in task.criteria) and rng.random() < 0.5:
            anchor = replace(anchor, chord=True)
        margins = rng.random(count) - share * rarity
        return self._nonempty_kept_set(margins), anchor

    def _nonempty_kept_set(self, margins: Array) -> Array:
        """Return the kept set for these margins.

        A criterion that needs a positive score keeps at least its scenario with the
        largest margin.
        """
        preference, owners = self.task.preference, self.task.owners
        largest = np.full(len(preference.offsets), -np.inf)
        np.maximum.at(largest, owners, margins)
        matters = (preference.offsets <= self.best.achievement + tuning.SAME) | (
            preference.floors > 0
        )
        if preference.compensates:  # it may pay to give up a whole objective
            matters = preference.needs(self.best.achievement) > 0
        return self.task.keep(margins) | (
            (margins == largest[owners]) & matters[owners]
        )

    def settle(
        self, kept: Array, at: Candidate, cutoff: float = -np.inf
    ) -> Candidate | None:
        """Return the local optimum that a kept set leads to, or ``None`` if not new."""
        point = self.ascent.step(kept, at, cutoff=cutoff)
        if point is None:
            return None
        if not self._settled(point, kept, self.ascent.last.value):
            point = self.ascent.climb(
                point, tuning.ROUGH / 10, tuning.ROUGH_STEPS, enough=self._enough
            )
        return point if self._remember(point) else None

    def _enough(self, point: Candidate, kept: Array, promised: float) -> bool:
        hopeless = max(point.merit, promised) < self.best.merit - tuning.PROMISING
        is_spent = self.task.engine.nonlinear and self.ascent.work >= self.allowance
        return hopeless or bool(is_spent) or self._settled(point, kept, promised)

    def _settled(self, point: Candidate, kept: Array, promised: float) -> bool:
        # The further behind a plan is, the less its exact merit matters.
        precision = max(tuning.ROUGH, 0.3 * min(self.best.merit - point.merit, 0.1))
        accurate = (
            abs(promised - point.merit) < precision and (point.kept == kept).all()
        )
        twin = self._known_optimum(point)
        return bool(accurate) or (
            twin is not None and twin.merit >= point.merit - tuning.SAME
        )

    def _known_optimum(self, point: Candidate) -> Candidate | None:
        # Sums of ratios are not concave, so one kept set may have several optima.
        for known in self._optima.get(point.kept.tobytes(), []):
            if np.abs(known.degrees - point.degrees).max() < tuning.WIDE_GAP:
                return known
        return None

    def _remember(self, point: Candidate) -> bool:
        twin = self._known_optimum(point)
        group = self._optima.setdefault(point.kept.tobytes(), [])
        if twin is not None:
            if twin.merit >= point.merit - tuning.SAME:
                return False
            group.remove(twin)
        group.append(point)
        return True

    def _single_toggles(self, point: Candidate) -> list[Array]:
        """Return the sets that each toggle one of the scenarios closest to changing."""
        task = self.task
        prices = self.ascent.subproblem.prices(self.ascent.last, point)
        worth = (prices[task.owners] + tuning.LEAST_PRICE) * task.probabilities
        distance = np.abs(point.margins) / worth
        distance[point.kept & (point.g > 1.001)] = np.inf  # it is not binding
        promising = point.merit > self.best.merit - tuning.PROMISING
        count = tuning.TOGGLES if promising else tuning.TOGGLES // 3
        nearest = np.argsort(distance, kind="stable")[:count]
        other_side = np.where(point.kept, -np.inf, np.inf)
        scenarios = np.arange(len(distance))
        return [
            task.keep(np.where(scenarios == k, other_side, point.margins))
            for k in nearest
            if distance[k] < np.inf
        ]

    def _batches(self, point: Candidate) -> list[Array]:
        """Return the sets that keep the scenarios whose margins exceed a few values."""
        return [
            self._nonempty_kept_set(point.margins - level)
            for level in (-0.05, 0.05, -0.25, 0.25)
        ]

    def _toggle(self, point: Candidate) -> Candidate | None:
        """Return a better optimum that is one move away, if there is one."""
        moves = (
            self._batches(point) if self.task.batched else self._single_toggles(point)
        )
        for kept in [self._nonempty_kept_set(point.margins), *moves]:
            key = kept.tobytes()
            if self._finished():
                break
            if key not in self._tried and key not in self._optima:
                self._tried.add(key)
                found = self.settle(
                    kept, point, cutoff=point.merit - tuning.PROMISING / 5
                )
                if found is not None and found.merit > point.merit + tuning.SAME:
                    return found
        return None
