"""The time limit that all the stages of a call share, and the handling of Ctrl-C."""

from __future__ import annotations

import enum
import math
import time
from dataclasses import dataclass, field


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


@dataclass(eq=False)
class Meter:
    """The work that solvers have done, by the cost model in `programs.work`."""

    work: float = 0.0


@dataclass(frozen=True)
class Clock:
    """A deadline, and a meter for the work of all the solvers that run against it.

    The deadline is wall-clock time, so it holds in other processes too.
    """

    deadline: float = math.inf
    reason: Stop = Stop.TIME_LIMIT
    meter: Meter = field(default_factory=Meter)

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
        return Clock(now + fraction * (self.deadline - now), self.reason, self.meter)


def raise_if_stopped(reason: Stop | None) -> None:
    """Raise the one of the `STOPS` that corresponds to a reason, if there is one."""
    if reason:
        Clock.stopped(reason).remaining()
