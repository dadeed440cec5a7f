"""Run independent jobs on an executor, with the same results as without one."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn

T = TypeVar("T")


def run_all(
    function: Callable[..., T],
    jobs: Sequence[tuple[Any, ...]],
    executor: Executor | None,
) -> Generator[T, None, None]:
    """Yield ``function(*job)`` for each job, in order.

    A job that the executor loses, with a dead worker for instance, is run here.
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
                    yield futures[i].result()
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
