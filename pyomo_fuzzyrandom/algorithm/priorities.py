"""Lexicographic priorities: one maximin solve for each, in order of importance.

Each solve keeps the levels of the earlier ones as floors, and has a bound of its own.
Only the last is post-optimised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.maximin import MaximinResult, maximin
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver


def solve_maximin(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    solver: LocalSolver | None,
    present: Array | None,
    value_only: bool = False,
) -> MaximinResult:
    """Solve the maximin problem, once for each priority if there are several.

    The arguments are those of `maximin`. The result's ``bound`` is that of the first
    priority, and its ``later`` holds the bounds of the others. With ``value_only``,
    it shows no progress, and leaves out post-optimisation that cannot change the value.
    """
    preference = task.preference
    if len(preference.priorities) < 2:
        is_plain = not (preference.reference or preference.compensates)
        finishing = not (value_only and is_plain)
        return maximin(
            task, objectives, starts, options, solver, present, value_only, finishing
        )
    passes: list[tuple[Preference, MaximinResult]] = []
    while True:
        remaining = len(preference.priorities)
        names = [task.criteria[i].name for i in preference.priorities[0]]
        options.say(f"  priority {len(passes) + 1}: {', '.join(names)}")
        engine = replace(task.engine, clock=task.engine.clock.share(1 / remaining))
        own = replace(task.on(engine), preference=preference)
        found = maximin(
            own,
            objectives,
            starts,
            options,
            solver,
            present,
            value_only,
            remaining == 1,
        )
        passes.append((preference, found))
        must_end = found.stopped is Stop.INTERRUPT or not found.best.meets_floors
        if remaining == 1 or must_end:
            break
        preference = preference.next_priority(found.best.scores)
        starts = [found.best.x, *starts]
    results = [found for _, found in passes]
    later = [(preference, found.bound) for preference, found in passes[1:]]
    if remaining > 1:  # nothing is known about the next priority
        later.append((preference.next_priority(found.best.scores), 1.0))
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
