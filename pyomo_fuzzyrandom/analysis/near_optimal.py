"""How far each decision can move among the plans that are nearly as good as the best.

An extreme is itself a maximin problem: the variable is a crisp objective, and the model's
own objectives have floors. So the search and the bound of `solve` serve for it, with
integers, attitudes to risk and nonlinear constraints alike.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.repeated import RepeatedSearch
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.amounts import criterion_of
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import NECESSITY
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE, Preference
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.fuzzy.shapes import Linear
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.arrays.columns import free_variables
from pyomo_fuzzyrandom.reading.names import listed_variables
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, Stop, raise_if_stopped
from pyomo_fuzzyrandom.solvers.programs.ranges import proved_minimum

if TYPE_CHECKING:
    import pandas as pd

# A variable's goal first spans this many times its size. Whenever a plan meets that
# goal fully, the search is repeated from there, up to so many times.
_REACH, _ROUNDS = 8.0, 8


@keeping_stale_flags
def near_optimal(
    model: Any,
    variables: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    within: float = 0.01,
    **options: Any,
) -> pd.DataFrame:
    """Find how far each variable can move in plans that are nearly as good as the best.

    A decision with a narrow range is firm. One with a wide range can be settled on other
    grounds. Each extreme belongs to a feasible plan of its own, so the extremes of
    different variables need not be possible together. The model does not change.

    Parameters
    ----------
    model : Block
        A model with one or more active `FuzzyRandomObjective` components.
    variables : Var, Expression or list
        Vars, named Expressions such as a total capacity, their members, Blocks or names.
    measure : str or dict
        As for `solve`.
    within : float
        How far the value may lie below the best, from 0 to 1. With ``reference``, this
        applies to the largest shortfall, and with ``priorities`` to each entry. With
        ``weights``, it applies to each objective's score. For one objective without a goal
        at a level, it is relative to the larger of the value's size and 1.
    **options
        The options of `solve`. After the ``time_limit`` or Ctrl-C, the extremes that
        were not sought are NaN. If the model's own proof is long and only confirms a local
        search, the extremes come from that search. ``certify=True`` proves each.

    Returns
    -------
    DataFrame
        A row for each variable. The column ``plan`` has its value in the best plan, and
        ``low`` and ``high`` its extremes among the plans that were found. Where `solve`
        leaves a gap, a plan beyond those may exist. ``attrs["value"]`` is the best value.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=8 * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> table = fr.near_optimal(m, [m.make], measure="necessity", within=0.04)
    >>> table.round(2).loc["make"].to_dict()
    {'low': 9.5, 'plan': 10.0, 'high': 10.0}
    """
    import pandas as pd

    settings = Options.of_analysis(["measure", "within"], options)
    loss = real(within, "within", 0, 1)
    listed = listed_variables(model, variables, "variables", (pyo.Var, pyo.Expression))
    if not (chosen := list({id(v): v for v in listed if not is_generated(v)}.values())):
        raise FuzzyRandomError("variables is empty. Give a list such as [model.area].")
    free = [each for each in chosen if free_variables(each)]
    run = Run.of(model, measure, settings, also=free)
    problem, task = run.problem, run.task()
    search = RepeatedSearch(run, task, value_only=False)
    run.checked_plan(task, found := search.found)
    explorer = _Explorer(run, task, search, loss)
    ranges = explorer.ranges(problem.further_columns, found.stopped)
    by_id = dict(zip(map(id, free), ranges.tolist(), strict=True))
    table = pd.DataFrame(
        [by_id.get(id(v), [pyo.value(v, exception=False)] * 3) for v in chosen],
        pd.Index([problem.name_of(v) for v in chosen], name="variable"),
        ["low", "plan", "high"],
        dtype=float,
    )
    table.attrs["value"] = run.value_of(explorer.best.scores)
    table.attrs["within"] = loss
    return table


class _Explorer:
    """Collects plans whose scores are within ``loss`` of those of the best."""

    def __init__(
        self, run: Run, task: Task, search: RepeatedSearch, loss: float
    ) -> None:
        self._search, best = search, search.found.best
        self._size = task.size_of(best.achievement)
        self._run, self._task, self._loss = run, task, loss * self._size
        self.best, self._plans = best, [best]
        self._relaxation = task.engine.relaxation()

    def ranges(self, columns: list[int], stopped: Stop | None) -> Array:
        """Return the lowest, the best plan's and the highest value of each variable."""
        is_sought, endless = np.zeros((len(columns), 2), dtype=bool), []
        with Progress("Ranges", wanted=not self._run.options.tee) as progress:
            try:
                raise_if_stopped(stopped)
                for i, side in np.ndindex(is_sought.shape):
                    if not self._push(columns[i], direction=2 * side - 1):
                        endless.append(self._run.problem.variable_names[columns[i]])
                    is_sought[i, side] = True
                    progress.advance(1 / is_sought.size)
            except STOPS as stop:
                stopped = Stop.of(stop)
        if stopped:
            warn(
                f"The analysis was stopped by {stopped}, after {is_sought.sum()} of "
                f"{is_sought.size} extremes. The others are NaN."
            )
        if endless:
            warn(
                f"The near-optimal plans seem to set no limit on {listing(endless)}, so the "
                "table has the farthest values that were tried. Give those variables bounds."
            )
        values = np.array([plan.x[columns] for plan in self._near()])
        low, high = np.where(
            is_sought.T, [values.min(axis=0), values.max(axis=0)], np.nan
        )
        return np.transpose([low, self.best.x[columns], high])

    def _floors(self) -> Array:
        """Return the scores that a plan needs to count as nearly optimal."""
        preference, scores = self._task.preference, self.best.scores
        needs = self.best.achievement - preference.offsets
        if preference.compensates:
            needs = np.where(preference.offsets < np.inf, scores, -np.inf)
        for group in map(list, preference.priorities):
            needs[group] = scores[group].min()
        return np.maximum(needs - self._loss, np.minimum(preference.floors, scores))

    def _near(self) -> list[Candidate]:
        floors = self._floors() - 2 * FLOOR_TOLERANCE * self._size
        return [plan for plan in self._plans if (plan.scores >= floors).all()]

    def _push(self, j: int, direction: int) -> bool:
        """Move a variable as far as it goes; return whether it has a limit."""
        region = self._task.engine.region
        progress = Affine.linear(direction * np.eye(1, region.size, j))
        limit = -proved_minimum(self._relaxation, -progress)
        limit = min(limit, (direction * region.bounds[:, j]).max())
        for _ in range(_ROUNDS):
            starts = sorted(self._near(), key=lambda plan: -direction * plan.x[j])
            here = direction * starts[0].x[j]
            size = max(abs(here), region.units[j])
            if limit - here <= tuning.SAME * size:
                return True
            reach = min(_REACH * size, limit - here)
            goal = FixedGoal(here - reach / 4, here + reach, Linear())
            x = self._maximise(progress, goal, [starts[0].x, self.best.x])
            if (
                direction * x[j] < goal.best - tuning.ROUGH * reach
                or goal.best >= limit
            ):
                return True
        return False

    def _maximise(
        self, progress: Affine, goal: FixedGoal, starts: list[Array]
    ) -> Array:
        """Return the near-optimal plan that best meets a goal for ``progress``, and keep it."""
        run, base = self._run, self._task
        outcome = Outcome("the variable", CERTAIN, -1, -progress, -progress, (), ())
        judgement = MeasureAndRisk(NECESSITY, level=run.judgements[0].level)
        criteria = [*base.criteria, criterion_of(outcome, goal, judgement)]
        floors = np.append(self._floors(), none := base.preference.no_floor)
        offsets = np.append(np.full(len(base.criteria), np.inf), 0.0)
        preference = Preference(
            offsets, np.zeros(len(floors)), floors, no_floor=none
        ).strict()
        task = run.task(criteria, preference, after=base)
        plan = base.judge(self._search.best_plan(run, task, starts).x)
        self._plans.append(plan)
        if (
            plan.beats(self.best, tuning.ROUGH * self._size)
            and len(base.preference.priorities) < 2
        ):
            self.best = plan
        return plan.x
