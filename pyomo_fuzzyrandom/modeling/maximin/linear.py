"""The problem at a level, as linear rows on a Pyomo block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.maximin.formulation import Writer, as_array
from pyomo_fuzzyrandom.modeling.maximin.writer import BlockWriter
from pyomo_fuzzyrandom.solvers.nlp.scratch import linear


def formulate_amounts(
    block: Any,
    criteria: Sequence[AmountCriterion],
    preference: Preference,
    write: Writer,
    x: Array,
    misses: Mapping[str, Array],
) -> None:
    """Write the problem on ``block``, with its variables initialised for the plan ``x``.

    `MaximinBlock` gives the equations. ``misses`` has the big Ms of each criterion that
    chooses among its scenarios.
    """
    names = [criterion.name for criterion in criteria]
    block.helper, block.cuts = pyo.VarList(), pyo.ConstraintList()
    block.score, block.floor = pyo.Expression(names), pyo.Constraint(names)
    for criterion, floor in zip(criteria, preference.floors.tolist(), strict=True):
        name, attitude, p = criterion.name, criterion.attitude, criterion.probabilities
        if attitude.is_neutral:  # one sum is far smaller than one for each scenario
            (score,) = write(p @ criterion.numerator)
        else:
            g = as_array(write(criterion.numerator))
            rows = _AmountWriter(block, g, criterion.numerator(x), misses.get(name))
            score = np.ravel(as_array([attitude.write(rows, p)])[0])[0]
        block.score[name] = score
        if floor > -np.inf:
            least = attitude.eased(floor, p) if floor > 0 else floor
            block.floor[name] = block.score[name] >= least
    if (goal := criteria[0].goal).exists:
        scores = np.array([criterion.score(x) for criterion in criteria])
        _add_achievement(block, names, preference, scores)
    else:
        sense = pyo.maximize if goal.best > 0 else pyo.minimize
        block.objective = pyo.Objective(
            expr=goal.best * block.score[names[0]], sense=sense
        )


def _add_achievement(
    block: Any, names: list[str], preference: Preference, scores: Array
) -> None:
    """Add the caps, the minimum that is maximised, and the objective."""
    start = dict(zip(names, scores.tolist(), strict=True))
    block.capped = pyo.Var(names, bounds=(None, 1), initialize=start)
    block.cap = pyo.Constraint(
        names, rule=lambda b, name: b.capped[name] <= b.score[name]
    )
    capped = as_array(list(block.capped.values()))
    block.achievement = pyo.Var(initialize=preference.achievement(scores))
    block.lowest = pyo.Constraint(names)
    terms = zip(
        names, preference.blended(capped), preference.offsets.tolist(), strict=True
    )
    for name, term, offset in terms:
        if offset < np.inf:
            block.lowest[name] = block.achievement <= term + offset
    has_ties = np.count_nonzero(preference.augmentation) > 1
    total = linear(preference.augmentation, capped.tolist()) if has_ties else 0.0
    block.objective = pyo.Objective(expr=block.achievement + total, sense=pyo.maximize)


class _AmountWriter(BlockWriter):
    """A `BlockWriter` for figures of any size, which chooses scenarios by binaries."""

    _room = np.inf

    def __init__(
        self, block: Any, g: Array, start: Array, misses: Array | None
    ) -> None:
        self._block, self.degree, self.start, self._misses = block, g, start, misses

    def reaching(self, level: Any, start: Array) -> Array:
        """Return binaries z with  level - g <= M (1 - z)."""
        chosen = self.variables("chosen", start)
        for binary in chosen:
            binary.domain = pyo.Binary
        self.at_most("reached", level - self.degree, self._misses * (1 - chosen))
        return chosen
