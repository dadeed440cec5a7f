"""Refuse a table whose figures are in different currencies or units."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.tables.column import Column, Formatted
from pyomo_fuzzyrandom.tables.units import (
    Unit,
    currency_in,
    may_be_same,
    unit_in,
    unit_of,
)

_UNIT_HEADING = re.compile(
    r"units?(?: of measure(?:ment)?)?|uom|currency|ccy|einheit|währung|unité", re.I
)
_REMEDY = "Nothing is converted, so write all the figures in one"


def split_off_units(keys: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns that name the items, and those that hold their units.

    A column headed "unit" may list power stations, so its cells must look like units too.
    """

    def holds_units(key: Column) -> bool:
        cells = [cell for cell in key.compact().values if cell != ""]
        are_units = 2 * sum(unit_of(cell) is not None for cell in cells) >= len(cells)
        return are_units and (len(keys) > 1 or len(cells) == 1)

    units = [k for k in keys if _UNIT_HEADING.fullmatch(k.heading) and holds_units(k)]
    return [key for key in keys if key not in units], [key.filled() for key in units]


def check_units(
    figures: Sequence[Column], units: Sequence[Column], items: Array
) -> None:
    """Check the columns of figures and of units; ``items`` numbers the item of each row.

    Money must be the same throughout. Other units may differ from item to item.
    """
    stated = [_of_headings(column) for column in figures]
    in_cells = [
        column.holding(
            [unit_of(v) or Unit(str(v), measures=(str(v),)) for v in column.values],
            column.codes,
        )
        for column in units
    ]
    _check_money([*stated, *in_cells], figures)
    _check_each_item(stated, items)
    for column in in_cells:
        _check_each_item([column], items)


def _of_headings(column: Column) -> Column:
    """Return the unit that each cell's heading or the name of its sheet states, or ``None``."""
    units = [
        unit_in(heading) or unit_in(origin.partition(", sheet ")[2])
        for origin, heading in column.homes
    ]
    return column.holding(units, column.home)


def _first_cells(column: Column) -> Iterator[tuple[int, Unit]]:
    """Yield the first position of each unit."""
    for code, position in zip(*np.unique(column.codes, return_index=True), strict=True):
        if column.values[code]:
            yield int(position), column.values[code]


def _check_money(stated: Sequence[Column], figures: Sequence[Column]) -> None:
    first: Unit | None = None
    currencies: list[tuple[str, Column, int]] = []
    for column in stated:
        for position, unit in _first_cells(column):
            if not unit.currency:
                continue
            if (first := first or unit).scale != unit.scale:
                message = f"{unit.text} and {first.text} are mixed. {_REMEDY} unit."
                raise column.error(position, message)
            currencies.append((unit.currency, column, position))
    for column in figures:
        currencies += [(c, column, i) for c, i in _currencies_of_cells(column)]
    seen: list[str] = []
    for currency, column, position in currencies:
        if other := next((c for c in seen if not may_be_same(c, currency)), None):
            message = f"{currency} and {other} are mixed. {_REMEDY} currency."
            raise column.error(position, message)
        seen += [] if currency in seen else [currency]


def _currencies_of_cells(column: Column) -> list[tuple[str, int]]:
    """Return each currency that the cells show, with its first position."""
    shown = np.full(len(column.values), "", dtype=object)
    for i in column.written:
        if isinstance(cell := column.values[i], Formatted):
            shown[i] = "" if "%" in cell.sign else cell.sign
        elif isinstance(cell, str) and not cell.replace(".", "", 1).isdecimal():
            shown[i] = currency_in(cell)
    firsts = ((c, column.first(shown == c)) for c in pd.unique(shown) if c)
    return sorted(
        ((c, i) for c, i in firsts if i is not None), key=lambda pair: pair[1]
    )


def _check_each_item(stated: Sequence[Column], items: Array) -> None:
    """Refuse an item whose figures have two different scales or measures.

    A unit that only says less, such as EUR beside EUR/t, is not a conflict.
    """
    for part in (lambda unit: unit.scale or "1", lambda unit: unit.measures):
        numbers: dict[object, int] = {}
        texts: dict[int, str] = {}
        known = np.zeros(items.max() + 1, dtype=int)
        for column in stated:
            codes = np.zeros(len(column.values), dtype=int)
            for i, unit in enumerate(column.values):
                if unit and part(unit):
                    codes[i] = numbers.setdefault(part(unit), len(numbers) + 1)
                    texts.setdefault(codes[i], unit.text)
            own = codes[column.codes]
            new = np.flatnonzero((own > 0) & (known[items] == 0))[::-1]
            known[items[new]] = own[new]
            if (differs := (own > 0) & (own != known[items])).any():
                i = int(differs.argmax())
                mixed = f"{column.cell(i).text} and {texts[known[items[i]]]} are mixed"
                raise column.error(i, f"{mixed} for one item. {_REMEDY} unit.")
