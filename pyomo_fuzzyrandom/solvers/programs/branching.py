"""Solve a program with indicator constraints, whatever the size of their M.

A solver gets the big-M rows whose M is moderate, and its plan is then checked with the
binaries rounded. The rows whose M is too large for that are *wide*. There are three
steps, each of which may settle the matter:

1. Cap the wide M. That restricts the problem, so its plan is feasible.
2. For each wide row, an LP bounds the plans that the cap cut off.
3. Leave the wide rows out, and branch on the binaries of the rows that the plan breaks.
   A row whose binaries are fixed needs no M.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution, Status
from pyomo_fuzzyrandom.solvers.regions.region import Region

Factory = Callable[[Region], Program]

_MOST_NODES = 500
CAP = 2.0**12  # in typical sizes of the row
_TOLERANCE = 1e-7
_TOO_MANY = "a limit on its branching over big-M rows"
_SAME = 1e-7  # relative difference below which a bound counts as reached


class IndicatorProgram(Program):
    """A `Program` that honours a region's indicator constraints exactly.

    ``solver`` makes a program for a region without them, and ``relaxation`` an LP. The
    status is "limit" if the allowance or the nodes run out.
    """

    def __init__(
        self, region: Region, clock: Clock, solver: Factory, relaxation: Factory
    ) -> None:
        super().__init__(region, clock)
        self._solver, self._relaxation = solver, relaxation
        self._best, self._proved, self._limit = Solution("infeasible"), np.inf, np.inf

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve; "unbounded" presumes that the region is not empty."""
        self._best, self._proved = Solution("infeasible"), np.inf
        self._limit = self.work + self.allowance
        try:
            return self._within_caps(start) or self._branch(start)
        except OutOfTimeError:
            if self._best.x is None:
                raise
            return replace(
                self._best, status="limit", bound=np.inf, message=Stop.TIME_LIMIT
            )

    def proved_bound(self, solution: Solution) -> float:
        """Return the highest of the proved bounds of the problems that cover the region."""
        return self._proved

    def _within_caps(self, start: Array | None) -> Solution | None:
        """Take steps 1 and 2, and return the solution if they settle the matter."""
        region = self.region
        if not region.wide_rows.any():
            return None
        solution, proved = self._solve(region.with_big_m_rows(cap=CAP), start)
        self._take(region, solution, start)
        if solution.status == "unbounded":
            return solution
        if solution.x is None or not self._is_reached(_estimate(solution)):
            return None
        if not self._is_reached(beyond := self._bound_beyond_caps()):
            return None
        self._proved = max(proved, beyond)
        return replace(self._best, bound=max(solution.bound, self._best.value))

    def _bound_beyond_caps(self) -> float:
        """Take step 2: bound the plans that exceed some row's cap, or give up with ``inf``."""
        region = self.region
        program = self._posed(self._relaxation(region.big_m_form))
        excess = (region.indicator_excess / region.indicator_sizes)[region.wide_rows]
        bound = program.proved_bound(program.maximize())
        if not self._is_reached(bound) and len(excess) <= _MOST_NODES:
            program.set_rows("beyond", Expression.of(excess) >= CAP)
            bound, rows = -np.inf, np.arange(len(excess))
            for i in rows:
                program.loosen("beyond", np.where(rows == i, 0.0, np.inf))
                bound = max(bound, program.proved_bound(program.maximize()))
                if not self._is_reached(bound):
                    bound = np.inf
                    break
        self.work += program.work
        return bound

    def _branch(self, start: Array | None) -> Solution:
        """Take step 3: the best bound first, and among equal ones the newest node."""
        order = itertools.count(0, -1)
        nodes = [(-np.inf, next(order), np.inf, self.region)]
        closed: list[tuple[float, float]] = []  # an estimate and a proved bound
        message = ""
        for _ in range(_MOST_NODES):
            if not nodes or self._is_reached(-nodes[0][0]):
                break
            if self.work > self._limit and self._best.x is not None and len(nodes) > 1:
                break
            negated, _, inherited, node = heapq.heappop(nodes)
            solution, proved = self._solve(node.big_m_form, start)
            estimate = min(-negated, _estimate(solution))
            proved = min(inherited, proved)
            binary = self._take(node, solution, start)
            if solution.status == "unbounded" and binary is None:
                return solution
            if binary is None or solution.status == "limit":
                if solution.status in ("limit", "failed"):
                    message = solution.message
                closed.append((estimate, proved))
                continue
            for value in (0.0, 1.0):
                child = node.with_binaries(np.array([binary]), value)
                heapq.heappush(nodes, (-estimate, next(order), proved, child))
        closed += [(-negated, proved) for negated, _, proved, _ in nodes]
        estimate, self._proved = np.max(closed, axis=0).tolist()
        if estimate == -np.inf:
            return self._best
        if self._best.x is None:
            status: Status = "failed" if message else "limit"
            return Solution(status, bound=estimate, message=message or _TOO_MANY)
        return replace(
            self._best,
            status="optimal" if self._is_reached(estimate) else "limit",
            bound=max(estimate, self._best.value),
            message="" if self._is_reached(estimate) else message or _TOO_MANY,
        )

    def _take(
        self, node: Region, solution: Solution, start: Array | None
    ) -> int | None:
        """Keep a better plan, and return a binary to branch on if one is needed."""
        indicators, is_free = node.indicators, node.lower < node.upper
        assert indicators
        binaries, owners = indicators.big_m.indices, indicators.owners
        if solution.status in ("unbounded", "failed"):  # perhaps for lack of those rows
            violations = 1.0 * node.wide_rows
        elif solution.x is None:
            return None
        else:
            violations = node.row_violations(solution.x)[indicators.rows]
        violations = np.where(is_free[binaries], violations[owners], 0.0)
        if violations.max(initial=0.0) <= _TOLERANCE:
            if solution.x is not None and solution.value > self._best.value:
                self._best = solution
            return None
        worst = violations.argmax()
        if solution.x is not None and not node.wide_rows[owners[worst]]:
            # The row only leaks, so the rounded binaries are probably the right ones.
            fixed = node.with_binaries(binaries, np.round(solution.x[binaries]))
            self._take(fixed, self._solve(fixed.big_m_form, start)[0], start)
        return int(binaries[worst])

    def _solve(self, region: Region, start: Array | None) -> tuple[Solution, float]:
        """Return the solver's answer for a region, and its proved bound."""
        program = self._posed(self._solver(region))
        try:
            solution = program.maximize(start)
        finally:
            self.work += program.work
        return solution, program.proved_bound(solution)

    def _posed(self, program: Program) -> Program:
        program.take_problem_of(self)
        program.clock, program.watcher = self.clock, self.watcher
        program.allowance = max(self._limit - self.work, 0.0)
        return program

    def _is_reached(self, bound: float) -> bool:
        value = self._best.value
        room = self.gap + _SAME * (1 + abs(value)) if value > -np.inf else 0.0
        return bound <= value + room


def _estimate(solution: Solution) -> float:
    """Return the solver's unverified bound; from a local solver, its optimum."""
    if solution.status == "infeasible":
        return -np.inf
    is_local = solution.status == "optimal" and solution.bound == np.inf
    return solution.value if is_local else solution.bound
