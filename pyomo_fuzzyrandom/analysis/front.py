"""The Pareto front of the objectives' scores."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.ending.duals import with_duals
from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import SEARCH, Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis import spacing
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown, warn
from pyomo_fuzzyrandom.fuzzy.checks import whole
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.results.analyses import Analyses
from pyomo_fuzzyrandom.results.files import File
from pyomo_fuzzyrandom.results.page.render import write_page
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.statistics import plausible
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.interface import wants_duals

if TYPE_CHECKING:
    import pandas as pd

# Shares of a solve's effort. An end needs more, having no neighbours to start from.
_END_EFFORT, _POINT_EFFORT = 0.5, 0.2
_TABLES = "scores", "objectives"
_BELOW_ZERO = 1e-4  # a corner lies this far below 0, so that a level of 0 is above it
_INCOMPLETE = (
    "Some Pareto optimal points may be missing from this front: the search found no "
    "more, but could not prove that there are none."
)


class Front(tuple[Result, ...]):
    """The results of `pareto_front`: a tuple, in falling order of the first objective's score."""

    def to_frame(self, table: str = "scores") -> pd.DataFrame:
        """Return a table with a row for each point.

        Parameters
        ----------
        table : {"scores", "objectives"}
            ``"scores"`` has a column for each objective. ``"objectives"`` has four under each:
            its ``score``, and in its own units its ``equivalent`` and its most plausible
            ``mean`` and ``worst`` case.

        Returns
        -------
        DataFrame
        """
        import pandas as pd

        if not isinstance(table, str) or table not in _TABLES:
            raise unknown("table", table, _TABLES)
        rows = [
            {
                (name, column): figure
                for name in result.objectives
                for column, figure in _figures(result, name).items()
            }
            for result in self
        ]
        frame = pd.DataFrame(rows, dtype=float).rename_axis("point")
        if not rows:
            return frame
        frame.columns = pd.MultiIndex.from_tuples(frame.columns)
        return frame.xs("score", axis=1, level=1) if table == "scores" else frame

    def to_html(
        self,
        path: File | None = None,
        *,
        title: str | None = None,
        labels: Any = None,
        units: Any = None,
    ) -> str:
        """Return one web page on which a reader can choose among the plans.

        The reader picks a plan to see its outcomes and its variables, and can pin
        another for comparison, or set minimum scores to narrow the choice. The page
        counts the plans from 0, so that its plan 4 is ``front[4]``. This needs
        ``pyomo-fuzzyrandom[html]``.

        Parameters
        ----------
        path : path-like or open file, optional
            If given, the page is also written to this file.
        title : str, optional
            The heading of the page. The default is the model's name.
        labels, units : dict, optional
            What to call a variable, objective or constraint, and the unit of its amounts.
            A key is a component, one of its members, or the name of either. ``labels``
            also takes the name of a scenario or a label in an index. The defaults are a
            component's ``doc`` and its Pyomo units. The unit ``"%"`` shows a share such as
            0.25 as 25%, unless some value exceeds 1 and so is a percentage already.

        Returns
        -------
        str
            The HTML of the page.
        """
        return write_page(self, path, title, labels, units, Analyses())

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html())


def _figures(result: Result, name: str) -> dict[str, float | None]:
    figures = {"score": result.scores[name], "equivalent": result.equivalents[name]}
    for statistic in ("mean", "worst"):  # the first release stored no outcomes
        figures[statistic] = (
            plausible(result, name, statistic) if result.outcomes else None
        )
    return figures


