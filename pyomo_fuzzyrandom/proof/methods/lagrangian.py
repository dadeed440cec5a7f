"""Bound tightening by Lagrangian cuts, which only change the objective of the user's LP.

Take a local optimum with the degrees h. Its duals give each scenario's excess a weight
w, and each criterion l a share lambda_l. Define

    z_l  = the mean of F_k(x, h_k) over criterion l, weighted by w
    loss = sum of lambda_l z_l

To first order, z_l is the score that criterion l loses against the optimum, and the
loss is the search's last pricing objective. Both are linear in x and 0 at the optimum.
One solve proves that the loss is at least about 0.

The relaxation is tight if the margins -F_k(x, h_k) and the spreads have narrow ranges.
Let f be one of those functions or its negative, and let a be the coefficient of its
regression on z_l. For any t >= 0, one LP gives the limit in the cut

    f <= limit + a z_l + t loss.

A better plan has small losses, so the cut bounds f. The relaxation over the new ranges
then bounds the losses more tightly, and so on, without another solve of the user's LP.
A larger t suits smaller losses. It is also faster, because the objective is then close
to the last one. The work is linear in the number of scenarios. Gleixner and others
(2017) call such cuts Lagrangian variable bounds.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.node_solver import NodeSolver, suits_projection
from pyomo_fuzzyrandom.proof.relaxations.cut_families import Cut, CutFamily, Functions
from pyomo_fuzzyrandom.proof.relaxations.projection import OutcomeProgram
from pyomo_fuzzyrandom.proof.relaxations.ranges import LARGEST, SAFETY, Ranges
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression


def suits_cuts(bound: Bound) -> bool:
    """Return whether a few solves for each scenario are the cheap way to narrow ranges."""
    task, parts = bound.task, bound.root.ranges.parts
    if task.engine.nonlinear or task.stages or task.choosing.any():
        return False
    if task.route.by_columns:
        # An LP's finite tree in outcome space needs no ranges.
        return task.engine.is_milp or not (
            parts.exact and suits_projection(task, parts)
        )
    if len(task.owners) <= tuning.MANY_SCENARIOS:
        return task.entries > tuning.SMALL_MODEL
    # Thousands of solves would narrow the gap, but not close it.
    return (
        bound.budget.certifies
        or not task.batched
        or task.entries <= tuning.MEDIUM_MODEL
    )


class LagrangianCuts(Method):
    """Adds the cuts at the search's optimum, and at each better one that they lead to."""

    name = "Lagrangian cuts"
    _done: Optimum | None = None

    def applies(self) -> bool:
        """Return whether there is an optimum that has had no cuts yet."""
        optimum = self.bound.optimum
        return (
            suits_cuts(self.bound) and optimum is not None and optimum is not self._done
        )

    def allowance(self) -> float:
        """Return plenty, since the cuts stop early by themselves where they do not help."""
        rounds = max(4.0, len(self.task.owners) / 10)
        return rounds * self.budget.allowance(tuning.PROOF_UNITS, tuning.PLAIN_SOLVES)

    def tighten(self) -> Steps:
        """Cut around each optimum in turn."""
        bound = self.bound
        while self.applies() and not bound.is_closed:
            self._done, before = bound.optimum, bound.best
            if self._done and self._done.weights.any():
                for merged in self._losses():
                    yield from _CutsAtOptimum(bound, self._done, merged).narrow()
            if bound.best.beats(before, tuning.SAME):
                yield bound.best

    def _losses(self) -> list[bool]:
        """Return, for each round, whether the objectives share one loss."""
        return [self.task.preference.compensates]


class CompensatedCuts(LagrangianCuts):
    """The cuts again, once it is known how much each objective can make up for others."""

    def applies(self) -> bool:
        """Return whether objectives compensate, and the first cuts left a wide gap."""
        has_ranges = self.bound.has_scenario_maxima
        return self.task.preference.compensates and has_ranges and super().applies()

    def _losses(self) -> list[bool]:
        return [False, True]


