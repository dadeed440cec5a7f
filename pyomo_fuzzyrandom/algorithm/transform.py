"""Replace a model's fuzzy random objectives by a `MaximinBlock` with a warm start."""

from __future__ import annotations

from typing import Any

from pyomo.common.modeling import unique_component_name

from pyomo_fuzzyrandom.algorithm.block import (
    MaximinBlock,
    check_untransformed,
    fill,
    generated,
)
from pyomo_fuzzyrandom.algorithm.ending.conclusion import checked_plan
from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.preparation import prepare
from pyomo_fuzzyrandom.algorithm.priorities import solve_maximin
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.reading.arguments.selection import Selection
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop


def transform(model: Any, measure: Any = None, **keywords: Any) -> None:
    """Solve the model, add the block, and load the best plan as the starting point.

    After an error the model is unchanged.
    """
    options = Options.among(["measure", *SEARCH, *TRADE_OFFS], keywords)
    clock = Clock.after(options.time_limit)
    check_untransformed(model)
    selection = Selection.of(model, options.objectives)
    judgements = selection.judgements(measure, options.risk)
    preference = options.preference(selection)
    check_solver(options)
    prepared = prepare(Problem(model, selection), options, clock, judgements)
    task = prepared.task(prepared.criteria(judgements), preference)
    found = solve_maximin(
        task, selection.count, prepared.starts, options, None, prepared.present
    )
    if found.stopped is Stop.INTERRUPT:
        raise KeyboardInterrupt
    x, block = checked_plan(prepared, task, found), MaximinBlock()
    model.add_component(unique_component_name(model, "maximin"), block)
    try:
        fill(
            block,
            prepared.problem,
            prepared.outcomes,
            prepared.goals,
            judgements,
            found.later[-1][0] if found.later else preference,
            x,
        )
    except BaseException:
        model.del_component(block)
        raise
    block._starts_at_a_plan = True
    prepared.problem.load(x)


def starts_at_a_plan(model: Any) -> bool:
    """Return whether the model has a block that `transform` gave a warm start."""
    return any(getattr(b, "_starts_at_a_plan", False) for b in generated(model))
