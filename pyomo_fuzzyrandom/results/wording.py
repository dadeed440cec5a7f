"""The words for scenarios, roles and scores that all the views of a result share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE
from pyomo_fuzzyrandom.results.record import GoalRecord, Record, is_simulation


def label(scenario: Hashable) -> str:
    """Return a scenario's name as it is shown."""
    if isinstance(scenario, tuple):
        return ", ".join(map(label, scenario))
    return f"{scenario:g}" if isinstance(scenario, float) else str(scenario)


def counted(count: int, noun: str) -> str:
    """Return a number of things in words, as in "no plans", "1 plan" and "2 plans"."""
    return f"1 {noun}" if count == 1 else f"{f'{count:,}' if count else 'no'} {noun}s"


def role(result: Record, name: str) -> str:
    """Return "maximise", "minimise" or "soft limit"."""
    if name not in result.objectives:
        return "soft limit"
    return "minimise" if result.signs[name] > 0 else "maximise"


def priority_of(result: Record, name: str) -> int | None:
    """Return an objective's place among the priorities, from 1."""
    places = (i for i, group in enumerate(result.priorities, 1) if name in group)
    return next(places, None)


def judged_by(result: Record, name: str) -> str:
    """Return a label for how an objective is judged, such as "expected necessity"."""
    measure, risk = result.measures[name], result.risks[name]
    if is_simulation(result):
        what = "outcome" if result.levels else "degree"
        return f"mean {what}" if risk.is_neutral else f"{risk} of the {what}s"
    if measure == EXPECTED_VALUE.name:
        return measure if risk.is_neutral else f"{risk} of the expected values"
    if result.levels:
        summary = "mean amount" if risk.is_neutral else f"{risk} of the amounts"
        return f"{summary} at {measure} {result.levels[name]:g}"
    return f"expected {measure}" if risk.is_neutral else f"{risk} of {measure}"


def score_name(result: Record) -> str:
    """Return a word for the scores of all the objectives."""
    neutral = all(result.risks[name].is_neutral for name in result.objectives)
    return "expected degree" if neutral and not result.levels else "score"


def computed_goals(
    goals: Mapping[str, FixedGoal | GoalRecord], at_a_level: bool
) -> list[str]:
    """Return a note if some goals are not the user's own."""
    computed = [n for n, goal in goals.items() if goal.source not in ("given", "none")]
    if not computed:
        return []
    lead = "The goals of {} were" if len(computed) > 1 else "The goal of {} was"
    note = (
        f"{lead.format(listing(computed))} computed from what the model can attain, so "
        "the value only ranks plans, and a high one may still lose money. Judge the plan "
        "by its outcomes, or give a Goal of your own."
    )
    if not at_a_level:
        note += (
            " A goal's best value also caps the good scenarios, which gain nothing beyond "
            "it. To optimise the amounts themselves, pass level=."
        )
    return [note]


def unsure_stages(names: Iterable[str], assumption: str = "") -> str:
    """Return the sentences for variables whose stage is a guess."""
    return (
        f"The model does not show whether {listing(names)} must be decided before the "
        f"scenario is known{assumption}. List the variables that must in first_stage=."
    )
