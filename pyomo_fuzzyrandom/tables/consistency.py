"""Refuse a table whose figures are in different currencies or units."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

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
_Aspect = Callable[[Unit], object]
# What the figures of one item agree on. A unit may say less, as EUR does beside EUR/t.
_ASPECTS: list[_Aspect] = [
    lambda unit: unit.scale or "1",
    lambda unit: unit.measures,
    lambda unit: "money" if unit.currency else unit.measures and "no money",
]
_REMEDY = "Nothing is converted, so write all the figures in one"


def split_off_units(keys: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns that name the items, and those that hold their units.

    A column headed "unit" may list power stations, so its cells must look like units too.
    """

    def holds_units(key: Column) -> bool:
        cells = [cell for cell in key.compact().values if cell != ""]
        are_units = 2 * sum(unit_of(cell) is not None for cell in cells) >= len(cells)
        return are_units and (len(keys) > 1 or len(cells) == 1)

    units = [k for k in keys if _UNIT_HEADING.fullmatch(k.heading()) and holds_units(k)]
    return [key for key in keys if key not in units], [key.filled() for key in units]


def check_units(
    figures: Sequence[Column], units: Sequence[Column], items: Array
) -> None:
    """Check the columns of figures and of units; ``items`` numbers the item of each row.

    Money must be the same throughout. Other units may differ from item to item.
    """
    stated = [_of_headings(column) for column in figures]
    in_cells = [_of_cells(column) for column in units]
    _check_currencies([*stated, *in_cells, *figures])
    _check_alike([*stated, *in_cells], np.zeros_like(items), _scale_of_money, "")
    for columns in (stated, *([column] for column in in_cells)):
        for aspect in _ASPECTS:
            _check_alike(columns, items, aspect, " for one item")


def _of_cells(column: Column) -> Column:
    units = [unit_of(v) or Unit(str(v), measures=(str(v),)) for v in column.values]
    return column.holding(units, column.codes)


def _of_headings(column: Column) -> Column:
    """Return the unit that each cell's heading or the name of its sheet states, or ``None``."""
    units = [
        unit_in(heading) or unit_in(origin.partition(", sheet ")[2])
        for origin, heading in column.homes
    ]
    return column.holding(units, column.home)


def _check_currencies(columns: Sequence[Column]) -> None:
    seen: list[str] = []
    for column in columns:
        shown = np.full(len(column.values), "", dtype=object)
        shown[column.written] = [_currency(column.values[i]) for i in column.written]
        firsts = pd.Series(shown[column.codes]).drop_duplicates()
        for position, currency in firsts[firsts != ""].items():
            if other := next((c for c in seen if not may_be_same(c, currency)), None):
                message = f"{currency} and {other} are mixed. {_REMEDY} currency."
                raise column.error(position, message)
            seen.append(currency)


def _currency(cell: object) -> str:
    if isinstance(cell, Unit):
        return cell.currency
    text = cell.sign if isinstance(cell, Formatted) else cell
    is_text = isinstance(text, str) and not text.replace(".", "", 1).isdecimal()
    return currency_in(str(text)) if is_text else ""


def _scale_of_money(unit: Unit) -> str:
    return unit.currency and (unit.scale or "1")


def _check_alike(
    units: list[Column], groups: Array, aspect: _Aspect, scope: str
) -> None:
    """Refuse two units in one group of rows that both have an aspect, and differ in it."""
    if len({aspect(u) for each in units for u in each.values if u and aspect(u)}) < 2:
        return
    firsts: dict[int, Unit] = {}
    for column in units:
        cells = np.flatnonzero(column.where(lambda unit: unit and aspect(unit)))
        pairs = pd.Series(groups[cells] * len(column.values) + column.codes[cells])
        for i in cells[~pairs.duplicated()].tolist():
            unit = column.cell(i)
            if aspect(first := firsts.setdefault(groups[i], unit)) != aspect(unit):
                mixed = f"{unit.text} and {first.text} are mixed{scope}"
                raise column.error(i, f"{mixed}. {_REMEDY} unit.")
