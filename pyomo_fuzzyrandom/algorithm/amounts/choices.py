"""Binaries for the attitudes that count only some scenarios: `Fractile` and `Chance`.

With a level t for each such criterion, a scenario counts only if its satisfaction g reaches it:

    t - g <= M (1 - z)

These rows go into the region, which honours them as indicator constraints. So M may be huge
where g has no lower bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.algorithm.engines import with_integers
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.ranges import minima
from pyomo_fuzzyrandom.solvers.regions.big_m import with_indicators

_HUGE = 1e9  # in typical sizes of g
_RANGE_UNITS = 5  # of work, for the LPs that tighten M


def _largest_misses(task: Task, criterion: Criterion) -> Array:
    """Return how far each scenario's satisfaction can lie below the level that counts."""
    program, g = task.engine.relaxation(), criterion.numerator
    allowance = _RANGE_UNITS * task.unit_of_work
    if (highest := criterion.attitude.sharp_level) is None:
        tops = np.minimum(-minima(program, -g, allowance / 2), np.finfo(float).max)
        highest = criterion.attitude.score(tops, criterion.probabilities)
    with np.errstate(over="ignore"):
        return np.maximum(highest - minima(program, g, allowance), 0.0)


def finite_misses(task: Task, criterion: Criterion) -> Array:
    """Return the Ms for a solver that is given the rows as they stand."""
    misses = _largest_misses(task, criterion)
    if not (misses < _HUGE * _size(task, criterion)).all():
        raise FuzzyRandomError(
            f"{criterion.attitude} needs a big M for each scenario of {criterion.name!r}, whose "
            "amounts have no bounds, or only huge ones. Give its variables realistic bounds, "
            "or call solve, which needs none."
        )
    return misses


def _size(task: Task, criterion: Criterion) -> float:
    return max(task.engine.region.size_of(criterion.expected_center), 1.0)


class Choices:
    """A task's engine, with the columns t and z of each criterion that chooses.

    Attributes
    ----------
    levels, chosen : dict
        The column of t, and those of z, by the criterion's position.
    """

    def __init__(self, task: Task) -> None:
        self.engine = task.engine
        self.levels, self.chosen = dict[int, int](), dict[int, Array]()
        for i, criterion in enumerate(task.criteria):
            if criterion.attitude.chooses:
                self._add(i, criterion, task)
        if self.chosen:
            region = with_indicators(self.engine.region)
            size, watcher = task.engine.region.size, task.engine.watcher
            of_plan = watcher and (lambda x: watcher(x[:size]))
            self.engine = with_integers(
                replace(self.engine, region=region, watcher=of_plan)
            )

    def widened(self, functions: Affine) -> Affine:
        """Return functions of the plan as functions of all the columns."""
        return functions.widened(self.engine.region.size)

    def columns(self, places: Array | int) -> Affine:
        """Return some columns as functions."""
        every = sparse.eye_array(self.engine.region.size, format="csr")
        return Affine.linear(every[np.atleast_1d(places)])

    def _add(self, i: int, criterion: Criterion, task: Task) -> None:
        region, count = self.engine.region, len(criterion.core)
        size = task.engine.region.size_of(criterion.expected_center)
        misses = np.minimum(
            _largest_misses(task, criterion), _HUGE * _size(task, criterion)
        )
        g = criterion.numerator.widened(region.size)
        blocks = [-g.matrix, np.ones((count, 1)), sparse.diags_array(misses)]
        larger = region.extended(
            sparse.hstack(list(map(sparse.csr_array, blocks)), "csr"),
            row_lower=np.full(count, -np.inf),
            row_upper=misses + g.constant,
            upper=np.append(np.inf, np.ones(count)),
            integer=np.arange(1 + count) > 0,
            scale=np.append(size, np.ones(count)),
        )
        self.levels[i], self.chosen[i] = region.size, region.size + 1 + np.arange(count)
        is_level = np.arange(larger.size) == region.size
        larger = replace(larger, lower=np.where(is_level, -np.inf, larger.lower))
        self.engine = replace(self.engine, region=larger)
