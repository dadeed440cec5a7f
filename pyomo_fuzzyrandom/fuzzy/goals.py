"""A fuzzy goal whose ends are known numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING, Attitude
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape

_STEP = 1e-6  # of a degree, for a slope


@dataclass(frozen=True)
class FixedGoal:
    """A goal with its Params evaluated, in its objective's own units and sense.

    ``source`` is "given" for the user's own goal, and otherwise the goal rule that
    computed it: "payoff", "range" or "werners". It is "support" where the payoff table gave no
    range, so that ``worst`` is the unfavourable end of the outcome's support.
    """

    worst: float
    best: float
    shape: Shape
    source: str = "given"

    @classmethod
    def absent(cls, sign: int) -> FixedGoal:
        """Return the stand-in for no goal, under which a score is the gain in its own units."""
        return cls(0.0, -float(sign), Linear(), "none")

    @property
    def exists(self) -> bool:
        """Whether it is a goal, and not the stand-in for none."""
        return self.source != "none"

    @property
    def highest_score(self) -> float:
        """1, or infinity for no goal."""
        return 1.0 if self.exists else np.inf

    def reported(self, score: float) -> float:
        """Return a score as a result has it: without a goal, in the objective's own units."""
        return float(score if self.exists else self.best * score + 0.0)

    def amount(self, degree: float) -> float:
        """Return G*(degree): the least favourable amount that meets the goal so well."""
        distance = float(self.shape.inverse(np.array([degree]))[0])
        return self.best + (self.worst - self.best) * distance

    def slope(self, degree: float) -> float:
        """Return the derivative of `amount`."""
        low, high = max(degree - _STEP, 0.0), min(degree + _STEP, 1.0)
        return (self.amount(high) - self.amount(low)) / (high - low)

    def equivalent(self, score: float, attitude: Attitude) -> float | None:
        """Return the certainty equivalent, which is the sure amount whose degree is the score.

        There is none for a probability, and no single one for the scores 0 and 1.
        """
        is_degree = attitude.sharp_level is None
        is_inside = ROUNDING < score < 1 - ROUNDING
        return self.amount(score) if is_degree and is_inside else None


def check_direction(worst: float, best: float, sign: int, name: str) -> None:
    """Refuse a goal whose ends contradict the sense. ``sign`` is 1 to minimise, else -1."""
    if sign * (worst - best) <= 0:
        verb, side = ("minimised", "below") if sign > 0 else ("maximised", "above")
        raise FuzzyRandomError(
            f"{name!r} is {verb}, so its goal needs best {side} worst, but it has "
            f"worst={worst:g} and best={best:g}. Swap the two, or change the sense."
        )
