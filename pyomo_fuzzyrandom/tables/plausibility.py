"""Refuse, or warn of, figures that parse but may not mean what they seem to."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.fuzzy.numbers import first_disorder
from pyomo_fuzzyrandom.tables.column import Column
from pyomo_fuzzyrandom.tables.figures import readings

Figures = Mapping[str, Array]
Columns = Mapping[str, Column]

_BRACKETED_GROUPS = re.compile(r"\(\s*(\d+(?:[,\s]\d+)+)(?:\.\d*)?\s*\)")


def check_figures(figures: Figures, columns: Columns) -> None:
    """Check the parts of the fuzzy numbers; both arguments are keyed by part."""
    for role, values in figures.items():
        column = columns[role]
        column.refuse(np.isnan(values), "the cell is empty. Write a number there.")
        if (values < 0).any():  # "(100,110,125)" is an accountant's negative number too
            column.refuse(
                column.where(_could_be_a_list),
                "{cell!r} could be several numbers or {value:,.10g}. Give each part of a "
                "fuzzy number a column, or write a minus sign.",
                value=values,
            )
    if fault := first_disorder(figures):
        role, (position,), rule = fault
        raise columns[role].error(position, f"{role} {rule}")
    _warn_of_ends_as_spreads(figures, columns)


def check_interval(figures: Figures, keys: list[Column]) -> None:
    """Refuse to take the centres, under an unknown heading, for the names of items."""
    for key in keys:
        firsts = [(readings(value) or [np.nan])[0] for value in key.values]
        numbers = np.array(firsts)[key.codes]
        if ((figures["low"] <= numbers) & (numbers <= figures["high"])).all():
            raise key.error(
                0,
                "this column lies between low and high, so it could hold the centres, or name "
                "the items of intervals. Say which with "
                f"columns={ {key.heading(): 'center'} } or index=.",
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


def _warn_of_ends_as_spreads(figures: Figures, columns: Columns) -> None:
    if "left" not in figures:
        return
    cores = [figures[r] for r in ("center", "core_low", "core_high") if r in figures]
    below, above = cores[0] - figures["left"], figures["right"] - cores[-1]
    margins = np.minimum(below, above)
    if (margins >= 0).all() and (margins > 0).any():
        warn(
            f"{columns['left'].origin}: left < centre < right in every row, which looks like "
            "ends, but they were read as spreads: distances from the centre. If they are "
            "ends, call them low and high in the table."
        )
