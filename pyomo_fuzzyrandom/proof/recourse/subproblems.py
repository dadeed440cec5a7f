"""Solve the scenarios' subproblems side by side, for the bounds and for a backtest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.reading.stages.membership import counts
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.clock import Meter
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.regions.blocks import Blocks
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns

_BATCH_SIZE = 4000  # variables in one LP; the simplex method is slower for each in more


class Subproblems(Blocks):
    """Some scenarios, each with its own copies of the variables and rows that belong to it.

    With nonlinear rows, there must be only one scenario.

    Attributes
    ----------
    engine : Engine
        For all the subproblems together.
    criterion : Criterion
        After `with_criterion`, each scenario's outcome as a function of its own copies.
    """

    def __init__(self, engine: Engine, stages: Stages, scenarios: Array) -> None:
        rows, linear = stages.rows[scenarios], len(engine.region.row_lower)
        super().__init__(engine.region, rows[:, :linear], stages.columns[scenarios])
        self.scenarios, nonlinear, signs = scenarios, None, None
        if engine.nonlinear and len(own := rows[:, linear:].indices):
            whole = engine.nonlinear.variables
            variables = [whole[j] for j in self.originals if j < len(whole)]
            nonlinear = NonlinearRows(
                [engine.nonlinear.rows[i] for i in own], variables
            )
        if engine.signs and np.isin(self.originals, engine.signs.binary).any():
            places = (np.flatnonzero(np.isin(self.originals, c)) for c in engine.signs)
            signs = SignColumns(*places)
        self.engine = replace(
            engine, region=self.region, nonlinear=nonlinear, signs=signs, watcher=None
        )

    @classmethod
    def of(cls, task: Task, criterion: Criterion) -> Subproblems | None:
        """Return a relaxation for a bound, or ``None`` if an outcome spans several scenarios.

        The criterion's scenarios come first. Any scenarios of the stages that it lacks, such
        as those of probability 0, follow if it has recourse.
        """
        stages = task.stages
        if stages is None or (own := stages.scenarios_of(criterion.uses)) is None:
            return None
        if (criterion.uses @ (stages.sharing == 1)).any():
            own = np.append(own, np.setdiff1d(np.arange(stages.count), own))
        return cls(with_plain_rows(task.engine), stages, own).with_criterion(criterion)

    @classmethod
    def in_batches(
        cls, engine: Engine, stages: Stages, scenarios: Array
    ) -> Iterator[Subproblems]:
        """Yield the scenarios that have variables: LPs many at a time, and others singly.

        The rows that link scenarios are left out. The batches share nothing, and so can be
        solved in other threads or processes.
        """
        sizes = counts(stages.unlinked.columns)[scenarios]
        scenarios, sizes = scenarios[sizes > 0], sizes[sizes > 0]
        is_lp = not (engine.nonlinear or engine.region.integer.any())
        numbers = np.cumsum(sizes) // _BATCH_SIZE if is_lp else np.arange(len(sizes))
        for own in np.split(scenarios, np.flatnonzero(np.diff(numbers)) + 1):
            if len(own):
                apart = replace(engine, clock=replace(engine.clock, meter=Meter()))
                yield cls(apart, stages.unlinked, own)

    def with_criterion(self, criterion: Criterion) -> Subproblems:
        """Take a criterion whose scenarios are the first of these, and return the subproblems."""
        own = criterion.mapped(self.on_copies)
        # The expected centre is as large as the whole model, and is not needed.
        self.criterion = replace(own, expected_center=own.core[:0], remote_center=None)
        return self

    @cached_property
    def pricing(self) -> PricingProblem:
        """The LP relaxation of all the subproblems."""
        return PricingProblem(replace(self.engine, region=self.region.relaxed()))

    def highest_degrees(
        self,
        h: Array,
        minimize_excess: Callable[[Array], Array | None],
        is_done: Callable[[Array, Array], Any],
        steps: int = tuning.DINKELBACH_STEPS,
    ) -> Array | None:
        """Return the copies' values at each scenario's highest degree, or ``None``.

        This is Dinkelbach's method: minimise the excesses at the levels h, and take the
        degrees of that plan as the next h. ``is_done`` gets the last two levels.
        """
        for _ in range(steps):
            if (x := minimize_excess(h)) is None:
                return None
            before, h = h, self.criterion.degrees(x)
            if is_done(before, h):
                break
        return x


def with_plain_rows(engine: Engine) -> Engine:
    """Return the engine for a relaxation without indicator constraints and wide integers."""
    region = engine.region.big_m_form
    region = replace(
        region, integer=region.branched, scale=region.units, wide=np.empty(0)
    )
    return replace(engine, region=region)
