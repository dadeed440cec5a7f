"""Share the effort of a continuous search among independent lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError


def opening(
    incumbent: Incumbent, starts: Sequence[Candidate], effort: float
) -> KeptSetSearch:
    """Descend from all the scenarios kept, and from the best starts; return that search."""
    task = incumbent.task
    allowance = tuning.OPENING_SHARE * _allowance(task, effort)
    search = KeptSetSearch(task, incumbent, np.inf, allowance)
    first = search.settle(np.ones(len(task.owners), dtype=bool), starts[0])
    few_descents = tuning.OPENING_DESCENTS * effort * search.ascent.work
    search.allowance = max(search.allowance, few_descents)
    if task.choosing.sum() > tuning.MANY_SCENARIOS:
        search.narrow_down(incumbent.best)
    search.improve(first)
    # A start has made no use of the scenarios' own decisions, so its kept set means little.
    for start in [] if task.staged else starts[:2]:
        search.descend(start.kept, start)
    search.ascent.converge(incumbent.best)
    return search


def restart(
    search: KeptSetSearch,
    target: float,
    effort: float,
    executor: Executor | None,
    rng: np.random.Generator,
    tick: Callable[[float], object],
) -> None:
    """Go on from the opening until the effort is spent or the level reaches ``target``.

    ``tick`` hears of each share of the work that is done.
    """
    incumbent = search.incumbent
    if incumbent.reached(target):
        return
    search.target, search.allowance = target, _allowance(search.task, effort)
    # A cautious attitude leaves fewer rival sets, and makes each LP dearer.
    cautious = not any(
        c.attitude.is_neutral or c.attitude.chooses for c in search.task.criteria
    )
    if search.task.staged or (search.task.batched and cautious):
        if incumbent.best.g.min() > tuning.FAR_FROM_GIVEN_UP:
            return
        most = tuning.STAGED_RESTARTS * effort * search.ascent.work
        search.allowance = min(search.allowance, most)
    optima = _branch_out(search, effort, executor, rng, tick)
    for point in sorted(optima, key=lambda point: -point.merit)[: tuning.FINALISTS]:
        if point.merit > incumbent.best.merit - tuning.FINALIST_LOSS:
            search.ascent.converge(point)
    search.ascent.converge(incumbent.best)


def _allowance(task: Task, effort: float) -> float:
    return (
        effort
        * task.allowance
        * (tuning.NONLINEAR_FACTOR if task.engine.nonlinear else 1)
    )


def retry(incumbent: Incumbent, effort: float) -> None:
    """Search again around the best plan alone, with any integers fixed."""
    task = incumbent.task.continuous(integers_at=incumbent.best.x)
    search = KeptSetSearch(
        task, incumbent, np.inf, effort * tuning.RETRY_SHARE * task.allowance
    )
    search.descend(incumbent.best.kept, incumbent.best)
    search.ascent.converge(incumbent.best)


def _branch_out(
    search: KeptSetSearch,
    effort: float,
    executor: Executor | None,
    rng: np.random.Generator,
    tick: Callable[[float], object],
) -> list[Candidate]:
    """Explore along independent lines, and return the optima that they found."""
    task, incumbent = search.task, search.incumbent
    if effort < 1 or search.ascent.work > search.allowance / 2:
        # A second cold start would cost more than it brings.
        search.allowance += 1.5 * search.ascent.work
        search.explore(rng, 2 * effort, tick)
        return search.elite
    count = min(round(tuning.LINES_PER_EFFORT * effort), tuning.MOST_LINES)
    executor = None if task.engine.nonlinear else executor

    def report(point: Candidate, share: float) -> None:
        incumbent.offer(point)
        tick(share / count)

    shared = (
        task.observed_by(None) if executor else task,
        incumbent.best,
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
        if incumbent.reached(search.target):
            break
    return optima


def _one_line(
    task: Task,
    start: Candidate,
    optima: list[Candidate],
    target: float,
    allowance: float,
    patience: float,
    seed: int,
    report: Callable[[Candidate, float], None] | None,
) -> tuple[Candidate, list[Candidate]]:
    incumbent = Incumbent(task, start.x)
    search = KeptSetSearch(task, incumbent, target, allowance)
    search.adopt(optima)
    try:
        search.explore(
            np.random.default_rng(seed),
            patience,
            lambda share: report and report(incumbent.best, share),
        )
    except OutOfTimeError:
        return incumbent.best, []  # the caller's own next solve meets the deadline
    return incumbent.best, search.elite
