"""`MaximinBlock`, which writes the maximin problem into the user's model as an NLP."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.global_set import UnindexedComponent_index

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.choices import finite_misses
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.options import OPTIONS, Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal, check_direction
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import RHO
from pyomo_fuzzyrandom.modeling.chance.precision import LEAK_ADVICE, leak_risk
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.modeling.goal import Goal, resolved
from pyomo_fuzzyrandom.modeling.maximin.alpha_cuts import check_algebra
from pyomo_fuzzyrandom.modeling.maximin.formulation import formulate
from pyomo_fuzzyrandom.modeling.maximin.linear import formulate_amounts
from pyomo_fuzzyrandom.reading.arguments.levels import check_goals
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop
from pyomo_fuzzyrandom.solvers.nlp.scratch import expressions
from pyomo_fuzzyrandom.solvers.regions.signs import SignSplit

DEACTIVATED = "deactivated in favour of the maximin block"


class MaximinBlockData(BlockData):
    """A single `MaximinBlock`, or one member of an indexed one."""

    def build(
        self,
        *,
        measure: Any = None,
        level: Any = None,
        risk: Any = None,
        objectives: Any = None,
        goals: Mapping[Any, Any] | None = None,
        reference: Mapping[Any, float] | None = None,
        priorities: Sequence[Any] | None = None,
        weights: Mapping[Any, float] | None = None,
        compensation: float | None = None,
        at_least: Mapping[Any, float] | None = None,
        rho: float = RHO,
    ) -> None:
        """Write the maximin problem of the model's objectives into this block.

        The fuzzy random objectives, the soft limits and any ordinary objectives are
        deactivated. Params enter with their current values, and the block's variables
        are initialised from the current values of the model's variables.

        Parameters
        ----------
        measure, level, risk, objectives, reference, weights, compensation, at_least, rho
            As for `solve`.
        priorities : list, optional
            As for `solve`. An NLP has only one objective, so this call first solves
            the model to find the scores that the earlier priorities attain. The block
            keeps those scores by constraints, and maximises the last priority.
        goals : dict, optional
            A `Goal` for each objective that has none, or the ``goals`` of a result.
        """
        if self.parent_block() is None:
            raise FuzzyRandomError(
                "Add the MaximinBlock to a model before you build it."
            )
        arguments = {name: value for name, value in locals().items() if name in OPTIONS}
        model, options = self.model(), Options(**arguments)
        run = Run.of(model, measure, options, fate=DEACTIVATED)
        problem, selection = run.problem, run.problem.selection
        supplied = selection.by_name(goals or {}, "goals")
        problem.given_goals = [
            given
            if given and (given.exists or member.name not in supplied)
            else _supplied_goal(member, supplied.get(member.name))
            for member, given in zip(
                selection.members, problem.given_goals, strict=True
            )
        ]
        check_goals(selection.names, problem.given_goals, run.judgements)
        if run.at_a_level:
            return fill_at_a_level(self, run)
        if len(run.preference.priorities) > 1:
            solve_for_block(run)
        # The block models the sign of a factor by smooth constraints, so it needs
        # neither binaries nor bounds on the factor.
        outcomes = problem.outcomes(run.judgements, Clock(), binaries=False)
        fill(self, run, outcomes, _present(problem))


class MaximinBlock(pyo.Block):
    """The maximin problem as an ordinary smooth NLP or LP, for a solver of your choice.

    Add the block to a model, then call ``build``.

    With linear shapes, a scenario's degree is a ratio N(x) / D(x) of affine functions,
    clipped to [0, 1]. Since max(0, g) is the largest w g for 0 <= w <= 1, these
    constraints are exact::

        degree D(x) <= w N(x),    -1 <= degree <= 1,    0 <= w <= 1

    With other shapes, the degree is at least h exactly when F(x, h) <= 0. Here F is the
    amount by which an end of the outcome's alpha-cut is worse than the goal allows at
    the level h. That gives::

        degree F(x, h) <= 0,    degree <= h,    -1 <= degree,    0 <= h <= 1

    In both cases, for objectives l and scenarios k with probabilities p::

        score[l] = sum of p[k] degree[l, k]
        level <= score[l] + max(reference) - reference[l]
        score[l] >= at_least[l]
        maximise level + rho * sum of score[l]

    An attitude to risk other than the expectation defines ``score[l]`` by constraints
    of its own. With weights w and a compensation c, the constraints on ``level`` have
    ``(1 - c) score[l] + c sum of w[j] score[j]`` in place of ``score[l]``.

    If a fuzzy coefficient multiplies a nonlinear expression, the block adds a variable
    that equals the expression. If it multiplies an expression f that can have either
    sign, the block splits that as f = p - n with p, n >= 0. Under possibility it also
    requires p <= w f, with a further variable 0 <= w <= 1. Under a budget of
    uncertainty G, a spread is  G z + sum of p[j],  with z, p >= 0 and  z + p[j] >= s[j]  for
    the spread s[j] of each item.

    With a ``level``, a linear model stays linear. An amount a is affine in the plan, and
    so is its satisfaction  g = (worst - a) / (worst - best)::

        score[l] = sum of p[k] g[l, k]
        capped[l] <= score[l],    capped[l] <= 1
        achievement <= capped[l] + max(reference) - reference[l]
        maximise achievement + rho * sum of capped[l]

    One objective needs no rho. Without a goal, the block's objective is its equivalent, in
    its own units and sense. `Fractile`, `Chance`, and factors of either sign under an
    optimistic measure get binaries. Only `MeanVariance` is quadratic.

    Attributes
    ----------
    degree : Var
        Indexed by component name and by the position of the scenario. It may be below
        the true degree where that does not affect the objective, so use `evaluate` to
        report degrees.
    expectation, score : Expression
        The expected degree and the score, indexed by component name.
    level : Var
        The lowest score, adjusted for any reference levels or weights. A block at a level
        has ``capped`` and ``achievement`` in place of ``degree``, ``expectation`` and this.
    objective : Objective
        The objective above.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> m.step3 = fr.MaximinBlock()
    >>> m.step3.build(measure="necessity")
    >>> m.step3.objective.active, m.profit.active
    (True, False)
    """

    _ComponentDataClass = MaximinBlockData

    def __new__(cls, *indices: Any, **keywords: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is MaximinBlock:
            cls = IndexedMaximinBlock if indices else ScalarMaximinBlock
        return super().__new__(cls)


class ScalarMaximinBlock(MaximinBlockData, MaximinBlock):
    """A `MaximinBlock` without an index."""

    def __init__(self, **keywords: Any) -> None:
        BlockData.__init__(self, component=self)
        MaximinBlock.__init__(self, **keywords)
        self._data[None] = self
        self._index = UnindexedComponent_index


class IndexedMaximinBlock(MaximinBlock):
    """A `MaximinBlock` with an index."""


def solve_for_block(run: Run) -> Array:
    """Return the best plan, and give the run the preference of its last priority.

    The floors of that preference preserve what the earlier priorities attained.
    """
    task = run.task()
    found = run.search(task, refine=False)
    if found.stopped is Stop.INTERRUPT:
        raise KeyboardInterrupt
    if found.later:
        run.preference = found.later[-1][0]
    return run.checked_plan(task, found)


def fill(block: Any, run: Run, outcomes: Sequence[Outcome], x: Array) -> None:
    """Write the NLP for the degrees into ``block``."""
    criteria = run.criteria(outcomes)
    for shape in (shape for criterion in criteria for shape in criterion.shapes):
        check_algebra(shape)  # fail before the block is modified
    is_optimistic = any(criterion.measure.is_optimistic for criterion in criteria)
    with _replacing(block, run):
        variables = _columns(block, run.problem, x, is_optimistic)
        formulate(
            block, criteria, run.preference, lambda f: expressions(f, variables), x
        )


def fill_at_a_level(block: Any, run: Run) -> None:
    """Write the rows for the amounts. It solves the model only for goals and priorities."""
    if len(run.preference.priorities) > 1:
        solve_for_block(run)
    run.is_direct = all(run.problem.given_goals)
    task = cast(AmountTask, run.task())
    misses = {
        c.name: finite_misses(task, c) for c in task.criteria if c.attitude.chooses
    }
    with _replacing(block, run):
        variables = _columns(block, run.problem, x := _present(run.problem), False)
        write = partial(expressions, variables=variables)
        formulate_amounts(block, task.amounts, run.preference, write, x, misses)


@contextlib.contextmanager
def _replacing(block: Any, run: Run) -> Iterator[None]:
    """Deactivate the components that the block replaces, once it has been written."""
    problem = run.problem
    kinds = (FuzzyRandomObjective, FuzzyRandomConstraint, pyo.Objective)
    replaced = [member for kind in kinds for member in active(problem.model, kind)]
    if risk := leak_risk(problem.constraints.chance):
        warn(f"{risk} {LEAK_ADVICE}")
    yield
    for component in replaced:
        component.deactivate()
    block._replaced = list(zip(problem.selection.members, run.goals, strict=True))


def _present(problem: Problem) -> Array:
    """Return the variables' values as a point within the bounds."""
    constraints, values = problem.constraints, np.nan_to_num(problem.columns.values())
    return constraints.region.tidy(np.nan_to_num(constraints.completed(values)))


