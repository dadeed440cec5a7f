"""The scenario tree across all ranks: means at its nodes, and nonanticipative plans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.decomposition.agreement import (
    Outline,
    check_agreement,
    check_complete,
)
from pyomo_fuzzyrandom.decomposition.ranks import Ranks, naming
from pyomo_fuzzyrandom.decomposition.scenario import Decisions, Scenario
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios

T = TypeVar("T")
# A plan for each of a rank's scenarios, by name.
Plans = dict[Hashable, Array]

# The most rounds in which a node's decisions are moved to suit all its scenarios.
_PROJECTIONS = 30
_FEASIBLE = 1e-9


class Shared(NamedTuple):
    """A feasible, nonanticipative plan: its mean score, and this rank's part of it."""

    value: float
    plans: Plans


class ScenarioTree:
    """All the scenarios, of which this rank holds the ``local`` ones.

    The methods that gather values from other ranks are collective: all ranks must call
    them.

    Attributes
    ----------
    probabilities : dict
        The probability of every scenario, by name.
    paths : list of list of str
        The nodes that each scenario passes through. All the paths are equally long.
    """

    def __init__(
        self, ranks: Ranks, local: Sequence[Scenario], names: Sequence[Hashable]
    ) -> None:
        self.ranks, self.local = ranks, local
        outlines = self.each(Outline.of)
        ranks.gather(lambda: check_complete(outlines, names))
        check_agreement(outlines)
        # Decisions travel as arrays, so all scenarios must list them in one order.
        first = {n.name: n for outline in reversed(outlines) for n in outline.nodes}
        for scenario in local:
            scenario.nodes = [n.ordered_like(first[n.name]) for n in scenario.nodes]
        equal = 1 / len(outlines)
        given = {
            o.name: equal if o.probability is None else o.probability for o in outlines
        }
        scenarios = Scenarios(given)
        self.probabilities = dict(
            zip(given, scenarios.probabilities.tolist(), strict=True)
        )
        self.paths = [[node.name for node in outline.nodes] for outline in outlines]

    def each(self, function: Callable[[Scenario], T]) -> list[T]:
        """Return a function's value for every scenario of every rank."""

        def named(scenario: Scenario) -> T:
            with naming(scenario.name):
                return function(scenario)

        by_rank = self.ranks.gather(lambda: list(map(named, self.local)))
        return list(chain(*by_rank))

    def expectation(self, values: Sequence[float]) -> float:
        """Weigh a value for each scenario by the probabilities."""
        return float(np.dot(list(self.probabilities.values()), values))

    def moments(self, plans: Plans) -> tuple[Decisions, Decisions]:
        """Return the mean of each node's decisions, and their standard deviation."""
        own: dict[str, Array] = {}
        for scenario in self.local:
            weight = self.probabilities[scenario.name] or 1e-300
            for node in scenario.nodes:
                powers = plans[scenario.name][node.columns] ** np.arange(3)[:, None]
                own[node.name] = own.get(node.name, 0.0) + weight * powers
        sums: dict[str, Array] = {}
        for name, part in chain(*self.ranks.gather(lambda: list(own.items()))):
            sums[name] = sums.get(name, 0.0) + part
        means, deviations = {}, {}
        for name, (total, first, second) in sums.items():
            means[name] = mean = first / total
            deviations[name] = np.sqrt(np.maximum(second / total - mean**2, 0.0))
        return means, deviations

    def priced_bound(self, prices: Plans) -> float:
        """Return the Lagrangian bound at a level (Gade and others, 2016).

        Prices whose mean is 0 at every node cost a nonanticipative plan nothing. So the
        scenarios' own optima under them bound its gain.
        """
        means, _ = self.moments(prices)

        def bound(scenario: Scenario) -> float:
            own = prices[scenario.name]
            centred = {n.name: own[n.columns] - means[n.name] for n in scenario.nodes}
            return (
                scenario.priced_bound(centred)
                if self.probabilities[scenario.name]
                else 0.0
            )

        return self.expectation(self.each(bound))

    def integer_choices(self, plans: Plans) -> dict[tuple[int, ...], Decisions]:
        """Return the scenarios' own first stages that differ in their integer variables.

        The keys are the values of those variables, and the most probable comes first.
        Without integer variables in the first stage, there are none.
        """

        def first_stage(scenario: Scenario) -> tuple[tuple[int, ...], Decisions]:
            root = scenario.nodes[0]
            values = plans[scenario.name][root.columns]
            is_integer = scenario.task.engine.region.integer[root.columns]
            if not is_integer.any():
                return (), {}  # so that no rank receives every scenario's decisions
            return tuple(map(round, values[is_integer])), {root.name: values}

        stages = self.each(first_stage)
        shares: dict[tuple[int, ...], float] = defaultdict(float)
        for (key, _), share in zip(stages, self.probabilities.values(), strict=True):
            shares[key] += share
        choices = dict(stages)
        ranked = sorted(shares, key=lambda key: -shares[key])
        return {key: choices[key] for key in ranked if key}

    def shared_plan(self, targets: Decisions, lengths: Decisions) -> Shared | None:
        """Fix each stage in turn near its targets, and then solve every scenario exactly."""
        given: dict[str, Array] = {}
        for stage in range(len(self.paths[0])):
            if (agreed := self._agree(stage, given, targets, lengths)) is None:
                return None
            given |= agreed
        plans: Plans = {}

        def score(scenario: Scenario) -> float:
            if (solved := scenario.solve(given)) is None:
                return np.nan
            plans[scenario.name] = solved[0]
            return scenario.criterion.score(solved[0])

        value = self.expectation(self.each(score))
        return None if np.isnan(value) else Shared(value, plans)

    def _agree(
        self, stage: int, given: Decisions, targets: Decisions, lengths: Decisions
    ) -> Decisions | None:
        """Return decisions for a stage's nodes that are feasible in all their scenarios.

        Each round projects a node's target onto the feasible set of the scenario from which
        it is farthest. Return ``None`` if that does not converge.
        """
        current = {path[stage]: targets[path[stage]] for path in self.paths}

        def projection(scenario: Scenario) -> tuple[float, Decisions]:
            node = scenario.nodes[stage]
            if not len(node.columns):
                return 0.0, {}
            return scenario.nearest(given, node, current[node.name], lengths[node.name])

        for _ in range(_PROJECTIONS):
            moves = sorted(self.each(projection), key=lambda move: move[0])
            if moves[-1][0] == np.inf:
                return None
            for _, decisions in moves:
                current |= decisions
            if moves[-1][0] <= _FEASIBLE:
                return current
        return None
