"""Branch and bound on a small first stage, with L-shaped cuts for the recourse.

Within a box of first stages, the secants of the cuts (see `recourse.cuts`) make each
degree concave, and so the value too. Kelley's cutting planes maximise that value, and
shrink the box to the part that can beat the incumbent. What is left is split in two.
The subproblems are solved again only where the cuts themselves overrate a first stage.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, dense
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.recourse.cuts import Lines, RecourseCuts
from pyomo_fuzzyrandom.proof.recourse.first_stage import FirstStage
from pyomo_fuzzyrandom.proof.recourse.master import Master
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.programs import work

_MOST_DECISIONS = 8  # in a larger first stage, the boxes are too many
_PLANES, _KEPT_PLANES = 12, 40  # for each visit of a box, and for its children


@dataclass(order=True)
class _Box:
    """A box of first stages. ``planes`` are rows of the master that hold within it."""

    negated_bound: float
    order: int
    ends: Array = field(compare=False)
    planes: Array = field(compare=False)


class LShapedCuts(Method):
    """Bounds a two-stage model with linear shapes and concave scores."""

    name = "L-shaped cuts"

    _boxes: list[_Box] | None = None

    def applies(self) -> bool:
        """Return whether few decisions, once they are fixed, separate the scenarios."""
        task, stages = self.task, self.task.stages
        if stages is None or task.engine.nonlinear or task.choosing.any():
            return False
        # A wide gap means that many scenarios can be given up, which takes many boxes.
        is_wide = self.bound.gap > tuning.WIDE_GAP and not self.budget.certifies
        is_small = 0 < self._size <= _MOST_DECISIONS / (2 if is_wide else 1)
        is_linear = all(criterion.linear for criterion in task.criteria)
        return is_small and is_linear and not len(stages.linking) and self._boxes != []

    def allowance(self) -> float:
        """Return the usual work for a proof."""
        return self.budget.allowance(tuning.PROOF_UNITS, tuning.PLAIN_SOLVES)

    def tighten(self) -> Steps:
        """Process boxes, best bound first, until all are closed or the work is spent."""
        if self._boxes is None:
            self._boxes = yield from self._begin()
        boxes = self._boxes
        while boxes and self.budget.left and not self.bound.is_closed:
            successors = yield from self._process(boxes[0])
            heapq.heappop(boxes)
            for box in successors:
                heapq.heappush(boxes, box)
            highest = -boxes[0].negated_bound if boxes else -np.inf
            self.bound.lower_to(max(highest, self._target))
            yield None

    @property
    def _size(self) -> int:
        assert self.task.stages
        return int(self.task.stages.shared.max()) + 1

    @property
    def _target(self) -> float:
        """The value up to which first stages are discarded. It never falls."""
        reached = max(self.bound.attained, self._relaxed_value)
        return reached + 0.9 * self.bound.tolerance

    def _begin(self) -> Generator[Candidate | None, None, list[_Box]]:
        """Add the cuts at the incumbent, and return the first box if there is one."""
        task, bound = self.task, self.bound
        parts = [Subproblems.of(task, criterion) for criterion in task.criteria]
        self._subproblems = [part for part in parts if part]
        if len(self._subproblems) < len(parts) or not bound.best.meets_floors:
            return []
        self._first = first = FirstStage(task)
        ends = first.box(self._subproblems, bound.root.ranges.highest, bound.best)
        if not np.isfinite(ends).all():
            return []
        self._cuts = [RecourseCuts(part, first.places) for part in self._subproblems]
        self._master, self._order = Master(task.engine.clock), itertools.count(1)
        self._limits = ends
        self._axes = np.eye(self._size)  # a box's coordinates y stand for x = axes @ y
        self._rows, self._relaxed_value = _master_rows(first.rows), -np.inf
        if not (yield from self._solve_at(first.of(bound.best.x), bound.best.degrees)):
            return []
        return [_Box(-bound.root.bound, 0, ends, self._rows[:0])]

    def _process(self, box: _Box) -> Generator[Candidate | None, None, list[_Box]]:
        """Bound and shrink a box, and return the boxes that take its place."""
        secants = self._secants(box.ends)
        x = self._maximize_value(box, secants)
        if -box.negated_bound <= self._target:
            return []
        trial = self._first.rounded(self._axes @ x, towards=self.bound.best.x)
        trial = np.clip(trial, *self._limits)
        degrees = self._degrees(trial)
        is_overrated = self._value(degrees) > self._target - self.bound.tolerance / 2
        is_worth_solving = is_overrated and self._is_admitted(trial)
        if is_worth_solving and (yield from self._solve_at(trial, degrees)):
            return [box]
        widths = np.ptp(box.ends, axis=0)
        if not self._shrink(box, secants):
            return []
        is_wide = widths > 0
        ratios = np.ptp(box.ends, axis=0)[is_wide] / widths[is_wide]
        if not is_wide.any() or ratios.prod() < tuning.PAYS ** (len(ratios) / 2):
            return [box] if is_wide.any() else self._settle(box)
        if box.order == 0 and not self._first.has_integers:
            return [self._aligned(box)]
        return self._halves(box, secants)

    def _aligned(self, box: _Box) -> _Box:
        """Turn the axes to the principal directions of the cuts; return the box in them.

        The recourse often depends steeply on a sum of decisions, and hardly on their
        shares. A box can be thin across that sum only if the sum is one of its axes.
        """
        (lower, upper), identity = box.ends, np.eye(self._size)
        limits = Affine(np.vstack([identity, -identity]), np.append(-upper, lower))
        self._rows = np.vstack([self._rows, _master_rows(limits)])
        self._limits = box.ends
        lengths = np.maximum(upper - lower, 1e-9 * (upper - lower).max())
        slopes = np.concatenate([cuts.slopes for cuts in self._cuts]) * lengths
        directions = np.linalg.eigh(slopes.T @ slopes)[1]
        self._axes, inverse = lengths[:, None] * directions, directions.T / lengths
        ends = Lines(inverse, np.zeros(self._size)).range(box.ends)
        return _Box(
            box.negated_bound, next(self._order), np.array(ends), self._rows[:0]
        )

    def _secants(self, ends: Array) -> list[Lines]:
        highest = self.bound.root.ranges.highest
        pairs = zip(self._cuts, self.task.spans, strict=True)
        return [cuts.secants(self._axes, ends, highest[span]) for cuts, span in pairs]

    def _maximize_value(self, box: _Box, secants: list[Lines]) -> Array:
        """Lower a box's bound by cutting planes, and return the master's last first stage."""
        x = box.ends.mean(axis=0)
        self._add_planes(box, secants, x)
        for _ in range(_PLANES):
            self._load(box)
            most, point = self._master.maximize(self._size)
            box.negated_bound, x = max(box.negated_bound, -most), point[:-1]
            if most <= self._target:
                break
            value = self._add_planes(box, secants, x)
            if most - value < (most - self._target) / 4:
                break
        return x

    def _shrink(self, box: _Box, secants: list[Lines]) -> bool:
        """Cut off the ends that cannot reach the target; return whether any box is left."""
        self._load(box)
        ends, points = box.ends.copy(), []
        for j in np.flatnonzero(ends[0] < ends[1]).tolist():
            for side, direction in enumerate((-1.0, 1.0)):
                most, point = self._master.maximize(j, direction)
                ends[side, j] = direction * min(most, direction * ends[side, j])
                points.append(point[:-1])
        for x in points:
            self._add_planes(box, secants, x)
        box.ends, box.planes = self._first.whole(ends), box.planes[-_KEPT_PLANES:]
        return bool((box.ends[0] <= box.ends[1]).all())

    def _halves(self, box: _Box, secants: list[Lines]) -> list[_Box]:
        """Split a box across the decision that changes the degrees most."""
        slopes = np.concatenate(
            [np.abs(lines.slopes).mean(axis=0) for lines in secants]
        )
        changes = (self.task.probabilities @ slopes + 1e-12) * np.ptp(box.ends, axis=0)
        j = int(changes.argmax())
        if changes[j] < tuning.SAME:
            return self._settle(box)
        return [
            _Box(box.negated_bound, next(self._order), half, box.planes)
            for half in self._first.halves(box.ends, j)
        ]

    def _settle(self, box: _Box) -> list[_Box]:
        """Accept the bound of a box that branching cannot improve."""
        settled = -box.negated_bound - 0.9 * self.bound.tolerance
        self._relaxed_value = max(self._relaxed_value, settled)
        return []

    def _load(self, box: _Box) -> None:
        values = [[self._target - tuning.SAME], [-box.negated_bound]]
        rows = np.hstack([self._rows[:, :-2] @ self._axes, self._rows[:, -2:]])
        rows = np.vstack([rows, box.planes])
        self._master.load(rows, np.hstack([box.ends, np.sort(values, axis=0)]))

    def _add_planes(self, box: _Box, secants: list[Lines], x: Array) -> float:
        """Add the tangents of the concave scores at a first stage; return its value."""
        task, preference = self.task, self.task.preference
        highest, tangents = self.bound.root.ranges.highest, []
        for (attitude, caps, p), lines in zip(
            task.split(highest), secants, strict=True
        ):
            values = lines.at(x)
            least = values.argmin(axis=0), np.arange(len(p))
            degrees = np.minimum(values[least], caps)
            weights = attitude.weights(degrees, p) * (values[least] < caps)
            slopes = weights @ lines.slopes[least]
            tangents.append([*slopes, attitude.score(degrees, p) - slopes @ x])
        task.engine.clock.meter.work += work.planes(sum(c.cells for c in self._cuts))
        scores = np.array(tangents)
        counted, floored = preference.offsets < np.inf, preference.floors > 0
        terms, floors = preference.blended(scores)[counted], scores[floored]
        terms[:, -1] += preference.offsets[counted]
        floors[:, -1] -= preference.floors[floored] - FLOOR_TOLERANCE
        rows = np.vstack(
            [np.insert(-terms, -1, 1.0, 1), np.insert(-floors, -1, 0.0, 1)]
        )
        box.planes = np.vstack([box.planes, rows])
        return self._value_of(scores @ np.append(x, 1.0))

    def _solve_at(
        self, x: Array, degrees: Array
    ) -> Generator[Candidate | None, None, bool]:
        """Add the cuts at a first stage and yield a better plan; return whether any is new."""
        bound, before, plans = self.bound, self.bound.best, []
        for cuts, part, span in zip(
            self._cuts, self._subproblems, self.task.spans, strict=True
        ):
            if (copies := cuts.add(x, degrees[span])) is None:
                feasibility = cuts.feasibility_cuts(x)
                self._rows = np.vstack([self._rows, _master_rows(feasibility)])
                return len(feasibility) > 0
            plan = self._first.placed(x, before.x)
            plan[part.originals] = copies
            bound.pool.add(plan)
            plans += [plan] if self.task.engine.admits(plan) else []
        # Integer recourse, or objectives that conflict in it, keep this above any plan.
        value = self._value(self._degrees(x))
        self._relaxed_value = max(self._relaxed_value, value)
        if bound.best.beats(before, tuning.SAME):
            yield bound.best
        elif plans and value > bound.attained + bound.tolerance and len(self._cuts) > 1:
            yield self.task.judge(plans[0])
        return True

    def _is_admitted(self, x: Array) -> bool:
        point = np.append(x, [0.0, 1.0])
        return bool(
            (self._rows @ point <= 1e-7 * np.abs(self._rows) @ np.abs(point)).all()
        )

    def _degrees(self, x: Array) -> Array:
        degrees = np.concatenate([cuts.degrees(x) for cuts in self._cuts])
        return np.minimum(degrees, self.bound.root.ranges.highest)

    def _value(self, degrees: Array) -> float:
        return self._value_of(self.task.scores(degrees))

    def _value_of(self, scores: Array) -> float:
        misses = self.task.preference.deficit(scores) > FLOOR_TOLERANCE
        return -np.inf if misses else self.task.value(scores)


def _master_rows(functions: Affine) -> Array:
    """Return the rows  functions(x) <= 0  with a column for the value."""
    return np.column_stack(
        [dense(functions.matrix), np.zeros(len(functions)), functions.constant]
    )
