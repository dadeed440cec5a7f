"""The paper's three steps, from a Pyomo model to a result."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import fields
from typing import Any

from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import GAP, Options
from pyomo_fuzzyrandom.algorithm.result import Result
from pyomo_fuzzyrandom.algorithm.study import Study
from pyomo_fuzzyrandom.fuzzy.preference import RHO
from pyomo_fuzzyrandom.modeling.block import check_untransformed
from pyomo_fuzzyrandom.modeling.problem import Problem
from pyomo_fuzzyrandom.modeling.selection import Selection, ordinary_objectives
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.local import choose
from pyomo_fuzzyrandom.solvers.scip import pyscipopt


def solve(
    model: Any,
    *,
    measure: str | Mapping[Any, str],
    objectives: Any = None,
    reference: Mapping[Any, float] | None = None,
    at_least: Mapping[Any, float] | None = None,
    solver: Any = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    tee: bool = False,
    load_solutions: bool = True,
    seed: int = 0,
    rho: float = RHO,
    effort: float = 1.0,
    gap: float = GAP,
    certify: bool = False,
    executor: Executor | None = None,
    **others: Any,
) -> Result:
    """Find the plan whose lowest expected degree of goal satisfaction is highest.

    Only the variables' values change in the model, and only on success. In every
    dict below, a key is a component or its name.

    Parameters
    ----------
    model : Block
        A model, or one block of it, with active `FuzzyRandomObjective` components.
    measure : {"possibility", "necessity"} or dict
        Optimistic or cautious; a dict gives each objective and soft limit its own.
    objectives : list, optional
        The objectives that count. The default is all the active ones.
    reference : dict, optional
        A level from 0 to 1 for every objective. The largest shortfall from these
        levels is minimised; equal levels give the plain maximin.
    at_least : dict, optional
        Floors under some of the expectations.
    solver : str or Pyomo solver
        What solves the block from the search's best plan. "auto" takes cyipopt,
        else an ``ipopt`` executable, else HiGHS alone, as "highs" does.
    solver_options : dict, optional
        For that solver.
    time_limit : float, optional
        Seconds for the whole call. Like Ctrl-C, it gives the best plan so far.
    tee : bool
        Print the three steps and the solvers' logs.
    load_solutions : bool
        Whether to give the variables their values.
    seed : int
        The same seed gives the same plan.
    rho : float
        The weight of the sum of the expectations beside their minimum.
    effort : float
        Scales the work that the search may do.
    gap : float
        How close the bound must be for the status "optimal".
    certify : bool
        Run SCIP until it proves the plan, finds a better one, or time is up.
    executor : concurrent.futures.Executor, optional
        Runs the independent searches; the result is the same without it.

    Returns
    -------
    Result

    Raises
    ------
    InfeasibleError
        If the constraints conflict, or the floors were not reached.
    UnboundedError
        If a goal is missing and an objective has no finite optimum.
    FuzzyRandomError
        For any other bad input.
    """
    given = {name: value for name, value in locals().items() if name in OPTIONS}
    options = Options.among(OPTIONS, given | others)
    clock = Clock.after(options.time_limit)
    selection = select(model, options)
    measures = selection.measures(measure)
    preference = selection.preference(options.rho, reference, at_least)
    local_solver = choose(solver, options.solver_options)
    if certify:
        pyscipopt()

    problem = Problem(model, selection)
    study = Study(problem, options, clock)  # Steps 1 and 2
    options.say("Step 3: the maximin plan")
    criteria = study.criteria(measures)
    task = study.task(criteria, preference)
    found = maximin(task, selection.count, study.starts, options, local_solver)
    result = study.result(task, criteria, found)
    options.say(
        f"  {result.status}: value {result.value:.6f}, bound {result.bound:.6f}"
    )
    if load_solutions:
        problem.load(found.point.x)
    return result


OPTIONS = [field.name for field in fields(Options)]


def select(model: Any, options: Options) -> Selection:
    """Check that a model can be solved, and pick its objectives."""
    check_untransformed(model)
    selection = Selection.of(model, options.objectives)
    ordinary_objectives(model, "set aside for this solve")
    return selection
