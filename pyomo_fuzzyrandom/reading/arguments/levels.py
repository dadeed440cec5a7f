"""The arguments ``measure`` and ``level``, and the goals that go with a level."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.degrees import MEASURES, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE, Measure, measure_named
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.modeling.expectation import checked_level


def read_levels(
    names: Sequence[str], words: Sequence[Any], given: Sequence[Any]
) -> tuple[list[Measure], list[float | None]]:
    """Return each member's measure and level. Either all have a level, or none has."""
    measures = list(map(measure_named, words))
    # One level for all is meant for those whose measure needs one.
    is_for_others = len(set(words)) > 1 and all(own is given[0] for own in given)
    levels = [
        checked_level(
            measure,
            None if is_for_others and measure == EXPECTED_VALUE else own,
            f"The level of {name!r}",
        )
        for name, measure, own in zip(names, measures, given, strict=True)
    ]
    without = [name for name, level in zip(names, levels, strict=True) if level is None]
    if 0 < len(without) < len(names):
        raise FuzzyRandomError(
            f"There is no level for {listing(without)}. Either every objective and soft "
            "limit has a level, or none has: add one for each."
        )
    for measure in measures:
        if without and measure.name not in MEASURES:
            raise FuzzyRandomError(
                f"The measure {measure.name!r} needs a level= from 0 to 1, or else is for a "
                "ChanceConstraint. Without a level, judge a goal by 'possibility' or "
                "'necessity'; compare(model) shows both."
            )
    return measures, levels


def check_goals(
    names: Sequence[str],
    goals: Sequence[FixedGoal | None],
    judgements: Sequence[MeasureAndRisk],
) -> None:
    """Refuse the goals that do not fit a level, and an attitude that lacks its goal."""
    for name, goal, (_, attitude, level) in zip(names, goals, judgements, strict=True):
        if level is None:
            return
        if goal is None and attitude.needs_goal:
            raise FuzzyRandomError(
                f"{attitude} is stated in degrees, so {name!r} needs a Goal. Give it one, or "
                "choose an attitude such as CVaR or Fractile."
            )
        if goal and not isinstance(goal.shape, Linear):
            raise FuzzyRandomError(
                f"The goal of {name!r} has the shape {goal.shape!r}, but at a level a goal "
                "must be linear. Leave its shape out, or leave level out."
            )
