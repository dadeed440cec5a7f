"""One scenario's model, read as arrays, and solved with some of its decisions given."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.amounts.optimum import NoStartError
from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.amounts import criterion_of
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.reading.arguments.selection import Selection, check_fuzzy_model
from pyomo_fuzzyrandom.reading.names import variables_by_name
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.record import figures
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan
from pyomo_fuzzyrandom.solvers.programs.ranges import proved_minimum

# The values of each node's decisions, by the node's name.
Decisions = Mapping[str, Array]
USE_SOLVE = "Use solve on the extensive form (all scenarios in one model) instead."


class Node(NamedTuple):
    """A node of the scenario tree, and the decisions that are made there.

    ``columns`` and ``variables`` hold the columns and the names of the free decisions,
    and ``fixed`` the values of the others by name.
    """

    name: str
    probability: float  # given its parent
    columns: Array
    variables: tuple[str, ...]
    fixed: dict[str, float]

    def ordered_like(self, other: Node) -> Node:
        """Return the node with its decisions in the order of another scenario's."""
        column = dict(zip(self.variables, self.columns.tolist(), strict=True))
        columns = np.array([column[name] for name in other.variables], dtype=int)
        return self._replace(columns=columns, variables=other.variables)


class Scenario:
    """A model in mpi-sppy's form, with one fuzzy objective.

    Attributes
    ----------
    criterion : Criterion
        Its score is the scenario's degree, or at a level its amount as a gain.
    nodes : list of Node
        From the root to the last node before the scenario's leaf.
    probability : float or None
        ``None`` if all scenarios are equally likely.
    """

    def __init__(
        self, name: Hashable, model: Any, measure: Any, options: Options
    ) -> None:
        self.name, self._options = name, options
        selection = _selection(model, options)
        tree = getattr(model, "_mpisppy_node_list", None)
        if not tree:
            raise FuzzyRandomError(
                "The model does not say which variables are decided first. Call "
                "mpisppy.utils.sputils.attach_root_node on it."
            )
        shared = [[v for v in node.nonant_vardata_list if not v.fixed] for node in tree]
        self.problem = Problem(
            model, selection, also=[v for own in shared for v in own]
        )
        if curved := self.problem.constraints.nonlinear:
            names = listing(row.name for row in curved.rows)
            raise FuzzyRandomError(
                "solve_by_scenario needs linear models, and cannot take the nonlinear "
                f"{names}. {USE_SOLVE}"
            )
        names_by_id = _names_within(model)
        self.nodes = [self._node(node, names_by_id) for node in tree]
        given = getattr(model, "_mpisppy_probability", None)
        self.probability = None if given in (None, "uniform") else float(given)

        self._run = run = Run.for_problem(self.problem, measure, options, Clock())
        if (goal := self.problem.given_goals[0]) is None:
            raise FuzzyRandomError(
                f"{selection.names[0]!r} has no goal. Give it the same Goal in every scenario, "
                "or pass level=."
            )
        self.goal, self.at_a_level = goal, run.at_a_level
        if run.at_a_level:
            # A goal caps only the mean, so the scenarios are solved without it.
            sense = int(selection.members[0].sense)
            self.problem.given_goals = [FixedGoal.absent(sense)]
        (self.criterion,) = run.criteria()
        if len(self.criterion.core) > 1:
            raise FuzzyRandomError(
                f"{self.criterion.name!r} has {len(self.criterion.core)} scenarios of "
                "its own, but each model stands for a single scenario. Declare its "
                "coefficients without scenarios, as in FuzzyRandom(center=...), or "
                "with only one."
            )
        self.task = self._run.task()

    def solve(self, given: Decisions) -> tuple[Array, float] | None:
        """Return the best plan with the ``given`` decisions fixed, and a bound on its score.

        Return ``None`` if those decisions are infeasible in this scenario.
        """
        task = self._with(given)
        if given and self.at_a_level:
            # If this fails, the lines below find out whether there is a plan.
            with contextlib.suppress(NoStartError):
                return self._best(task, [])
        start = linear_plan(task.engine).x if given else self._run.prepared.starts[0]
        return None if start is None else self._best(task, [start])

    def nearest(
        self, given: Decisions, node: Node, target: Array, lengths: Array
    ) -> tuple[float, Decisions]:
        """Project a target onto the decisions at a node that are feasible in this scenario.

        Return the distance, in units of ``lengths``, and the decisions. The distance is
        infinite if none are feasible.
        """
        engine = self._with(given).engine
        chosen = sparse.eye_array(engine.region.size, format="csr")[node.columns]
        away = (1 / lengths) * (Affine.linear(chosen) - target)
        program = engine.program()
        distance = program.variables("distance", len(target), lower=0.0)
        program.set_rows("above", distance >= away)
        program.set_rows("below", distance >= -away)
        program.set_objective(-distance.sum())
        if (x := program.maximize().x) is None:
            return np.inf, {}
        return float(np.abs(away(x)).sum()), {node.name: x[node.columns]}

    def figures(self, x: Array) -> dict[str, Any]:
        """Return the fields of a result for this scenario alone."""
        run, outcomes = self._run, self._run.prepared.outcomes
        criterion = criterion_of(outcomes[0], self.goal, run.judgements[0])
        return figures(outcomes, [criterion], [self.goal], 1, run.preference, x)

    def priced_bound(self, prices: Decisions) -> float:
        """Return a bound on the gain at a level, less the decisions' cost at these prices."""
        gain, region = self.criterion.numerator, self.task.engine.region
        costs = np.zeros((1, region.size))
        for node in self.nodes:
            costs[0, node.columns] = prices[node.name]
        return -proved_minimum(self.task.engine.program(), Affine.linear(costs) - gain)

    def _best(self, task: Task, starts: list[Array]) -> tuple[Array, float]:
        found = maximin(task, 1, starts, self._options, quiet=True)
        if found.stopped is Stop.INTERRUPT:
            raise KeyboardInterrupt
        return self._run.checked_plan(task, found), found.bound

    def _node(self, node: Any, names_by_id: Mapping[int, str]) -> Node:
        named = {names_by_id.get(id(v), v.name): v for v in node.nonant_vardata_list}
        free = {name: v for name, v in named.items() if not v.fixed}
        columns = np.array(self.problem.columns.of(list(free.values())), dtype=int)
        fixed = {
            n: v.value for n, v in named.items() if v.fixed and v.value is not None
        }
        return Node(node.name, float(node.cond_prob), columns, tuple(free), fixed)

    def _with(self, given: Decisions) -> Task:
        task = self.task
        for node in self.nodes:
            if (values := given.get(node.name)) is not None:
                task = task.with_fixed(node.columns, values)
        return task


def _names_within(model: Any) -> dict[int, str]:
    """Return the variables' names by their ids, without that of a block around the model."""
    prefix = f"{model.name}." if model.parent_block() is not None else ""
    return {id(v): n.removeprefix(prefix) for n, v in variables_by_name(model).items()}


def _selection(model: Any, options: Options) -> Selection:
    check_fuzzy_model(model)
    selection = Selection.of(model, options.objectives)
    if len(selection.members) > 1:
        raise FuzzyRandomError(
            f"solve_by_scenario takes one objective and no soft limit, but there are "
            f"{listing(selection.names)}. Deactivate the others. {USE_SOLVE}"
        )
    return selection
