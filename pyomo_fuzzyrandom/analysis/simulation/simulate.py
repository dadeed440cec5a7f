"""Judge a plan on values that are drawn from the estimates."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.backtest import take_missing_goals, with_intervals
from pyomo_fuzzyrandom.analysis.recourse.judge import completed
from pyomo_fuzzyrandom.analysis.recourse.plans import GivenPlan
from pyomo_fuzzyrandom.analysis.recourse.second_stage import SecondStage
from pyomo_fuzzyrandom.analysis.simulation.extensive import ExtensiveForm
from pyomo_fuzzyrandom.analysis.simulation.ordinary import OrdinaryObjective
from pyomo_fuzzyrandom.analysis.simulation.sums import DrawnSum
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown, warn
from pyomo_fuzzyrandom.fuzzy.checks import whole
from pyomo_fuzzyrandom.fuzzy.draws import DISTRIBUTIONS, Draws
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.reading.arguments.selection import Selection, check_untransformed
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated, users_name
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.membership import counts
from pyomo_fuzzyrandom.reading.values import at_values, keeping_stale_flags
from pyomo_fuzzyrandom.results.record import plan_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError

_CONFIDENCE = 0.95
_NOT_DRAWN = (
    "An ordinary Objective holds no estimates. What has been averaged in it is not drawn, so its "
    "range may be far too narrow. To draw that too, declare a FuzzyRandomObjective."
)
_FORESIGHT = (
    "The model has more than two stages, and all the later ones knew the whole draw. So the "
    "figures may flatter the plan."
)
# The bytes that a draw takes for an objective, for the members of a chance constraint
# together, and for a later variable or constraint.
_BYTES = 900, 50, 2000


@keeping_stale_flags
def simulate(
    model: Any,
    plan: Any,
    *,
    draws: int = 1000,
    distribution: str = "triangular",
    seed: int = 0,
    **options: Any,
) -> Result:
    """Try a plan on values that are drawn at random from the model's estimates.

    A draw picks a scenario by its probability, and then one value for each estimate. That
    value holds wherever the estimate stands. This reads a fuzzy number as a probability
    distribution, and assumes that the estimates err independently, whatever their budget.

    The first stage is kept, and the rest is chosen anew with the draw known. A chance
    constraint becomes its plain inequality, which is enforced if it has later variables,
    and is otherwise counted. The model does not change.

    Parameters
    ----------
    model : Block
        A model with a `FuzzyRandomObjective`, or with an ordinary ``Objective`` beside its
        chance constraints. What `expected_value` has turned into numbers is not drawn.
    plan : Result or dict
        As for `backtest`. A `Result` also supplies its priorities, weights or reference levels.
    draws : int
        The number of draws.
    distribution : {"triangular", "uniform"}
        With "triangular", the density is in proportion to the membership, for any shape.
        With "uniform", it is even from ``low`` to ``high``.
    seed : int
        The same seed gives the same draws for the same model, whatever the plan.
    **options
        The options of `solve`, except ``measure``. With an ``executor``, the second stages
        are solved in parallel.

    Returns
    -------
    Result
        As for `backtest`, with the draws as its scenarios and only the first stage in
        ``variables``. ``amounts`` has the outcome of each draw. ``reliabilities`` has the
        share of the draws in which each member of a chance constraint holds, and
        ``to_frame("violations")`` says by how much they fail.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.supply = pyo.Var()
    >>> demand = fr.FuzzyRandom(low=90, center=100, high=120)
    >>> m.meet = fr.ChanceConstraint(expr=m.supply >= demand, measure="necessity", level=0.5)
    >>> m.cost = pyo.Objective(expr=3 * m.supply)
    >>> round(fr.simulate(m, {"supply": 110}, draws=5000).reliabilities["meet"], 2)
    0.83
    """
    if "measure" in options:
        raise FuzzyRandomError(
            "simulate takes no measure, since nothing is vague in a draw. Leave it out."
        )
    settings = Options.of_analysis(["draws", "distribution"], options | {"seed": seed})
    if not isinstance(distribution, str) or distribution not in DISTRIBUTIONS:
        raise unknown("distribution", distribution, DISTRIBUTIONS)
    count = whole(draws, "draws", 1)
    check_solver(settings)
    run = _run(model, plan, settings)
    first = GivenPlan(run, plan, "The plan").first_stage()
    second = SecondStage(first.stages, first.values, with_chance=False)
    _check_memory(count, second)
    run = run.on(run.problem)  # any missing goals are computed before a variable is set
    simulation = _Simulation(run, second, count, distribution)
    variables, is_kept = run.problem.columns.variables, ~np.isnan(first.values)
    try:
        with at_values(
            list(itertools.compress(variables, is_kept)), first.values[is_kept]
        ):
            result = simulation.result(first.doubts)
    except OutOfTimeError:
        raise FuzzyRandomError(
            "The time limit passed before every draw was judged. Raise time_limit, pass an "
            "executor, or take fewer draws."
        ) from None
    return with_intervals(result, _CONFIDENCE, settings.seed)


def _run(model: Any, plan: Any, options: Options) -> Run:
    """Read the model. A draw is judged by its degree if the plan has goals and no level."""
    clock = Clock.after(options.time_limit)
    check_untransformed(model)
    ordinary = [OrdinaryObjective(each) for each in active(model, pyo.Objective)]
    objectives = active(model, FuzzyRandomObjective) or ordinary
    if not objectives:
        raise FuzzyRandomError(
            "The model has no active objective. Add one, or activate it."
        )
    limits = active(model, FuzzyRandomConstraint)
    problem = Problem(model, Selection(objectives, limits, options.objectives))
    intact = set(map(id, problem.components.chance))
    for row in filter(is_generated, problem.components.rows):
        if id(row.parent_block()) not in intact:
            raise FuzzyRandomError(
                f"The rows of {users_name(row)!r} have been changed or transformed, so its "
                "estimates cannot be drawn. Use the model as it was declared."
            )
    goals, levels = (plan.goals, plan.levels) if isinstance(plan, Result) else ({}, {})
    pairs = zip(problem.selection.names, problem.given_goals, strict=True)
    has_degrees = not levels and all(given or name in goals for name, given in pairs)
    measure = "necessity" if has_degrees and options.level is None else "expected value"
    problem.selection.judgements("necessity", level=options.level)  # only to check it
    options = _with_trade_off(replace(options, level=None), plan, problem.selection)
    run = Run.for_problem(problem, measure, options, clock)
    take_missing_goals(run, plan)
    return run


def _with_trade_off(options: Options, plan: Any, selection: Selection) -> Options:
    """Let the later decisions balance the objectives as the plan did, unless the call says how."""
    is_given = any(getattr(options, name) is not None for name in TRADE_OFFS)
    names = set(selection.names[: selection.count])
    if is_given or not isinstance(plan, Result) or set(plan.objectives) != names:
        return options
    return replace(
        options,
        reference=plan.reference or None,
        priorities=[list(group) for group in plan.priorities] or None,
        weights=plan.weights or None,
        compensation=plan.compensation if plan.weights else None,
    )


def _check_memory(count: int, second: SecondStage) -> None:
    problem, memory = second.whole, 8e9
    with contextlib.suppress(AttributeError, ValueError):  # Windows does not tell
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    constraints = {
        id(member.parent_component()) for member in problem.components.chance
    }
    later = (second.is_free.sum() + second.is_open.sum()) / len(second.scenarios)
    size = np.dot(_BYTES, [len(problem.terms), len(constraints), later])
    if count > (most := int(memory / 4 / size)):
        raise FuzzyRandomError(
            f"{count:,} draws of this model would not fit into memory. Take at most "
            f"{most:,}, or make several runs with different seeds."
        )


class _Simulation:
    """Draws the values, and has the backtest's parts complete and judge the plan."""

    def __init__(
        self, run: Run, second: SecondStage, count: int, distribution: str
    ) -> None:
        self._run, self._second, self._distribution = run, second, distribution
        problem = run.problem
        self._members = problem.components.chance
        self._written = [
            member.by_scenario(second.stages)
            if isinstance(member, OrdinaryObjective)
            else terms.written
            for member, terms in zip(
                problem.selection.members, problem.terms, strict=True
            )
        ]
        sides = (side for member in self._members for side in member._record.terms)
        tables = [
            t.table for terms in (*self._written, *sides) for t in terms if t.table
        ]
        self._has_estimates = bool(tables)
        self._draws = Draws(count, distribution, run.options.seed, tables)
        self._form = ExtensiveForm(second, self._draws)
        self._shares: dict[str, float] = {}
        self._violations: dict[str, Array] = {}
        self._enforced: list[tuple[Any, Array]] = []

    def result(self, doubts: list[str]) -> Result:
        """Return the result, without intervals. The variables must hold the first stage."""
        run, second, form = self._run, self._second, self._form
        objectives = run.problem.selection.members
        with Progress("Draws", wanted=not run.options.tee) as progress, PauseGC():
            form.write_constraints()
            for member in self._members:
                self._count_or_enforce(member)
                progress.advance(1 / (len(self._members) + 1))
                run.clock.remaining()
            totals = (DrawnSum(terms, second, self._draws) for terms in self._written)
            drawn = form.second_stage(list(map(form.terms, objectives, totals)))
        for doubt in (own := self._doubts()):
            warn(doubt)
        if (counts(second.stages.later_marks) > 1).any():
            own.append(_FORESIGHT)
        if self._has_estimates and isinstance(objectives[0], OrdinaryObjective):
            own.append(_NOT_DRAWN)
        plan = plan_fields(second.stages, second.values)
        broken = second.broken_by(second.values)
        result = completed(
            run.on(drawn.whole), drawn, lambda _: broken, doubts + own, plan
        )
        for member, applies in self._enforced:
            self._record(member, np.where(applies & drawn.unserved, np.nan, 0.0))
        violations = {
            name: tuple(None if math.isnan(a) else a for a in amounts.tolist())
            for name, amounts in self._violations.items()
        }
        holding = {name: np.mean(own == 0) for name, own in self._violations.items()}
        # A joint constraint holds if all its members do.
        shares = holding | self._shares
        return replace(
            result,
            amounts={
                name: {draw: corners[0] for draw, corners in outcomes.items()}
                for name, outcomes in result.outcomes.items()
            },
            reliabilities={name: float(shares[name]) for name in result.reliabilities},
            basis=replace(
                result.basis,
                distribution=self._distribution,
                violations=violations,
                enforced=tuple(member.name for member, _ in self._enforced),
            ),
        )

    def _count_or_enforce(self, member: Any) -> None:
        pairs = zip(member._record.inequality.sides, member._record.terms, strict=True)
        sides = [
            (s.sign, DrawnSum(terms, self._second, self._draws)) for s, terms in pairs
        ]
        self._violations.setdefault(
            member.parent_component().name, np.zeros(len(self._draws.scenarios))
        )
        applies = self._form.draws_of(member)
        if any(total.later for _, total in sides):
            self._form.enforce(member, sides, applies)
            self._enforced.append((member, applies))
        else:
            self._record(
                member, applies * sum(total.excess(sign) for sign, total in sides)
            )

    def _record(self, member: Any, amounts: Any) -> None:
        self._violations[member.parent_component().name] += amounts
        self._shares[member.name] = np.mean(amounts == 0)

    def _doubts(self) -> list[str]:
        doubts = list(self._second.doubts)
        if not self._has_estimates:
            doubts.append(
                "All the draws are alike, since no active component holds an estimate. "
                "Declare a FuzzyRandomObjective in place of any expected_value."
            )
        if names := [row.name for row in self._form.left_out]:
            doubts.append(
                f"The constraints {listing(names)} link scenarios. Each draw stands alone, "
                "so they were left out."
            )
        members = self._run.problem.selection.members
        for member, terms in zip(members, self._written, strict=True):
            if isinstance(member, OrdinaryObjective) and any(t.table for t in terms):
                doubts.append(
                    f"The Objective {member.name!r} was taken as a mean over the scenarios, so "
                    "the terms of each one's variables were divided by its probability. The other "
                    "terms keep their average, so only the mean of the draws is reliable. Declare "
                    "a FuzzyRandomObjective with per_scenario."
                )
        return doubts