def _columns(block: Any, problem: Problem, x: Array, optimistic: bool) -> list[Any]:
    """Return a Pyomo variable for each column, adding auxiliary ones to the block.

    If ``optimistic``, smooth constraints choose the sign of each factor, and not binaries.
    """
    columns, splits = problem.columns, problem.constraints.splits
    variables = columns.variables + [None] * (len(x) - len(columns.variables))
    budgets = problem.constraints.budgets
    if not (columns.stand_ins or splits or budgets):
        return variables
    block.factor, block.factor_rows = pyo.VarList(), pyo.ConstraintList()

    def add(value: float, lower: float | None, upper: float | None) -> Any:
        variable = block.factor.add()
        variable.bounds = lower, upper
        variable.set_value(float(value), skip_validation=True)
        return variable

    for j, stand_in in columns.stand_ins.items():
        variables[j] = add(x[j], *stand_in.variable.bounds)
        block.factor_rows.add(variables[j] == stand_in.term)
    for split in splits:
        (factor,) = expressions(split.factor, variables)
        positive = variables[split.positive] = add(x[split.positive], 0, None)
        negative = variables[split.negative] = add(x[split.negative], 0, None)
        block.factor_rows.add(SignSplit(factor, positive, negative).equation() == 0)
        if split.needs_binary and not optimistic:
            binary = add(x[split.binary], 0, 1)
            binary.domain = pyo.Binary
            parts = SignSplit(factor, positive, negative, binary)
            for excess in parts.caps(split.lowest, split.highest):
                block.factor_rows.add(excess <= 0)
        if optimistic:
            block.factor_rows.add(positive <= add(positive.value > 0, 0, 1) * factor)
    for budget in budgets:
        for j in budget.columns:
            variables[j] = add(x[j], 0, None)
        for excess in expressions(budget.excess(len(x)), variables):
            block.factor_rows.add(excess <= 0)
    return variables


def _supplied_goal(member: Any, goal: Any) -> FixedGoal:
    if not hasattr(goal, "worst"):
        raise FuzzyRandomError(
            f"{member.name!r} has no goal. Give it one, pass goals=, or use the "
            "transformation 'fuzzyrandom.maximin', which computes goals."
        )
    if not isinstance(goal, Goal):
        goal = Goal(worst=goal.worst, best=goal.best)
    fixed = resolved(goal, f"The goal of {member.name!r}")
    check_direction(fixed.worst, fixed.best, int(member.sense), member.name)
    return fixed
