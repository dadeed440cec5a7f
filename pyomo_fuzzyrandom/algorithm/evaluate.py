"""Compute the degrees and scores of a given plan, without optimising it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.block import contents, generated
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.preparation import prepare
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.reading.arguments.preferences import read_preference
from pyomo_fuzzyrandom.reading.arguments.selection import Selection, check_fuzzy_model
from pyomo_fuzzyrandom.reading.arrays.chance import with_auxiliaries
from pyomo_fuzzyrandom.reading.arrays.constraints import Components
from pyomo_fuzzyrandom.reading.inference import read_stages
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.record import figures, plan_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.wording import computed_goals
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock


def evaluate(
    model: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    risk: Any = None,
    objectives: Any = None,
    goal_rule: str = "payoff",
    **others: Any,
) -> Result:
    """Compute the degrees and scores at the current values of the variables.

    The model does not change. Missing goals are computed as in `solve`, which takes a
    solve for each objective. A transformed model is evaluated with the objectives and
    goals from which its `MaximinBlock` was built.

    Parameters
    ----------
    model : Block
        The model whose variables hold the plan.
    measure, risk, objectives, goal_rule
        As for `solve`.

    Returns
    -------
    Result
        The status is "infeasible" if the plan violates a constraint or a soft limit.
        Otherwise it is "unchecked" if a variable of a constraint has no value, and
        "feasible" if all have one. No bound is computed, so the bound is 1.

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
    >>> m.make.value = 5
    >>> fr.evaluate(m, measure="necessity")
    <Result: feasible, value 0.385714>
    """
    options = Options.among(
        ["measure", "risk", "objectives", "goal_rule"],
        others | {"goal_rule": goal_rule},
    )
    problem, settled = read_as_written(model, objectives)
    selection = problem.selection
    judgements, preference = (
        selection.judgements(measure, risk),
        read_preference(selection),
    )
    values = problem.columns.values()
    check_values(problem, values, "The model")
    goals = goals_of(problem, settled, options, Clock())
    return judge(problem, goals, judgements, preference, values)


def read_as_written(
    model: Any, objectives: Any
) -> tuple[Problem, dict[str, FixedGoal]]:
    """Read a model as it was before any transformation; also return the goals that one set."""
    check_fuzzy_model(model)
    selection, rows, settled = _unpacked(model, objectives)
    return Problem(model, selection, Components.of(model)._replace(rows=rows)), settled


def goals_of(
    problem: Problem, settled: Mapping[str, FixedGoal], options: Options, clock: Clock
) -> list[FixedGoal]:
    """Return each member's goal: the one ``settled`` by name, its own, or a computed one."""
    pairs = zip(problem.selection.names, problem.given_goals, strict=True)
    goals = [settled.get(name, given) for name, given in pairs]
    if all(goals):
        return list(filter(None, goals))
    prepared = prepare(problem, options, clock)
    if prepared.stopped:  # the goals would be inexact
        Clock.stopped(prepared.stopped).remaining()
    return [goal or other for goal, other in zip(goals, prepared.goals, strict=True)]


def _unpacked(
    model: Any, chosen: Any
) -> tuple[Selection, list[Any], dict[str, FixedGoal]]:
    """Return the selection, the constraints and the goals before any transformation."""
    kinds = FuzzyRandomObjective, FuzzyRandomConstraint, pyo.Constraint
    objectives, limits, rows = (active(model, kind) for kind in kinds)
    goals: dict[str, FixedGoal] = {}
    for block in generated(model):
        rows = [row for row in rows if row.parent_block() is not block]
        for member, goal in contents(block):
            if not member.active:
                (objectives if member.ctype is FuzzyRandomObjective else limits).append(
                    member
                )
                goals[member.name] = goal
    return Selection(objectives, limits, chosen), rows, goals


def check_values(problem: Problem, values: Array, source: str) -> None:
    """Refuse a plan that leaves a variable of an objective without a value."""
    if len(missing := np.flatnonzero(~np.isfinite(values[: problem.judged_columns]))):
        own = [j for j in missing if j not in problem.columns.stand_ins]
        names = listing(problem.variable_names[j] for j in own or missing)
        raise FuzzyRandomError(
            f"{source} has no value for {names}. Give each a finite one."
        )


def judge(
    problem: Problem,
    goals: Sequence[FixedGoal],
    judgements: Sequence[MeasureAndRisk],
    preference: Preference,
    values: Array,
) -> Result:
    """Return the result for the variables' ``values``, which need not be feasible."""
    values = with_auxiliaries(problem.model, problem.columns.variables, values)
    selection, unset = problem.selection, np.flatnonzero(~np.isfinite(values))
    x = problem.constraints.completed(np.where(np.isfinite(values), values, 0.0))
    outcomes = [terms.outcome_at(x) for terms in problem.terms]
    criteria = list(map(Criterion.of, outcomes, goals, judgements))
    found = figures(outcomes, criteria, goals, selection.count, preference, x)
    broken = [
        n for n, floor in found["at_least"].items() if found["scores"][n] < floor - 1e-6
    ]
    broken += [] if len(unset) else problem.constraints.broken(x)
    status, notes = "feasible", []
    if len(unset):
        names = listing(problem.variable_names[j] for j in unset)
        status = "unchecked"
        notes = [f"The constraints were not checked: no value for {names}."]
    if broken:
        status, notes = "infeasible", [*notes, f"The plan violates {listing(broken)}."]
    notes += computed_goals(selection.names, goals)
    plan = plan_fields(problem, read_stages(problem, outcomes, None), values)
    if len(unset):
        plan["reliabilities"] = {}
    return Result(
        status=status,
        bound=1.0,
        gap=1.0 - found["value"],
        solver="none",
        notes=tuple(notes),
        **plan,
        **found,
    )
