"""The one time limit that all the steps of a call share."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass


class OutOfTimeError(Exception):
    """The time limit passed; whoever holds the best plan so far catches this."""


@dataclass(frozen=True)
class Clock:
    """A deadline. It is wall-clock time, so it holds in other processes too."""

    deadline: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> Clock:
        """Start a clock; ``None`` means no limit."""
        return cls(math.inf if seconds is None else time.time() + seconds)

    def remaining(self) -> float:
        """Return the seconds left, or raise `OutOfTimeError` if there are none."""
        left = self.deadline - time.time()
        if left <= 0:
            raise OutOfTimeError
        return left

    def share(self, fraction: float) -> Clock:
        """Return a clock that runs out after a fraction of the time left."""
        return Clock.after(fraction * self.remaining())
