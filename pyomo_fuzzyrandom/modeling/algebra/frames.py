"""Fuzzy random coefficients as a table, in the layout that `read_table` reads."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.shapes import Linear

if TYPE_CHECKING:
    import pandas as pd


def frame_of(table: FuzzyTable, columns: Mapping[Hashable, int]) -> pd.DataFrame:
    """Return a row for each scenario and item. A single coefficient has the label ``None``."""
    import pandas as pd

    if table.budget or not table.left_shape == table.right_shape == Linear():
        warn(
            "A table holds neither shapes nor a budget. After read_table, give them again "
            "with its argument shape= and with with_budget."
        )
    scenarios, labels, cells = table.scenarios, list(columns), dict[str, Any]()
    if table.is_random:
        cells["scenario"] = [name for name in scenarios for _ in labels]
        cells["probability"] = np.repeat(scenarios.probabilities, len(labels))
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in labels}
    if len(lengths) == 1 and lengths != {0}:
        for i, own in enumerate(zip(*labels, strict=True), 1):
            cells[f"item {i}"] = list(own) * len(scenarios)
    elif labels != [None]:
        cells["item"] = labels * len(scenarios)
    low, high, left, right = (p[:, list(columns.values())].ravel() for p in table.parts)
    core = (
        {"center": low} if (low == high).all() else {"core_low": low, "core_high": high}
    )
    return pd.DataFrame(cells | {"low": low - left, **core, "high": high + right})
