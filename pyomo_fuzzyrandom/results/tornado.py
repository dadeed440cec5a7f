"""The table of `sensitivity`, checked, as the plot and the page draw it."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.numbers import POINTS
from pyomo_fuzzyrandom.results.wording import label


class Tornado(NamedTuple):
    """The estimates' labels, their values at the `POINTS`, and the value as estimated."""

    labels: list[str]
    values: Array
    value: float | None

    @classmethod
    def of(cls, table: Any, taker: str) -> Tornado:
        """Read the table, or say that ``taker`` needs another."""
        try:
            values = table[list(POINTS)].to_numpy(dtype=float)
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            values = []
        if not len(values):
            raise FuzzyRandomError(
                f"{taker} takes the table that sensitivity returns, with the columns "
                "low, center and high and at least one row."
            )
        return cls(list(map(label, table.index)), values, table.attrs.get("value"))