class _CutsAtOptimum:
    """Tightens the root's ranges around an optimum with nonzero weights.

    The functions f are the margins, the spreads, the negated margins and the negated
    spreads, in that order, which is the order of their usefulness.

    With ``merged``, all the objectives share one loss. That suits objectives that
    compensate for each other, since only their combined loss is small in a better plan.
    """

    def __init__(self, bound: Bound, optimum: Optimum, merged: bool) -> None:
        task, root = bound.task, bound.root
        self._bound, self._root, self._task = bound, root, task
        self._pricing, self._solver = task.continuous().pricing, NodeSolver(bound)
        self._plan, self._weights = optimum.plan, optimum.weights
        # A plan with no positive margin at these degrees must not be a better plan. A
        # MILP's guide may exceed the threshold, so its degrees are scaled down.
        threshold, scores = bound.raise_threshold(), optimum.plan.scores
        needs = task.preference.needs(threshold, task.scores(root.ranges.highest))
        self._merged, owners = merged, task.owners
        if merged:
            is_objective = task.preference.offsets < np.inf
            scaled = scores * threshold / max(optimum.plan.achievement, SAFETY)
            needs = np.where(is_objective, scaled, needs)
            owners = np.where(is_objective[owners], 0, owners)
        shares = np.maximum(needs - SAFETY, 0.0) / np.maximum(scores, SAFETY)
        self._degrees = optimum.plan.degrees * np.minimum(shares, 1.0)[task.owners]
        self._most = np.full(len(task.criteria), np.inf)
        self._define_losses(owners)

    def _define_losses(self, owners: Array) -> None:
        """Define the losses z and the functions f.

        ``owners`` gives the index of the loss to which each scenario contributes.
        """
        task, parts, weights = self._task, self._root.ranges.parts, self._weights
        self._owners, count = owners, len(task.criteria)
        totals = np.bincount(owners, weights * task.slopes(self._plan), count)
        self._total, self._shares = totals.sum(), totals / totals.sum()
        self._binding = np.flatnonzero(totals)
        own = owners == np.arange(count)[:, None]
        self._means = own * weights / np.where(totals, totals, 1.0)[:, None]
        excess = task.excess(self._degrees)
        losses = self._means @ excess
        self._loss = self._shares @ losses

        spread_owners = np.zeros(len(parts.spreads), dtype=int)
        spread_owners[parts.places[:, weights > 0]] = owners[weights > 0]
        margins = Functions(-excess, owners, losses, self._plan.x, task)
        spreads = Functions(parts.spreads, spread_owners, losses, self._plan.x, task)
        self._sides = [
            CutFamily(margins, 1),
            CutFamily(spreads, 1),
            CutFamily(margins, -1),
            CutFamily(spreads, -1),
        ]

    def narrow(self) -> Iterator[None]:
        """Add rounds of cuts while they help and work remains; yield after each solve."""
        if not self._bound_the_loss():
            return
        bound, root = self._bound, self._root
        self._propagate()
        is_aggressive = True
        while True:
            before, has_cut = (root.bound - bound.attained, self._most_loss), False
            for side in self._sides:
                if bound.is_closed or not bound.budget.left:
                    return
                wanted = dict(self._wanted_cuts(side, is_aggressive))
                yield from self._add(side, wanted)
                if wanted:
                    has_cut = True
                    self._propagate()
                if self._most_loss > 1:
                    # The scenarios differ too much, or a ray improves some, so the
                    # losses have no useful bound.
                    return
            if self._task.batched and not self._task.route.by_columns:
                return  # a second round would cost ten times the search
            after = root.bound - bound.attained, self._most_loss
            if not has_cut or (np.array(after) > tuning.PAYS * np.array(before)).all():
                if not is_aggressive:
                    return
                is_aggressive = False

    @property
    def _most_loss(self) -> float:
        return float(self._shares[self._binding] @ self._most[self._binding])

    def _bound_the_loss(self) -> bool:
        """Find the least loss and add it as a row; return False if there is none.

        For a MILP it may be above the least loss of the LP relaxation.
        """
        gain = -self._task.weighted_excess(self._weights, self._degrees)
        whole = self._bound.maximum(self._task.pricing, gain, tuning.ROUGH)
        relaxed = self._bound.maximum(self._pricing, gain, tuning.ROUGH)
        if relaxed.x is None or min(whole.bound, relaxed.bound) == np.inf:
            return False
        self._origin = relaxed.x
        self._least_loss = -min(whole.bound, relaxed.bound) / self._total - SAFETY
        weights = self._weights / self._total
        self._bound.least_loss = weights, self._degrees, self._least_loss
        self._relaxation = self._solver.relaxation(
            OutcomeProgram(self._task.engine.clock)
        )
        return True

    def _wanted_cuts(
        self, side: CutFamily, is_aggressive: bool
    ) -> Iterator[tuple[int, float]]:
        """Yield the index and a multiplier t for each function that needs another cut.

        ``is_aggressive`` chooses t for a much narrower range of losses than is proved.
        """
        ranges, functions = self._root.ranges, side.functions
        matters = np.isin(self._owners, self._binding) & (ranges.highest > 0)
        is_first = side is self._sides[0]
        if not (is_first and self._most_loss > 1):
            matters &= (self._weights > 0) | (is_first & (self._degrees == 0))
        is_margin = functions is self._sides[0].functions
        places = ranges.parts.places[:, matters]
        least_loss = float(self._loss(self._origin)[0])
        width = self._most_loss - self._least_loss
        target_width = np.sqrt(width * tuning.ROUGH) if is_aggressive else width
        room = max(self._most_loss - least_loss, SAFETY)
        aim = self._least_loss + min(width, target_width)
        residuals = side.sign * functions.residuals(self._origin)
        for i in (np.flatnonzero(matters) if is_margin else np.unique(places)).tolist():
            size, cuts = functions.sizes[i], side.cuts[i]
            solved = [cut for cut in cuts if np.isfinite(cut.loss)]
            if not size:
                continue
            if len(cuts) == 1:  # the residual grows like sqrt(loss)
                steepness = np.clip(0.3 / np.sqrt(room), 0.5, 8.0)
                is_far = is_first and self._most_loss > 1
                slope = 0.5 * abs(functions.slopes[i]) if is_far else steepness * size
                # A MILP's plans lie far from the optimum of its relaxation. The
                # residual grows more slowly there, so a smaller t is better.
                yield i, slope * max(0.3, 1 - 3 * (self._least_loss - least_loss))
                continue
            if not solved:
                slope = 4 * cuts[-1].slope
            else:
                losses = np.array([max(cut.loss - least_loss, 0.0) for cut in solved])
                gains = np.array([cut.residual for cut in solved]) - residuals[i]
                near = max(aim - least_loss, SAFETY)
                reached = (gains * near / np.maximum(losses, near)).max()
                allowed = min(c.limit + c.slope * aim for c in cuts)
                if allowed - residuals[i] <= 1.5 * reached + tuning.ROUGH * size:
                    continue
                nearest = min(solved, key=lambda c: c.limit + c.slope * aim)
                share = max(nearest.loss - least_loss, 0.0) / near
                slope = nearest.slope * np.clip(np.sqrt(share), 1 / 4, 16)
            if all(not 0.7 < cut.slope / slope < 1.4 for cut in cuts):
                yield i, slope

    def _add(self, side: CutFamily, slopes: dict[int, float]) -> Iterator[None]:
        """Solve an LP for the cut of each function in ``slopes``; yield after each."""
        functions = side.functions
        for i in functions.tour(list(slopes)):
            if not self._bound.budget.left:
                return
            cost = side.sign * functions.residual(i) - slopes[i] * self._loss
            found = self._bound.maximum(self._pricing, cost)
            cut = Cut(slopes[i], found.bound + SAFETY)
            if found.x is not None:
                residual = side.sign * functions.residual(i)(found.x)[0]
                cut = cut._replace(loss=self._loss(found.x)[0], residual=residual)
            side.cuts[i].append(cut)
            # While the losses have no bound, one margin that can be very large prevents
            # getting one, so further cuts are useless.
            if cut.limit >= 1 and self._most_loss > 1:
                return
            yield None

    def _propagate(self) -> None:
        """Narrow the ranges and the losses in turn, until the losses hardly fall."""
        bound, root = self._bound, self._root
        self._most = np.minimum(self._most, self._first_limit())
        losses = self._write_margin_cuts()
        is_confined = np.isfinite(root.ranges.most_spread).all()
        if self._merged and self._most_loss > 1 and is_confined:
            self._limit_losses(losses)
        while self._most_loss <= 1:
            before = self._most_loss - self._least_loss
            if before < 0:
                root.bound = -np.inf
                return
            root.ranges = self._ranges()
            self._limit_losses(losses)
            after = self._most_loss - self._least_loss
            if bound.is_closed or after > tuning.PAYS * before:
                return

    def _limit_losses(self, losses: Expression) -> None:
        """Bound the root by the relaxation, and maximise each loss over that."""
        relaxation = self._relaxation
        if self._solver.solve_relaxation(self._root, relaxation):
            for i in self._binding.tolist():
                most = relaxation.maximize(losses[i])[1] + SAFETY
                self._most[i] = min(self._most[i], max(most, -1.0))

    def _write_margin_cuts(self) -> Expression:
        """Add the cuts on the margins to the relaxation, and return its variables z."""
        program, side = self._relaxation.program, self._sides[0]
        excess = self._relaxation.excess(self._degrees)
        losses = program.variables("losses", len(self._shares))
        program.set_rows("losses", losses.equals(self._means @ excess))
        limits, slopes = side.table()
        k, j = np.nonzero(limits < LARGEST)
        rise = side.functions.slopes[k] * losses[self._owners[k]]
        rise += slopes[k, j] * (self._shares @ losses)
        program.set_rows("cuts", -excess[k] <= limits[k, j] + rise)
        return losses

    def _first_limit(self) -> float:
        """Return a first upper bound on every criterion's loss in a better plan.

        For the criterion with the largest loss Z, the margins are at most limit + (a +
        t) Z. A value of Z is ruled out if those margins give too low a score.
        """
        task, side, binding = self._task, self._sides[0], self._binding
        if self._most_loss <= 1:
            return np.inf
        threshold = self._bound.raise_threshold()
        tops = task.scores(self._root.ranges.highest)
        needs = task.preference.needs(threshold, tops)
        limits, slopes = side.table()
        slopes = slopes + side.functions.slopes[:, None]
        limit = np.inf
        for loss in 0.5 ** np.arange(8):
            most = np.where(slopes <= 0, limits + slopes * loss, np.inf).min(axis=1)
            highest = self._root.ranges.below(self._degrees, most).highest
            scores = task.scores(highest)
            may_be_better = scores >= needs
            if self._merged:
                may_be_better[0] = task.value(scores) >= threshold
            if may_be_better[binding].any():
                break
            limit = loss
        return limit

    def _ranges(self) -> Ranges:
        """Return the ranges that the cuts allow, given the limits on the losses."""
        most, least_loss, most_loss = self._most, self._least_loss, self._most_loss
        with np.errstate(divide="ignore", invalid="ignore"):
            least = most - (most_loss - least_loss) / self._shares
        # The corners of the triangle in which a criterion's loss and the whole loss lie.
        corners = [(most, most_loss), (least, least_loss)]
        corners += [(most, least_loss)] if len(self._binding) > 1 else []
        margin, most_spread, least_margin, least_spread = (
            side.sign * side.maxima(corners, self._shares > 0) for side in self._sides
        )
        least_margin = np.maximum(least_margin, self._implied_least_margins(margin))
        ranges = self._root.ranges.with_spreads(least_spread, most_spread)
        return ranges.below(self._degrees, margin).above(self._degrees, least_margin)

    def _implied_least_margins(self, most_margin: Array) -> Array:
        """Return the lower bounds on the margins that the bounds on the losses imply.

        Each is found by setting all the other margins to their upper bounds.
        """
        weights, owners = self._means.sum(axis=0), self._owners
        priced = (weights > 0) & np.isfinite(most_margin)
        terms = weights * np.where(weights > 0, most_margin, 0.0)
        room = (self._most + np.bincount(owners, terms, len(self._most)))[owners]
        least = np.full(len(weights), -np.inf)
        least[priced] = most_margin[priced] - room[priced] / weights[priced]
        return least
