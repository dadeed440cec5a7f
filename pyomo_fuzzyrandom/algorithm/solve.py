"""`solve`, which takes a Pyomo model through the whole method to a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.algorithm.ending.duals import with_duals
from pyomo_fuzzyrandom.algorithm.options import GAP, OPTIONS, Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.fuzzy.preference import RHO
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.interface import Pairs, load, wants_duals


def solve(
    model: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    level: Any = None,
    risk: Any = None,
    objectives: Any = None,
    reference: Mapping[Any, float] | None = None,
    priorities: Sequence[Any] | None = None,
    weights: Mapping[Any, float] | None = None,
    compensation: float | None = None,
    at_least: Mapping[Any, float] | None = None,
    first_stage: Any = None,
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
    """Find the plan that maximises the lowest score of the fuzzy random objectives.

    In each scenario, an objective meets its goal to a degree from 0 to 1. Its score
    combines those degrees, by default into their expectation.

    With a ``level``, the plan is optimised in money instead. In each scenario, an objective
    then has an amount of which you can be that sure. One objective needs no goal, and the
    result is in its own units. A linear model is one LP or MILP.

    A successful call loads the values of the variables. It fills the import Suffixes
    ``dual`` and ``rc`` with the duals and the reduced costs, and empties any others.
    Nothing else in the model changes. In every dict below, a key is a component or its
    name.

    Parameters
    ----------
    model : Block
        A model, or one block of it, with active `FuzzyRandomObjective` components.
    measure : str or dict
        How a degree is measured: "possibility" is optimistic, and "necessity" is
        cautious. It must be given. A dict gives each objective and soft limit its own
        measure. With a ``level``, it may also be "credibility" or "expected interval".
        "expected value" is the latter at the level 1/2, and needs no ``level``.
    level : float or dict, optional
        From 0 to 1. The amount of a cost is the least t for which the measure of
        ``cost <= t`` reaches the level. Under necessity, 0 takes each estimate at its
        centre, and 1 at its unfavourable end. Goals must then be linear. They turn
        each score into a satisfaction, which is capped at 1 and goes on below 0.
    risk : attitude or dict, optional
        How the degrees of the scenarios are combined into a score, such as `WorstCase`
        or `CVaR`. A dict gives some objectives and soft limits their own attitude. The
        default is `Expectation`.
    objectives : list, optional
        The objectives to optimise. The default is all the active ones.
    reference : dict, optional
        A reference level from 0 to 1 for every objective. The largest shortfall of a
        score from its level is minimised. Equal levels give the plain maximin.
    priorities : list, optional
        All the objectives, the most important first. An entry may be a list of several.
        The lowest score of each entry is maximised in turn, subject to the earlier
        entries keeping theirs.
    weights : dict, optional
        A weight for every objective. The weights are scaled to sum to 1, and are equal
        by default.
    compensation : float, optional
        A number c from 0 to 1. The solve maximises (1 - c) times the lowest score plus
        c times the weighted mean of the scores. If only ``weights`` are given, c is 1.
        Use at most one of ``reference``, ``priorities``, and ``weights`` or
        ``compensation``; the last two may be combined.
    at_least : dict, optional
        Floors, that is lower bounds, for the scores of some objectives.
    first_stage : list, optional
        The variables that are decided before the scenario is known, as Vars, their
        members, Blocks or names. By default a rule finds them, and ``tee`` prints them.
        It is an error to leave out a variable that all the scenarios share, unless
        equations define it.
    goal_rule : {"payoff", "range", "werners"}
        How a missing goal is computed. The first two rules optimise the expected centre of
        each objective alone. With "payoff", the goal runs from the objective's worst to
        its best expected centre at those plans, as in a payoff table. With "range", it
        spans the supports of its fuzzy outcomes at those plans, in all the scenarios.
        With "werners", ``worst`` is the objective's optimum with all the given goals fully
        met, and ``best`` its optimum with each of them at its ``worst`` or better. At a
        level, the equivalents take the place of the expected centres.
    solver : str or Pyomo solver
        An NLP solver refines the best plan of the search, and handles any nonlinear
        constraints. "auto" uses Ipopt through cyipopt, or else an ``ipopt`` executable,
        or else HiGHS alone. "highs" uses HiGHS alone. Another LP or MILP solver, such
        as "gurobi", replaces HiGHS in the problems that hold the model's constraints.
        At a level, a linear model needs no NLP solver.
    solver_options : dict, optional
        Options that are passed to that solver.
    time_limit : float, optional
        Seconds for the whole call. At the limit, as after Ctrl-C, the best plan found
        so far is returned.
    tee : bool
        Whether to print the computed goals, the progress and the solvers' logs.
    load_solutions : bool
        Whether to load the plan into the model's variables.
    seed : int
        Seeds the random restarts. The same seed gives the same plan, unless a time
        limit ends a solve.
    rho : float
        The weight of the sum of the scores, which is added to the lowest score so that
        the optimum is Pareto optimal.
    effort : float
        A factor on the work that the search and the bound may take.
    gap : float
        The largest gap between the bound and the plan for the status "optimal". For one
        objective without a goal at a level, it is relative to the larger of the value's
        size and 1.
    certify : bool
        Whether to go on until optimality is proved or the time limit is reached. If the
        built-in branch and bound does not close the gap, this needs SCIP.
    executor : concurrent.futures.Executor, optional
        Runs the independent restarts in parallel.

    Returns
    -------
    Result
        The plan with its degrees and scores, the status and the bound.

    Raises
    ------
    InfeasibleError
        If the constraints conflict, or no plan was found that reaches the floors.
    UnboundedError
        If an objective without a goal has no finite optimum.
    FuzzyRandomError
        For any other invalid input, or if a solver failed and left no plan to return.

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
    arguments = {name: value for name, value in locals().items() if name in OPTIONS}
    options = Options.among(OPTIONS, arguments | others)
    solved = three_steps(model, measure, options)
    if options.load_solutions:
        load(model, solved.values, solved.suffixes)
    return solved.result


class Solved(NamedTuple):
    """A result, the reason for any early stop, and the values and suffixes to load."""

    result: Result
    stopped: Stop | None
    values: Pairs
    suffixes: dict[str, Pairs]


@keeping_stale_flags
def three_steps(model: Any, measure: Any, options: Options) -> Solved:
    """Do the work of `solve`, and leave the model as it is."""
    run = Run.of(model, measure, options)
    task, found = run.solved()
    result = run.result(task, found)
    options.say(
        f"  {result.status}: value {result.value:.6f}, bound {result.bound:.6f}"
    )
    suffixes: dict[str, Pairs] = {}
    if wants_duals(model):
        result, suffixes = with_duals(result, run.problem, task, found.best)
    return Solved(result, found.stopped, run.problem.pairs(found.best.x), suffixes)
