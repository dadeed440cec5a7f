"""Time and memory of a call, and the figures of its result."""

from __future__ import annotations

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pyomo_fuzzyrandom as fr

Rows = Iterator[dict[str, Any]]
SPAWN = multiprocessing.get_context("spawn")


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median seconds, and the last answer."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), answer


def figures(result: fr.Result, seconds: float) -> dict[str, Any]:
    """Return the columns that most tables share."""
    return {
        "status": result.status,
        "value": result.value,
        "gap": result.gap,
        "seconds": seconds,
    }


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function where the peak memory is its own."""
    with ProcessPoolExecutor(1, SPAWN) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    # On Linux ru_maxrss would include the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
