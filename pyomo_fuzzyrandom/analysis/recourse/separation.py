"""Give each scenario a problem of its own, so that scenarios can be solved apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, marked_in_every_row
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.solvers.clock import Meter
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows, pattern_of
from pyomo_fuzzyrandom.solvers.regions.blocks import Blocks
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns

_BATCH_SIZE = 4000  # variables in one LP; the simplex method is slower for each in more


class Batch(NamedTuple):
    """The subproblems of some scenarios, side by side."""

    scenarios: Array
    blocks: Blocks
    engine: Engine


class Separation:
    """Each scenario's constraints and variables, without those that link scenarios.

    A constraint that belongs to no scenario goes with all of them.
    """

    def __init__(self, engine: Engine, stages: Stages) -> None:
        self.engine, self.stages = engine, stages
        rows = sparse.hstack([stages.rows, stages.nonlinear_rows], "csr")
        is_kept = ~np.isin(np.arange(rows.shape[1]), stages.linking)
        rows = marked_in_every_row(rows, rows.sum(axis=0) == 0)
        rows = rows @ sparse.diags_array(1.0 * is_kept)
        rows.eliminate_zeros()
        members = marked_in_every_row(stages.members, stages.sharing == 0)
        self._columns = sparse.csr_array(
            rows @ pattern_of(engine.region, engine.nonlinear) + members
        )
        count = len(engine.region.row_lower)
        self._rows, self._nonlinear_rows = rows[:, :count], rows[:, count:]

    @property
    def is_exact(self) -> bool:
        """Whether the scenarios share nothing, so that their plans can simply be joined."""
        return not len(self.stages.linking) and bool((self.stages.sharing <= 1).all())

    def batches(self, scenarios: Array) -> Iterator[Batch]:
        """Yield the scenarios that have variables: LPs many at a time, and others singly."""
        sizes = np.diff(self._columns.indptr)[scenarios]
        scenarios, sizes = scenarios[sizes > 0], sizes[sizes > 0]
        is_lp = not (self.engine.nonlinear or self.engine.region.integer.any())
        numbers = np.cumsum(sizes) // _BATCH_SIZE if is_lp else np.arange(len(sizes))
        for own in np.split(scenarios, np.flatnonzero(np.diff(numbers)) + 1):
            if len(own):
                yield self.batch(own)

    def batch(self, scenarios: Array) -> Batch:
        """Return the scenarios side by side, with an engine that shares nothing."""
        whole = self.engine
        blocks = Blocks(whole.region, self._rows[scenarios], self._columns[scenarios])
        engine = replace(
            whole,
            region=blocks.region,
            clock=replace(whole.clock, meter=Meter()),
            nonlinear=self._nonlinear(scenarios, blocks),
            signs=_signs(whole.signs, blocks.originals),
            watcher=None,
        )
        return Batch(scenarios, blocks, engine)

    def _nonlinear(self, scenarios: Array, blocks: Blocks) -> NonlinearRows | None:
        """Return the scenarios' nonlinear rows, in new variables that stand for the copies."""
        whole, marks = self.engine.nonlinear, self._nonlinear_rows[scenarios]
        if whole is None or not marks.nnz:
            return None
        copies = pyo.Var(range(len(blocks.originals)), name="copy")
        copies.construct()
        maps: list[dict[int, object]] = [{} for _ in scenarios]
        for copy, j, i in zip(
            copies.values(), blocks.originals, blocks.block_of_column, strict=True
        ):
            if j < len(whole.variables):
                maps[i][id(whole.variables[j])] = copy
        rows = [
            replace(row := whole.rows[r], body=replace_expressions(row.body, maps[i]))
            for i, r in zip(*marks.nonzero(), strict=True)
        ]
        return NonlinearRows(rows, list(copies.values()))


def _signs(whole: SignColumns | None, originals: Array) -> SignColumns | None:
    if whole is None or not np.isin(originals, whole.binary).any():
        return None
    parts = whole.positive, whole.negative, whole.binary
    return SignColumns(*(np.flatnonzero(np.isin(originals, part)) for part in parts))
