"""Numbers as people write them: decimal commas, groups of thousands, percentages."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH
from pyomo_fuzzyrandom.tables.column import PERCENT, Column, Formatted
from pyomo_fuzzyrandom.tables.units import CURRENCY, says_percent

_NAMES = {".": "a decimal point", ",": "a decimal comma"}
_GAPS = " '\u2019\xa0\u202f\u2009"
_MONEY = rf"\s*(?:{CURRENCY})?\s*"
# A number with its signs, which accountants write as brackets or after it.
_DRESSED = re.compile(
    rf"{_MONEY}(\(?)\s*([+-]?){_MONEY}([+-]?)(.*?)(-?){_MONEY}(%?)\s*(\)?){_MONEY}",
    re.DOTALL,
)
# Accountants write 0 as a dash beside the currency.
_NOTHING = re.compile(rf"(?:{CURRENCY})\s*-+\s*|\s*-+\s*(?:{CURRENCY})")
_PLAIN = FULL_WIDTH | {0x2212: ord("-"), 0x2013: ord("-"), 0xFFE5: ord("¥")}
_FRACTION = re.compile(r"(\d+)\s*/\s*([1-9]\d*)")


def _pattern(mark: str) -> re.Pattern[str]:
    gap = f"(?P<gap>[{_GAPS}{',' if mark == '.' else '.'}])"
    # Groups of three, or of two before the last as in India.
    grouped = rf"[1-9]\d{{0,2}}(?={gap})(?:(?:(?P=gap)\d{{3}})+|(?:(?P=gap)\d\d)+(?P=gap)\d{{3}})"
    return re.compile(
        rf"(?P<whole>{grouped}|\d*)(?:[{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d{{1,3}})?"
    )


_PATTERNS = {mark: _pattern(mark) for mark in _NAMES}


def parse(cell: Any, mark: str) -> float:
    """Return a cell's number under one decimal mark, or NaN if it is none."""
    if isinstance(cell, Formatted):
        return cell.value
    if not isinstance(cell, str):
        is_number = isinstance(cell, numbers.Real | Decimal)
        return float(cell) if is_number and not isinstance(cell, bool) else math.nan
    if not cell.isascii():
        cell = cell.translate(_PLAIN)
    if cell.replace(mark, "", 1).isdecimal():
        return float(cell.replace(mark, "."))
    digits = cell.split("," if mark == "." else ".")
    if len(digits) == 2 and len(digits[1]) != 3 and "".join(digits).isdecimal():
        # Both marks are tried, so half of all calls end here and merit a short cut.
        return math.nan
    if not any(map(str.isdecimal, cell)):
        return 0.0 if _NOTHING.fullmatch(cell) else math.nan
    dressed = _DRESSED.fullmatch(cell)
    assert dressed
    opening, sign, late_sign, body, last_sign, percent, closing = dressed.groups()
    match = _PATTERNS[mark].fullmatch(body)
    signs = opening + sign + late_sign + last_sign
    is_well_signed = len(signs) <= 1 and len(opening) == len(closing)
    if not (match and (match["whole"] or match["part"]) and is_well_signed):
        return math.nan
    whole = match["whole"].replace(match["gap"] or " ", "")
    power = int((match["power"] or "e0")[1:]) - 2 * len(percent)
    size = float(f"{whole or 0}.{match['part'] or 0}e{power}")
    return -size if signs in ("(", "-") else size


def readings(cell: Any) -> list[float]:
    """Return the numbers that a cell can be, under either decimal mark."""
    if fraction := isinstance(cell, str) and _FRACTION.fullmatch(cell):
        return [int(fraction[1]) / int(fraction[2])]
    return [number for mark in _NAMES if math.isfinite(number := parse(cell, mark))]


def is_percentage(cell: Any) -> bool:
    """Return whether a cell is shown as a percentage."""
    if isinstance(cell, Formatted):
        return cell.sign == PERCENT
    return isinstance(cell, str) and ("%" in cell or "\uff05" in cell)


def read_figures(
    columns: Mapping[str, Column], decimal: str | None, commas: bool
) -> dict[str, Array]:
    """Return each column's numbers, with NaN for an empty cell.

    One decimal mark must fit the whole table. ``commas`` says that commas separate the
    cells, in which case the point in 1.234 is taken as a decimal point.
    """
    marks = [decimal] if decimal else list(_NAMES)
    read = {
        mark: {role: _read(role, column, mark) for role, column in columns.items()}
        for mark in marks
    }
    misfits = dict.fromkeys(marks, 0)
    for role, column in columns.items():
        failed: Any = ~column.empty & ~np.isfinite([read[mark][role] for mark in marks])
        column.refuse(failed.all(axis=0), "{cell!r} is not a number. Write one there.")
        for mark, cells in zip(marks, failed, strict=True):
            misfits[mark] += int(cells.sum())
    mark = min(marks, key=misfits.__getitem__)
    other = marks[-1] if mark == marks[0] else marks[0]
    for role, column in columns.items():
        ours, theirs = read[mark][role], read[other][role]
        mixed = f"has {_NAMES[other]}, but other cells have {_NAMES[mark]}"
        is_other = np.isnan(ours) & ~np.isnan(theirs)
        column.refuse(is_other, f"{{cell!r}} {mixed}. Use one of them throughout.")
        unsure = np.isfinite(ours) & (ours != theirs) & (not misfits[other])
        if commas and unsure.any():
            unsure &= column.where(lambda value: "," in str(value))
        fault = "{cell!r} could be {a:g} or {b:g}. Pass decimal='.' or decimal=','."
        column.refuse(unsure, fault, a=ours, b=theirs)
    return read[mark]


def _read(role: str, column: Column, mark: str) -> Array:
    cells = list(column.values)
    for i in column.written:
        cells[i] = parse(cells[i], mark)
    figures = np.array(cells, dtype=float)
    if role == "probability":
        for i, value in enumerate(column.values):
            if fraction := _FRACTION.fullmatch(str(value)):
                figures[i] = int(fraction[1]) / int(fraction[2])
        plain = ~column.flags(is_percentage)
        if column.under(says_percent).any() and (figures[plain] > 1).any():
            figures[plain] /= 100
    return figures[column.codes]
