"""What do we earn, and how bad can it get? The figures and the chart of each objective."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from pyomo_fuzzyrandom.results.numbers import percent
from pyomo_fuzzyrandom.results.page.charts import Axis, Bar, Histogram, Ranges
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.sentences import goal_of, outlook, summed_up
from pyomo_fuzzyrandom.results.page.tables import Row, Table, row
from pyomo_fuzzyrandom.results.promises import worst_case
from pyomo_fuzzyrandom.results.record import Record, is_simulation
from pyomo_fuzzyrandom.results.statistics import (
    SHARE,
    histogram,
    statistics,
    unserved_share,
)

_MOST_BARS, _MOST_ROWS = 16, 50
# With more scenarios than bars, the chart shows those at these shares, from the worst.
_QUANTILES = {
    "the worst scenario": 0.0,
    "1 in 10 is worse": 0.1,
    "1 in 4 is worse": 0.25,
    "the middle scenario": 0.5,
    "1 in 4 is better": 0.75,
    "1 in 10 is better": 0.9,
    "the best scenario": 1.0,
}


class Outcomes:
    """What the page says about one objective or soft limit, with a text for each plan."""

    def __init__(self, plans: Sequence[Record], name: str, names: Names) -> None:
        self._plans, self.name, self._names = plans, name, names
        first = plans[0]
        self.label, self.is_limit = names.of(name), name not in first.objectives
        self.caption = ", in ".join(
            filter(None, [self.label, names.unit(name).removeprefix("\u00d7 ")])
        )
        self.is_gain, self.is_share = first.signs[name] < 0, names.is_share(name)
        self.has_amounts = all(_possible(plan, name) for plan in plans)
        self._statistics = [
            statistics(plan, name) for plan in plans if self.has_amounts
        ]
        self.goal, self.summed_up = goal_of(first, name, names), ""
        if len(first.probabilities[name]) > 1 or first.risks[name].sharp_level:
            self.summed_up = f", {summed_up(first, name)}"
        self.score = [
            percent(plan.scores[name]) for plan in plans if name in plan.scores
        ]
        self.means = self.amounts("mean")
        self.outlook = [outlook(plan, name, names) for plan in plans]

    @property
    def equivalents(self) -> list[str]:
        """The amount that was optimised at a level, if it has one."""
        amounts = [
            plan.equivalents.get(self.name) for plan in self._plans if plan.levels
        ]
        return [self._amount(amount) for amount in amounts if amount is not None]

    def likeliest(self, statistic: str) -> list[float]:
        """Return the middle of the core of a statistic."""
        return [float(own[statistic][1:3].mean()) for own in self._statistics]

    def amounts(self, statistic: str) -> list[str]:
        """Return the most plausible value of a statistic, with its unit."""
        return [self._amount(value) for value in self.likeliest(statistic)]

    @property
    def vagueness(self) -> list[str]:
        """A sentence on how far the mean may stray, and one on the certainty equivalent."""
        texts = []
        for plan, own in zip(self._plans, self._statistics, strict=True):
            (low, core, _, high), parts = map(self._amount, own["mean"]), []
            if low != high:
                parts.append(
                    "As the estimates are vague, the expected outcome may lie between "
                    f"{low} and {high}."
                )
            equivalent = None if plan.levels else plan.equivalents.get(self.name)
            if equivalent is not None and (sure := self._amount(equivalent)) != core:
                parts.append(
                    f"Judged against the goal, the plan is as good as a sure {sure}."
                )
            texts.append(" ".join(parts))
        return texts

    @property
    def risks(self) -> Table:
        """The bad cases in figures. It has only the rows that add something."""
        if not self.has_amounts:
            return Table("", [], *self._scenario_rows())
        rows, is_random = [], len(self._plans[0].probabilities[self.name]) > 1
        worst, tail = self.amounts("worst"), self.amounts("tail_mean")
        ends = [own["worst"][0 if self.is_gain else -1] for own in self._statistics]
        if tail != worst:
            rows.append(Row(f"On average in the worst {percent(SHARE)} of cases", tail))
        whose = "the estimates"
        if self.name in self._plans[0].basis.budgets:
            whose = "as many estimates as the budget allows"
        lead = f"If {whose} turn out at their worst"
        if is_simulation(self._plans[0]):
            rows.append(Row("In the worst draw", worst))
        elif is_random:
            named = zip(worst, map(self._worst_scenario, self._plans), strict=True)
            rows.append(
                Row("In the worst scenario", [f"{a}, in {s}" for a, s in named])
            )
            lead += " too"
        if (extreme := list(map(self._amount, ends))) != worst:
            rows.append(Row(lead, extreme))
        if is_random and self.is_gain and min(ends) < 0:
            losses = list(map(self._chance_of_loss, self._plans))
            rows.append(Row("Probability of an outcome below 0", losses))
        if any(shares := [unserved_share(plan, self.name) for plan in self._plans]):
            rows.insert(
                0, Row("Cases that the plan cannot serve", list(map(percent, shares)))
            )
        return Table("", rows, *self._scenario_rows())

    @property
    def histogram(self) -> Histogram | None:
        """The outcomes of a simulation against the goal."""
        if not (is_simulation(result := self._plans[0]) and self.has_amounts):
            return None
        shares, edges = histogram(result, self.name)
        axis, band = self._axis(edges.tolist())
        bins = [
            (
                axis.at(low),
                round(axis.at(high) - axis.at(low), 2),
                round(100 * share / shares.max(), 1),
                f"{self._amount(low, high)}: {percent(share)} of the draws",
            )
            for share, low, high in zip(shares.tolist(), edges, edges[1:], strict=False)
        ]
        return Histogram(
            axis,
            bins,
            f"{self.caption}. A bar's height is its share of the draws.",
            band,
        )

    @property
    def chart(self) -> Ranges | None:
        """The outcomes against the goal. One axis serves all the plans."""
        if not self.has_amounts or is_simulation(self._plans[0]):
            return None
        name, plans = self.name, self._plans
        ends = (
            end for plan in plans for own in plan.outcomes[name].values() for end in own
        )
        axis, band = self._axis(list(ends))
        heading = partial(self._names.of_scenario, name)

        def bar(plan: Record, scenario: Hashable) -> Bar | None:
            if (corners := plan.outcomes[name].get(scenario)) is None:
                return None
            tip = f"{heading(scenario)}: {self._figures(plan, scenario)}"
            low, core_low, core_high, high = map(axis.at, corners)
            return Bar(low, core_low, core_high, high, tip)

        if len(scenarios := plans[0].probabilities[name]) <= _MOST_BARS:
            rows = [(heading(s), [bar(plan, s) for plan in plans]) for s in scenarios]
        else:
            picks = zip(*(self._at_quantiles(plan) for plan in plans), strict=True)
            rows = [
                (h, list(map(bar, plans, own)))
                for h, own in zip(_QUANTILES, picks, strict=True)
            ]
        return Ranges(axis, rows, self.caption, band)

    def _axis(self, values: list[float]) -> tuple[Axis, tuple[float, float] | None]:
        """Return an axis for some outcomes and any goal, and the places of that goal."""
        goal = self._plans[0].goals.get(self.name)
        limits = [goal.worst, goal.best] if goal else []
        axis = Axis.around([*limits, *values], self.is_share)
        return axis, (axis.at(goal.worst), axis.at(goal.best)) if goal else None

    def _worst_scenario(self, plan: Record) -> str:
        scenario = worst_case(plan, self.name)
        share = percent(plan.probabilities[self.name][scenario])
        return f"{self._names.of_case(scenario)} (probability {share})"

    def _amount(self, *values: float) -> str:
        return self._names.amount(self.name, *map(float, values))

    def _chance_of_loss(self, plan: Record) -> str:
        shares = statistics(plan, self.name, threshold=0.0)["probability_worse"]
        plausible, most = map(percent, shares[2:])
        return plausible if most == plausible else f"{plausible}, at most {most}"

    def _at_quantiles(self, plan: Record) -> list[Hashable]:
        outcomes, shares = plan.outcomes[self.name], plan.probabilities[self.name]
        ranked = sorted(
            _possible(plan, self.name),
            key=lambda s: sum(outcomes[s][1:3]),
            reverse=not self.is_gain,
        )
        reached = np.cumsum([shares[scenario] for scenario in ranked])
        places = np.searchsorted(
            reached, reached[-1] * np.array(list(_QUANTILES.values()))
        )
        return [ranked[i] for i in np.minimum(places, len(ranked) - 1).tolist()]

    def _figures(self, plan: Record, scenario: Hashable) -> str:
        corners = plan.outcomes.get(self.name, {}).get(scenario)
        if corners is None and plan.unserved:
            return "cannot be served"
        if plan.levels:
            judged = f"counted as {self._amount(plan.amounts[self.name][scenario])}"
        else:
            judged = f"goal met to {percent(plan.degrees[self.name][scenario])}"
        if corners is None:
            return judged
        core = self._amount(*corners[1:3])
        support = self._amount(corners[0], corners[3])
        if core == support:
            return core if plan.levels else f"{core}; {judged}"
        return f"{core} ({support}); {judged}"

    def _scenario_rows(self) -> tuple[str, list[Row]]:
        """Return each scenario's outcome and degree, or the worst ones if there are many."""
        name, plans = self.name, self._plans
        if is_simulation(plans[0]):
            return "", []
        scenarios = list(plans[0].probabilities[name])
        more = "The figures for each scenario"
        if len(scenarios) > _MOST_ROWS:
            more = f"The figures for the worst {_MOST_ROWS} of {len(scenarios):,} scenarios"
            scenarios.sort(key=self._badness)
        return more, [
            row(
                self._names.of_scenario(name, s),
                plans,
                partial(self._figures, scenario=s),
            )
            for s in scenarios[:_MOST_ROWS]
        ]

    def _badness(self, scenario: Hashable) -> tuple[float, float]:
        """Return a key that sorts by degree, and equal degrees by outcome."""
        degree = sum(
            p.degrees[self.name][scenario] for p in self._plans if not p.levels
        )
        corners = self._plans[0].outcomes.get(self.name, {}).get(scenario)
        if corners is None:
            return degree, -math.inf
        return degree, sum(corners) if self.is_gain else -sum(corners)


def _possible(plan: Record, name: str) -> list[Hashable]:
    """Return the scenarios that can happen and have an outcome."""
    return [s for s in plan.outcomes.get(name, ()) if plan.probabilities[name][s] > 0]
