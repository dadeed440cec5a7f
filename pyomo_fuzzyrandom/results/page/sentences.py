"""What a plan achieves and how sure that is, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

from pyomo_fuzzyrandom.fuzzy.risk.counting import Chance, Fractile, WorstCase
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Ambiguity, CVaR, MeanVariance
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.promises import (
    AT_A_LEVEL,
    averages,
    case_word,
    drawing,
    joined,
    left_out,
    meaning_of_score,
)
from pyomo_fuzzyrandom.results.record import Record, is_in_units, is_simulation
from pyomo_fuzzyrandom.results.statistics import has_range, missed_share
from pyomo_fuzzyrandom.results.summary import kept_components
from pyomo_fuzzyrandom.results.wording import computed_goals, counted

_MEASURES = {
    "necessity": "cautiously, by the unfavourable side of each range",
    "possibility": "optimistically, by the favourable side of each range",
}
_UNSOLVED = {
    "infeasible": "This plan breaks a constraint, so it cannot be carried out as it stands.",
    "unchecked": "This plan was only judged, and could not be checked against the constraints.",
    "feasible": "This plan was only judged, not optimised. It keeps all the constraints.",
}


def outlook(result: Record, name: str, names: Names) -> str:
    """Say how far the outcome can stray, and how likely the goal is to be missed."""
    shares = result.probabilities[name]
    outcomes, sentences = result.outcomes.get(name, {}), []
    if ends := [end for s, corners in outcomes.items() if shares[s] for end in corners]:
        low, high = (names.amount(name, end(ends)) for end in (min, max))
        where = "In the draws" if is_simulation(result) else "Within the model"
        span = f"is always {low}" if low == high else f"lies between {low} and {high}"
        sentences += [f"{where}, it {span}.", left_out(result, name, names.quoted)]
    if result.levels:  # a goal then judges the scenarios only together
        return " ".join(filter(None, sentences))
    case = case_word(result)
    if (missed := missed_share(result, name)) > 1 - 1e-9:
        sentences.append(f"The goal counts as missed in every {case}.")
    elif missed:
        sentences.append(
            f"The goal counts as missed in {case}s with a probability of {percent(missed)}."
        )
    elif result.expectations[name] > 1 - 1e-9:
        sentences.append(f"The goal is fully met in every {case}.")
    else:
        sentences.append(f"The goal is met at least in part in every {case}.")
    return " ".join(filter(None, sentences))


def goal_of(result: Record, name: str, names: Names) -> str:
    """Say what the goal is, and where it comes from."""
    if (goal := result.goals.get(name)) is None:
        return ""
    best, worst = (names.amount(name, end) for end in (goal.best, goal.worst))
    better, worse = ("more", "less") if goal.best > goal.worst else ("less", "more")
    text = f"The goal is fully met at {best} or {better}, and not at all at {worst} or {worse}."
    if result.levels:
        text = f"The score is 100% at {best} or {better}, 0% at {worst}, and negative beyond."
    if goal.source != "given":
        text += " It was computed from what the model can attain, so its score only ranks plans."
    if floor := result.at_least.get(name):
        text += f" It had to be met to at least {percent(floor)}."
    return text


def summed_up(result: Record, name: str) -> str:
    """Say how the scenarios' degrees or amounts make one figure."""
    match result.risks[name]:
        case WorstCase():
            return f"in the worst {case_word(result)}"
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
            better = "better" if result.levels else "more"
            return f"or {better}, with a probability of {percent(confidence)}"
        case Chance(degree=degree):
            return (
                f"is the probability of meeting the goal to {percent(degree)} or more"
            )
    return f"on average over the {case_word(result)}s"


def achievement(result: Record, names: Names, explains_score: bool) -> str:
    """Say what the plan comes to, and then how well it meets any goals."""
    if is_in_units(result):
        (name,) = result.objectives
        if math.isnan(result.value):
            return f"This plan can serve none of the {case_word(result)}s."
        how = (
            f" {summed_up(result, name)}" if len(result.probabilities[name]) > 1 else ""
        )
        how += (
            " that it can serve"
            if result.unserved and result.risks[name].is_neutral
            else ""
        )
        amount, way = names.amount(name, result.value), judgement(result, names, [name])
        return f"With this plan, {names.of(name)} comes to {amount}{how}. {way}".strip()
    money = averages(result, names.of, names.amount)
    meaning = meaning_of_score(result) if explains_score else ""
    return " ".join(filter(None, [money, meaning, _scores(result, names)]))


def _scores(result: Record, names: Names) -> str:
    weakest = min(result.objectives, key=result.scores.__getitem__)
    lowest = percent(result.value)
    if len(result.objectives) == 1:
        return f"This plan scores {lowest} against the goal for {names.of(weakest)}."
    if len({percent(result.scores[name]) for name in result.objectives}) == 1:
        return f"This plan scores {lowest} against each of its goals."
    strongest = max(result.objectives, key=result.scores.__getitem__)
    return (
        f"This plan's lowest score is {lowest}, for {names.of(weakest)}, and its highest is "
        f"{percent(result.scores[strongest])}, for {names.of(strongest)}."
    )