@keeping_stale_flags
def pareto_front(
    model: Any,
    *,
    measure: str | Mapping[Any, str] | None = None,
    points: int = 20,
    **options: Any,
) -> Front:
    """Find evenly spread plans that show the trade-off between the objectives' scores.

    One plan dominates another if it scores at least as well in every objective, and
    better in one. None of the returned plans dominates another. A plan that no feasible
    plan dominates is Pareto optimal.

    Each plan is found as by `solve` with its own ``reference`` levels. Unlike a
    weighted sum, that also reaches the parts of a front that are not convex. The model
    does not change. To use a plan, call ``load(model)`` on its result.

    Parameters
    ----------
    model : Block
        A model with two or more active `FuzzyRandomObjective` components.
    measure : str or dict
        How the goals are judged, as for `solve`.
    points : int
        How many plans to find, from the number of objectives to 1,000. Fewer are
        returned if the search finds no more with different scores. For a model with
        integer variables, they are then the whole front, unless a note in the results
        says that some may be missing.
    **options
        The options of `solve`, except ``reference``, ``priorities``, ``weights``,
        ``compensation``, ``certify`` and ``load_solutions``.

    Returns
    -------
    sequence of Result
        The plans, in falling order of the first objective's score. They include the
        best plan found for each objective. The sequence has the method ``to_frame()``
        for a table of the scores, ``to_frame("objectives")`` for one with the amounts too,
        and ``to_html(path)`` for a web page on which to
        choose a plan.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> m.co2 = fr.FuzzyRandomObjective(expr=m.make, goal=fr.Goal(worst=10, best=0))
    >>> front = fr.pareto_front(m, measure="necessity", points=3)
    >>> [round(point.variables["make"]) for point in front]
    [10, 5, 0]
    """
    settings = Options.among([*SEARCH, "executor", "points"], options)
    check_solver(settings)
    run = Run.of(model, measure, settings)
    if run.count < 2:
        raise FuzzyRandomError(
            "A front needs two or more objectives. For one, use solve."
        )
    count = whole(points, "points", run.count, 1000)
    with Progress("Front", wanted=not settings.tee) as progress:
        tracer = _Tracer(run, count, progress)
        tracer.trace()
    results = []
    for task, found in tracer.chosen():
        found.stopped = run.prepared.stopped or found.stopped
        result = run.result(task, found)
        if wants_duals(model):
            result, _ = with_duals(result, run.problem, task, found.best)
        results.append(result)
    has_integers = run.problem.constraints.region.integer.any()
    if has_integers and len(results) < count and not tracer.complete:
        results = [replace(r, notes=(*r.notes, _INCOMPLETE)) for r in results]
    if tracer.stopped:
        warn(
            f"The front was stopped by {tracer.stopped}, with {len(results)} of {count} points."
        )
    return Front(
        sorted(results, key=lambda r: [-round(r.scores[n], 9) for n in r.objectives])
    )


