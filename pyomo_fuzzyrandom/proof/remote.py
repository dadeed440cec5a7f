"""Solve the LPs of the Lagrangian cuts on an executor whose workers cache the LP.

An `Executor` tells neither how many workers it has nor which one gets a job. So a few
short jobs first count the workers, and each batch is then split into that many jobs.
Only the first batch carries the LP. If a job later reaches a worker without the LP, it
is sent again with the LP.
"""

from __future__ import annotations

import os
import socket
import threading
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.pricing import Maximum

# The jobs that count the workers pause, so that the next job goes to another worker.
_COUNTING_JOBS, _PAUSE_SECONDS = 16, 0.03
_WORKER = threading.local()  # holds the last LP that a worker was sent, with its basis


class _Run(NamedTuple):
    maxima: list[Maximum]
    work: float


class RemotePricing:
    """Maximises functions over an engine's LP.

    Attributes
    ----------
    work : float
        The sum, over the batches, of the work of the longest job.
    """

    def __init__(self, engine: Engine, executor: Executor) -> None:
        region = replace(engine.region)  # without the arrays that were derived from it
        self._engine = replace(engine, region=region, watcher=None)
        self._executor, self._key = executor, uuid.uuid4().hex
        self._is_sent, self.work = False, 0.0

    def maxima(self, functions: Sequence[Affine]) -> list[Maximum]:
        """Return the maximum of each function; consecutive ones share a worker."""
        parts = np.array_split(np.arange(len(functions)), self._workers)
        batches = [[functions[i] for i in part.tolist()] for part in parts if len(part)]
        runs = self._run(batches, None if self._is_sent else self._engine)
        self._is_sent = True
        missed = [i for i, run in enumerate(runs) if run is None]
        for i, run in zip(
            missed, self._run([batches[i] for i in missed], self._engine), strict=True
        ):
            runs[i] = run
        self.work += max((run.work for run in runs if run), default=0.0)
        return [found for run in runs if run for found in run.maxima]

    @cached_property
    def _workers(self) -> int:
        jobs = [(self._key, i) for i in range(_COUNTING_JOBS)]
        return len(
            set(run_all(_name_of_worker, jobs, self._executor, self._engine.clock))
        )

    def _run(
        self, batches: list[list[Affine]], engine: Engine | None
    ) -> list[_Run | None]:
        jobs = [(self._key, engine and replace(engine), batch) for batch in batches]
        return list(run_all(_maximize_all, jobs, self._executor, self._engine.clock))


def _name_of_worker(*unique: object) -> tuple[str, int, int]:
    """Identify the worker. The arguments keep Dask from merging the jobs."""
    time.sleep(_PAUSE_SECONDS)
    return socket.gethostname(), os.getpid(), threading.get_ident()


def _maximize_all(
    key: str, engine: Engine | None, functions: list[Affine]
) -> _Run | None:
    """Return the maxima, or ``None`` if the LP with this key is neither known nor given."""
    if getattr(_WORKER, "key", None) != key:
        if engine is None:
            return None
        _WORKER.key, _WORKER.pricing = key, engine.pricing
    pricing = _WORKER.pricing
    before = pricing.work
    return _Run(
        [pricing.maximize(function) for function in functions], pricing.work - before
    )
