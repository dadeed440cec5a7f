"""Compute the bound of a task: tighten the root as suits its route, then branch."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

from pyomo_fuzzyrandom.proof import wait_and_see
from pyomo_fuzzyrandom.proof.bounding import Bounding
from pyomo_fuzzyrandom.proof.cuts import LagrangianCuts
from pyomo_fuzzyrandom.proof.levels import FixedLevels, suits_levels
from pyomo_fuzzyrandom.proof.remote import RemotePricing
from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.continuous import ContinuousSearch, Tick
from pyomo_fuzzyrandom.search.integers import IntegerSearch
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route

Search = ContinuousSearch | IntegerSearch

_DOUBLINGS = 3  # how often the tree's work may be extended after it halved the gap
# The cuts get this multiple of the allowance. They are cheaper than branching, and stop
# early when they do not help.
_CUT_FACTOR = 4.0
_WORTH_SENDING = 3e5  # work of one solve above which the cuts use the executor
_LEVEL_WORK = 20e6  # work limit of `FixedLevels`: about 20 seconds


class Prover:
    """Bounds the task of ``search``, and adds any better plans to ``pool``.

    The search must have run its ``descend`` method.

    Attributes
    ----------
    tree : Tree
        Its bound is always valid, so it can be used after a time limit or Ctrl-C.
    """

    def __init__(
        self,
        search: Search,
        pool: Pool,
        gap: float,
        effort: float,
        executor: Executor | None = None,
    ) -> None:
        self._search, self._task, self._effort = search, search.task, effort
        self._bounding = Bounding(search.task, pool, gap, search.improve)
        self.tree = Tree(self._bounding)
        engine, self._remote = search.task.continuous().engine, None
        if (
            executor
            and engine.is_portable
            and engine.pricing.plain_work > _WORTH_SENDING
        ):
            self._remote = RemotePricing(engine, executor)

    @property
    def allowance(self) -> float:
        """The work that each step of the proof may take."""
        task, factor = self._task, float(tuning.PROOF_FACTOR)
        is_integer = task.engine.region.integer.any()
        if is_integer and task.crisp and len(task.owners) == len(task.criteria):
            return max(self._effort, 1.0) * tuning.PLAIN_MILP  # it is an ordinary MILP
        if self._has_dense_milp:
            factor = 1 / 2
        elif task.choosing.any() or (is_integer and self._bounding.is_projected):
            factor = tuning.INTEGER_FACTOR
        plain_solves = tuning.PLAIN_SOLVES * self._search.plain_work
        return self._effort * max(factor * task.allowance, plain_solves)

    def prove(self, tick: Tick) -> None:
        """Work until the gap is closed, or the allowance is spent."""
        task, tree, bounding = self._task, self.tree, self._bounding
        if self._lacks_duals():
            return
        if task.route is Route.TWO_STAGE:
            wait_and_see.by_copies(bounding, tree.root)
        elif self._suits_cuts:
            self._run_solves(self._add_cuts(), tick)
        if task.route is Route.COLUMN_GENERATION and tree.gap > tuning.WIDE_GAP:
            self._run_solves(wait_and_see.one_by_one(bounding, tree.root), tick)
        if tree.exhausted or not self._may_close():
            return
        allowance = self.allowance
        if suits_levels(task):
            levels = FixedLevels(bounding, self._search.improve)
            generous = max(allowance, self._effort * _LEVEL_WORK)
            tree.lower_to(levels.bound(generous, tick))
            allowance = (
                self._effort * task.allowance if levels.is_too_hard else allowance
            )
        if bounding.is_projected and bounding.parts.exact:
            allowance *= 3  # this tree is finite, but its bound falls only late
        enough = tuning.WIDE_GAP / 2 if self._has_dense_milp else 0.0
        is_hard = task.engine.is_milp and self._search.plain_work > task.allowance / 4
        tree.grow_while_it_closes(allowance, 1 if is_hard else _DOUBLINGS, tick, enough)

    def persist(self, tick: Tick) -> None:
        """Continue branch and bound for as long as doubling the work halves the gap."""
        allowance = self.allowance / min(self._effort, 1.0)
        self.tree.grow_while_it_closes(4 * allowance, math.inf, tick)

    @property
    def _has_dense_milp(self) -> bool:
        """Whether the relaxation adds dense rows to a sparse MILP, which is slow."""
        by_columns = self._task.route is Route.COLUMN_GENERATION
        is_milp = self._task.engine.is_milp
        return by_columns and is_milp and not self._bounding.is_projected

    @property
    def _suits_cuts(self) -> bool:
        task = self._task
        if task.route is Route.DIRECT and len(task.owners) <= tuning.MANY_SCENARIOS:
            return task.entries > tuning.SMALL_MODEL and not task.choosing.any()
        return task.route is not Route.NONLINEAR and not task.choosing.any()

    def _lacks_duals(self) -> bool:
        """Return whether the user's LP solver fails to give verifiable bounds."""
        engine = self._task.engine
        if not engine.external or engine.is_milp:
            return False
        gain = -self._task.criteria[0].expected_center
        return self._bounding.maximum(engine.pricing, gain).doubted

    def _add_cuts(self) -> Iterator[None]:
        """Add Lagrangian cuts at the search's optimum, and at each better one found."""
        search, bounding, optimum = self._search, self._bounding, None
        while search.optimum is not optimum and not self.tree.exhausted:
            optimum, before = search.optimum, bounding.best
            if optimum and optimum.weights.any():
                yield from self._cut_around(optimum)
            if bounding.best.beats(before, tuning.SAME):
                search.improve(bounding.best)

    def _cut_around(self, optimum: Optimum) -> Iterator[None]:
        root = self.tree.root
        cuts = partial(LagrangianCuts, self._bounding, root, optimum, self._remote)
        if not self._task.preference.compensates:
            yield from cuts().narrow()
            return
        yield from cuts(merged=True).narrow()
        if self.tree.gap > tuning.WIDE_GAP:
            # The wait-and-see bound limits how much each objective can compensate for
            # the others, which gives the cuts their first ranges.
            yield from wait_and_see.one_by_one(self._bounding, root)
            yield from cuts().narrow()
            yield from cuts(merged=True).narrow()

    def _run_solves(self, solves: Iterator[None], tick: Tick) -> None:
        """Run a sequence of solves, with an allowance that grows with the scenarios."""
        bounding = self._bounding
        factor = max(_CUT_FACTOR, len(self._task.owners) / 10)
        allowance = self.allowance * factor
        bounding.limit, before = bounding.work + allowance, bounding.work
        for _ in solves:
            tick((bounding.work - before) / allowance)
            before = bounding.work

    def _may_close(self) -> bool:
        """Return whether branching is likely to be worth its work.

        To decide that, it may compute a cheap bound for the root.
        """
        task = self._task
        if task.counting and not task.choosing.any():
            return True  # one LP decides
        if task.route is Route.COLUMN_GENERATION and not self._bounding.is_projected:
            # The scenarios' rows make each solve more expensive, and bound tightening
            # takes many solves.
            density = task.entries / task.engine.region.matrix.nnz
            solves = 2 if task.engine.is_milp else len(task.owners) / 2
            is_affordable = solves * density * self._search.plain_work < self.allowance
            return is_affordable or (
                task.engine.is_milp and self.tree.gap > tuning.WIDE_GAP
            )
        if len(task.owners) <= tuning.MANY_SCENARIOS:
            return True
        if task.batches_recourse and not task.counting:
            return False
        if task.engine.is_milp:
            return True
        return self.tree.bound_root(self._effort * task.allowance / 6, self.allowance)
