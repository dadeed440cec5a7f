"""Share the effort of a continuous search among independent lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.parallel import run_all
from pyomo_fuzzyrandom.algorithm.search import Search
from pyomo_fuzzyrandom.algorithm.task import Best, Point, Task
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError

_MOST_LINES = 16


def search_continuous(
    best: Best,
    starts: Sequence[Point],
    enough: Callable[[], float],
    options: Options,
    rng: np.random.Generator,
    tick: Callable[[float], object],
) -> None:
    """Improve ``best`` until the effort is spent or it reaches the level ``enough()``.

    That level is asked for after the first local optimum, which tightens a bound.
    ``tick`` hears of each share of the work that is done.
    """
    task = best.task
    allowance = options.effort * task.allowance * (4 if task.engine.nonlinear else 1)
    search = Search(
        task, best, np.inf, allowance / 4, least_descents=4 * options.effort
    )
    search.descend(np.ones(len(task.owners), dtype=bool), starts[0])
    for start in starts[:2]:
        search.descend(start.kept, start)
    search.ascent.converge(best.point)
    search.target, search.allowance = enough(), allowance
    if best.reached(search.target):
        return
    optima = _branch_out(search, options, rng, tick)
    for point in sorted(optima, key=lambda point: -point.merit)[:3]:
        if point.merit > best.point.merit - 1e-3:
            search.ascent.converge(point)
    search.ascent.converge(best.point)


def retry(best: Best, effort: float) -> None:
    """Search again around the best plan alone, with any integers fixed."""
    task = best.task.continuous(integers_at=best.point.x)
    search = Search(task, best, np.inf, effort * task.allowance / 4)
    search.descend(best.point.kept, best.point)
    search.ascent.converge(best.point)


def _branch_out(
    search: Search,
    options: Options,
    rng: np.random.Generator,
    tick: Callable[[float], object],
) -> list[Point]:
    """Explore along independent lines, and return the optima that they found."""
    task, best, effort = search.task, search.best, options.effort
    if effort < 1 or search.ascent.work > search.allowance / 2:
        # A second cold start would cost more than it brings.
        search.allowance += 1.5 * search.ascent.work
        search.explore(rng, 2 * effort, tick)
        return search.elite
    count = min(round(2 * effort), _MOST_LINES)
    executor = None if task.engine.nonlinear else options.executor

    def report(point: Point, share: float) -> None:
        best.offer(point)
        tick(share / count)

    shared = (
        task.watched_by(None) if executor else task,
        best.point,
        search.elite,
        search.target,
    )
    share = search.allowance / count, 2 * effort / count
    seeds = rng.integers(2**63, size=count)
    jobs = [(*shared, *share, seed, None if executor else report) for seed in seeds]
    optima = []
    for point, elite in run_all(_one_line, jobs, executor, task.engine.clock):
        report(point, 1.0 if executor else 0.0)
        optima += elite
        if best.reached(search.target):
            break
    return optima


def _one_line(
    task: Task,
    start: Point,
    optima: list[Point],
    target: float,
    allowance: float,
    patience: float,
    seed: int,
    report: Callable[[Point, float], None] | None,
) -> tuple[Point, list[Point]]:
    best = Best(task, start.x)
    search = Search(task, best, target, allowance)
    search.adopt(optima)
    try:
        search.explore(
            np.random.default_rng(seed),
            patience,
            lambda share: report and report(best.point, share),
        )
    except OutOfTimeError:
        return best.point, []  # the caller's own next solve meets the deadline
    return best.point, search.elite
