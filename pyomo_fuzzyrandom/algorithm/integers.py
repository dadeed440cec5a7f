"""The search for models with integer variables, on HiGHS's MILP solver.

The relaxed search suggests kept sets. Then a MILP with a binary for each scenario,
linearised at the best plan, proposes plans one after another. Each is judged exactly
and cut off, until even the linearisation's error could not hide a better one. A walk
through the neighbours of each makes up for that error where it is large.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.algorithm.moves import walk
from pyomo_fuzzyrandom.algorithm.search import Search
from pyomo_fuzzyrandom.algorithm.subproblem import Subproblem, maximin_rows, merit_cost
from pyomo_fuzzyrandom.algorithm.task import Best, Point, Task
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.outcomes import at
from pyomo_fuzzyrandom.solvers.program import Solution
from pyomo_fuzzyrandom.solvers.ranges import Ranges

_FAR = 1000.0  # stands for an infinite range; it can only hide plans, never admit one


def node_limit(task: Task, effort: float) -> int:
    """Return how many nodes one MILP may take: fewer, the larger it is."""
    if task.crisp and len(task.owners) == len(task.criteria):
        # That is an ordinary MILP, of which users expect what HiGHS alone gives.
        return int(min(max(effort, 1.0) * 1e5, 1e9))
    return max(1, int(effort * np.clip(1e6 / max(task.entries, 1), 20, 5000)))


class IntegerSearch:
    """Improves ``best``; ``tick`` hears of each share of the work that is done."""

    def __init__(
        self,
        best: Best,
        effort: float,
        rng: np.random.Generator,
        tick: Callable[[float], object],
    ) -> None:
        self.best, self.task = best, best.task
        self._effort, self._rng, self._tick = effort, rng, tick
        self._nodes = node_limit(self.task, effort)
        self._allowance = 8 * effort * self.task.allowance
        self._work = 0.0

    def follow_relaxation(self) -> None:
        """Solve a MILP for each of the best kept sets of the relaxed problem."""
        relaxed = self.task.continuous()
        start = Best(relaxed, self.best.point.x)
        search = Search(relaxed, start, np.inf, self._effort * relaxed.allowance / 2)
        search.descend(np.ones(len(relaxed.owners), dtype=bool), start.point)
        search.explore(self._rng, self._effort)
        program = self.task.engine.program(self._nodes)
        subproblem = Subproblem(self.task, program)
        for guide in search.elite[:3]:
            if (
                guide.merit <= self.best.point.merit
                or program.work > self._allowance / 3
            ):
                break
            self._complete(subproblem.solve(guide.kept, guide).x)
        self._spend(program.work)

    def enumerate(self, target: float = np.inf) -> None:
        """Propose and cut off integer assignments, until the level reaches ``target``."""
        task, error = self.task, 0.0
        visited: list[Array] = []
        exact = task.crisp
        ranges = Ranges(task.engine.relaxation(), task.allowance)
        anchor, optimism = None, 0.0
        if not exact and not self.best.reached(target):
            self._walk(self.best.point.x, 400)
        for _ in range(int(14 * self._effort) + 2):
            if self.best.reached(target) or self._work > self._allowance:
                return
            if anchor is not self.best.point:
                anchor = self.best.point
                tangents = task.tangents(anchor)
                depths = np.clip(-ranges.minima(tangents), 0.0, _FAR)
            solution = self._propose(anchor, tangents, depths, visited, optimism)
            if solution.x is None:
                if exact or optimism >= self._margin(error):
                    return
                optimism = self._margin(error)
                continue
            self._complete(solution.x)
            if exact:
                return
            predicted = task.probabilities * np.clip(at(tangents, solution.x), 0, 1)
            misses = (
                np.bincount(task.owners, predicted)
                - task.judge(solution.x).expectations
            )
            error = max(error, float(np.abs(misses).max()))
            visited.append(solution.x)
            self._walk(solution.x, 12)

    @staticmethod
    def _margin(error: float) -> float:
        return max(0.02, 1.5 * error)

    def _spend(self, work: float) -> None:
        self._work += work
        self._tick(work / self._allowance)

    def _walk(self, x: Array, steps: int) -> None:
        # A step's cost grows with the scenarios.
        share = min(1.0, 50 / len(self.task.owners))
        end = walk(self.task, x, int(steps * self._effort * share) + 2, self._rng)
        if (end != x).any():
            self._complete(end)

    def _complete(self, x: Array | None) -> None:
        """Judge a plan, and optimise the continuous variables beside its integers."""
        if x is None:
            return
        point = self.task.judge(x)
        if not self.task.engine.region.integer.all():
            # An LP also clears what a big-M row let through on the integrality tolerance.
            fixed = self.task.continuous(integers_at=x)
            search = Search(fixed, self.best, np.inf, self.task.allowance / 10)
            search.descend(point.kept, point)
            for optimum in search.elite[:1]:
                if optimum.merit > self.best.point.merit - 1e-3:
                    search.ascent.converge(optimum)
            self._spend(search.ascent.work)
            if not search.elite or search.elite[0].merit > point.merit - 1e-6:
                return
        self.best.offer(point)

    def _propose(
        self,
        anchor: Point,
        tangents: Array,
        depths: Array,
        visited: list[Array],
        optimism: float,
    ) -> Solution:
        """Solve the MILP in which every expectation is overrated by ``optimism``."""
        task, count = self.task, len(tangents)
        levels, limits, _ = maximin_rows(task)
        cuts, switches = _exclusions(task, visited)
        # The columns: degrees, level and deficit; kept or not; the exclusions' binaries.
        degree, kept = sparse.eye_array(count, count + 2), sparse.eye_array(count)
        program = task.engine.program(self._nodes)
        program.set_extra(
            sparse.block_diag(
                [
                    sparse.block_array(
                        [
                            [degree, sparse.diags_array(depths)],
                            [degree, -kept],
                            [levels, None],
                        ]
                    ),
                    switches,
                ],
                "csr",
            )
        )
        functions = np.vstack(
            [-tangents, np.zeros((count + len(limits), tangents.shape[1])), cuts]
        )
        program.set_functions(
            functions,
            np.r_[depths, np.zeros(count), limits + optimism, np.zeros(len(cuts))],
        )
        binaries = np.ones(count + switches.shape[1])
        program.extra_cost = np.r_[merit_cost(task), 0 * binaries]
        program.extra_lower = np.r_[
            np.zeros(count), -np.inf, 0.0, depths == 0, np.zeros(switches.shape[1])
        ]
        program.extra_upper = np.r_[np.ones(count), np.inf, np.inf, binaries]
        program.extra_integer = np.r_[np.zeros(count + 2), binaries] > 0
        cutoff = anchor.merit + 1e-7 - optimism * task.preference.weights.sum()
        solution = program.maximize(cutoff=cutoff)
        self._spend(program.work)
        if solution.status == "failed":
            self.best.failure = solution.message
        return solution if solution.value > cutoff else Solution("cutoff")


def _exclusions(task: Task, visited: list[Array]) -> tuple[Array, sparse.csr_array]:
    """Return rows, each at most 0, that cut off the visited integer assignments.

    One variable at least must leave its value. That is linear for a variable at
    a bound; one between its bounds needs a binary for each direction.
    """
    region = task.engine.region
    functions, blocks = [np.empty((0, region.size + 1))], [sparse.csr_array((0, 0))]
    for x in visited:
        low = region.integer & (x == region.lower)
        high = region.integer & (x == region.upper) & ~low
        inner = np.flatnonzero(region.integer & ~low & ~high)
        moved = np.tile(inner, 2)
        directions = np.repeat([1.0, -1.0], len(inner))
        room = np.minimum(
            np.r_[(x - region.lower)[inner], (region.upper - x)[inner]], _FAR
        )
        rows = np.zeros((1 + len(moved), region.size + 1))
        rows[0, :-1] = high.astype(float) - low
        rows[1 + np.arange(len(moved)), moved] = -directions
        rows[:, -1] = np.r_[1.0, -room] - rows[:, :-1] @ x
        functions.append(rows)
        blocks.append(
            sparse.csr_array(np.vstack([-np.ones(len(moved)), np.diag(room + 1)]))
        )
    return np.vstack(functions), sparse.block_diag(blocks, "csr")
