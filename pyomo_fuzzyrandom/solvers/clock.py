"""The time limit that all the stages of a call share, and the handling of Ctrl-C."""

from __future__ import annotations

import enum
import math
import time
from dataclasses import dataclass


class OutOfTimeError(Exception):
    """The time limit has passed. The caller that holds the incumbent catches this."""


class Stop(enum.StrEnum):
    """A reason for which a call ends early."""

    TIME_LIMIT = "the time limit"
    INTERRUPT = "Ctrl-C"

    @classmethod
    def of(cls, exception: BaseException) -> Stop:
        """Return the reason that corresponds to one of the exceptions in `STOPS`."""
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
        """Return an expired clock, which stops later stages for the same reason."""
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
