"""The block as a call: for those who build by hand and for the transformation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.global_set import UnindexedComponent_index

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.ending.conclusion import checked_plan
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.preparation import Preparation
from pyomo_fuzzyrandom.algorithm.priorities import step_3
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, View
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal, check_direction
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import RHO, Preference
from pyomo_fuzzyrandom.modeling.alpha_cuts import check_algebra
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.modeling.formulation import formulate
from pyomo_fuzzyrandom.modeling.goal import Goal, resolved
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.selection import (
    Selection,
    check_fuzzy_model,
    ordinary_objectives,
)
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.scratch import expressions


class MaximinBlockData(BlockData):
    """One `MaximinBlock`."""

    def build(
        self,
        *,
        measure: Any = None,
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
        """Write the model's objectives into this block, and deactivate them.

        Params count at their present values, and the block starts from the
        variables' present values. Ordinary objectives are deactivated too.

        Parameters
        ----------
        measure, risk, objectives, reference, weights, compensation, at_least, rho
            As for `solve`.
        priorities : list, optional
            As for `solve`. One NLP has one objective, so this call solves the model to find
            the levels that the earlier priorities keep, and the block maximises the last.
        goals : dict, optional
            A `Goal` for each objective that has none, or the ``goals`` of a result.
        """
        if self.parent_block() is None:
            raise FuzzyRandomError(
                "Add the MaximinBlock to a model before you build it."
            )
        model = self.model()
        check_untransformed(model)
        selection = Selection.of(model, objectives)
        views = selection.views(measure, risk)
        preference = Options(
            rho=rho,
            reference=reference,
            priorities=priorities,
            weights=weights,
            compensation=compensation,
            at_least=at_least,
        ).preference(selection)
        problem = Problem(model, selection)
        supplied = selection.by_name(goals or {}, "goals")
        fixed = [
            given or _supplied_goal(member, supplied.get(member.name))
            for member, given in zip(
                selection.members, problem.given_goals, strict=True
            )
        ]
        if len(preference.priorities) > 1:
            preference = _last_priority(
                Problem(model, selection), fixed, views, preference
            )
        # The block chooses signs smoothly, so it needs no binaries and no bounds.
        outcomes = problem.outcomes([False] * len(views), Clock())
        values = np.nan_to_num(problem.columns.values())
        x = problem.constraints.region.tidy(
            np.nan_to_num(problem.constraints.completed(values))
        )
        fill(self, problem, outcomes, fixed, views, preference, x)


class MaximinBlock(pyo.Block):
    """Step 3 as an ordinary smooth NLP. Add the block to a model, then call `build`.

    With linear shapes a scenario's degree is N(x) / D(x), cut off at 0 and 1, and
    max(0, g) is the largest w g for 0 <= w <= 1. So these rows are exact::

        degree D(x) <= w N(x),    -1 <= degree <= 1,    0 <= w <= 1

    With other shapes the degree is at least h when the excess F(x, h) of the
    alpha-cut over the goal's is not positive::

        degree F(x, h) <= 0,    degree <= h,    -1 <= degree,    0 <= h <= 1

    In both cases::

        score[l] = sum of p[k] degree[l, k], or the rows of another attitude to risk
        level <= score[l] + max(reference) - reference[l]
        score[l] >= at_least[l]
        maximise level + rho * sum of score[l]

    With weights w and a compensation c, (1 - c) score[l] + c sum of w[j] score[j] takes the
    place of score[l] in the level's rows.

    A nonlinear factor gets a variable that equals it. A factor f of either sign gets
    its parts, f = p - n with p, n >= 0; under possibility also p <= w f, with another w.

    Attributes
    ----------
    degree : Var
        By component name and position of the scenario. It may lie below the true
        degree where that costs nothing, so report degrees with `evaluate`.
    expectation, score : Expression
        By component name.
    level : Var
    objective : Objective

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


def _last_priority(
    problem: Problem, goals: list[FixedGoal], views: list[View], preference: Preference
) -> Preference:
    """Return the last priority's preference, with floors that hold the earlier ones."""
    problem.given_goals = list(goals)
    prepared = Preparation(problem, options := Options(), Clock(), views)
    task = prepared.task(prepared.criteria(views), preference)
    verdict = step_3(
        task, prepared.count, prepared.starts, options, None, prepared.present
    )
    if verdict.stopped:
        raise KeyboardInterrupt
    checked_plan(prepared, task, verdict)
    return verdict.later[-1][0]


def fill(
    block: Any,
    problem: Problem,
    outcomes: Sequence[Outcome],
    goals: Sequence[FixedGoal],
    views: Sequence[View],
    preference: Preference,
    x: Array,
) -> None:
    """Put the formulation on ``block`` in the place of the components it stands for."""
    criteria = [
        Criterion.of(*parts) for parts in zip(outcomes, goals, views, strict=True)
    ]
    model, selection = problem.model, problem.selection
    replaced = active(model, FuzzyRandomObjective) + active(
        model, FuzzyRandomConstraint
    )
    replaced += ordinary_objectives(model, "deactivated in favour of the maximin block")
    for shape in (shape for criterion in criteria for shape in criterion.shapes):
        check_algebra(shape)  # before anything is written
    variables = _columns(block, problem, x, any(c.optimistic for c in criteria))
    formulate(block, criteria, preference, lambda f: expressions(f, variables), x)
    for component in replaced:
        component.deactivate()
    block._replaced = list(zip(selection.members, goals, strict=True))


def _columns(block: Any, problem: Problem, x: Array, optimistic: bool) -> list[Any]:
    """Return a variable for each column: the user's, or one of the block's own."""
    columns, splits = problem.columns, problem.constraints.splits
    variables = columns.variables + [None] * (len(x) - len(columns.variables))
    if not (columns.stand_ins or splits):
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
        block.factor_rows.add(positive - negative == factor)
        if optimistic:
            block.factor_rows.add(positive <= add(positive.value > 0, 0, 1) * factor)
    return variables


def generated(model: Any) -> list[Any]:
    """Return the model's active maximin blocks that have been built."""
    blocks = model.block_data_objects(active=True)
    return [
        b for b in blocks if isinstance(b, MaximinBlockData) and hasattr(b, "_replaced")
    ]


def contents(block: Any) -> list[tuple[Any, FixedGoal]]:
    """Return the components that a built block stands for, each with its goal."""
    return block._replaced


def check_untransformed(model: Any) -> None:
    """Refuse a model that cannot be read, or that has a maximin block already."""
    check_fuzzy_model(model)
    for block in generated(model):
        raise FuzzyRandomError(
            f"The model was already transformed: it has the block {block.name!r}. Solve it "
            "with an NLP solver such as SolverFactory('fuzzyrandom.ipopt'), or start from "
            "the original model, which create_using leaves as it is."
        )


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
