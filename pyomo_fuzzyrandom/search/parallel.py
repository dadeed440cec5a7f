"""Run independent jobs on an executor, with the same results as without one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, wait
from typing import Any, TypeVar

from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.solvers.clock import Clock

T = TypeVar("T")
_LATE_SECONDS = 0.25  # for a job that the time limit stopped to send its plan


def run_all(
    function: Callable[..., T],
    jobs: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    clock: Clock,
) -> Generator[T, None, None]:
    """Yield ``function(*job)`` for each job, in order.

    A job that the executor loses, with a dead worker for instance, is run here. So is
    one that it has not finished in time: jobs share the clock, so that one ends at once.
    """
    if executor is None:
        yield from (function(*job) for job in jobs)
        return
    futures, fault = [], None
    try:
        for job in jobs:
            futures.append(executor.submit(function, *job))
    except Exception as error:  # noqa: BLE001 - each executor has its own errors
        fault = error
    try:
        for i, job in enumerate(jobs):
            try:
                if i < len(futures):
                    in_time = wait([futures[i]], _patience(clock)).done
                    yield futures[i].result() if in_time else function(*job)
                    continue
            except FuzzyRandomError:
                raise
            except Exception as error:  # noqa: BLE001
                fault = error
            warn(
                f"The executor failed ({type(fault).__name__}); the job runs in this process."
            )
            yield function(*job)
    finally:
        for future in futures:
            future.cancel()


def _patience(clock: Clock) -> float | None:
    if clock.deadline == math.inf:
        return None
    return max(0.0, clock.deadline + _LATE_SECONDS - time.time())
