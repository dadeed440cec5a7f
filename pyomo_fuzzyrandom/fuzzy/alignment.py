"""Turn numbers in any usual container into a table of scenarios by items."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.containers import (
    Labels,
    as_array,
    is_data_array,
    labelled_table,
)
from pyomo_fuzzyrandom.fuzzy.labels import order, values_for


def aligned(data: Any, what: str, scenarios: Labels, items: Labels | None) -> Array:
    """Return ``data`` as finite floats, with a row for each scenario and a column for each item.

    Labelled data is placed by label, and anything else by position. Without ``items``
    there is one column. ``what`` names the data in errors.
    """
    data = labelled_table(data, what, scenarios, items)
    if hasattr(data, "columns"):
        cells = _from_frame(data, what, scenarios, items)
    elif hasattr(data, "items"):
        cells = _from_mapping(data, what, scenarios, items)
    else:
        cells = _from_sequence(data, what, scenarios, items)
    cells = np.broadcast_to(cells, (len(scenarios), 1 if items is None else len(items)))
    if cells.dtype.kind in "biuf" and np.isfinite(cells).all():
        return cells.astype(float)
    table = np.empty(cells.shape)
    for (row, column), cell in np.ndenumerate(cells):
        where = place(scenarios, items, row, column)
        table[row, column] = real(cell, f"{what} {where}")
    return table


def place(scenarios: Labels, items: Labels | None, row: int, column: int) -> str:
    """Name a cell, for an error message."""
    item = "" if items is None else f"of {items[column]!r} "
    return f"{item}in scenario {scenarios[row]!r}"


def flat(*parts: Hashable) -> Hashable:
    """Join labels into one flat tuple, as Pyomo does with indices."""
    return tuple(x for p in parts for x in (p if isinstance(p, tuple) else (p,)))


def _from_frame(
    frame: Any, what: str, scenarios: Labels, items: Labels | None
) -> Array:
    if items is None:
        if frame.shape[1] != 1:
            raise FuzzyRandomError(
                f"{what} has several columns: name them with index=."
            )
        return _from_mapping(frame.iloc[:, 0], what, scenarios, None)
    if set(frame.index) != set(scenarios) and set(frame.columns) == set(scenarios):
        frame = frame.T
    rows = order(list(frame.index), scenarios, what, "scenarios")
    columns = order(list(frame.columns), items, what, "index")
    return frame.to_numpy()[np.ix_(rows, columns)]


def _from_mapping(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Array:
    pairs = list(data.items())
    if items is None:
        values = values_for(pairs, scenarios, what, "scenarios")
        return np.fromiter(values, object)[:, None]
    keys = {key for key, _ in pairs}
    if not any(np.iterable(v) and not isinstance(v, str) for _, v in pairs):
        cells = [flat(s, i) for s in scenarios for i in items]
        if not set(cells).isdisjoint(map(flat, keys)):
            pairs = [(flat(key), value) for key, value in pairs]
            values = values_for(pairs, cells, what, "pairs of scenario and item")
            return np.fromiter(values, object).reshape(len(scenarios), -1)
        if keys == set(scenarios) == set(items) and len(keys) > 1:
            raise FuzzyRandomError(
                f"The labels of {what} could be scenarios or items. Give a value for "
                "each pair, as {scenario: {item: value}}."
            )
    if len(keys ^ set(scenarios)) <= len(keys ^ set(items)):
        values = values_for(pairs, scenarios, what, "scenarios")
        rows = zip(scenarios, values, strict=True)
        return np.vstack([aligned(v, f"{what}[{s!r}]", [s], items) for s, v in rows])
    columns = zip(items, values_for(pairs, items, what, "index"), strict=True)
    return np.hstack(
        [aligned(v, f"{what}[{i!r}]", scenarios, None) for i, v in columns]
    )


def _from_sequence(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Array:
    in_order = isinstance(data, list | tuple) and len(data) == len(scenarios)
    if in_order and any(hasattr(row, "items") or is_data_array(row) for row in data):
        by_scenario = dict(zip(scenarios, data, strict=True))
        return _from_mapping(by_scenario, what, scenarios, items)
    try:
        cells = as_array(data)
    except ValueError:
        raise FuzzyRandomError(f"The rows of {what} must be equally long.") from None
    count = len(scenarios)
    if items is None:
        if cells.shape in [(), (count,), (count, 1)]:
            return cells.reshape(-1, 1)
        remedy = (
            f"one number, or {count} (one for each scenario), or name its columns with "
            "index="
        )
    else:
        if cells.shape in [(), (len(items),), (count, len(items)), (count, 1)]:
            return cells
        remedy = (
            f"one number, or {len(items)} (one for each item), or {count} rows "
            f"(scenarios) of {len(items)} columns (items)"
        )
    raise FuzzyRandomError(f"{what} has the shape {cells.shape}. Give {remedy}.")
