"""Settle, refuse or warn of figures that parse but may not mean what they seem to.

A percentage, for example, may be in the figures' own unit, or a share of the centre.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.fuzzy.numbers import first_disorder
from pyomo_fuzzyrandom.tables.column import LITERAL_PERCENT, Column
from pyomo_fuzzyrandom.tables.figures import is_percentage, readings
from pyomo_fuzzyrandom.tables.layout.vocabulary import SPREADS
from pyomo_fuzzyrandom.tables.units import says_percent

Figures = Mapping[str, Array]
Columns = Mapping[str, Column]

_BRACKETED_GROUPS = re.compile(r"\(\s*(\d+(?:[,\s]\d+)+)(?:\.\d*)?\s*\)")
# A plain figure this many times the largest percentage is more likely a percentage too.
_OUT_OF_SCALE = 3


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


def settle_percentages(
    figures: dict[str, Array], columns: Columns, in_one_cell: bool
) -> dict[str, Array]:
    """Return the figures in the centre's units, or refuse them if that has two readings."""
    signed = {role: columns[role].where(is_percentage) for role in figures}
    headed = {role: columns[role].under(says_percent) for role in figures}
    core = next(role for role in ("center", "core_low", "low") if role in figures)
    plain_core = ~headed[core] & ~signed[core].any()
    _warn_of_literal_signs(columns, core)
    shares = {role: plain_core & (signed[role] | headed[role]) for role in figures}
    if not np.any(list(shares.values())):
        _check_signs(figures, columns, signed, np.any(list(headed.values())))
        return figures
    spreads = [role for role in figures if role in SPREADS and not in_one_cell]
    is_mixed = any((plain_core & ~shares[r] & (figures[r] != 0)).any() for r in spreads)
    settled = dict(figures)
    for role, values in figures.items():
        # Centres, or spreads without a sign, may be fractions if none exceeds 1.
        largest = np.abs(values[shares[role] & ~signed[role]]).max(initial=0)
        are_fractions = np.abs(figures[core]).max() <= 1 or 0 < largest < 1
        columns[role].refuse(
            shares[role] & (is_mixed or are_fractions or role not in SPREADS),
            "a percentage could mean a share of the centre, or hundredths. Write it in "
            "the centre's units, or both as percentages.",
        )
        if shares[role].any():
            base = figures.get("core_high" if role == "right" else core, figures[core])
            sizes = np.abs(values) if role == "left" else values  # a fall of -10%
            percent = np.where(signed[role], 100 * sizes, sizes)
            settled[role] = np.where(shares[role], percent * np.abs(base) / 100, values)
    return settled


def _check_signs(
    figures: Figures, columns: Columns, signed: Figures, is_headed: object
) -> None:
    """Refuse a plain figure among percentages, unless it is clearly a fraction."""
    percentages = np.concatenate([figures[role][signed[role]] for role in figures])
    if not len(percentages):
        return
    largest_fraction = 0.0 if is_headed else _OUT_OF_SCALE * np.abs(percentages).max()
    for role, values in figures.items():
        columns[role].refuse(
            ~signed[role] & (np.abs(values) > largest_fraction),
            "beside cells with a % sign, this could be {value:g} or {value:g}%. "
            "Write the sign in every cell of the fuzzy numbers, or in none.",
            value=values,
        )


def _warn_of_literal_signs(columns: Columns, core: str) -> None:
    def shown(role: str) -> Array:
        return columns[role].where(lambda c: getattr(c, "sign", "") == LITERAL_PERCENT)

    if role := next((r for r in columns if (shown(r) & ~shown(core)).any()), None):
        warn(
            f"{columns[role].place(int(shown(role).argmax()))}: the format adds % as mere text, "
            "so the plain number was read. For a share of the centre, put % in the heading."
        )
