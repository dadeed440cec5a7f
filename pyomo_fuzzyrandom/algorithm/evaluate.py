"""Compute the degrees and scores of a given plan, without optimising it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.reading.arguments.selection import (
    Selection,
    check_fuzzy_model,
    generated,
)
from pyomo_fuzzyrandom.reading.arrays.chance import with_auxiliaries
from pyomo_fuzzyrandom.reading.arrays.constraints import TOLERANCE, Components
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.results.record import plan_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock


@keeping_stale_flags
def evaluate(
    model: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    level: Any = None,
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
    measure, level, risk, objectives, goal_rule
        As for `solve`.

    Returns
    -------
    Result
        The status is "infeasible" if the plan violates a constraint or a soft limit.
        Otherwise it is "unchecked" if a variable of a constraint has no value, and
        "feasible" if all have one. No bound is computed, so the bound is 1, or
        infinite without a goal.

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
    arguments = {
        "level": level,
        "risk": risk,
        "objectives": objectives,
        "goal_rule": goal_rule,
    }
    options = Options.among(["measure", *arguments], arguments | others)
    problem = _as_written(model, objectives)
    run = Run.for_problem(problem, measure, options, Clock())
    check_values(problem, values := problem.columns.values(), "The model")
    return judge(run, values)


def _as_written(model: Any, chosen: Any) -> Problem:
    """Read a model as it was before any transformation, with the goals that this used."""
    check_fuzzy_model(model)
    components, goals = Components.of(model), {}
    members = {
        k: active(model, k) for k in (FuzzyRandomObjective, FuzzyRandomConstraint)
    }
    for block in generated(model):
        rows = [row for row in components.rows if row.parent_block() is not block]
        components = components._replace(rows=rows)
        for member, goal in block._replaced:
            if not member.active:
                members[member.ctype].append(member)
                goals[member.name] = goal if goal.exists else None
    objectives, limits = members.values()
    problem = Problem(model, Selection(objectives, limits, chosen), components)
    pairs = zip(problem.selection.names, problem.given_goals, strict=True)
    problem.given_goals = [goals.get(name, given) for name, given in pairs]
    return problem


def check_values(problem: Problem, values: Array, source: str) -> None:
    """Refuse a plan that leaves a variable of an objective without a value."""
    if len(missing := np.flatnonzero(~np.isfinite(values[: problem.judged_columns]))):
        own = [j for j in missing if j not in problem.columns.stand_ins]
        names = listing(problem.variable_names[j] for j in own or missing)
        raise FuzzyRandomError(
            f"{source} has no value for {names}. Give each a finite one."
        )


def judge(run: Run, values: Array) -> Result:
    """Return the result for the variables' ``values``, which need not be feasible."""
    problem = run.problem
    values = with_auxiliaries(problem.model, problem.columns.variables, values)
    if np.isfinite(values).all():
        return judged(run, values, problem.constraints.broken)
    names = listing(itertools.compress(problem.variable_names, ~np.isfinite(values)))
    note = f"The constraints were not checked: no value for {names}."
    result = judged(run, values, lambda x: [], notes=[note])
    status = "unchecked" if result.status == "feasible" else result.status
    return replace(result, status=status, reliabilities={})


def judged(
    run: Run,
    values: Array,
    broken_by: Callable[[Array], list[str]],
    missed: Sequence[Array] = (),
    notes: Sequence[str] = (),
    plan: Mapping[str, Any] | None = None,
) -> Result:
    """Return the result for a plan, given a function that names what it breaks.

    ``missed`` marks, for each member, the scenarios in which it has no outcome. ``plan``
    replaces the `plan_fields`.
    """
    problem, goal = run.problem, run.goals[0]
    with np.errstate(all="ignore"):
        x = problem.constraints.completed(np.nan_to_num(values, posinf=0, neginf=0))
    x = np.nan_to_num(x, posinf=0, neginf=0)
    pairs = zip(problem.terms, run.judgements, strict=True)
    outcomes = [terms.outcome_at(x, judgement.measure) for terms, judgement in pairs]
    criteria = run.criteria(outcomes)
    served = [c.missed_in(own) for c, own in zip(criteria, missed, strict=False)]
    found = run.figures(outcomes, served or criteria, x)
    for outcome, is_missed in zip(outcomes, missed, strict=False):
        for scenario in itertools.compress(outcome.scenarios, is_missed):
            del found["outcomes"][outcome.name][scenario]
            if run.at_a_level:
                del found["amounts"][outcome.name][scenario]
                found["degrees"].get(outcome.name, {})[scenario] = 0.0
    floors = found["at_least"].items()
    broken = [n for n, floor in floors if found["scores"][n] < floor - TOLERANCE]
    if broken := broken + broken_by(x):
        notes = [f"The plan violates {listing(broken)}.", *notes]
    return Result(
        status="infeasible" if broken else "feasible",
        bound=goal.reported(goal.highest_score),
        gap=1.0 - found["value"] if goal.exists else np.inf,
        solver="none",
        notes=(*notes, *run.notes()),
        **(plan or plan_fields(run.stages, values)),
        **found,
    )
