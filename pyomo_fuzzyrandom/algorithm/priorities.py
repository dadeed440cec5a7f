"""Lexicographic priorities: one maximin solve for each, in order of importance.

Each solve keeps what the earlier ones achieved as floors, and has a bound of its own.
Only the last is post-optimised.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Stop


def by_priorities(
    solve: Callable[..., MaximinResult],
    task: Task,
    starts: Sequence[Array],
    options: Options,
) -> MaximinResult:
    """Call ``solve``, which is `maximin` with its other arguments, once for each priority.

    The result's ``bound`` is that of the first priority, and its ``later`` holds the bounds
    of the others.
    """
    preference, passes = task.preference, list[tuple[Preference, MaximinResult]]()
    for remaining in range(len(preference.priorities), 0, -1):
        names = [task.criteria[i].name for i in preference.priorities[0]]
        options.say(f"  priority {len(passes) + 1}: {', '.join(names)}")
        engine = replace(task.engine, clock=task.engine.clock.share(1 / remaining))
        own = replace(task.on(engine), preference=preference)
        found = solve(own, starts=starts, finishing=remaining == 1)
        passes.append((preference, found))
        if remaining > 1:
            preference = preference.next_priority(found.best.scores)
        if found.stopped is Stop.INTERRUPT or not found.best.meets_floors:
            break
        starts = [found.best.x, *starts]
    results = [found for _, found in passes]
    later = [(own, found.bound) for own, found in passes[1:]]
    if remaining > 1:  # nothing is known about the next priority
        later.append((preference, 1.0))
    return MaximinResult(
        best=task.ranked(found.best),
        bound=results[0].bound,
        later=later,
        solver=found.solver,
        certified=all(each.certified for each in results),
        stopped=next((each.stopped for each in results[::-1] if each.stopped), None),
        failure=next((each.failure for each in results if each.failure), ""),
        notes=list(dict.fromkeys(note for each in results for note in each.notes)),
    )
