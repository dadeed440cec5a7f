"""A whole fuzzy number in one cell: 90 ± 9, (81, 90, 99), 81 to 99, or 90 (81-99)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH
from pyomo_fuzzyrandom.tables.column import Column
from pyomo_fuzzyrandom.tables.figures import readings

# A cell gives ends or spreads. The others are then the core's ends, or 0.
PARTS = ("low", "core_low", "core_high", "high", "left", "right")
_PLUS_MINUS = re.compile(r"(.+?)\s*\(?(?:±|\+\s*/?\s*[-\u2212])\s*(.+?)\)?")
_UP_AND_DOWN = re.compile(
    r"(.+?)\s*\(?([-+\u2212])([^-+\u2212/]+?)\s*[/;]?\s*([-+\u2212])([^-+\u2212]+?)\)?"
)
_RANGE = re.compile(r"(.+?)(?: to | - |\s*(?:\u2013|\u2026|\.\.\.?|~)\s*)(.+)")
# A bare hyphen also stands in dates and codes, so the ends must rise.
_HYPHENATED = re.compile(r"(-?[^-]+)-(-?[^-]+)")
_WITH_RANGE = re.compile(r"(.+?)\s*([(\[].+[)\]])")
_BRACKETED = re.compile(r"[(\[{<](.+)[)\]}>]")
_SEPARATORS = [re.compile(s) for s in (r"\s*[;|/]\s*", r"\s*,\s+", ",", r"\s+")]
_DATE = re.compile(r"\d\d?/\d\d?/\d{4}|\d{4}/\d\d?/\d\d?")


def split(cell: Any) -> tuple[str, ...] | None:
    """Return the text of each of the `PARTS`, if the cell is an estimate."""
    if not isinstance(cell, str) or len(cell) > 200:
        return None
    text = cell.translate(FULL_WIDTH)
    bracketed = _BRACKETED.fullmatch(text)
    inner = bracketed[1].strip() if bracketed else text
    if (match := _PLUS_MINUS.fullmatch(inner)) and _are_figures(match.groups()):
        return (*[match[1]] * 4, match[2], match[2])
    if (match := _UP_AND_DOWN.fullmatch(inner)) and _are_figures(match.group(1, 3, 5)):
        if (match[2] == "+") == (match[4] == "+"):
            return None
        spreads = match.group(5, 3) if match[2] == "+" else match.group(3, 5)
        return (*[match[1]] * 4, *spreads)
    match = _WITH_RANGE.fullmatch(text)
    if match and readings(match[1]):
        ends = _listed(match[2][1:-1].strip(), "[")
        if len(ends) == 2:
            return ends[0], match[1], match[1], ends[1], "0", "0"
    match _listed(inner, text[0] if bracketed else ""):
        case [low, high]:
            return low, low, high, high, "0", "0"
        case [low, center, high]:
            return low, center, center, high, "0", "0"
        case [low, core_low, core_high, high]:
            return low, core_low, core_high, high, "0", "0"
    return None


def is_figure(cell: Any) -> bool:
    """Return whether a cell is a number or an estimate."""
    return bool(readings(cell) or split(cell))


def is_range(cell: Any) -> bool:
    """Return whether a cell is written as a range, as labels such as age groups are too."""
    return isinstance(cell, str) and bool(_RANGE.fullmatch(cell) or _hyphenated(cell))


def split_column(column: Column) -> dict[str, Column]:
    """Return a column for each of the `PARTS`. Any other cell counts as a crisp number."""
    cells = [
        split(cell) or (cell, cell, cell, cell, "0", "0") for cell in column.values
    ]
    return {
        part: column.holding(values, column.codes)
        for part, values in zip(PARTS, zip(*cells, strict=True), strict=True)
    }


def split_ranges(column: Column) -> dict[str, Column]:
    """Return the columns "low" and "high" for a column of ranges such as 81 to 99."""

    def has_two_ends(cell: Any) -> bool:
        ends = split(cell) or ()
        return ends[:3:2] == ends[1:4:2] and ends[4:] == ("0", "0")

    fault = "{cell!r} is not a range. Write it as in 81 to 99."
    column.refuse(~column.where(has_two_ends), fault)
    parts = split_column(column)
    return {"low": parts["low"], "high": parts["high"]}


def merged(figures: Mapping[str, Array]) -> dict[str, Array]:
    """Return the arguments of `FuzzyRandom` for the figures of the `PARTS`."""
    low, high = figures["core_low"], figures["core_high"]
    return {
        "core_low": low,
        "core_high": high,
        "left": figures["left"] + (low - figures["low"]),
        "right": figures["right"] + (figures["high"] - high),
    }


def _hyphenated(text: str) -> list[str]:
    """Return the ends of 80-100; but none of 2025-2026, 2025-01 or 007-120."""
    match = _HYPHENATED.fullmatch(text)
    if not match or not _are_figures(match.groups()) or readings(text):
        return []
    low, high = (readings(end) for end in match.groups())
    is_code = any(re.match(r"0\d", end) for end in match.groups())
    is_season = 1900 < low[0] < 2200 and match[1].isdecimal() and high[0] == low[0] + 1
    return [] if is_code or is_season or min(low) > max(high) else list(match.groups())


def _listed(text: str, bracket: str) -> list[str]:
    if ends := _hyphenated(text):
        return ends
    if (match := _RANGE.fullmatch(text)) and _are_figures(match.groups()):
        return list(match.groups())
    if _DATE.fullmatch(text):
        return []
    # Bare commas and spaces also stand inside numbers, so they count only in brackets.
    for separator in _SEPARATORS[: None if bracket else 2]:
        if len(pieces := separator.split(text)) > 1:
            is_one_number = len(pieces) == 2 and bracket != "[" and readings(text)
            return pieces if _are_figures(pieces) and not is_one_number else []
    return []


def _are_figures(pieces: Any) -> bool:
    return all(map(readings, pieces))