class _Tracer:
    """Finds the points of a front in batches, called waves.

    Each point has its own reference levels, called its aim. A wave starts only from the
    plans of earlier waves, so its points can be solved in parallel.
    """

    def __init__(self, run: Run, count: int, progress: Progress) -> None:
        self._run, self._task = run, run.task()
        self._count, self._progress = count, progress
        self._lowest = run.preference.no_floor  # of any score
        self._solved: list[tuple[Task, MaximinResult]] = []
        self.stopped: Stop | None = None
        self.complete = False

    def trace(self) -> None:
        integers = self._task.engine.region.integer.any()
        try:
            is_own = np.eye(self._run.count, dtype=bool)
            self._wave(np.where(is_own, 1.0, self._lowest), _END_EFFORT)
            if self.stopped or not self._front():
                return
            scores = self._scores(self._front())
            aims, size = spacing.between(scores[scores.argmax(axis=0)], self._count), 2
            while len(aims) and not self.stopped:
                self._wave(np.clip(aims[:size], self._lowest, 1.0), _POINT_EFFORT)
                aims, size = aims[size:], 2 * size
                if integers and len(self._solved) > 2 * len(self._front()):
                    break  # the aims now lie closer together than the points
            if integers:
                self._search_corners()
            else:
                self._fill_gaps()
        except KeyboardInterrupt:
            if not self._solved:
                raise
            self.stopped = Stop.INTERRUPT

    def chosen(self) -> list[tuple[Task, MaximinResult]]:
        """Return the points to report.

        If no plan met the floors, return the nearest miss, so that the caller raises
        its error.
        """
        front = self._front()
        if not front:
            return [min(self._solved, key=lambda pair: pair[1].best.deficit)]
        scores = self._scores(front)
        ends = scores.argmax(axis=0).tolist()
        return [front[i] for i in spacing.farthest_first(scores, ends, self._count)]

    def _scores(self, pairs: Sequence[tuple[Task, MaximinResult]]) -> Array:
        scores = [found.best.scores[: self._run.count] for _, found in pairs]
        return np.reshape(scores, (-1, self._run.count))

    def _front(self) -> list[tuple[Task, MaximinResult]]:
        valid = [pair for pair in self._solved if pair[1].best.meets_floors]
        return [valid[i] for i in spacing.nondominated(self._scores(valid))]

    def _fill_gaps(self) -> None:
        """Aim between neighbouring points, to make up for aims that led to the same plan."""
        tried: set[bytes] = set()
        while not self.stopped and len(self._solved) < 3 * self._count:
            scores = self._scores(self._front())
            aims: list[Array] = []
            for first, second in spacing.gaps(scores):
                # The midpoint may lead back to one of the two points. Their minimum
                # finds a plan between them even then.
                for aim in ((first + second) / 2, np.minimum(first, second)):
                    if (
                        len(scores) + len(aims) < self._count
                        and aim.round(5).tobytes() not in tried
                    ):
                        tried.add(aim.round(5).tobytes())
                        aims.append(aim)
                        break
            if not aims:
                return
            self._wave(np.array(aims), _POINT_EFFORT)

    def _search_corners(self) -> None:
        """Search the part of the score space that no point found so far dominates.

        That part lies above a finite set of corners. With a corner as the reference
        levels, the maximin finds a plan that is above it in every objective, or its
        bound proves that there is none.
        """
        proved_empty: dict[bytes, bool] = {}
        while not self.stopped and len(self._solved) < 10 * self._count:
            scores = self._scores(self._front())
            if len(scores) >= self._count:
                return
            corners = spacing.corners(scores, self._lowest - _BELOW_ZERO)
            corners = corners[corners.max(axis=1) < 1 - spacing.SAME]
            untried = [c for c in corners if c.tobytes() not in proved_empty]
            if not untried:
                self.complete = all(proved_empty[c.tobytes()] for c in corners)
                return
            aims = np.array(untried[: min(8, self._count - len(scores))])
            first = len(self._solved)
            shifts = _BELOW_ZERO * (aims.min(axis=1, keepdims=True) < self._lowest)
            self._wave(aims + shifts, _POINT_EFFORT, gap=spacing.SAME / 2)
            for corner, (_, found) in zip(aims, self._solved[first:], strict=False):
                room = found.bound - corner.max()
                proved_empty[corner.tobytes()] = room <= spacing.SAME

    def _wave(self, references: Array, effort: float, gap: float = np.inf) -> None:
        prepared, options, base = self._run.prepared, self._run.options, self._task
        starts = [*prepared.starts, *(found.best.x for _, found in self._solved)]
        scores = np.array(
            [base.judge(x).scores for x in prepared.starts]
            + [f.best.scores for _, f in self._solved]
        )
        jobs: list[tuple[Any, ...]] = []
        for reference in references.tolist():
            preference = base.preference.aiming_at(reference)
            task = replace(base.detached(), preference=preference)
            neighbours = [
                starts[i] for i in np.argsort(task.merits(scores), kind="stable")[-2:]
            ]
            seed = options.seed + len(self._solved) + len(jobs)
            light = Options(
                seed=seed, effort=effort * options.effort, gap=min(gap, options.gap)
            )
            jobs.append(
                (task, prepared.count, neighbours, light, None, prepared.present, True)
            )
        executor = options.executor if base.engine.is_portable else None
        with contextlib.closing(
            run_all(maximin, jobs, executor, base.engine.clock)
        ) as answers:
            for job, found in zip(jobs, answers, strict=True):
                self._solved.append((_with_finite_reference(job[0], found), found))
                self._progress.advance(1 / self._count)
                scores = found.best.scores[: prepared.count]
                options.say(f"Point {len(self._solved)}: {scores.round(6)}")
                if found.stopped:
                    self.stopped = found.stopped
                    return


def _with_finite_reference(task: Task, found: MaximinResult) -> Task:
    """Replace each reference level of minus infinity by one that gives the same plan."""
    reference = np.array(task.preference.reference)
    never_binding = found.best.scores[: len(reference)] + reference.max() - 1
    finite = np.where(np.isfinite(reference), reference, never_binding)
    return replace(task, preference=task.preference.aiming_at(finite.tolist()))
