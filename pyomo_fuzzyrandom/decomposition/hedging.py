"""mpi-sppy's progressive hedging (Rockafellar and Wets, 1991), on linearised degrees.

F is the excess of `Criterion`, and the slope is its derivative by h. A scenario that
has the degree h at its last plan maximises

    (-F(x, h) - surplus) / slope        with  surplus >= -F(x, 1)  and  surplus >= 0

This is the tangent of its degree, cut off where the goal is fully met. Between
iterations an mpi-sppy extension updates h and the slope. A scenario that misses its
goal entirely gets almost no weight. At a level, a scenario simply maximises its gain.
"""

from __future__ import annotations

import contextlib
import io
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.decomposition.ranks import mpisppy, naming, split
from pyomo_fuzzyrandom.decomposition.scenario import Decisions, Scenario
from pyomo_fuzzyrandom.decomposition.tree import Plans, ScenarioTree
from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.solvers.adapter.interfaces import replaced
from pyomo_fuzzyrandom.solvers.adapter.options import defaults
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch

_SCALE = 1e4  # of the degrees, which lifts their slopes above the solvers' tolerances
_RHO_FACTOR = 3  # of the penalty; from 1 to 10 the iterations hardly differ
# A scenario with the degree 0 keeps this weight, so that its recourse is still optimised.
_GIVEN_UP = 1e-3
# The quadratic proximal term is linearised to this tolerance, so that HiGHS can take it.
_PROXIMAL_TOLERANCE = 1e-7


class _DoneError(Exception):
    """Ends the iterations, on all ranks at once."""


class _Tangent:
    """A scenario's subproblem as a Pyomo model, with its shared variables scaled by ``lengths``."""

    def __init__(
        self, scenario: Scenario, plan: Array, lengths: Decisions, size: float
    ) -> None:
        self.scenario, self._criterion = scenario, scenario.criterion
        self._weight = _SCALE / size
        region = scenario.task.engine.region
        scale = region.units.copy()
        for node in scenario.nodes:
            scale[node.columns] = lengths[node.name]
        self._region = region = replace(
            region, scale=scale, wide=np.zeros(region.size, dtype=bool)
        )
        self._scratch = Scratch(region, None, plan)
        self.model = m = self._scratch.model

        (core,) = self._scratch.expressions(self._criterion.core)
        if scenario.at_a_level:
            m.loss = pyo.Objective(expr=self._weight * core)
            return
        spreads = [self._scratch.expressions(b)[0] for _, b in self._criterion.spreads]
        (at_best,) = self._scratch.expressions(self._criterion.excess(np.ones(1)))
        m.surplus = pyo.Var(within=pyo.NonNegativeReals, initialize=0)
        m.met = pyo.Constraint(expr=m.surplus + at_best >= 0)
        m.steepness = pyo.Param(initialize=1.0, mutable=True)
        m.weight = pyo.Param(range(len(spreads)), initialize=0.0, mutable=True)
        excess = core + sum(m.weight[i] * spread for i, spread in enumerate(spreads))
        m.loss = pyo.Objective(expr=m.steepness * (excess + m.surplus))
        self.renew()

    @property
    def plan(self) -> Array:
        """The model's present values."""
        return self._scratch.plan()

    @property
    def prices(self) -> Array:
        """The multipliers of nonanticipativity, for each unit of each decision."""
        units, multipliers = self._region.units, self.model._mpisppy_model.W
        prices = np.zeros(len(units))
        for node in self.scenario.nodes:
            own = [multipliers[node.name, i].value for i in range(len(node.columns))]
            prices[node.columns] = own / units[node.columns] / self._weight
        return prices

    def renew(self) -> None:
        """Take the tangent at the present plan."""
        if self.scenario.at_a_level:
            return
        criterion, x = self._criterion, self.plan
        g = criterion.unclipped(x)
        weight = self._weight * (1.0 if g[0] > -1e-6 else _GIVEN_UP)
        self.model.steepness.value = weight / criterion.slopes(x, g)[0]
        for i, (shape, _) in enumerate(criterion.spreads):
            self.model.weight[i] = criterion.weight(shape, np.clip(g, 0.0, 1.0))[0]

    def attach(self, probability: float, widths: list[int]) -> None:
        """Give the model the attributes by which mpi-sppy knows its place in the tree.

        mpi-sppy wants equally many decisions in all scenarios, so each stage is filled
        up to its width with variables that are 0.
        """
        m, node_class = self.model, mpisppy("scenario_tree").ScenarioNode
        m.filler, shared = pyo.VarList(bounds=(0, 0), initialize=0), []
        m._mpisppy_probability, m._mpisppy_node_list, parent = probability, [], None
        for stage, node in enumerate(self.scenario.nodes, 1):
            variables = [m.x[j] for j in node.columns.tolist()]
            variables += [
                m.filler.add() for _ in range(len(variables), widths[stage - 1])
            ]
            shared += variables
            entry = node_class(
                node.name,
                node.probability,
                stage,
                0.0,
                variables,
                m,
                parent_name=parent,
            )
            m._mpisppy_node_list.append(entry)
            parent = node.name
        # mpi-sppy refuses a shared variable that the solver has not seen.
        m.seen = pyo.Var(initialize=0)
        m.sees = pyo.Constraint(expr=m.seen == sum(shared))

    def penalties(self, loss: float, lengths: Decisions) -> list[tuple[int, float]]:
        """Return the penalty rho of each shared variable, keyed by the variable's id.

        If every variable is one of its ``lengths`` away from the mean, the total
        penalty is a few times ``loss``.
        """
        nodes, units = self.scenario.nodes, self._region.units
        count = sum(len(node.columns) for node in nodes)
        each = 2 * _RHO_FACTOR * self._weight * loss / max(1, count)
        return [
            (id(self.model.x[j]), each * (units[j] / length) ** 2)
            for node in nodes
            for j, length in zip(node.columns.tolist(), lengths[node.name], strict=True)
        ]


