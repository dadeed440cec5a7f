"""Random draws of the scenarios, and of a value for each estimate.

Nothing is stored for an estimate. Its stream of random numbers is seeded by its place among
the estimates, and so gives the same values wherever it stands.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, factors_of, rows_within
from pyomo_fuzzyrandom.fuzzy.shapes import Shape, support_end

DISTRIBUTIONS = ("triangular", "uniform")
_STEPS = 2048  # of the table of a shape's integral


class Draws:
    """So many draws from the ``tables``, and from their scenarios.

    Sets of scenarios are independent, unless they are equal or share a factor.

    Attributes
    ----------
    scenarios : Scenarios
        The draws, numbered from 0 and equally likely.
    """

    def __init__(
        self, count: int, distribution: str, seed: int, tables: Iterable[FuzzyTable]
    ) -> None:
        self.scenarios = Scenarios(np.full(count, 1 / count))
        self._count, self._distribution, self._seed = count, distribution, seed
        self._rng = np.random.default_rng(seed)
        self._drawn: dict[int, tuple[Scenarios, Array]] = {}
        self._sources: list[Scenarios] = []
        self._estimates: dict[int, int] = {}
        self._integrals: dict[int, tuple[Shape, Array, Array]] = {}
        tables = list(dict.fromkeys(tables))
        for table in tables:
            if table.sources or table.left.any() or table.right.any():
                self._number(table, 0)
        # Products come first, since they tell equal factors apart.
        for table in sorted(tables, key=lambda own: -len(factors_of(own.scenarios))):
            self.rows(table.scenarios)

    def rows(self, scenarios: Scenarios) -> Array:
        """Return the position of the scenario that holds in each draw."""
        if id(scenarios) not in self._drawn:
            equal = (pair for pair in self._drawn.values() if pair[0] == scenarios)
            if (known := next(equal, None)) is not None:
                rows = rows_within(scenarios, known[0])[known[1]]
            else:
                rows = self._of_product(factors_of(scenarios))
            self._drawn[id(scenarios)] = scenarios, rows
        return self._drawn[id(scenarios)][1]

    def values(self, table: FuzzyTable, column: int) -> Array:
        """Return the value of a coefficient in each draw."""
        rows = self.rows(table.scenarios)
        low, high, left, right = (part[:, column][rows] for part in table.parts)
        if not table.is_vague(column):
            return low
        stream = np.random.default_rng([self._seed, *self._number(table, column)])
        (to_left, left_areas), (to_right, right_areas) = map(
            self._integral, (table.left_shape, table.right_shape)
        )
        # The area under the density, from the core's lower end up to the value.
        below, above = left * left_areas[-1], right * right_areas[-1]
        area = stream.random(self._count) * (below + high - low + above) - below
        beyond_core = area - (high - low)
        on_left = np.maximum(-area, 0.0) / np.where(left > 0, left, 1.0)
        on_right = np.maximum(beyond_core, 0.0) / np.where(right > 0, right, 1.0)
        return (
            np.clip(low + area, low, high)
            - left * np.interp(on_left, left_areas, to_left)
            + right * np.interp(on_right, right_areas, to_right)
        )

    def _number(self, table: FuzzyTable, column: int) -> tuple[int, int]:
        key, item = table.sources_of(column)[0]
        return self._estimates.setdefault(key, len(self._estimates) + 1), item

    def _of_product(self, factors: tuple[Scenarios, ...]) -> Array:
        """Draw each factor that is new. Within one product, all are independent."""
        unused, parts = list(self._sources), []
        for factor in factors:
            alike = [own for own in unused if own is factor] or [
                own
                for own in unused
                if own == factor and not any(own is f for f in factors)
            ]
            if alike:
                unused = [own for own in unused if own is not alike[0]]
                parts.append(rows_within(factor, alike[0])[self.rows(alike[0])])
                continue
            parts.append(
                self._rng.choice(len(factor), self._count, p=factor.probabilities)
            )
            self._drawn.setdefault(id(factor), (factor, parts[-1]))
            self._sources.append(factor)
        return np.ravel_multi_index(parts, [len(factor) for factor in factors])

    def _integral(self, shape: Shape) -> tuple[Array, Array]:
        """Return distances from the core, and the density's integral up to each."""
        if id(shape) not in self._integrals:
            distances = np.linspace(0, support_end(shape), _STEPS + 1)
            heights = shape((distances[:-1] + distances[1:]) / 2)
            if self._distribution == "uniform":
                heights = np.ones(_STEPS)
            areas = np.append(0.0, np.cumsum(heights * np.diff(distances)))
            self._integrals[id(shape)] = shape, distances, areas
        return self._integrals[id(shape)][1:]
