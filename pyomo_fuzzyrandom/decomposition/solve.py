"""The best plan of a stochastic program that has one model for each scenario."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.decomposition.hedging import hedge
from pyomo_fuzzyrandom.decomposition.ranks import Ranks, naming, split
from pyomo_fuzzyrandom.decomposition.scenario import USE_SOLVE, Decisions, Scenario
from pyomo_fuzzyrandom.decomposition.tree import Plans, ScenarioTree, Shared
from pyomo_fuzzyrandom.errors import FuzzyRandomError, InfeasibleError, unknown
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.fuzzy.scenarios import distinct
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS
from pyomo_fuzzyrandom.results.basis import Basis
from pyomo_fuzzyrandom.results.record import variable_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.solvers.adapter.families import FAMILIES, family
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop

_OPTIONS = (
    "level",
    "objectives",
    "solver",
    "solver_options",
    "time_limit",
    "tee",
    "effort",
    "gap",
    "seed",
)
_NEEDS_SOLVE = (
    "risk",
    *TRADE_OFFS,
    "at_least",
    "goal_rule",
    "rho",
    "certify",
    "executor",
)
_ITERATIONS = 100  # the limit at an effort of 1
_INTEGER_CHOICES = 3  # first stages of single scenarios that are tried beside each mean
_BETWEEN_PLANS = 20  # iterations between attempts to build a feasible plan
_CONVERGED = 2e-3  # of the distance between the scenarios' own best plans
_UNKNOWN_LOSS = 0.05
# The least typical step of a decision, as a share of its size. The scenarios' own optima
# may agree on a decision that must still move once they share the others.
_LEAST_LENGTH = 0.25


def solve_by_scenario(
    scenario_creator: Callable[..., Any],
    names: Iterable[Hashable],
    *,
    measure: str | None = None,
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
    mpicomm: Any = None,
    **options: Any,
) -> Result:
    """Solve a stochastic program scenario by scenario, with mpi-sppy's progressive hedging.

    It looks for the first-stage plan with the highest expected degree, where the degree
    says from 0 to 1 how well a scenario meets the goal. With a ``level``, it looks for
    the best mean amount, and needs no goal. Use it if the extensive form,
    which holds all scenarios in one model, is too large for `solve`, or if you already
    have an mpi-sppy model. Progressive hedging solves each scenario on its own, and
    penalises differences between their first-stage decisions until these agree
    (nonanticipativity).

    It runs in one process, or under ``mpiexec``. In that case every rank calls it,
    builds only its own scenarios, and gets the same result. It needs
    ``pyomo-fuzzyrandom[mpi]``.

    Parameters
    ----------
    scenario_creator : callable
        Given a scenario's name, it returns that scenario's linear model in mpi-sppy's
        form, with two or more stages. Each model has one `FuzzyRandomObjective`, with
        the same name, sense and `Goal` in all of them. Its coefficients have no
        scenarios, or only one. The variables that scenarios share are paired by name.
    names : iterable
        The names of all the scenarios, in the same order on every rank.
    measure : str
        As for `solve`.
    scenario_creator_kwargs : dict, optional
        Further keyword arguments for ``scenario_creator``.
    mpicomm : mpi4py communicator, optional
        The ranks that share the work. The default is ``COMM_WORLD``.
    **options
        ``level``, ``objectives``, ``solver``, ``solver_options``, ``time_limit``, ``tee``,
        ``effort``, ``gap`` and ``seed``, as for `solve`. The solver must be the name of
        an LP or MILP solver. The time limit ends the iterations, but every scenario is
        still solved after that, so the call can take longer.

    Returns
    -------
    Result
        Its ``variables`` are those of the first stage. Its ``bound`` is the
        wait-and-see bound: the expected degree if each scenario were known before any
        decision is made. No single plan usually reaches that, so a gap can remain even
        at the best plan. At a level, the multipliers of progressive hedging tighten it.

    Raises
    ------
    InfeasibleError
        If no first-stage plan was found that is feasible in every scenario.
    FuzzyRandomError
        If a scenario fails. The error is raised on every rank.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> def one_day(demand):
    ...     from mpisppy.utils import sputils
    ...
    ...     m = pyo.ConcreteModel()
    ...     m.buy, m.sell = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, demand))
    ...     m.stock = pyo.Constraint(expr=m.sell <= m.buy)
    ...     gain = fr.FuzzyRandom(center=10, left=2, right=1) * m.sell - 6 * m.buy
    ...     m.profit = fr.FuzzyRandomObjective(
    ...         expr=gain, sense=pyo.maximize, goal=fr.Goal(worst=-500, best=500)
    ...     )
    ...     sputils.attach_root_node(m, 6 * m.buy, [m.buy])
    ...     return m
    >>> round(fr.solve_by_scenario(one_day, [80, 120], measure="necessity").variables["buy"])
    80
    """
    settings, ranks = _options(options), Ranks(mpicomm)
    clock = Clock.after(settings.time_limit)
    settings.tee &= ranks.own == 0
    every = distinct(names if np.iterable(names) else (), "scenario")
    if isinstance(names, str) or len(every) < ranks.count:
        raise FuzzyRandomError(
            f"names must list the scenarios, at least one for each of the {ranks.count} ranks."
        )
    local: list[Scenario] = []

    def build() -> None:
        silent = replace(settings, tee=False, time_limit=None, gap=settings.gap / 10)
        for position in split(len(every), ranks.count)[ranks.own]:
            name = every[position]
            with naming(name):
                model = scenario_creator(name, **(scenario_creator_kwargs or {}))
                local.append(Scenario(name, model, measure, silent))

    ranks.gather(build)
    return _Search(ScenarioTree(ranks, local, every), settings, clock).run()


def _options(given: dict[str, Any]) -> Options:
    if given.get("risk") == Expectation():
        del given["risk"]
    for name in _NEEDS_SOLVE:
        if given.pop(name, None) not in (None, False):
            raise FuzzyRandomError(
                f"solve_by_scenario takes no {name}=: it optimises one expectation. "
                f"{USE_SOLVE}"
            )
    given.pop("all_nodenames", None)  # they are read from the scenarios instead
    options = Options.among(_OPTIONS, given)
    if not isinstance(options.solver, str):
        raise FuzzyRandomError(
            "solve_by_scenario needs a solver for each scenario, so give its name, not an object."
        )
    if options.solver != "auto" and not family(options.solver):
        raise unknown("LP or MILP solver", options.solver, ["auto", *FAMILIES])
    return options


class _Search:
    """Computes the wait-and-see bound, iterates, and keeps the best nonanticipative plan."""

    def __init__(self, tree: ScenarioTree, options: Options, clock: Clock) -> None:
        self._tree, self._options, self._clock = tree, options, clock
        self._own_best: Plans = {}
        self._bound = tree.expectation(tree.each(self._solve_alone))
        self._means, deviations = tree.moments(self._own_best)
        self._lengths = _lengths(self._means, deviations)
        self._best: Shared | None = None
        self._tried: set[tuple[int, ...]] = set()
        self._iterations, self._stopped = 0, ""

    def run(self) -> Result:
        self._options.say(f"The wait-and-see bound is {self._bound:.6f}")
        self._try_plans(self._own_best)
        if not self._is_proved and not self._is_late():
            loss = (
                self._bound - self._best.value
                if self._best
                else _UNKNOWN_LOSS * self._size
            )
            hedge(
                self._tree,
                self._own_best,
                self._lengths,
                loss,
                self._size,
                self._options,
                self._is_done,
            )
        if self._best is None:
            raise InfeasibleError(
                "Progressive hedging found no first-stage plan that every scenario can follow. "
                "Relax the constraints, or raise effort or time_limit."
            )
        return self._result(self._best)

    @property
    def _size(self) -> float:
        """What a gap is relative to."""
        first = self._tree.local[0]
        value = self._best.value if self._best else self._bound
        if first.at_a_level and first.goal.exists:
            return abs(first.goal.best - first.goal.worst)
        return first.task.size_of(value)

    def _score(self, mean: float) -> float:
        """Return the score of the whole, given the mean of the scenarios' scores."""
        first = self._tree.local[0]
        if first.at_a_level and first.goal.exists:
            mean = (
                mean - np.sign(first.goal.best - first.goal.worst) * first.goal.worst
            ) / self._size
        return min(mean, first.goal.highest_score)

    @property
    def _gap(self) -> float:
        if self._best is None:
            return np.inf
        gap = max(self._score(self._bound) - self._score(self._best.value), 0.0)
        return gap if self._tree.local[0].goal.exists else gap / self._size

    @property
    def _is_proved(self) -> bool:
        return self._gap <= self._options.gap

    def _solve_alone(self, scenario: Scenario) -> float:
        solved = scenario.solve({})
        assert solved
        self._own_best[scenario.name] = solved[0]
        return solved[1]

    def _try_plans(self, plans: Plans) -> None:
        """Evaluate the mean of the scenarios' decisions, and their likeliest integer choices.

        A rounded mean may be a poor choice that no scenario makes.
        """
        self._evaluate(self._means)
        choices = self._tree.integer_choices(plans)
        untried = [key for key in choices if key not in self._tried]
        for key in untried[: math.ceil(self._options.effort * _INTEGER_CHOICES)]:
            if self._is_proved or self._is_late():
                return
            self._tried.add(key)
            self._evaluate({**self._means, **choices[key]})

    def _evaluate(self, targets: Decisions) -> None:
        shared = self._tree.shared_plan(targets, self._lengths)
        if shared and (self._best is None or shared.value > self._best.value):
            self._best = shared
        value = f"the value {shared.value:.6f}" if shared else "no plan"
        self._options.say(f"Iteration {self._iterations} gives {value}")

    def _is_late(self) -> bool:
        if any(self._tree.ranks.gather(lambda: time.time() >= self._clock.deadline)):
            self._stopped = Stop.TIME_LIMIT
        return bool(self._stopped)

    def _is_done(self, plans: Plans, prices: Plans) -> bool:
        self._iterations += 1
        before, (self._means, deviations) = self._means, self._tree.moments(plans)
        distance = 0.0
        for node, length in self._lengths.items():
            steps = deviations[node] + np.abs(self._means[node] - before[node])
            distance = (steps / length).max(initial=distance)
        most = math.ceil(self._options.effort * _ITERATIONS)
        if distance > _CONVERGED and not self._is_late() and self._iterations >= most:
            self._stopped = f"the limit of {most} iterations, which effort scales"
        is_last = distance <= _CONVERGED or bool(self._stopped)
        if is_last or self._iterations % _BETWEEN_PLANS == 0:
            self._try_plans(plans)
            if self._tree.local[0].at_a_level and not self._is_proved:
                self._bound = min(self._bound, self._tree.priced_bound(prices))
        return is_last or self._is_proved

    def _result(self, best: Shared) -> Result:
        tree = self._tree
        parts = tree.each(lambda scenario: scenario.figures(best.plans[scenario.name]))
        (name,) = parts[0]["objectives"]
        fields: dict[str, Any] = {
            **parts[0],
            "probabilities": {name: tree.probabilities},
        }
        for field in filter(fields.get, ("degrees", "amounts", "outcomes")):
            own = (value for part in parts for value in part[field][name].values())
            fields[field] = {name: dict(zip(tree.probabilities, own, strict=True))}
        score, first = self._score(best.value), tree.local[0]
        goal, scores = first.goal, {name: score} if first.goal.exists else {}
        equivalent = goal.equivalent(score, Expectation())
        if first.at_a_level:
            equivalent = tree.expectation(list(fields["amounts"][name].values()))
        fields |= {
            "value": goal.reported(score),
            "scores": scores,
            "expectations": scores,
            "equivalents": {name: equivalent},
        }
        status = "feasible" if self._stopped else "locally_optimal"
        note = f"Stopped by {self._stopped}: this is the best plan found so far."
        return Result(
            status="optimal" if self._is_proved else status,
            bound=goal.reported(max(self._score(self._bound), score)),
            gap=self._gap,
            solver=first.task.engine.solver_name,
            notes=(note,) if self._stopped and not self._is_proved else (),
            **tree.ranks.gather(lambda: _first_stage(first, best))[0],
            **fields,
        )


def _lengths(means: Decisions, deviations: Decisions) -> Decisions:
    """Return a typical step of each shared decision, even where all scenarios agree on it."""
    lengths = {}
    for node, mean in means.items():
        length = np.maximum(deviations[node], _LEAST_LENGTH * np.abs(mean))
        known = length[length > 1e-9]
        lengths[node] = np.where(
            length > 1e-9, length, np.median(known) if len(known) else 1.0
        )
    return lengths


def _first_stage(scenario: Scenario, best: Shared) -> dict[str, Any]:
    problem, columns = scenario.problem, scenario.nodes[0].columns.tolist()
    x, variables = best.plans[scenario.name].tolist(), problem.columns.variables
    fields = variable_fields(problem, [(variables[j], x[j]) for j in columns])
    budgets = {
        terms.name: tuple(terms.budgets) for terms in problem.terms if terms.budgets
    }
    return fields | {"basis": Basis(budgets=budgets)}
