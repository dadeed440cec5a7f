"""The search over which scenarios to give up, for continuous variables.

Local optima differ in their kept sets. From each optimum the search toggles the
scenarios that are nearest to changing sides. Toggling alone gets stuck, so it then
restarts: from a random set, from a cross of two good plans, or from a shaken one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.algorithm.ascent import Ascent
from pyomo_fuzzyrandom.algorithm.task import Best, Point, Task
from pyomo_fuzzyrandom.fuzzy.checks import Array

_ELITE = 8  # how many of the best optima breed
_PROMISING = 0.01  # a plan further than this below the best gets little attention
_TOGGLES, _FEW_TOGGLES = 10, 3
_ROUGH = 1e-4  # optima are compared at this precision, and converged at the end
_SAME = 1e-7


class Search:
    """One line of search. It stops by counts, so a seed fixes its result.

    Parameters
    ----------
    task : Task
        With no integer variables.
    best : Best
        Receives every improvement.
    target : float
        The level at which nothing is left to gain.
    allowance : float
        The work after which no new move begins.
    least_descents : float
        The allowance is at least this many times the work of the first descent.
    """

    def __init__(
        self,
        task: Task,
        best: Best,
        target: float,
        allowance: float,
        least_descents: float = 0.0,
    ) -> None:
        self.task = task
        self.best = best
        self.target = target
        self.allowance = allowance
        self.ascent = Ascent(task, best)
        self._optima: dict[bytes, list[Point]] = {}
        self._tried: set[bytes] = set()
        self._least_descents, self._first_work = least_descents, 0.0

    @property
    def elite(self) -> list[Point]:
        """The best local optima found, best first."""
        optima = (point for group in self._optima.values() for point in group)
        return sorted(optima, key=lambda point: -point.merit)[:_ELITE]

    def descend(self, kept: Array, at: Point) -> None:
        """Go from a kept set to an optimum that no likely toggle improves."""
        point = self._settle(kept, at)
        if not self._first_work:
            # However dear a subproblem is, a search needs a few of them.
            self._first_work = self.ascent.work
            self.allowance = max(
                self.allowance, self._least_descents * self._first_work
            )
        while point is not None:
            point = self._toggle(point)

    def explore(
        self,
        rng: np.random.Generator,
        patience: float,
        tick: Callable[[float], object] | None = None,
    ) -> None:
        """Restart until the work is spent or the restarts stop paying.

        The more distinct optima turn up, the longer a dry spell it takes to stop.
        """
        rounds = dry = 0
        scenarios = min(len(self.task.owners), 50)
        while not self._finished() and dry < patience * (
            4 + scenarios / 2 + 4 * len(self._optima)
        ):
            before, work = self.best.point.merit, self.ascent.work
            kept, anchor = self._restart(rng, at_random=rounds < _ELITE * patience)
            # From another plan a set may lead elsewhere, but NLPs are too dear to retry.
            if not (self.task.engine.nonlinear and kept.tobytes() in self._tried):
                self._tried.add(kept.tobytes())
                self.descend(kept, anchor)
            rounds += 1
            dry = 0 if self.best.point.merit > before + _ROUGH else dry + 1
            if tick:
                tick((self.ascent.work - work) / self.allowance)

    def adopt(self, points: Sequence[Point]) -> None:
        """Count plans from elsewhere among the optima."""
        for point in points:
            self._remember(point)

    def _finished(self) -> bool:
        return self.ascent.work >= self.allowance or self.best.reached(self.target)

    def _restart(
        self, rng: np.random.Generator, at_random: bool
    ) -> tuple[Array, Point]:
        elite, task = self.elite or [self.best.point], self.task
        first, second = (elite[i] for i in rng.integers(len(elite), size=2))
        noise, draw = rng.normal(size=len(first.g)), rng.random()
        if at_random or draw < 0.3:
            # Mostly give up a little more than a good plan does, but now and then any
            # share: narrow goals can be met in few scenarios at once.
            near = 1 - first.kept.mean() + rng.uniform(-0.05, 0.25)
            wild = rng.random() < max(0.1, 8 / len(noise))
            share = rng.uniform(0.05, 0.95) if wild else near
            usual = 1 / np.bincount(task.owners)[task.owners]
            rarity = np.minimum(1.6, np.sqrt(usual / task.probabilities))
            margins = rng.random(len(noise)) - share * rarity
        elif draw < 0.55:
            margins = (
                np.clip(first.g, -1, 2) + np.clip(second.g, -1, 2)
            ) / 2 + 0.2 * noise
        else:
            margins = np.clip(first.g, -1, 2) + rng.uniform(0.3, 1.1) * noise
        if not all(c.linear for c in task.criteria) and rng.random() < 0.5:
            first = replace(first, chord=True)
        return self._none_empty(margins), first

    def _none_empty(self, margins: Array) -> Array:
        """Keep the positive margins, and the largest of each criterion that matters."""
        preference, owners = self.task.preference, self.task.owners
        largest = np.full(len(preference.offsets), -np.inf)
        np.maximum.at(largest, owners, margins)
        matters = (preference.offsets <= self.best.point.level + _SAME) | (
            preference.floors > 0
        )
        return (margins > 0) | ((margins == largest[owners]) & matters[owners])

    def _settle(self, kept: Array, at: Point, cutoff: float = -np.inf) -> Point | None:
        """Return the optimum that a kept set leads to, unless it is a known one."""
        point = self.ascent.step(kept, at, cutoff=cutoff)
        if point is None:
            return None
        if not self._settled(point, kept, self.ascent.last.value):
            point = self.ascent.climb(point, _ROUGH / 10, steps=12, enough=self._enough)
        return point if self._remember(point) else None

    def _enough(self, point: Point, kept: Array, promised: float) -> bool:
        hopeless = max(point.merit, promised) < self.best.point.merit - _PROMISING
        return hopeless or self._settled(point, kept, promised)

    def _settled(self, point: Point, kept: Array, promised: float) -> bool:
        precision = max(_ROUGH, 0.3 * min(self.best.point.merit - point.merit, 0.1))
        accurate = (
            abs(promised - point.merit) < precision and (point.kept == kept).all()
        )
        twin = self._twin(point)
        return bool(accurate) or (
            twin is not None and twin.merit >= point.merit - _SAME
        )

    def _twin(self, point: Point) -> Point | None:
        # Sums of ratios are not concave, so one kept set may have several optima.
        degrees = np.clip(point.g, 0, 1)
        for known in self._optima.get(point.kept.tobytes(), []):
            if np.abs(np.clip(known.g, 0, 1) - degrees).max() < 0.15:
                return known
        return None

    def _remember(self, point: Point) -> bool:
        twin = self._twin(point)
        group = self._optima.setdefault(point.kept.tobytes(), [])
        if twin is not None:
            if twin.merit >= point.merit - _SAME:
                return False
            group.remove(twin)
        group.append(point)
        return True

    def _toggle(self, point: Point) -> Point | None:
        """Return a better optimum that is one toggle away, if there is one."""
        task = self.task
        prices = self.ascent.subproblem.prices(self.ascent.last, point)
        distance = np.abs(point.g) / ((prices[task.owners] + 0.05) * task.probabilities)
        distance[point.g > 1.001] = np.inf  # it holds nothing back
        promising = point.merit > self.best.point.merit - _PROMISING
        nearest = np.argsort(distance, kind="stable")[
            : _TOGGLES if promising else _FEW_TOGGLES
        ]
        moves = [
            point.kept ^ (np.arange(len(distance)) == k)
            for k in nearest
            if distance[k] < np.inf
        ]
        for kept in [self._none_empty(point.g), *moves]:
            key = kept.tobytes()
            if self._finished():
                break
            if key not in self._tried and key not in self._optima:
                self._tried.add(key)
                found = self._settle(kept, point, cutoff=point.merit - 0.002)
                if found is not None and found.merit > point.merit + _SAME:
                    return found
        return None
