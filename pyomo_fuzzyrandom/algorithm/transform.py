"""Replace a model's fuzzy random objectives by a block that starts at the search's plan."""

from __future__ import annotations

from typing import Any

from pyomo.common.modeling import unique_component_name

from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.study import Study
from pyomo_fuzzyrandom.modeling.block import MaximinBlock, check_untransformed, fill
from pyomo_fuzzyrandom.modeling.problem import Problem
from pyomo_fuzzyrandom.modeling.selection import Selection
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop


def transform(model: Any, measure: Any = None, **keywords: Any) -> None:
    """Add the block; after an error the model is as it was."""
    options = Options.among(["measure", *SEARCH, "reference"], keywords)
    clock = Clock.after(options.time_limit)
    check_untransformed(model)
    selection = Selection.of(model, options.objectives)
    measures = selection.measures(measure)
    preference = selection.preference(options.rho, options.reference, options.at_least)
    study = Study(Problem(model, selection), options, clock)
    task = study.task(study.criteria(measures), preference)
    found = maximin(task, selection.count, study.starts, options)
    if found.stopped is Stop.INTERRUPT:
        raise KeyboardInterrupt
    x, block = study.plan(task, found), MaximinBlock()
    model.add_component(unique_component_name(model, "maximin"), block)
    try:
        fill(block, study.problem, study.outcomes, study.goals, measures, preference, x)
    except BaseException:
        model.del_component(block)
        raise
    study.problem.load(x)
