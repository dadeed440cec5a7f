"""Labelled data from xarray, polars and Arrow, as the pandas objects that we align.

They are told by their methods, so none of the three libraries is imported.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing

Labels = Sequence[Hashable]


def is_data_array(data: Any) -> bool:
    """Return whether ``data`` is an xarray ``DataArray``."""
    return hasattr(data, "dims") and hasattr(data, "to_series")


def table_columns(data: Any) -> dict[str, list[Any]] | None:
    """Return the columns of a polars or Arrow table; ``None`` for anything else."""
    if hasattr(data, "collect_schema"):  # polars, whose tables may be lazy
        data = data.lazy().collect()
    if hasattr(data, "to_pydict"):
        return dict(data.to_pydict())
    if hasattr(data, "get_columns"):
        return {column.name: column.to_list() for column in data.get_columns()}
    return None


def labelled_vector(data: Any) -> Any:
    """Return a ``DataArray`` as a Series, or as an array if it has no labels."""
    if not is_data_array(data):
        return data
    return data.to_series() if data.indexes else data.to_numpy()


def labelled_table(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Any:
    """Return data by scenario and item with its labels; other kinds pass unchanged."""
    if is_data_array(data):
        return _from_data_array(data, what, scenarios, items)
    if (columns := table_columns(data)) is not None:
        return _from_columns(columns, what, scenarios, items)
    return data


def _from_data_array(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Any:
    labelled = [name for name in data.dims if name in data.indexes]
    if data.ndim < 2 or not labelled:
        return labelled_vector(data)
    by_scenario = [n for n in labelled if set(data.indexes[n]) == set(scenarios)]
    if by_scenario:
        data = data.transpose(by_scenario[0], ...)
    elif items is not None and set(data.indexes[labelled[0]]) == set(items):
        data = data.transpose(..., labelled[0])
    if data.ndim > 2:
        if len(labelled) < data.ndim:
            raise FuzzyRandomError(f"Give every dimension of {what} its coordinates.")
        return data.to_series().unstack(0).T
    frame = data.to_pandas()
    # A dimension without coordinates goes by position.
    if data.dims[0] not in labelled and len(frame) == len(scenarios):
        frame = frame.set_axis(_axis(scenarios), axis="index")
    if data.dims[1] not in labelled and items and frame.shape[1] == len(items):
        frame = frame.set_axis(_axis(items), axis="columns")
    return frame


def _from_columns(
    columns: dict[str, list[Any]], what: str, scenarios: Labels, items: Labels | None
) -> Any:
    """Such a table has no index: one column names the rows, or they go by position."""
    import pandas as pd

    headings = {str(label): label for label in (*scenarios, *(items or ()))}
    naming = [
        heading
        for heading, cells in columns.items()
        if heading not in headings and _names_rows(heading, cells, scenarios, items)
    ]
    if len(naming) > 1:
        raise FuzzyRandomError(
            f"In {what}, the columns {listing(naming)} could each name the rows. Keep "
            "one, or read a table with a row for each scenario and item with read_table."
        )
    rows = columns.pop(naming[0]) if naming else None
    labels = [headings.get(heading, heading) for heading in columns]
    cells = np.array(list(columns.values()), dtype=object).T
    if rows is None:
        across = set(labels) == set(scenarios) != set(items or ())
        rows = list(items or () if across else scenarios)
        if len(rows) != len(cells):
            raise FuzzyRandomError(
                f"{what} has {len(cells)} rows, and no column that names them. Give it "
                f"a row for each of {listing(rows)}."
            )
    return pd.DataFrame(cells, _axis(rows), _axis(labels)).infer_objects()


def _names_rows(
    heading: str, cells: list[Any], scenarios: Labels, items: Labels | None
) -> bool:
    if heading.casefold() == "scenario" or any(isinstance(c, str) for c in cells):
        return True
    return set(cells) in (set(scenarios), set(items or ()))


def _axis(labels: Labels) -> Any:
    import pandas as pd

    return pd.Index(list(labels), dtype=object, tupleize_cols=False)
