"""Turn numbers in any usual container into a table of scenarios by items."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.containers import Labels, is_data_array, labelled_table
from pyomo_fuzzyrandom.fuzzy.labels import order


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
        table[row, column] = real(
            cell, f"{what} {place(scenarios, items, row, column)}"
        )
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
    keys, values = [key for key, _ in pairs], [value for _, value in pairs]

    def ordered(wanted: Labels, kind: str) -> Array:
        cells = np.empty(len(wanted), dtype=object)
        for i, source in enumerate(order(keys, wanted, what, kind)):
            cells[i] = values[source]
        return cells

    if items is None:
        return ordered(scenarios, "scenarios")[:, None]
    nested = any(np.iterable(v) and not isinstance(v, str) for v in values)
    cells = [flat(s, i) for s in scenarios for i in items]
    if not nested and not set(cells).isdisjoint(flat(key) for key in keys):
        keys = [flat(key) for key in keys]
        return ordered(cells, "pairs of scenario and item").reshape(len(scenarios), -1)
    if not nested and set(keys) == set(scenarios) == set(items) and len(keys) > 1:
        raise FuzzyRandomError(
            f"The labels of {what} could be scenarios or items. Give a value for "
            "each pair, as {scenario: {item: value}}."
        )
    if len(set(keys) ^ set(scenarios)) <= len(set(keys) ^ set(items)):
        return np.vstack(
            [
                aligned(row, f"{what}[{name!r}]", [name], items)
                for name, row in zip(
                    scenarios, ordered(scenarios, "scenarios"), strict=True
                )
            ]
        )
    return np.hstack(
        [
            aligned(column, f"{what}[{item!r}]", scenarios, None)
            for item, column in zip(items, ordered(items, "index"), strict=True)
        ]
    )


def _from_sequence(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Array:
    in_order = isinstance(data, list | tuple) and len(data) == len(scenarios)
    if in_order and any(hasattr(row, "items") or is_data_array(row) for row in data):
        return _from_mapping(
            dict(zip(scenarios, data, strict=True)), what, scenarios, items
        )
    if np.ma.is_masked(data):
        data = data.astype(float).filled(np.nan)
    try:
        cells = np.asarray(data)
        if cells.dtype.kind not in "biuf":
            cells = np.asarray(data, dtype=object)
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
