"""Replace a model's fuzzy random objectives by a `MaximinBlock` with a warm start."""

from __future__ import annotations

from typing import Any

from pyomo.common.modeling import unique_component_name

from pyomo_fuzzyrandom.algorithm.block import (
    DEACTIVATED,
    MaximinBlock,
    fill,
    fill_at_a_level,
    solve_for_block,
)
from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.reading.arguments.selection import generated
from pyomo_fuzzyrandom.solvers.interface import load_values


def transform(model: Any, measure: Any = None, **keywords: Any) -> None:
    """Solve the model, add the block, and load the best plan as the starting point.

    At a level no start is needed, so the variables keep their values. After an error the
    model is unchanged.
    """
    options = Options.among(["measure", *SEARCH, *TRADE_OFFS], keywords)
    check_solver(options)
    run = Run.of(model, measure, options, fate=DEACTIVATED)
    x, block = None if run.at_a_level else solve_for_block(run), MaximinBlock()
    model.add_component(unique_component_name(model, "maximin"), block)
    try:
        if x is None:
            return fill_at_a_level(block, run)
        fill(block, run, run.prepared.outcomes, x)
    except BaseException:
        model.del_component(block)
        raise
    block._starts_at_a_plan = True
    load_values(run.problem.pairs(x))


def starts_at_a_plan(model: Any) -> bool:
    """Return whether the model has a block that `transform` gave a warm start."""
    return any(getattr(b, "_starts_at_a_plan", False) for b in generated(model))
