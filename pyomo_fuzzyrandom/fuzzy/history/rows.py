"""Read observations from any usual container, as labelled rows of finite numbers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.containers import (
    TEXT_OR_TIME,
    as_array,
    as_index,
    is_data_array,
    labelled_vector,
    table_columns,
)
from pyomo_fuzzyrandom.fuzzy.labels import distinct, meaning, order

# What pandas infers for a column of numbers.
_NUMERIC = {"floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"}


@dataclass(frozen=True, eq=False)
class Observations:
    """A table of numbers. ``labels`` and ``columns`` are ``None`` where it has none.

    A single series has the one column ``values[:, 0]``, and ``is_series`` is set.
    """

    values: Array
    labels: tuple[Hashable, ...] | None
    columns: Any
    is_series: bool

    @classmethod
    def of(cls, rows: Any, what: str = "The observations") -> Observations:
        """Read one table. Errors call it ``what``."""
        import pandas as pd

        table, has_labels, has_columns = _as_pandas(rows, what)
        is_series = isinstance(table, pd.Series)
        frame = table.to_frame() if is_series else table
        if frame.empty:
            raise FuzzyRandomError(
                f"{what} are empty. Give one or more rows of numbers."
            )
        columns = frame.columns if has_columns and not is_series else None
        if columns is not None:
            distinct(columns, "column")
        labels = distinct(frame.index, "row label") if has_labels else None
        return cls(_numbers(frame, what, is_series), labels, columns, is_series)

    def in_order(self, labels: Sequence[Hashable], what: str) -> Array:
        """Return the rows that have these labels; without labels, rows go by position."""
        if self.labels is None and len(self.values) != len(labels):
            raise FuzzyRandomError(
                f"{what} has {len(self.values):,} rows, but {len(labels):,} were observed. "
                "Give one for each, or label the rows."
            )
        if self.labels is None or self.labels == tuple(labels):
            return self.values
        places = order(self.labels, labels, what, "labels of the observed rows")
        return self.values[places]

    def like(self, values: Array, names: Sequence[Hashable]) -> Any:
        """Return other rows with these columns, as pandas data if this table had labels."""
        import pandas as pd

        if self.labels is None and self.columns is None:
            return values[:, 0] if self.is_series else values
        if self.is_series:
            return pd.Series(values[:, 0], as_index(names))
        return pd.DataFrame(values, as_index(names), self.columns)


def as_they_are(rows: Any) -> Any:
    """Return a copy of one table, whose cells may be anything, or ``None`` if it must be read.

    The copy is pandas data if the rows have labels, and else an array.
    """
    is_labelled_array = is_data_array(rows) and rows.ndim and rows.indexes
    if is_labelled_array or table_columns(rows, "The table") is not None:
        table, has_labels, _ = _as_pandas(rows, "The table")
        if has_labels or getattr(rows, "ndim", 0) == 2:
            rows = table
        elif not is_labelled_array:
            rows = table.to_numpy(dtype=object)  # or dates would pass for numbers
    if hasattr(rows, "iloc"):
        return rows.copy() if len(rows) else None
    if isinstance(rows, list | tuple) and any(hasattr(row, "columns") for row in rows):
        return None
    try:
        values = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        return None
    return values if values.ndim and len(values) else None


def several_tables(rows: Any, count: int | None) -> dict[Hashable, Any] | None:
    """Return the tables in a list or dict of them, or ``None`` if ``rows`` is one table.

    ``count`` is the number of groups that are wanted.
    """
    if not isinstance(rows, Mapping | list | tuple) or not len(rows):
        return None
    tables = dict(rows if isinstance(rows, Mapping) else enumerate(rows))

    def is_table(entry: Any) -> bool:
        kinds = "iloc", "dims", "to_pydict", "get_columns"
        return getattr(entry, "ndim", 0) > 1 or any(hasattr(entry, k) for k in kinds)

    if not any(map(is_table, tables.values())):
        return None
    are_series = all(getattr(entry, "ndim", 0) == 1 for entry in tables.values())
    is_by_row = isinstance(rows, Mapping) and are_series and _keys_are_rows(rows, count)
    return None if is_by_row else tables


def _keys_are_rows(series: Mapping[Any, Any], count: int | None) -> bool:
    """Tell a dict of days, each with its hours, from one of a price and a demand by day."""
    if not all(isinstance(meaning(key), str) for key in series):
        return True
    index = getattr(labelled_vector(next(iter(series.values()))), "index", None)
    are_dated = getattr(index, "inferred_type", "").startswith(("date", "period"))
    if are_dated or count is None or len(series) <= count:
        return False
    warn(
        f"The keys {listing(series)} were taken for the observed rows. If each Series is "
        "a table, pass a list of them. To silence this, pass a DataFrame."
    )
    return True


def _as_pandas(rows: Any, what: str) -> tuple[Any, bool, bool]:
    """Return a Series or DataFrame, and whether its rows and its columns had labels."""
    import pandas as pd

    if (columns := table_columns(rows, what)) is not None:
        frame = pd.DataFrame(columns)
        naming = next((n for n, cells in columns.items() if _names_rows(cells)), None)
        if naming is None:
            return frame, False, True
        return frame.set_index(naming), True, True
    if is_data_array(rows) and rows.ndim:
        first, *others = rows.dims
        table = (rows.stack(_items=others) if len(others) > 1 else rows).to_pandas()
        has_columns = any(name in rows.indexes for name in others)
        return table, first in rows.indexes, has_columns
    if isinstance(rows, pd.Series | pd.DataFrame):
        return rows, True, True
    try:
        if hasattr(rows, "items"):
            return _from_mapping({k: labelled_vector(row) for k, row in rows.items()})
        if all(isinstance(row, Mapping) for row in rows[:1]) and len(rows):
            return pd.DataFrame(list(rows)), False, True
        cells = as_array(rows)
        return (pd.Series if cells.ndim == 1 else pd.DataFrame)(cells), False, False
    except (TypeError, ValueError, IndexError):
        raise FuzzyRandomError(
            f"{what} must be one or more equally long rows of numbers, such as a DataFrame."
        ) from None


def _from_mapping(rows: dict[Any, Any]) -> tuple[Any, bool, bool]:
    """Read a row for each key, or a number for each pair of a row and a column."""
    import pandas as pd

    if any(np.iterable(row) and not isinstance(row, str) for row in rows.values()):
        has_columns = all(hasattr(row, "items") for row in rows.values())
        return pd.DataFrame(list(rows.values()), as_index(rows)), True, has_columns
    if rows and all(isinstance(key, tuple) and len(key) > 1 for key in rows):
        nested: dict[Any, dict[Any, Any]] = {}
        for (row, *column), value in rows.items():
            label = tuple(column) if len(column) > 1 else column[0]
            nested.setdefault(row, {})[label] = value
        return _from_mapping(nested)
    return pd.Series(rows), True, False


def _names_rows(cells: list[Any]) -> bool:
    """Return whether a column of a table without an index can serve as one."""
    is_label = all(isinstance(cell, TEXT_OR_TIME) for cell in cells)
    return is_label and len(set(cells)) == len(cells)


def _numbers(frame: Any, what: str, is_series: bool) -> Array:
    import pandas as pd

    values = np.empty(frame.shape)
    for j, (name, cells) in enumerate(frame.items()):
        place = "" if is_series else f" in the column {name!r}"
        kind = pd.api.types.infer_dtype(cells)
        if kind not in _NUMERIC:
            examples = [
                c for c in cells.head(1000).dropna() if not isinstance(c, int | float)
            ]
            raise FuzzyRandomError(
                f"{what} have text or other entries that are no numbers{place}, such as "
                f"{listing(examples[:1] or [kind])}. Leave that column out, make it the index, "
                "or convert it to numbers."
            )
        values[:, j] = cells.to_numpy(dtype=float, na_value=np.nan)
        if not (is_finite := np.isfinite(values[:, j])).all():
            row = frame.index[[is_finite.argmin()]].tolist()[0]
            raise FuzzyRandomError(
                f"{what} have a missing or infinite value{place}, in the row {row!r}. Fill "
                "it in, or drop that row from every table."
            )
    return values
