"""The paper's three steps, from a Pyomo model to a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.algorithm.block import check_untransformed
from pyomo_fuzzyrandom.algorithm.ending.conclusion import result_of
from pyomo_fuzzyrandom.algorithm.ending.duals import with_duals
from pyomo_fuzzyrandom.algorithm.engines import block_solver
from pyomo_fuzzyrandom.algorithm.options import GAP, OPTIONS, Options
from pyomo_fuzzyrandom.algorithm.preparation import Preparation
from pyomo_fuzzyrandom.algorithm.priorities import step_3
from pyomo_fuzzyrandom.fuzzy.preference import RHO
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.selection import Selection, ordinary_objectives
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop
from pyomo_fuzzyrandom.solvers.interface import load, wants_duals


def solve(
    model: Any,
    *,
    measure: str | Mapping[Any, str],
    risk: Any = None,
    objectives: Any = None,
    reference: Mapping[Any, float] | None = None,
    priorities: Sequence[Any] | None = None,
    weights: Mapping[Any, float] | None = None,
    compensation: float | None = None,
    at_least: Mapping[Any, float] | None = None,
    goal_rule: str = "payoff",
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
    """Find the plan whose lowest score, by default the expected degree, is highest.

    Only the variables' values and a Suffix ``dual`` change, and only on success. In every
    dict below, a key is a component or its name.

    Parameters
    ----------
    model : Block
        A model, or one block of it, with active `FuzzyRandomObjective` components.
    measure : {"possibility", "necessity"} or dict
        Optimistic or cautious; a dict gives each objective and soft limit its own.
    risk : attitude or dict, optional
        How degrees are summed up into scores, such as `WorstCase` or `CVaR`; a dict
        gives some objectives and soft limits their own. The default is `Expectation`.
    objectives : list, optional
        The objectives that count. The default is all the active ones.
    reference : dict, optional
        A level from 0 to 1 for every objective. The largest shortfall from these
        levels is minimised; equal levels give the plain maximin.
    priorities : list, optional
        All the objectives, the most important first; an entry may be a list of several.
        Each entry gets its best lowest score, while the earlier ones keep theirs.
    weights : dict, optional
        A weight for every objective. They are scaled to sum to 1, and equal by default.
    compensation : float, optional
        From 0 to 1. With c for it, (1 - c) times the lowest score plus c times the weighted
        mean of the scores is maximised. It is 1 if only ``weights`` are given. These two,
        ``priorities`` and ``reference`` exclude each other.
    at_least : dict, optional
        Floors under some of the scores.
    goal_rule : {"payoff", "range"}
        How a missing goal is computed from the plans that are best for one objective each.
        "payoff" spans the objective's expected centres at those plans, as in the paper.
        "range" spans all its plausible values there, in all the scenarios.
    solver : str or Pyomo solver
        An NLP solver solves the block from the search's best plan. "auto" takes cyipopt,
        else an ``ipopt`` executable, else HiGHS alone, as "highs" does. An LP or MILP
        solver, such as "gurobi", takes HiGHS's place on the model's constraints.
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
        The weight of the sum of the scores beside their minimum.
    effort : float
        Scales the work that the search may do.
    gap : float
        How close the bound must be for the status "optimal".
    certify : bool
        Go on until the best plan is proved, or time is up. Where our own bound
        does not close, that takes SCIP.
    executor : concurrent.futures.Executor, optional
        Runs the independent searches, and the cuts that bound a large LP.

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
    >>> fr.solve(m, measure="necessity")
    <Result: optimal, value 0.736364>
    >>> m.make.value
    10.0
    """
    Options.among(OPTIONS, others)
    options = Options(
        risk=risk,
        objectives=objectives,
        reference=reference,
        priorities=priorities,
        weights=weights,
        compensation=compensation,
        at_least=at_least,
        goal_rule=goal_rule,
        solver=solver,
        solver_options=solver_options,
        time_limit=time_limit,
        tee=tee,
        load_solutions=load_solutions,
        seed=seed,
        rho=rho,
        effort=effort,
        gap=gap,
        certify=certify,
        executor=executor,
    )
    solved = three_steps(model, measure, options)
    if options.load_solutions:
        load(model, solved.values, solved.duals)
    return solved.result


class Solved(NamedTuple):
    """A result, what cut it short if anything did, the variables' values and the duals."""

    result: Result
    stopped: Stop | None
    values: list[tuple[Any, float]]
    duals: list[tuple[Any, float]]


def three_steps(model: Any, measure: Any, options: Options) -> Solved:
    """Do the work of `solve`, and leave the model as it is."""
    clock = Clock.after(options.time_limit)
    selection = select(model, options)
    views = selection.views(measure, options.risk)
    preference = options.preference(selection)
    solver = block_solver(options)

    problem = Problem(model, selection)
    prepared = Preparation(problem, options, clock, views)  # Steps 1 and 2
    options.say("Step 3: the maximin plan")
    criteria = prepared.criteria(views)
    task = prepared.task(criteria, preference)
    verdict = step_3(
        task, selection.count, prepared.starts, options, solver, prepared.present
    )
    result = result_of(prepared, task, criteria, verdict)
    options.say(
        f"  {result.status}: value {result.value:.6f}, bound {result.bound:.6f}"
    )
    duals: list[tuple[Any, float]] = []
    if wants_duals(model):
        result, duals = with_duals(result, problem, task, verdict.best)
    return Solved(result, verdict.stopped, problem.pairs(verdict.best.x), duals)


def select(model: Any, options: Options) -> Selection:
    """Check that a model can be solved, and pick its objectives."""
    check_untransformed(model)
    selection = Selection.of(model, options.objectives)
    ordinary_objectives(model, "set aside for this solve")
    return selection
