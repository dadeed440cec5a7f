"""The subproblems of all of a criterion's scenarios, side by side in one LP."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.regions.blocks import Blocks
from pyomo_fuzzyrandom.solvers.regions.region import Region


class Subproblems:
    """Each scenario with its own copies of the variables and rows that belong to it.

    The criterion's scenarios come first. Any scenarios of the stages that it lacks, such
    as those of probability 0, follow if it has recourse.

    Attributes
    ----------
    region : Region
        All the subproblems.
    criterion : Criterion
        With each scenario's outcome as a function of its own copies.
    originals : numpy.ndarray
        For each copy, the column of its variable in the task.
    scenario_of_column, scenario_of_row : numpy.ndarray
    """

    def __init__(
        self, task: Task, stages: Stages, criterion: Criterion, scenarios: Array
    ) -> None:
        whole = task.engine.region.big_m_form
        whole = replace(
            whole, integer=whole.branched, scale=whole.units, wide=np.empty(0)
        )
        blocks = Blocks(whole, stages.rows[scenarios], stages.columns[scenarios])
        self._task, self.region, self.originals = task, blocks.region, blocks.originals
        self.scenario_of_column = blocks.block_of_column
        self.scenario_of_row = blocks.block_of_row
        self.criterion = criterion.mapped(
            lambda f: blocks.functions(f, np.arange(len(f)))
        )

    @classmethod
    def of(cls, task: Task, criterion: Criterion) -> Subproblems | None:
        """Return the subproblems, or ``None`` if an outcome spans several scenarios."""
        stages = task.stages
        if stages is None or (own := stages.scenarios_of(criterion.uses)) is None:
            return None
        others = np.setdiff1d(np.arange(stages.count), own)
        has_recourse = (criterion.uses @ (stages.sharing == 1)).any()
        return cls(
            task, stages, criterion, np.append(own, others) if has_recourse else own
        )

    @cached_property
    def pricing(self) -> PricingProblem:
        """The LP relaxation of all the subproblems."""
        region = self.region.relaxed()
        return PricingProblem(replace(self._task.engine, region=region, watcher=None))

    def maxima(self, functions: Affine) -> tuple[Array, Array | None]:
        """Bound a function of each scenario's copies, and return the optimal copies."""
        total = np.ones(len(functions)) @ functions
        found = self.pricing.maximize(total)
        if found.x is None:
            return np.full(len(functions), np.inf), None
        # Each function is at most as far from its maximum as the sum is from its bound.
        shortfall = max(found.bound - total(found.x)[0], 0.0)
        return functions(found.x) + shortfall, found.x

    def fractional(self, x: Array) -> list[int]:
        """Return the criterion's scenarios in which an integer variable is fractional."""
        scenarios = self.scenario_of_column[self.region.column_violations(x) > 1e-6]
        return list(np.unique(scenarios[scenarios < len(self.criterion.core)]).tolist())

    def of_scenario(self, k: int) -> tuple[Region, slice]:
        """Return one scenario's subproblem, and its columns among all the copies."""
        rows, columns = (
            slice(*np.searchsorted(scenarios, [k, k + 1]))
            for scenarios in (self.scenario_of_row, self.scenario_of_column)
        )
        whole = self.region
        region = Region(
            whole.matrix[rows][:, columns],
            whole.row_lower[rows],
            whole.row_upper[rows],
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
            whole.scale[columns],
        )
        return region, columns
