"""Convert labelled data from xarray, polars and Arrow to pandas objects.

These objects are recognised by their methods, so none of the three libraries is
imported.
"""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.labels import Finder, plain_label

Labels = Sequence[Hashable]
# Such a cell is never a figure, so it can only name its row.
TEXT_OR_TIME = str | datetime.date | datetime.time | datetime.timedelta


def is_data_array(data: Any) -> bool:
    """Return whether ``data`` is an xarray ``DataArray``."""
    return hasattr(data, "dims") and hasattr(data, "to_series")


def table_columns(data: Any, what: str) -> dict[str, list[Any]] | None:
    """Return the columns of a polars or Arrow table; ``None`` for anything else."""
    if hasattr(data, "npartitions"):
        raise FuzzyRandomError(
            f"{what} is a Dask collection. Call its compute() and pass the result."
        )
    if hasattr(data, "collect_schema"):  # polars, whose tables may be lazy
        data = data.lazy().collect()
    if hasattr(data, "get_columns"):
        pairs = [(c.name, c.to_list(), str(c.dtype)) for c in data.get_columns()]
    elif hasattr(data, "to_pydict"):
        named = zip(data.schema.names, data.columns, strict=True)
        pairs = [(name, c.to_pylist(), str(c.type)) for name, c in named]
    else:
        return None
    columns: dict[str, list[Any]] = {}
    for name, cells, kind in pairs:
        if name in columns:
            raise FuzzyRandomError(f"{what} has two columns {name!r}: keep one.")
        check_cells(cells, what, name)
        # Arrow keeps a DataFrame's index under such a name, though it only numbers the rows.
        if name.startswith("__index_level_") and kind.lower().startswith("int"):
            continue
        if kind.startswith(("timestamp", "Datetime")):
            cells = list(map(plain_label, cells))
        is_single = kind in ("float", "Float32")
        columns[name] = as_typed(np.array(cells, "f4")).tolist() if is_single else cells
    return columns


def check_cells(cells: Iterable[Any], what: str, column: Any) -> None:
    """Refuse a column whose cells hold lists or records."""
    if any(isinstance(cell, list | dict | set | np.ndarray) for cell in cells):
        raise FuzzyRandomError(
            f"In {what}, the column {column!r} holds lists or records. Give each of "
            "their parts a column or a row of its own."
        )


def as_typed(numbers: Array) -> Array:
    """Convert single-precision numbers by their printed decimals, so that 0.1 stays 0.1."""
    return numbers.astype(str).astype(float)


def as_array(data: Any) -> Array:
    """Return unlabelled data as numbers, with NaN if masked, or else as the objects they are."""
    if np.ma.is_masked(data):
        return data.astype(float).filled(np.nan)
    cells = np.asarray(data)
    return cells if cells.dtype.kind in "biuf" else np.asarray(data, dtype=object)


def labelled_vector(data: Any) -> Any:
    """Return a ``DataArray`` as a Series, or as an array if it has no labels."""
    if not is_data_array(data):
        return data
    data = _with_labels(data, "The DataArray", [])
    return data.to_series() if data.indexes else data.to_numpy()


def labelled_table(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Any:
    """Return data by scenario and item with its labels; other kinds pass unchanged."""
    if is_data_array(data):
        return _from_data_array(data, what, scenarios, items)
    if (columns := table_columns(data, what)) is not None:
        return _from_columns(columns, what, scenarios, items)
    return data


def _from_data_array(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Any:
    data = _with_labels(data, what, [scenarios, items or ()])
    labelled = [name for name in data.dims if name in data.indexes]
    if data.ndim == 1 and _is_for_scenarios(data.dims[0]):
        if not labelled and len(data) != len(scenarios):
            raise FuzzyRandomError(
                f"{what} needs {len(scenarios)} values, one for each scenario."
            )
        if items:  # as a table, so that it cannot be taken for a row of items
            data = data.expand_dims(_items=len(items))
    if data.ndim < 2:
        return labelled_vector(data)
    data = data.transpose(_scenario_dimension(data, what, scenarios, items), ...)
    if not labelled:
        return data.to_numpy()
    if data.ndim > 2:
        if len(labelled) < data.ndim:
            raise FuzzyRandomError(f"Give every dimension of {what} its coordinates.")
        return data.to_series().unstack(0).T
    frame = data.to_pandas()
    # A dimension without coordinates goes by position.
    if data.dims[0] not in labelled and len(frame) == len(scenarios):
        frame = frame.set_axis(as_index(scenarios), axis="index")
    if data.dims[1] not in labelled and items and frame.shape[1] == len(items):
        frame = frame.set_axis(as_index(items), axis="columns")
    return frame


def _with_labels(data: Any, what: str, wanted: Sequence[Labels]) -> Any:
    """Index each dimension by a coordinate along it, if that has the ``wanted`` labels.

    A dimension without an index takes any coordinate that names its entries.
    """
    for dimension in data.dims:
        along = [n for n, c in data.coords.items() if c.dims == (dimension,)]
        cells = {name: data[name].to_numpy().tolist() for name in along}
        fitting = [n for n in along if any(_are_same(cells[n], w) for w in wanted)]
        if dimension in fitting or (dimension in data.indexes and not fitting):
            continue
        names = fitting or [
            n for n in along if all(isinstance(c, str) for c in cells[n])
        ]
        if len({tuple(cells[name]) for name in names}) > 1:
            raise FuzzyRandomError(
                f"In {what}, the coordinates {listing(names)} could each name the entries "
                f"along {dimension!r}. Choose one with set_index()."
            )
        if names:
            data = data.assign_coords({dimension: data[names[0]].to_numpy()})
    return data


def _scenario_dimension(
    data: Any, what: str, scenarios: Labels, items: Labels | None
) -> Hashable:
    """Find the dimension of the scenarios by its name, or else its labels, or else its place."""
    fitting = [n for n in data.dims if _are_same(data.indexes.get(n, ()), scenarios)]
    if named := list(filter(_is_for_scenarios, data.dims)):
        return named[0]
    if len(fitting) > 1:
        raise FuzzyRandomError(
            f"In {what}, the dimensions {listing(fitting)} could each hold the scenarios. "
            "Rename the one that does to 'scenario'."
        )
    others = [
        n for n in data.dims if not _are_same(data.indexes.get(n, ()), items or ())
    ]
    return (fitting or others or data.dims)[0]


def _is_for_scenarios(dimension: Hashable) -> bool:
    return str(dimension).casefold().startswith("scen")


def _are_same(given: Any, wanted: Labels) -> bool:
    return 0 < len(given) == len(wanted) and None not in map(Finder(given), wanted)


def _from_columns(
    columns: dict[str, list[Any]], what: str, scenarios: Labels, items: Labels | None
) -> Any:
    """Return a polars or Arrow table as a DataFrame.

    Such a table has no index. Either one column names the rows, or they are matched by
    position.
    """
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
    return pd.DataFrame(cells, as_index(rows), as_index(labels)).infer_objects()


def _names_rows(
    heading: str, cells: list[Any], scenarios: Labels, items: Labels | None
) -> bool:
    has_labels = any(isinstance(cell, TEXT_OR_TIME) for cell in cells)
    if heading.casefold() == "scenario" or has_labels:
        return True
    return set(cells) in (set(scenarios), set(items or ()))


def as_index(labels: Iterable[Hashable]) -> Any:
    """Return a pandas index that keeps each label as it is, even a tuple."""
    import pandas as pd

    return pd.Index(list(labels), dtype=object, tupleize_cols=False)
