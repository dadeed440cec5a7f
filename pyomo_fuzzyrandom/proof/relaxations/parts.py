"""The affine functions of the plan on which all the degrees depend.

A scenario's excess F(x, h) is its core, plus a weight times each spread, minus the end
of the goal's alpha-cut (see `Criterion`). A spread that several scenarios share is
stored once.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.search.task import Task


class Parts:
    """The cores and the distinct spreads of all the scenarios of a task.

    Attributes
    ----------
    cores, spreads : Affine
    places : numpy.ndarray
        Indices into ``spreads``, with a column for each scenario and a row for each
        shape. If a criterion has fewer shapes, the remaining rows have the weight 0.
    curved : numpy.ndarray
        Which scenarios have a shape that is not linear.
    shared : list of int
        The linear criteria whose scenarios share one denominator, and whose attitude is
        homogeneous, so that the score can be multiplied by that denominator.
    """

    def __init__(self, task: Task) -> None:
        self._criteria = criteria = task.criteria
        self._spans, self._compensates = task.spans, task.preference.compensates
        self.cores = Affine.stack([c.core for c in criteria])
        self.curved = np.array([not c.linear for c in criteria])[task.owners]
        shapes = max(1, *(len(c.spreads) for c in criteria))
        self.places = np.zeros((shapes, len(task.owners)), dtype=int)
        spreads, first = [0.0 * self.cores[0]], 1
        for criterion, span in zip(criteria, self._spans, strict=True):
            for row, (_, spread) in enumerate(criterion.spreads):
                self.places[row, span] = first + np.arange(len(spread))
                spreads.append(spread)
                first += len(spread)
        self.spreads, numbers = _distinct(Affine.stack(spreads))
        self.places = numbers[self.places]
        self.shared = [
            i
            for i, (criterion, span) in enumerate(
                zip(criteria, self._spans, strict=True)
            )
            if criterion.linear
            and criterion.attitude.is_homogeneous
            and np.ptp(self.places[0, span]) == 0
        ]

    @property
    def exact(self) -> bool:
        """Whether the relaxation is exact once the kept set is fixed."""
        return len(self.shared) == len(self._criteria) and not self._compensates

    def spread_of(self, i: int) -> int:
        """Return the one spread of a criterion that is among the ``shared``."""
        return int(self.places[0, self._spans[i].start])

    def cuts(self, h: Array) -> tuple[Array, Array]:
        """Return the spreads' weights and the goal's alpha-cut at the levels ``h``."""
        weights, goal = np.zeros((len(self.places), *h.shape)), np.empty(h.shape)
        for criterion, span in zip(self._criteria, self._spans, strict=True):
            goal[span] = criterion.goal_shape.inverse(h[span])
            for row, (shape, _) in enumerate(criterion.spreads):
                weights[row, span] = criterion.weight(shape, h[span])
        return weights, goal


def _distinct(functions: Affine) -> tuple[Affine, Array]:
    """Return the distinct functions, and each original's index among them."""
    first: dict[bytes, int] = {}
    twins = [first.setdefault(key, i) for i, key in enumerate(functions.fingerprints())]
    kept, numbers = np.unique(twins, return_inverse=True)
    return functions[kept], numbers
