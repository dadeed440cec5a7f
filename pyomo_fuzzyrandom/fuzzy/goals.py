"""A fuzzy goal whose ends are known numbers."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.shapes import Shape


@dataclass(frozen=True)
class FixedGoal:
    """A goal with its Params evaluated, in its objective's own units and sense.

    ``source`` is "given" for the user's own goal, and otherwise the goal rule that
    computed it: "payoff" or "range". It is "support" where the payoff table gave no
    range, so that ``worst`` is the unfavourable end of the outcome's support.
    """

    worst: float
    best: float
    shape: Shape
    source: str = "given"


def check_direction(worst: float, best: float, sign: int, name: str) -> None:
    """Refuse a goal whose ends contradict the sense. ``sign`` is 1 to minimise, else -1."""
    if sign * (worst - best) <= 0:
        verb, side = ("minimised", "below") if sign > 0 else ("maximised", "above")
        raise FuzzyRandomError(
            f"{name!r} is {verb}, so its goal needs best {side} worst, but it has "
            f"worst={worst:g} and best={best:g}. Swap the two, or change the sense."
        )
