"""A fuzzy goal whose ends are known numbers."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.shapes import Shape


@dataclass(frozen=True)
class FixedGoal:
    """A goal in its objective's own units and sense.

    ``source`` is "given", the goal rule "payoff" or "range", or "support" (the fallback
    of "payoff").
    """

    worst: float
    best: float
    shape: Shape
    source: str = "given"


def check_direction(worst: float, best: float, sign: int, name: str) -> None:
    """Refuse a goal that runs against its sense: 1 to minimise, -1 to maximise."""
    if sign * (worst - best) <= 0:
        verb, side = ("minimised", "below") if sign > 0 else ("maximised", "above")
        raise FuzzyRandomError(
            f"{name!r} is {verb}, so its goal needs best {side} worst, but it has "
            f"worst={worst:g} and best={best:g}. Swap the two, or change the sense."
        )
