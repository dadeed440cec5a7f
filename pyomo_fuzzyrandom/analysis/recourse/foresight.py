"""Perfect information: the scores if each scenario had a first stage of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, nonzeros
from pyomo_fuzzyrandom.algorithm.maximin import MaximinResult
from pyomo_fuzzyrandom.algorithm.preparation import Preparation
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.analysis.recourse.optimum import best_recourse
from pyomo_fuzzyrandom.analysis.recourse.separation import Separation
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, rows_within
from pyomo_fuzzyrandom.reading.arrays.chance import users_name
from pyomo_fuzzyrandom.reading.inference import with_indexed_rows
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.reading.totals import totals
from pyomo_fuzzyrandom.results.record import figures
from pyomo_fuzzyrandom.search.routes import classify
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.nlp.rows import pattern_of
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.regions.region import Region

_LEAST_SHARE = 1e-9  # the weight of a scenario that cannot happen


class SpansScenariosError(FuzzyRandomError):
    """A component depends on the decisions of several scenarios, which cannot be told apart."""

    @classmethod
    def of(cls, outcome: Outcome) -> SpansScenariosError:
        """Return the error for an objective or a soft limit."""
        return cls(
            f"{outcome.name!r} depends on the decisions of several scenarios at once. "
            "Write it with per_scenario."
        )


class Foresight:
    """The problem in which every scenario has its own copies of the variables.

    A constraint that links scenarios still holds, with the mean of a shared variable's
    copies in its place. Any plan gives equal copies, so the scores bound those of any plan.
    """

    def __init__(self, prepared: Preparation, engine: Engine, stages: Stages) -> None:
        self._prepared, self._whole = prepared, stages
        by_index = with_indexed_rows(prepared.problem.constraints, stages)
        batch = Separation(engine, by_index).batch(np.arange(stages.count))
        self._blocks, self._engine = batch.blocks, batch.engine
        if len(stages.linking):
            self._engine = replace(batch.engine, region=self._linked(engine.region))
        # Copies that equations tie are equal within a scenario, so any of them serves.
        self._keys = self._key(batch.blocks.block_of_column, batch.blocks.originals)
        self._order = np.argsort(self._keys, kind="stable")
        self._outcomes = [self._on_copies(outcome) for outcome in prepared.outcomes]

    def figures(
        self, judgements: Sequence[MeasureAndRisk], preference: Preference, start: Array
    ) -> tuple[dict[str, Any], MaximinResult]:
        """Return the fields of a result, and how the search ended. ``start`` is feasible."""
        prepared, engine, stages = self._prepared, self._engine, self._stages
        criteria = prepared.criteria(judgements, self._outcomes)
        condensed = [criterion.condensed() for criterion in criteria]
        route = classify(engine, condensed, stages)
        task = Task(
            PricingProblem(engine), engine, condensed, preference, route, stages
        )
        members, x = (
            list(zip(self._outcomes, criteria, strict=True)),
            start[self._blocks.originals],
        )
        options, count = prepared.options, prepared.count
        with Progress("Perfect information", wanted=not options.tee) as progress:
            found = best_recourse(
                task, stages, members, count, x, options, progress.advance
            )
        fields = figures(
            self._outcomes, criteria, prepared.goals, count, preference, found.best.x
        )
        return fields, found

    def _linked(self, whole: Region) -> Region:
        """Return the copies' region with the linking rows, and with equal copies of a total."""
        constraints, stages = self._prepared.problem.constraints, self._whole
        links, originals = stages.linking, self._blocks.originals
        if links[-1] >= len(whole.row_lower):
            name = users_name(constraints.pattern()[1][links[-1]])
            raise SpansScenariosError(
                f"the nonlinear constraint {name!r} links several scenarios."
            )
        shares = np.maximum(stages.scenarios.probabilities, _LEAST_SHARE)[
            self._blocks.block_of_column
        ]
        weights = shares / np.bincount(originals, shares)[originals]
        copies = np.arange(len(originals))
        means = sparse.csr_array(
            (weights, (originals, copies)), (whole.size, len(copies))
        )
        of_totals = copies[totals(constraints, stages)[originals]]
        first_copies = means.indices[means.indptr[originals[of_totals]]]
        each = sparse.eye_array(len(copies), format="csr")
        is_further = of_totals != first_copies
        ties = each[of_totals[is_further]] - each[first_copies[is_further]]
        written, none = whole.with_big_m_rows(cap=np.inf), np.empty(0)
        lower, upper = np.hstack(
            [written.sides[:, links], np.zeros((2, ties.shape[0]))]
        )
        return self._blocks.region.extended(
            sparse.vstack([written.matrix[links] @ means, ties], "csr"),
            row_lower=lower,
            row_upper=upper,
            upper=none,
            integer=none.astype(bool),
            scale=none,
        )

    @cached_property
    def _stages(self) -> Stages:
        region = self._engine.region
        written = region.with_big_m_rows(cap=np.inf)
        cells = self._blocks.block_of_column, np.arange(region.size)
        members = sparse.csr_array(
            (np.ones(region.size), cells), (self._whole.count, region.size)
        )
        return Stages.of(
            self._whole.scenarios,
            written,
            pattern_of(written, self._engine.nonlinear),
            members,
        )

    def _key(self, scenarios: Array, columns: Array) -> Array:
        decisions = self._whole.decisions
        return scenarios.astype(np.int64) * len(decisions) + decisions[columns]

    def _on_copies(self, outcome: Outcome) -> Outcome:
        """Return the outcome with each of its scenarios on the copies that hold there."""
        stages, own = self._whole, outcome.scenarios
        if own == stages.scenarios:
            rows, blocks = np.arange(len(own)), rows_within(stages.scenarios, own)
        elif not nonzeros(outcome.uses @ (1.0 * ~stages.first)):
            # It has other scenarios, which are independent of those that are foreseen.
            rows, blocks = np.indices((len(own), stages.count)).reshape(2, -1)
            shares = np.outer(own.probabilities, stages.scenarios.probabilities).ravel()
            own = Scenarios(dict(enumerate(shares.tolist())))
        elif (found := stages.scenarios_of(outcome.uses)) is not None:
            rows, blocks = np.arange(len(own)), found
        else:
            raise SpansScenariosError.of(outcome)

        def moved(functions: Affine) -> Affine:
            entries = sparse.coo_array(functions[rows].matrix)
            entries.eliminate_zeros()
            wanted = self._key(blocks[entries.row], entries.col)
            places = np.searchsorted(self._keys, wanted, sorter=self._order)
            columns = self._order[np.minimum(places, len(self._keys) - 1)]
            if (self._keys[columns] != wanted).any():
                raise SpansScenariosError.of(outcome)
            shape = len(rows), len(self._keys)
            matrix = sparse.csr_array((entries.data, (entries.row, columns)), shape)
            return Affine(matrix, functions.constant[rows])

        return replace(
            outcome,
            scenarios=own,
            core_low=moved(outcome.core_low),
            core_high=moved(outcome.core_high),
            left=tuple((shape, moved(spread)) for shape, spread in outcome.left),
            right=tuple((shape, moved(spread)) for shape, spread in outcome.right),
        )
