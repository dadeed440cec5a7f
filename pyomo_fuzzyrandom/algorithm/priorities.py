"""Lexicographic priorities: one maximin solve for each, in order of importance.

Each solve keeps the levels of the earlier ones as floors, and has a bound of its own.
Only the last is post-optimised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.maximin import Verdict, maximin
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver


def step_3(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    solver: LocalSolver | None,
    present: Array | None,
) -> Verdict:
    """Solve the maximin problem, once for each priority if there are several.

    The arguments are those of `maximin`. The verdict's ``bound`` is that of the first
    priority, and its ``later`` holds the bounds of the others.
    """
    if len(task.preference.priorities) < 2:
        return maximin(task, objectives, starts, options, solver, present)
    preference = task.preference
    passes: list[tuple[Preference, Verdict]] = []
    while True:
        remaining = len(preference.priorities)
        names = [task.criteria[i].name for i in preference.priorities[0]]
        options.say(f"  priority {len(passes) + 1}: {', '.join(names)}")
        engine = replace(task.engine, clock=task.engine.clock.share(1 / remaining))
        own = replace(task, preference=preference, engine=engine)
        verdict = maximin(
            own, objectives, starts, options, solver, present, finishing=remaining == 1
        )
        passes.append((preference, verdict))
        must_end = verdict.stopped is Stop.INTERRUPT or not verdict.best.meets_floors
        if remaining == 1 or must_end:
            break
        preference = preference.next_priority(verdict.best.scores)
        starts = [verdict.best.x, *starts]
    verdicts = [verdict for _, verdict in passes]
    later = [(preference, verdict.bound) for preference, verdict in passes[1:]]
    if remaining > 1:  # nothing is known about the next priority
        later.append((preference.next_priority(verdict.best.scores), 1.0))
    return Verdict(
        best=task.ranked(verdict.best),
        bound=verdicts[0].bound,
        later=later,
        solver=verdict.solver,
        certified=all(each.certified for each in verdicts),
        stopped=next((each.stopped for each in verdicts[::-1] if each.stopped), None),
        failure=next((each.failure for each in verdicts if each.failure), ""),
        notes=list(dict.fromkeys(note for each in verdicts for note in each.notes)),
    )
