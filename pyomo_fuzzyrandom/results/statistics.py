"""What a plan earns or costs, and what its constraints are worth, in the user's units.

Each statistic is monotone in every scenario's outcome. So it is a fuzzy number too, whose
four points are the statistic of the outcomes' four points, in rising order.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING, lowest_share
from pyomo_fuzzyrandom.results.record import CORNERS, Record, is_in_units

STATISTICS = ("mean", "worst", "quantile", "tail_mean", "probability_worse")
SHARE = 0.1
_NOISE = (
    1e-9  # an outcome this near the threshold, relative to the goal's width, equals it
)
_SAME_SCORE = 1e-6
_MOST_BINS = 30


def statistics(
    result: Record, name: str, share: float = SHARE, threshold: float | None = None
) -> dict[str, Array]:
    """Return the four points of each statistic, over the scenarios that have an outcome."""
    goal, shares = result.goals.get(name), result.probabilities[name]
    if threshold is None and goal:
        threshold = goal.worst
    wanted = STATISTICS[:-1] if threshold is None else STATISTICS
    outcomes = {s: o for s, o in result.outcomes[name].items() if shares[s] > 0}
    if not outcomes:
        return dict.fromkeys(wanted, np.full(len(CORNERS), np.nan))
    p = np.array([shares[scenario] for scenario in outcomes])
    p /= p.sum()
    sign = -result.signs[name]
    gains = sign * np.array(list(outcomes.values())).T  # so that lower is worse
    worst = gains.min(axis=1)
    tail = lowest_share(gains, p, share)
    edge = np.where(tail > ROUNDING * share, gains, worst[:, None]).max(axis=1)
    size = abs(goal.best - goal.worst) if goal else np.abs(gains).max()
    is_worse = gains < sign * (threshold or 0.0) - _NOISE * size
    points = (
        sign * (gains @ p),
        sign * worst,
        sign * edge,
        sign * (tail * gains).sum(axis=1) / share,
        np.minimum(is_worse @ p, 1.0),
    )
    return {s: np.sort(own) + 0.0 for s, own in zip(wanted, points, strict=False)}


def has_range(result: Record, name: str) -> bool:
    """Return whether an outcome has a range in some scenario."""
    return any(low < high for low, *_, high in result.outcomes.get(name, {}).values())


def plausible(result: Record, name: str, statistic: str = "mean") -> float:
    """Return the middle of a statistic's core, which is its most plausible value."""
    return float(statistics(result, name)[statistic][1:3].mean())


def drawn_outcomes(result: Record, name: str) -> Array:
    """Return the outcomes of a simulation's served draws."""
    return np.array([corners[0] for corners in result.outcomes[name].values()])


def histogram(result: Record, name: str) -> tuple[Array, Array]:
    """Return the share of all the draws in each bin, and the bins' edges."""
    outcomes = drawn_outcomes(result, name)
    ends = (outcomes.min(), outcomes.max()) if len(outcomes) else (0.0, 0.0)
    if ends[1] - ends[0] <= _NOISE * abs(ends[1]):
        half = abs(ends[1]) / 100 or 0.5
        counts, edges = np.histogram(outcomes, 1, (ends[0] - half, ends[1] + half))
    else:
        bins = min(_MOST_BINS, 1 + int(np.sqrt(len(outcomes))))
        counts, edges = np.histogram(outcomes, bins, ends)
    return counts / len(result.probabilities[name]), edges


def read_thresholds(result: Record, threshold: Any) -> dict[str, float]:
    """Return the argument ``threshold`` by the names of the objectives that have one."""
    if threshold is None:
        return {}
    if not hasattr(threshold, "items"):
        return dict.fromkeys(result.objectives, real(threshold, "threshold"))
    by_name: dict[str, float] = {}
    for key, value in threshold.items():
        title = getattr(key, "name", key)
        names = [n for n in result.objectives if title in (n, n.rpartition("[")[0])]
        if not names:
            raise unknown("objective", title, result.objectives)
        by_name |= dict.fromkeys(names, real(value, f"The threshold of {title!r}"))
    return by_name


def check_has_outcomes(result: Record) -> None:
    """Refuse a result of the first release, which stored only degrees."""
    if not result.outcomes:
        raise FuzzyRandomError(
            "This result was saved without its outcomes, so it has no statistics. Load "
            "it into its model, and call evaluate."
        )


def missed_share(result: Record, name: str) -> float:
    """Return the probability of the scenarios in which a goal has the degree 0."""
    shares = result.probabilities[name]
    return sum(shares[s] for s, h in result.degrees[name].items() if h < 1e-9)


def unserved_share(result: Record, name: str) -> float:
    """Return the probability of the scenarios in which an objective has no outcome."""
    outcomes = result.outcomes.get(name, result.probabilities[name])
    return sum(p for s, p in result.probabilities[name].items() if s not in outcomes)


def slopes(result: Record) -> dict[str, float]:
    """Return how fast the certainty equivalents change with the quantity that was maximised.

    A dual times such a slope is the constraint's worth in that objective's units. An
    objective is left out if it has no equivalent, or does not hold the plan back.
    """
    if is_in_units(result):
        return {result.objectives[0]: 1.0}
    found = {}
    for name in _binding(result):
        goal = result.goals[name].restored()
        if goal and result.equivalents[name] is not None:
            # At a level, a goal is linear, and goes on below 0.
            found[name] = goal.slope(0.5 if result.levels else result.scores[name])
    return found


def _binding(result: Record) -> list[str]:
    if result.weights and result.compensation > 0:
        return [
            name
            for name, weight in result.weights.items()
            if weight > 0
            or (result.compensation < 1 and result.scores[name] == result.value)
        ]
    names = result.priorities[0] if result.priorities else result.objectives
    room = {n: result.scores[n] - result.reference.get(n, 0.0) for n in names}
    return [name for name in names if room[name] <= min(room.values()) + _SAME_SCORE]
