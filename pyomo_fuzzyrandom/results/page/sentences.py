"""What a plan achieves and how sure that is, in plain words."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

from pyomo_fuzzyrandom.fuzzy.risk.counting import Chance, Fractile, WorstCase
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Ambiguity, CVaR, MeanVariance
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.wording import label

_MEASURES = {
    "necessity": "cautiously, by the unfavourable side of each range",
    "possibility": "optimistically, by the favourable side of each range",
}
_UNSOLVED = {
    "infeasible": "This plan breaks a constraint, so it cannot be carried out as it stands.",
    "unchecked": "This plan was only judged, and could not be checked against the constraints.",
    "feasible": "This plan was only judged, not optimised. It keeps all the constraints.",
}


def percent(share: float) -> str:
    """Return a share in whole percent. Only 0 and 1 themselves become 0% and 100%."""
    if 1e-6 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-6 else f"{share:.0%}"


def figure(value: float, digits: int = 5) -> str:
    """Return a number with thousands separators, and at least so many significant digits."""
    if value == 0 or not 1e-6 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(result: Record, name: str, value: float) -> str:
    """Format an outcome with enough decimals to show a hundredth of its goal's range."""
    goal = result.goals[name]
    decimals = max(0, 2 - math.floor(math.log10(abs(goal.worst - goal.best) or 1)))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def scenario_heading(result: Record, name: str, scenario: Hashable) -> str:
    """Return a scenario's name and probability, unless nothing in the outcome is random."""
    shares = result.probabilities[name]
    if len(shares) == 1 and scenario in CERTAIN.names:
        return "in any scenario"
    return f"{label(scenario)} ({percent(shares[scenario])})"


def expected_outcome(result: Record, name: str) -> float:
    """Return the mean of the most plausible outcomes."""
    shares = result.probabilities[name]
    return sum(
        shares[scenario] * (core_low + core_high) / 2
        for scenario, (_, core_low, core_high, _) in result.outcomes[name].items()
    )


def outlook(result: Record, name: str) -> str:
    """Say how far the outcome can stray, and how likely the goal is to be missed."""
    shares, degrees = result.probabilities[name], result.degrees[name]
    sentences = []
    if outcomes := result.outcomes.get(name):
        ends = [end for s, corners in outcomes.items() if shares[s] for end in corners]
        low, high = (amount(result, name, end(ends)) for end in (min, max))
        sentences.append(
            "It is certain." if low == high else f"It may lie between {low} and {high}."
        )
    missed = sum(shares[s] for s, degree in degrees.items() if degree < 1e-9)
    if missed > 1 - 1e-9:
        sentences.append("The goal counts as missed in every scenario.")
    elif missed:
        sentences.append(
            f"The goal counts as missed in scenarios with a probability of {percent(missed)}."
        )
    elif result.expectations[name] > 1 - 1e-9:
        sentences.append("The goal is fully met in every scenario.")
    else:
        sentences.append("The goal is met at least in part in every scenario.")
    return " ".join(sentences)


def goal_of(result: Record, name: str) -> str:
    """Say what the goal is, and where it comes from."""
    goal = result.goals[name]
    best, worst = (amount(result, name, end) for end in (goal.best, goal.worst))
    better, worse = ("more", "less") if goal.best > goal.worst else ("less", "more")
    text = f"The goal is fully met at {best} or {better}, and not at all at {worst} or {worse}."
    if goal.source != "given":
        text += " It was computed from what the model can attain."
    if floor := result.at_least.get(name):
        text += f" It had to be met to at least {percent(floor)}."
    return text


def summed_up(result: Record, name: str) -> str:
    """Say how the scenarios' degrees make one score."""
    match result.risks[name]:
        case WorstCase():
            return "in the worst scenario"
        case CVaR(share=share, weight=weight):
            how = "on average over" if weight == 1 else "with extra weight on"
            return f"{how} the worst {percent(share)} of cases"
        case Ambiguity(radius=radius):
            return (
                f"on average, even if {percent(radius)} of the probability is misplaced"
            )
        case MeanVariance():
            return "on average, less a deduction for variation"
        case Fractile(confidence=confidence):
            return f"or more, with a probability of {percent(confidence)}"
        case Chance(degree=degree):
            return (
                f"is the probability of meeting the goal to {percent(degree)} or more"
            )
    return "on average over the scenarios"


def achievement(result: Record) -> str:
    """Say in one sentence how well the goals are met."""
    weakest = min(result.objectives, key=result.scores.__getitem__)
    lowest = percent(result.value)
    if len(result.objectives) == 1:
        return f"This plan scores {lowest} against the goal for {weakest}."
    if len({percent(result.scores[name]) for name in result.objectives}) == 1:
        return f"This plan scores {lowest} against each of its goals."
    strongest = max(result.objectives, key=result.scores.__getitem__)
    return (
        f"This plan's lowest score is {lowest}, for {weakest}, and its highest is "
        f"{percent(result.scores[strongest])}, for {strongest}."
    )


def proof(result: Record) -> str:
    """Say whether a better plan may exist."""
    if result.solver == "none":
        return _UNSOLVED.get(result.status, "")
    room = f"{figure(100 * result.gap, 2)} percentage points"
    if result.status == "optimal":
        within = f", to within {room}" if result.gap > 1.001e-4 else ""
        return f"It is proved that no other plan does better{within}."
    if result.status == "locally_optimal":
        lead = "This is the best plan that the search found, but it is not proved to be the best."
    else:
        lead = "The search was cut short. This plan keeps all the constraints."
    return f"{lead} Another could score up to {room} more."


def aim(result: Record) -> str:
    """Say how the objectives were traded against each other."""
    if result.solver == "none" or len(result.objectives) == 1:
        return ""
    if result.priorities:
        order = ", then ".join(map(_joined, result.priorities))
        return f"The plan puts the goals in this order: first {order}."
    if result.weights and result.compensation:
        weights = _joined([f"{n} {percent(w)}" for n, w in result.weights.items()])
        text = f"The plan weighs the goals: {weights}."
        if (rest := 1 - result.compensation) > 0:
            text += f" Beside that, the weakest goal counts for {percent(rest)} of the whole."
        return text
    if result.reference:
        levels = _joined([f"{n} {percent(v)}" for n, v in result.reference.items()])
        return f"The plan comes as near as it can to these wishes: {levels}."
    return "The plan makes the lowest of its scores as high as possible."


def judgement(result: Record) -> str:
    """Say how the vagueness of the estimates was treated."""
    by_measure: dict[str, list[str]] = {}
    for name, measure in result.measures.items():
        by_measure.setdefault(measure, []).append(name)
    return " ".join(
        f"The estimates{f' for {_joined(names)}' * (len(by_measure) > 1)} are judged "
        f"{_MEASURES.get(measure, measure)}."
        for measure, names in by_measure.items()
    )


def _joined(words: Sequence[str]) -> str:
    words = [*words[:7], f"{len(words) - 7} others"] if len(words) > 8 else words
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
