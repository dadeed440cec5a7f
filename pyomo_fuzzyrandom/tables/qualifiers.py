"""Every word in the heading of a figure is understood, or else the user is told of it.

A word is understood if it names the figure's scenario, item, part or unit, or the
quantity that all the parts describe, such as "price".
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.tables.column import Column
from pyomo_fuzzyrandom.tables.estimates import split
from pyomo_fuzzyrandom.tables.layout import vocabulary
from pyomo_fuzzyrandom.tables.layout.headings import Headings
from pyomo_fuzzyrandom.tables.layout.table import ESTIMATE
from pyomo_fuzzyrandom.tables.reshape import Long
from pyomo_fuzzyrandom.tables.units import IN_BRACKETS, unit_in


def check_headings(long: Long, words: Headings) -> None:
    """Refuse a statistic that qualifies a part, and warn of any other unknown word."""
    if ESTIMATE in long.parts:
        _check_listed_parts(long.parts[ESTIMATE], words)
    found, doubts = list(_unknown_words(long)), []
    # What all the parts have in common names the quantity, or its unit.
    common = set.intersection(*(set(own) for *_, own in found))
    for column, position, own in found:
        heading = column.heading(position)
        if len(long.parts) == 1:
            common = set(vocabulary.words_in(IN_BRACKETS.sub(" ", heading)))
        unknown = [word for word in own if word not in common]
        if (unknown or _qualifies(own)) and not words.is_explained(heading):
            message = (
                f"{' '.join(unknown or own)!r} in the heading is not understood. If it does "
                "not change what the figures mean, remove it, or name the column in columns=."
            )
            if _qualifies(unknown):
                raise column.error(position, f"{message} {vocabulary.NOT_THE_ENDS}")
            doubts.append(f"{column.place(position)}: {message}")
    if doubts:
        warn(doubts[0])


def _qualifies(words: list[str]) -> bool:
    """Return whether some words are a statistic or a percentage, and so no mere name."""
    return "%" in (text := " ".join(words)) or vocabulary.is_statistic(text)


def _unknown_words(long: Long) -> Iterator[tuple[Column, int, list[str]]]:
    """Yield the first cell under each heading, with the words that are not accounted for."""
    labels = [column.filled() for column in (long.scenario, *long.keys)]
    for part, column in long.parts.items():
        center = long.parts.get("center", column)
        for i in np.unique(column.home, return_index=True)[1].tolist():
            names = [label.cell(i) for label in labels]
            unit = unit_in(column.heading(i))
            # A scale or a measure that the centre lacks may well be another unit.
            is_plain = unit and not (unit.scale or unit.measures)
            if unit and (is_plain or unit_in(center.heading(i))):
                names += [] if _qualifies([unit.text]) else [unit.text]
            known = {word for name in names for word in vocabulary.words_in(name)}
            rest = vocabulary.beyond_part(column.heading(i), part)
            yield column, i, [word for word in rest if word not in known]


def _check_listed_parts(column: Column, words: Headings) -> None:
    """Refuse whole fuzzy numbers that are not written as their heading says."""

    def lists_spreads(heading: str) -> bool:
        parts = set(map(words.part, re.split(r"[()\[\],;/|]", heading))) - {None}
        has_sides = {"left", "right"} <= set(vocabulary.words_in(heading))
        return has_sides or (len(parts) > 1 and bool(parts & vocabulary.SPREADS))

    if (headed := column.under(lists_spreads)).any():
        column.refuse(
            headed & column.where(lambda c: (ends := split(c)) and ends[0] != ends[3]),
            "{cell!r} gives the ends, but the heading names spreads. Give each part a "
            "column, or write the cell as in 90 +11/-8.",
        )