def hedge(
    tree: ScenarioTree,
    plans: Plans,
    lengths: Decisions,
    loss: float,
    size: float,
    options: Options,
    is_done: Callable[[Plans, Plans], bool],
) -> None:
    """Run progressive hedging from each scenario's own optimum, until ``is_done`` returns true.

    The penalty needs no tuning, since it comes from the model. ``lengths`` say how far
    the scenarios' own optima lie apart. ``loss`` is the mean score that is lost if
    all scenarios use the mean of those optima, and ``size`` is that of a score. ``is_done``
    gets the scenarios' plans and their multipliers.
    """
    names = {name: f"scenario{i}" for i, name in enumerate(tree.probabilities)}
    tangents: dict[str, _Tangent] = {}
    widths = [
        max(len(lengths[node]) for node in stage)
        for stage in zip(*tree.paths, strict=True)
    ]

    def build(scenario: Scenario) -> None:
        tangents[names[scenario.name]] = tangent = _Tangent(
            scenario, plans[scenario.name], lengths, size
        )
        tangent.attach(tree.probabilities[scenario.name], widths)

    tree.each(build)
    by_model = {id(tangent.model): tangent for tangent in tangents.values()}

    class Hedging(mpisppy("opt.ph").PH):  # type: ignore[misc]
        def _calculate_scenario_ranks(self) -> None:
            """Give mpi-sppy our split of the scenarios, in place of its own."""
            self.local_scenario_names = list(tangents)
            self.scenario_names_to_rank = _ranks_at_nodes(
                list(names.values()), tree.paths, tree.ranks.count
            )

        def solve_loop(self, *arguments: Any, **keywords: Any) -> None:
            """Solve the rank's scenarios, and share any failure with the other ranks."""
            solve = super().solve_loop
            tree.ranks.gather(lambda: solve(*arguments, **keywords))

        def solve_one(
            self, settings: Any, name: str, *arguments: Any, **keywords: Any
        ) -> Any:
            with naming(tangents[name].scenario.name):
                return super().solve_one(settings, name, *arguments, **keywords)

    class Renewal(mpisppy("extensions.extension").Extension):  # type: ignore[misc]
        def post_solve(self, model: Any, results: Any) -> Any:
            # A plan short of the optimum is enough to steer the next iteration.
            if mpisppy("utils.sputils").not_good_enough_results(results):
                condition = results.solver.termination_condition
                raise SolverError(
                    f"The solver ended with {condition} in progressive hedging."
                )
            return results

        def enditer(self) -> None:
            own = {each.scenario.name: each for each in tangents.values()}
            prices = {name: each.prices for name, each in own.items()}
            if is_done({name: each.plan for name, each in own.items()}, prices):
                raise _DoneError
            for tangent in tangents.values():
                tangent.renew()

    output = contextlib.redirect_stdout(sys.stdout if options.tee else io.StringIO())
    # mpi-sppy would print the time of each of its steps.
    no_timings = replaced(mpisppy("utils.sputils").tt_timer, {"ostream": None})
    with output, no_timings, contextlib.suppress(_DoneError):
        Hedging(
            _settings(tree.local[0], options),
            list(names.values()),
            lambda name: tangents[name].model,
            all_nodenames=_node_names(tree.paths),
            mpicomm=tree.ranks.communicator,
            extensions=Renewal,
            rho_setter=lambda model: by_model[id(model)].penalties(loss, lengths),
        ).ph_main(finalize=False)


def _settings(scenario: Scenario, options: Options) -> dict[str, Any]:
    external = scenario.task.engine.external
    own = dict(scenario.task.engine.highs_options)
    if external:
        solver = pyo.SolverFactory(external.source)
        own = {**defaults(solver, tee=False), **external.options}
    return {
        "solver_name": external.source if external else "appsi_highs",
        "solver_options_layers": [
            mpisppy("utils.sputils").solver_options_layer("default", own)
        ],
        "linearize_proximal_terms": True,
        "proximal_linearization_tolerance": _PROXIMAL_TOLERANCE,
        "defaultPHrho": 1.0,
        # The extension decides when to stop.
        "PHIterLimit": 2**31,
        "convthresh": -1.0,
        "turn_off_names_check": True,
        "verbose": False,
        "display_progress": False,
    }


def _ranks_at_nodes(
    names: list[str], paths: list[list[str]], ranks: int
) -> dict[str, dict[str, int]]:
    """Return for each node its scenarios' ranks, counted among the ranks that share it."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    sharing: Counter[str] = Counter()
    for positions in split(len(names), ranks):
        for i in positions:
            for node in paths[i]:
                found[node][names[i]] = sharing[node]
        sharing.update({node for i in positions for node in paths[i]})
    return found


def _node_names(paths: list[list[str]]) -> list[str] | None:
    """Return all the nodes, with a leaf for each scenario; two stages need no list."""
    if all(len(path) == 1 for path in paths):
        return None
    names: dict[str, int] = {}  # with the number of leaves under each
    for path in paths:
        names |= {node: names.get(node, 0) for node in path}
        names[f"{path[-1]}_{names[path[-1]]}"] = 0
        names[path[-1]] += 1
    return list(names)
