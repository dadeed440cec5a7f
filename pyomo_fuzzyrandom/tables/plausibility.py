"""Refuse, or warn of, figures that parse but may not mean what they seem to."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.fuzzy.numbers import first_disorder
from pyomo_fuzzyrandom.tables.column import Column
from pyomo_fuzzyrandom.tables.figures import is_percentage, readings

Figures = Mapping[str, Array]
Columns = Mapping[str, Column]

_BRACKETED_GROUPS = re.compile(r"\(\s*(\d+(?:[,\s]\d+)+)(?:\.\d*)?\s*\)")
# A plain figure this many times the largest percentage is more likely a percentage too.
_OUT_OF_SCALE = 3


def check_figures(figures: Figures, columns: Columns) -> None:
    """Check the parts of the fuzzy numbers; both arguments are keyed by part."""
    for role, values in figures.items():
        if (empty := np.isnan(values)).any():
            raise columns[role].error(
                int(empty.argmax()),
                "the cell is empty. Write a number there; if it has a formula, open the "
                "workbook and save it, so that the value is stored.",
            )
        _check_brackets(values, columns[role])
    _check_percentages(figures, columns)
    if fault := first_disorder(figures):
        role, (position,), rule = fault
        raise columns[role].error(position, f"{role} {rule}")
    _warn_of_ends_as_spreads(figures, columns)


def check_interval(figures: Figures, keys: list[Column]) -> None:
    """Refuse to take the centres, under an unknown heading, for the names of items."""
    for key in keys:
        numbers = np.array([(readings(value) or [np.nan])[0] for value in key.values])[
            key.codes
        ]
        if ((figures["low"] <= numbers) & (numbers <= figures["high"])).all():
            raise key.error(
                0,
                "this column lies between low and high, so it could hold the centres, or name "
                "the items of intervals. Say which with "
                f"columns={ {key.heading: 'center'} } or index=.",
            )


def _check_brackets(values: Array, column: Column) -> None:
    """Tell "(100,110,125)", a triangle, from an accountant's negative number."""
    if not (values < 0).any():
        return
    lists = column.flags(_could_be_a_list)
    if (position := column.first(lists)) is not None:
        raise column.error(
            position,
            f"{column.cell(position)!r} could be several numbers or {values[position]:,.10g}. "
            "Give each part of a fuzzy number a column, or write a minus sign.",
        )


def _could_be_a_list(cell: object) -> bool:
    match = isinstance(cell, str) and _BRACKETED_GROUPS.fullmatch(cell)
    if not match:
        return False
    groups = re.findall(r"\d+", match[1])
    numbers = [int(group) for group in groups]
    if numbers != sorted(numbers):
        return False
    # Any "(1,200)" is a rising pair, so a pair counts only if its ends are near.
    return len(groups) > 2 or (len(groups[1]) == 3 and numbers[1] <= 2 * numbers[0])


def _check_percentages(figures: Figures, columns: Columns) -> None:
    signed = {role: columns[role].where(is_percentage) for role in figures}
    headed = {
        role: columns[role].under(lambda heading: "%" in heading) for role in figures
    }
    core = next(role for role in ("center", "core_low", "low") if role in figures)
    plain_core = ~headed[core] & ~signed[core].any()
    for role in figures:
        if (unsure := plain_core & (headed[role] | signed[role])).any():
            raise columns[role].error(
                int(unsure.argmax()),
                "a percentage could mean a share of the centre, or hundredths. Write it in "
                "the centre's units, or both as percentages.",
            )
    percentages = np.concatenate([figures[role][signed[role]] for role in figures])
    if not len(percentages):
        return
    is_headed = any(cells.any() for cells in headed.values())
    largest_fraction = 0.0 if is_headed else _OUT_OF_SCALE * np.abs(percentages).max()
    for role, values in figures.items():
        if (unsure := ~signed[role] & (np.abs(values) > largest_fraction)).any():
            value = values[unsure][0]
            raise columns[role].error(
                int(unsure.argmax()),
                f"beside cells with a % sign, this could be {value:g} or {value:g}%. "
                "Write the sign in every cell of the fuzzy numbers, or in none.",
            )


def _warn_of_ends_as_spreads(figures: Figures, columns: Columns) -> None:
    if "left" not in figures:
        return
    cores = [figures[r] for r in ("center", "core_low", "core_high") if r in figures]
    below, above = cores[0] - figures["left"], figures["right"] - cores[-1]
    margins = np.minimum(below, above)
    if (margins >= 0).all() and (margins > 0).any():
        left, right = columns["left"], columns["right"]
        warn(
            f"{left.origin}: left < centre < right in every row, which looks like ends, "
            "but they were read as spreads: distances from the centre. If they are ends, "
            f"pass columns={ {left.heading: 'low', right.heading: 'high'} }."
        )
