"""Run independent jobs on an executor, with the same results as without one."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from typing import Any, Generic, TypeVar

from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.solvers.clock import Clock

T = TypeVar("T")
_LATE_SECONDS = 0.25  # for a job stopped by the time limit to return its plan
_POLL_SECONDS = 0.25  # `wait` does not return when a future is cancelled
# Jobs count as lost if none runs or finishes for this long, or for three times the
# longest wait so far.
_LOST_SECONDS = 60.0


def run_all(
    function: Callable[..., T],
    jobs: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    clock: Clock,
) -> Generator[T, None, None]:
    """Yield ``function(*job)`` for each job, in order.

    If the executor cancels or loses a job, for instance because a worker died, the job
    runs in this process. So does a job that is unfinished at the time limit. It then
    ends at once, because it has the same deadline.
    """
    if executor is None:
        yield from (function(*job) for job in jobs)
        return
    batch: _Batch[T] = _Batch(clock)
    try:
        batch.submit(executor, function, jobs)
        for i, job in enumerate(jobs):
            try:
                answer = [batch.futures[i].result()] if batch.waits_for(i) else []
            except FuzzyRandomError:
                raise
            except Exception as error:  # noqa: BLE001 - each executor has its own errors
                fault = type(error).__name__
                warn(f"The executor failed ({fault}); the job runs in this process.")
                answer = []
            yield answer[0] if answer else function(*job)
    finally:
        for future in batch.futures:
            with contextlib.suppress(Exception):  # its client may be closed
                future.cancel()


class _Batch(Generic[T]):
    """The futures of some jobs, and how long it is worth waiting for them."""

    def __init__(self, clock: Clock) -> None:
        self.futures: list[Future[T]] = []
        self._deadline = clock.deadline + _LATE_SECONDS
        self._fault: Exception = CancelledError()
        self._finished, self._last_news, self._patience = 0, time.time(), _LOST_SECONDS

    def submit(
        self,
        executor: Executor,
        function: Callable[..., T],
        jobs: Sequence[tuple[Any, ...]],
    ) -> None:
        try:
            for job in jobs:
                self.futures.append(executor.submit(function, *job))
        except Exception as error:  # noqa: BLE001
            self._fault = error

    def waits_for(self, i: int) -> bool:
        """Wait for job i, and return whether it ended within the time limit.

        Raise an error if it could not be submitted, or if the executor does not
        respond.
        """
        if i >= len(self.futures):
            raise self._fault
        future = self.futures[i]
        while not future.done():
            if (left := self._deadline - time.time()) <= 0:
                return False
            if self._is_silent():
                raise TimeoutError
            wait([future], min(_POLL_SECONDS, left))
        return True

    def _is_silent(self) -> bool:
        """Return whether no job has run or ended for long, as if there were no workers."""
        now, finished = time.time(), sum(future.done() for future in self.futures)
        if finished > self._finished:
            self._patience = max(self._patience, 3 * (now - self._last_news))
        if finished > self._finished or any(f.running() for f in self.futures):
            self._finished, self._last_news = finished, now
        return now - self._last_news > self._patience