def proof(result: Record, is_on_front: bool = False) -> str:
    """Say whether a better plan may exist."""
    if _is_only_judged(result):
        if is_simulation(result) and result.status == "feasible":
            draws = counted(len(result.probabilities[result.objectives[0]]), "draw")
            return f"This is a simulation: the plan was only judged, on {draws}."
        if result.confidence and result.status == "feasible":
            return "This is a backtest: the plan was made for other data, and only judged on this."
        return _UNSOLVED.get(result.status, "")
    room = figure(100 * result.gap, 2) + (
        "%" if is_in_units(result) else " percentage points"
    )
    if result.status == "optimal":
        within = f", to within {room}" if result.gap > 1.001e-4 else ""
        scope = (
            "for this plan's balance between the goals"
            if is_on_front
            else "within the model"
        )
        return f"It is proved that no other plan does better {scope}{within}."
    if result.status == "locally_optimal":
        lead = "This is the best plan that the search found, but it is not proved to be the best."
    else:
        lead = "The search was cut short. This plan keeps all the constraints."
    if not is_in_units(result):
        return f"{lead} Another could score up to {room} more."
    return (
        f"{lead} Another could do up to {room} better."
        if result.gap < math.inf
        else lead
    )


def aim(result: Record, names: Names) -> str:
    """Say how the objectives were traded against each other."""
    if _is_only_judged(result) or len(result.objectives) == 1:
        return ""
    if result.priorities:
        order = ", then ".join(
            joined(list(map(names.of, group))) for group in result.priorities
        )
        return f"The plan puts the goals in this order: first {order}."
    if result.weights and result.compensation:
        weights = joined(
            [f"{names.of(n)} {percent(w)}" for n, w in result.weights.items()]
        )
        text = f"The plan weighs the goals: {weights}."
        if (rest := 1 - result.compensation) > 0:
            text += f" Beside that, the weakest goal counts for {percent(rest)} of the whole."
        return text
    if result.reference:
        levels = joined(
            [f"{names.of(n)} {percent(v)}" for n, v in result.reference.items()]
        )
        return f"The plan comes as near as it can to these wishes: {levels}."
    return "The plan makes the lowest of its scores as high as possible."


def judgement(result: Record, names: Names, members: Iterable[str]) -> str:
    """Say how the vagueness of the estimates was treated, for some objectives or soft limits."""
    if is_simulation(result):
        return drawing(result)
    by_way: dict[str, list[str]] = {}
    for name in members:
        if result.outcomes and not has_range(result, name):
            continue
        measure = result.measures[name]
        how = _MEASURES.get(measure, measure)
        if result.levels:
            how = AT_A_LEVEL.get(measure, measure).format(result.levels[name])
        by_way.setdefault(how, []).append(names.of(name))
    sentences = []
    for how, own in by_way.items():
        whose = f" for {joined(own)}" if len(by_way) > 1 else ""
        sentences.append(f"The estimates{whose} are judged {how}.")
    return " ".join(sentences)


def notes(result: Record) -> str:
    """Return the result's notes, without those that the page's own sentences replace."""
    said = computed_goals(result.goals, bool(result.levels))
    said += [note for note in result.notes if note.startswith("The plan cannot serve")]
    return " ".join(note for note in result.notes if note not in said)


def unserved(result: Record, names: Names) -> str:
    """Say which scenarios of a backtest the plan cannot serve, if there are any."""
    if not result.unserved:
        return ""
    listed = joined([names.of_index([scenario]) for scenario in result.unserved])
    fate = "They count as missing the goal, and the amounts leave them out."
    if result.levels:
        fate = "All the figures leave them out."
    count = f"{len(result.unserved):,} of the {case_word(result)}s"
    which = "" if is_simulation(result) else f" ({listed})"
    return f"The plan cannot serve {count}{which}. {fate}"


def kept(result: Record, names: Names) -> str:
    """Say which decisions a backtest took from the plan."""
    labels = list(map(names.of, kept_components(result)))
    return f"It kept {joined(labels)} as planned." if labels else ""


def intervals(result: Record, names: Names) -> str:
    """Say where the scores of a backtest would lie on all such data."""
    if not result.confidence:
        return ""
    ranges = []
    for name, ends in result.intervals.items():
        if tuple(result.probabilities[name]) == CERTAIN.names:  # nothing was sampled
            continue
        text = percent if name in result.goals else partial(names.amount, name)
        low, high = (text(end) if math.isfinite(end) else "" for end in ends)
        if low and high:
            ranges.append(f"{names.of(name)} lies between {low} and {high}")
        elif low or high:
            ranges.append(
                f"{names.of(name)} is {'at least' if low else 'at most'} {low or high}"
            )
    what = "figure for" if is_in_units(result) else "score of"
    scope = "over all possible draws" if is_simulation(result) else "on all such data"
    lead = f"With {100 * result.confidence:g}% confidence, {scope} the {what}"
    return f"{lead} {joined(ranges)}." if ranges else ""


def _is_only_judged(result: Record) -> bool:
    return result.solver == "none" or result.confidence is not None
