"""From the long layout, a row for each scenario and item, to arrays."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.tables.figures import read_figures
from pyomo_fuzzyrandom.tables.headings import Headings
from pyomo_fuzzyrandom.tables.plausibility import check_figures
from pyomo_fuzzyrandom.tables.sheet import Column
from pyomo_fuzzyrandom.tables.sources import Grid

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f"))
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")  # 007 is a code, and stays text
_EMPTY_LABEL = (
    "the cell is empty. Write a name there (pandas keeps the name NA only with "
    "keep_default_na=False), or list the item columns in index=."
)


def arrange(
    grid: Grid, headings: Headings, decimal: str | None
) -> tuple[Scenarios, dict[str, Any]]:
    """Return the scenarios and the other arguments of `FuzzyRandom`."""
    roles, keys = headings.assign(grid.headings, grid.heading_place)
    columns = _columns(grid, [*roles.values(), *keys])
    named = {role: columns[j] for role, j in roles.items()}
    indices = [columns[j] for j in keys if _is_in_use(columns[j])]
    scenario = named.pop("scenario")
    figures = read_figures(named, decimal, grid.commas)
    shares = figures.pop("probability")
    check_figures(figures, named)
    rows, names = _labels(scenario)
    places, items = _items(indices, len(rows))
    _check_pairs(rows, places, names, items, [scenario, *indices])
    scenarios = _scenarios(names, rows, shares, named["probability"])
    order = np.empty(len(rows), dtype=int)
    order[rows * len(items) + places] = np.arange(len(rows))
    arguments: dict[str, Any] = {
        role: v[order].reshape(len(names), -1) for role, v in figures.items()
    }
    return scenarios, arguments | {"index": items if indices else None}


def _cleaned(value: Any) -> Any:
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.number) else value
    if not value.isascii():
        value = unicodedata.normalize(
            "NFC", value.translate(_INVISIBLE).replace("\xa0", " ")
        )
    return value.strip()


def _columns(grid: Grid, wanted: list[int]) -> dict[int, Column]:
    """Return the wanted columns, without the rows that are empty in all of them."""
    columns, used = {}, np.zeros(len(grid.cells), dtype=bool)
    for j in wanted:
        cells = grid.cells.iloc[:, j]
        if pd.api.types.infer_dtype(cells).startswith("mixed"):  # True would pass for 1
            cells = cells.map(
                lambda cell: str(cell) if isinstance(cell, bool) else cell
            )
        codes, distinct = pd.factorize(cells)
        values = [
            *map(_cleaned, distinct.tolist()),
            "",
        ]  # the code of a missing cell is -1
        heading = str(grid.headings[j]).strip() or f"number {j + 1}, with no heading"
        columns[j] = Column(grid.origin, heading, [], codes, values)
        used |= np.array([value != "" for value in values])[codes]
    if not used.any():
        raise FuzzyRandomError(
            f"{grid.heading_place}: no data follows the headings. Add its rows."
        )
    rows = grid.cells.index[used]
    return {j: replace(c, rows=rows, codes=c.codes[used]) for j, c in columns.items()}


def _is_in_use(column: Column) -> bool:
    position = column.first(np.array([value != "" for value in column.values]))
    if position is not None and column.heading.endswith("with no heading"):
        raise column.error(
            position,
            f"{column.cell(position)!r} stands outside the table. Give the column a heading, "
            "name the item columns with index=, or quote a cell that holds the separator.",
        )
    return position is not None


def _label(value: Any) -> Hashable:
    whole = (
        _INTEGER.fullmatch(value)
        if isinstance(value, str)
        else isinstance(value, float) and value.is_integer()
    )
    return int(value) if whole else value


def _labels(column: Column) -> tuple[Array, list[Hashable]]:
    """Return codes and labels. An empty cell repeats the one above, as if merged."""
    numbers: dict[Hashable, int] = {"": -1}
    codes = np.array(
        [numbers.setdefault(_label(v), len(numbers) - 1) for v in column.values]
    )[column.codes]
    empty = codes < 0
    if empty[0]:
        raise column.error(0, _EMPTY_LABEL)
    codes, used = pd.factorize(
        codes[np.maximum.accumulate(np.where(empty, 0, np.arange(len(codes))))]
    )
    labels = list(numbers)[1:]
    return codes, [labels[i] for i in used]


def _items(columns: list[Column], count: int) -> tuple[Array, list[Hashable]]:
    places, items = np.zeros(count, dtype=np.int64), [()]
    for column in columns:
        codes, labels = _labels(column)
        places, pairs = pd.factorize(places * len(labels) + codes)
        items = [
            (*items[i], labels[j])
            for i, j in zip(*np.divmod(pairs, len(labels)), strict=True)
        ]
    return places, [item[0] if len(item) == 1 else item for item in items]


def _scenarios(
    names: list[Hashable], rows: Array, shares: Array, column: Column
) -> Scenarios:
    given = np.flatnonzero(~np.isnan(shares))
    first = np.full(len(names), -1)
    first[rows[given[::-1]]] = given[::-1]
    if (first < 0).any():
        k = int(first.argmin())
        raise column.error(
            int((rows == k).argmax()),
            f"the scenario {names[k]!r} has no probability. Write one there.",
        )
    if len(outside := given[(shares[given] < 0) | (shares[given] > 1)]):
        raise column.error(
            outside[0],
            f"{shares[outside[0]]:g} is no probability. Write it from 0 to 1, or with %.",
        )
    if len(
        differing := given[np.abs(shares[given] - shares[first[rows[given]]]) > 1e-12]
    ):
        here = differing[0]
        there = first[rows[here]]
        raise column.error(
            here,
            f"the scenario {names[rows[here]]!r} has the probability {shares[here]:g} here and "
            f"{shares[there]:g} in row {column.rows[there]}. Give it one, and name the "
            "scenario on the first row of its group.",
        )
    try:
        return Scenarios(dict(zip(names, shares[first], strict=True)))
    except FuzzyRandomError as error:
        where = listing(column.rows[first].tolist())
        raise FuzzyRandomError(
            f"{column.origin}, rows {where}, column {column.heading!r}: {error}"
        ) from None


def _check_pairs(
    rows: Array,
    places: Array,
    names: list[Hashable],
    items: list[Hashable],
    columns: list[Column],
) -> None:
    pairs, column = rows * len(items) + places, columns[-1]
    if (repeated := pd.Series(pairs).duplicated().to_numpy()).any():
        here = int(repeated.argmax())
        there = int((pairs == pairs[here]).argmax())
        for position in (here, there):
            if column.cell(position) == "":
                raise column.error(position, _EMPTY_LABEL)
        item = f" and item {items[places[here]]!r}" if len(columns) > 1 else ""
        raise column.error(
            here,
            f"scenario {names[rows[here]]!r}{item} is repeated from row "
            f"{column.rows[there]}. Keep one of the rows.",
        )
    if len(pairs) < len(names) * len(items):
        j = int(np.bincount(places).argmin())
        k = np.setdiff1d(np.arange(len(names)), rows[places == j])[0]
        raise column.error(
            int((places == j).argmax()),
            f"the item {items[j]!r} is missing from the scenario {names[k]!r}, which starts in row "
            f"{column.rows[int((rows == k).argmax())]}. Add that row, correct a misspelt name, "
            "or list the item columns in index=.",
        )
