"""What a result's figures promise and what they leave out, in sentences that all views share.

``name_of`` turns a component's name into the view's own word for it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from pyomo_fuzzyrandom.results.basis import Budgets
from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.record import Record, is_simulation
from pyomo_fuzzyrandom.results.statistics import (
    has_range,
    missed_share,
    plausible,
    unserved_share,
)
from pyomo_fuzzyrandom.results.summary import soft_limits

NameOf = Callable[[str], str]
AT_A_LEVEL = {
    "necessity": (
        "at a necessity of {:.3g}, where 0 stands for their most plausible values and 1 for "
        "the unfavourable ends of their ranges"
    ),
    "possibility": (
        "at a possibility of {:.3g}, where 1 stands for their most plausible values and 0 for "
        "the favourable ends of their ranges"
    ),
    "credibility": (
        "at a credibility of {:.3g}, where 0.5 stands for their most plausible values, 0 for "
        "the favourable ends of their ranges and 1 for the unfavourable ends"
    ),
    "expected interval": (
        "at the level {:.3g} of their expected intervals, where 0 stands for the average of "
        "each range's favourable side and 1 for that of its unfavourable side"
    ),
    "expected value": "by their expected values, which weigh both sides of each range alike",
}
_MOST_AMOUNTS = 4
_MOST_WAYS = 3  # in which the estimates of the chance constraints are taken


def joined(words: Sequence[str]) -> str:
    """Return a few words as a list in a sentence."""
    words = [*words[:7], f"{len(words) - 7:,} others"] if len(words) > 8 else words
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def case_word(result: Record) -> str:
    """Return "draw" or "scenario"."""
    return "draw" if is_simulation(result) else "scenario"


def drawing(result: Record) -> str:
    """Say how a simulation drew its values."""
    how = "evenly from its range"
    if result.basis.distribution == "triangular":
        how = "from its range, the plausible values more often"
    return (
        f"A draw picks a scenario, and then a value for each estimate {how}. That takes the "
        "ranges for probabilities, and assumes that the estimates err independently."
    )


def averages(
    result: Record,
    name_of: NameOf = str,
    amount: Callable[[str, float], str] = lambda _, value: figure(value, 6),
) -> str:
    """Say what the first few objectives come to."""
    names = [
        name for name in result.objectives[:_MOST_AMOUNTS] if result.outcomes.get(name)
    ]
    means = {name: plausible(result, name) for name in names}
    parts = [
        f"{name_of(n)} is {amount(n, mean)}"
        for n, mean in means.items()
        if not np.isnan(mean)
    ]
    if not parts:
        return ""
    conditions = (
        ["on average"] if any(len(result.outcomes[n]) > 1 for n in names) else []
    )
    if any(has_range(result, name) for name in names):
        conditions.append("with the most plausible values")
    if result.unserved:
        conditions.append("where the plan can serve")
    lead = ", ".join(conditions).capitalize() or "With this plan"
    return f"{lead}, {joined(parts)}."


def meaning_of_score(result: Record, none: str = "0%", full: str = "100%") -> str:
    """Say what a score is, if the result has any."""
    if not result.goals:
        return ""
    below = ", and goes on below 0" if result.levels else ""
    scale = f"from {full} for fully to {none} for not at all"
    return f"A score says how well a goal is met, {scale}{below}."


def worst_case(result: Record, name: str) -> Hashable:
    """Return the scenario that can happen and has the worst most plausible outcome."""
    outcomes, shares = result.outcomes[name], result.probabilities[name]
    possible = (scenario for scenario in outcomes if shares[scenario] > 0)
    return max(possible, key=lambda s: result.signs[name] * sum(outcomes[s][1:3]))


def left_out(result: Record, name: str, name_of: NameOf = str) -> str:
    """Say what the range of an outcome assumes, and what it leaves out."""
    if is_simulation(result):
        sentences = ["Further draws could fall outside it."]
    elif budgets := result.basis.budgets.get(name):
        sentences = [f"The range assumes that {_at_most(budgets)} off at once."]
    elif has_range(result, name):
        sentences = ["The range allows all its estimates to be off at once."]
    else:
        sentences = []
    if share := unserved_share(result, name):
        sentences.append(
            f"This leaves out the {percent(share)} of cases that the plan cannot serve."
        )
    if vague := _vague_requirements(result):
        sentences.append(
            f"This leaves out the uncertainty in {joined(list(map(name_of, vague)))}, which is "
            "taken at a fixed level, so the real outcome can be worse."
        )
    return " ".join(sentences)


def holding(result: Record, name: str) -> str:
    """Say where a chance constraint holds, and at what level."""
    share, own = result.reliabilities[name], result.basis.requirements.get(name)
    if name in result.basis.enforced:
        return "in every draw that is served, since later decisions see to it"
    if is_simulation(result):
        return f"in {percent(share)} of the draws"
    where = {1.0: "in every scenario", 0.0: "in no scenario"}.get(
        share, f"in scenarios with a probability of {percent(share)}"
    )
    if own is None:  # an older release did not store the level
        return f"{where}, at its level"
    return f"{where}, at {own.measure} {own.level:.3g}" if own.measure else where


def meaning_of_holding(result: Record, name_of: NameOf = str) -> str:
    """Say what the levels of the chance constraints mean, and what they do not."""
    basis = result.basis
    all_are_crisp = basis.requirements and not _vague_requirements(result)
    if is_simulation(result) or all_are_crisp:
        return ""
    ways = dict.fromkeys(own[:2] for own in basis.requirements.values() if own.measure)
    if len(ways) > _MOST_WAYS:
        ways = dict.fromkeys(dict(sorted(ways, reverse=True)).items())
    which = "Their" if len(ways) == 1 else "Some"
    sentences = [
        f"{which} estimates are taken {AT_A_LEVEL[measure].format(level)}."
        for measure, level in ways
    ]
    titles = {
        (result.keys_by_name[name].title, budgets): None
        for name, budgets in basis.budgets.items()
        if name in result.reliabilities
    }
    sentences += [
        f"In {name_of(title)}, {_at_most(budgets)} taken to be off at once."
        for title, budgets in list(titles)[:_MOST_WAYS]
    ]
    sentences.append(
        "This is not how often they will hold in practice: values beyond that level can break "
        "them. A simulation counts that."
    )
    return " ".join(sentences)


def unserved_probability(result: Record) -> float:
    """Return the share of a test in which no second stage is feasible."""
    return max(unserved_share(result, name) for name in result.probabilities)


def breaking_share(result: Record) -> float:
    """Return the share of the draws in which some counted chance constraint fails."""
    amounts = np.array(list(result.basis.violations.values()), dtype=float)
    return float((amounts > 0).any(axis=0).mean()) if amounts.size else 0.0


def beyond_limits(test: Record) -> dict[str, float]:
    """Return the share of a test in which a soft limit is missed entirely, for those that are."""
    shares = {
        n: missed_share(test, n) - unserved_share(test, n) for n in soft_limits(test)
    }
    return {name: share for name, share in shares.items() if share > 1e-9}


def failures(test: Record, name_of: NameOf = str) -> str:
    """Say how often a plan fails in a backtest or a simulation, if it ever does."""
    faults, word = [], case_word(test)
    if share := unserved_probability(test):
        faults.append(f"cannot serve {percent(share)} of the {word}s")
    if share := breaking_share(test):
        faults.append(
            f"breaks at least one requirement in {percent(share)} of the draws"
        )
    required = {n: own.probability for n, own in test.basis.requirements.items()}
    short = [
        n
        for n, share in test.reliabilities.items()
        if share < required.get(n, 0) - 1e-8
    ]
    if short and not is_simulation(test):
        name = min(short, key=test.reliabilities.__getitem__)
        share = 1 - test.reliabilities[name]
        faults.append(f"breaks {name_of(name)} in {percent(share)} of the scenarios")
    if beyond := beyond_limits(test):
        name = max(beyond, key=beyond.__getitem__)
        faults.append(
            f"misses the limit {name_of(name)} in {percent(beyond[name])} of the {word}s"
        )
    if test.status == "infeasible":
        faults.append("misses a constraint or a minimum score")
    if not faults:
        return ""
    kind = "a simulation" if is_simulation(test) else "a backtest on other data"
    rest = (
        " The amounts of that test leave out what it cannot serve."
        if test.unserved
        else ""
    )
    return f"In {kind}, the plan {joined(faults)}.{rest}"


def _vague_requirements(result: Record) -> list[str]:
    """Return the titles of the chance constraints whose estimates count at a level."""
    if is_simulation(result):
        return []
    requirements = result.basis.requirements
    names = (
        n
        for n in result.reliabilities
        if n not in requirements or requirements[n].measure
    )
    return list(dict.fromkeys(result.keys_by_name[name].title for name in names))


def _at_most(budgets: Budgets) -> str:
    parts = [f"{min(size, items):.3g} of {items:,}" for size, items in budgets]
    return f"at most {joined(parts)} estimates are"
