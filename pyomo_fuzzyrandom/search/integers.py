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

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.search.walk import walk
from pyomo_fuzzyrandom.solvers.program import Program, Solution
from pyomo_fuzzyrandom.solvers.ranges import minima


class IntegerSearch:
    """Improves ``incumbent``; ``tick`` hears of each share of the work that is done."""

    def __init__(
        self,
        incumbent: Incumbent,
        effort: float,
        rng: np.random.Generator,
        tick: Callable[[float], object],
    ) -> None:
        self.incumbent, self.task = incumbent, incumbent.task
        self._effort, self._rng, self._tick = effort, rng, tick
        self._nodes = self.task.node_limit(effort)
        self._allowance = tuning.INTEGER_FACTOR * effort * self.task.allowance
        self._work = 0.0

    def follow_relaxation(self) -> None:
        """Solve a MILP for each of the best kept sets of the relaxed problem."""
        relaxed = self.task.continuous()
        start = Incumbent(relaxed, self.incumbent.best.x)
        search = KeptSetSearch(
            relaxed, start, np.inf, self._effort * relaxed.allowance / 2
        )
        search.descend(np.ones(len(relaxed.owners), dtype=bool), start.best)
        search.explore(self._rng, self._effort)
        program = self.task.engine.program(self._nodes)
        subproblem = Subproblem(self.task, program)
        for guide in search.elite[: tuning.GUIDES]:
            if (
                guide.merit <= self.incumbent.best.merit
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
        relaxation = task.engine.relaxation()
        anchor, optimism = None, 0.0
        if not exact and not self.incumbent.reached(target):
            self._walk(self.incumbent.best.x, tuning.FIRST_WALK)
        for _ in range(int(tuning.PROPOSALS_PER_EFFORT * self._effort) + 2):
            if self.incumbent.reached(target) or self._work > self._allowance:
                return
            if anchor is not self.incumbent.best:
                anchor = self.incumbent.best
                tangents = task.tangents(anchor)
                depths = np.clip(
                    -minima(relaxation, tangents, task.allowance), 0.0, tuning.FAR
                )
            solution = self._propose(anchor, tangents, depths, visited, optimism)
            if solution.x is None:
                if exact or optimism >= self._margin(error):
                    return
                optimism = self._margin(error)
                continue
            self._complete(solution.x)
            if exact:
                return
            predicted = task.probabilities * np.clip(tangents(solution.x), 0, 1)
            misses = (
                np.bincount(task.owners, predicted)
                - task.judge(solution.x).expectations
            )
            error = max(error, float(np.abs(misses).max()))
            visited.append(solution.x)
            self._walk(solution.x, tuning.LATER_WALKS)

    @staticmethod
    def _margin(error: float) -> float:
        return max(tuning.LEAST_OPTIMISM, tuning.OPTIMISM * error)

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
            search = KeptSetSearch(
                fixed, self.incumbent, np.inf, self.task.allowance / 10
            )
            search.descend(point.kept, point)
            for optimum in search.elite[:1]:
                if optimum.merit > self.incumbent.best.merit - tuning.FINALIST_LOSS:
                    search.ascent.converge(optimum)
            self._spend(search.ascent.work)
            if not search.elite or search.elite[0].merit > point.merit - 1e-6:
                return
        self.incumbent.offer(point)

    def _propose(
        self,
        anchor: Candidate,
        tangents: Affine,
        depths: Array,
        visited: list[Array],
        optimism: float,
    ) -> Solution:
        """Solve the MILP in which every expectation is overrated by ``optimism``."""
        task, count = self.task, len(tangents)
        program = task.engine.program(self._nodes)
        degree = program.variables("degree", count, lower=0, upper=1)
        kept = program.variables(
            "kept", count, lower=depths == 0, upper=1, integer=True
        )
        program.set_rows("tangent", degree <= tangents + depths * (1 - kept))
        program.set_rows("given up", degree <= kept)
        _, merit = task.add_maximin(program, degree, optimism)
        for i, x in enumerate(visited):
            _exclude(program, x, f"visit {i}")
        program.set_objective(merit)
        cutoff = anchor.merit + 1e-7 - optimism * task.preference.weights.sum()
        solution = program.maximize(cutoff=cutoff)
        self._spend(program.work)
        if solution.status == "failed":
            self.incumbent.failure = solution.message
        return solution if solution.value > cutoff else Solution("cutoff")


def _exclude(program: Program, x: Array, name: str) -> None:
    """Cut off an integer assignment: one variable at least must leave its value.

    That is linear for a variable at a bound; one between its bounds needs a binary
    for each direction.
    """
    region = program.region
    at_lower = region.integer & (x == region.lower)
    at_upper = region.integer & (x == region.upper) & ~at_lower
    inner = region.integer & ~at_lower & ~at_upper
    change = Affine(sparse.eye_array(region.size, format="csr"), -x)
    up, down = (
        program.variables(f"{name} {way}", inner.sum(), lower=0, upper=1, integer=True)
        for way in ("up", "down")
    )
    below, above = np.minimum(np.abs(region.bounds - x)[:, inner], tuning.FAR)
    off_bounds = (at_lower.astype(float) - at_upper) @ change
    program.set_rows(f"{name} left", up.sum() + down.sum() + off_bounds >= 1)
    program.set_rows(f"{name} rises", up - below * (1 - up) <= change[inner])
    program.set_rows(f"{name} falls", down - above * (1 - down) <= -change[inner])
