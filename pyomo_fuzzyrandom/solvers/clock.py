"""The one time limit that all the steps of a call share, and Ctrl-C."""

from __future__ import annotations

import enum
import math
import time
from dataclasses import dataclass


class OutOfTimeError(Exception):
    """The time limit passed; whoever holds the best plan so far catches this."""


class Stop(enum.StrEnum):
    """What can cut a call short."""

    TIME_LIMIT = "the time limit"
    INTERRUPT = "Ctrl-C"

    @classmethod
    def of(cls, exception: BaseException) -> Stop:
        """Return what one of the `STOPS` stands for."""
        interrupted = isinstance(exception, KeyboardInterrupt)
        return cls.INTERRUPT if interrupted else cls.TIME_LIMIT


STOPS = (OutOfTimeError, KeyboardInterrupt)


@dataclass(frozen=True)
class Clock:
    """A deadline. It is wall-clock time, so it holds in other processes too."""

    deadline: float = math.inf
    reason: Stop = Stop.TIME_LIMIT

    @classmethod
    def after(cls, seconds: float | None) -> Clock:
        """Start a clock; ``None`` means no limit."""
        return cls(math.inf if seconds is None else time.time() + seconds)

    @classmethod
    def stopped(cls, reason: Stop) -> Clock:
        """Return a clock that passes a stop on to the later steps."""
        return cls(-math.inf, reason)

    def remaining(self) -> float:
        """Return the seconds left, or raise one of the `STOPS` if there are none."""
        left = self.deadline - time.time()
        if left <= 0:
            raise KeyboardInterrupt if self.reason is Stop.INTERRUPT else OutOfTimeError
        return left

    def share(self, fraction: float) -> Clock:
        """Return a clock that runs out after a fraction of the time left."""
        now = time.time()
        return Clock(now + fraction * (self.deadline - now), self.reason)
