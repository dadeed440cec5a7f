"""Leave out what is not data: rows of units, footnotes, totals and means.

Leaving out figures gives a warning, unless they add up as a total should. Anything else
that is left out is only logged.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import listing, warn
from pyomo_fuzzyrandom.tables.column import Column, as_label
from pyomo_fuzzyrandom.tables.estimates import is_figure, split
from pyomo_fuzzyrandom.tables.figures import readings
from pyomo_fuzzyrandom.tables.files.sheet import as_rows, non_empty
from pyomo_fuzzyrandom.tables.layout.table import Table

logger = logging.getLogger(__name__)

_TOTAL = re.compile(
    r"\b(?:(?:grand|sub)[ -]?)?(?:totals?|totale?|sums?|summe|gesamt|somme)\b|[合小総]計",
    re.I,
)
_MEAN = re.compile(
    r"\b(?:weighted )?(?:average|avg|mean|expected(?: value)?|expectation)\b", re.I
)
_ALL = re.compile(r"all\b|overall\b", re.I)
_COUNT = re.compile(r"|#|n[or]\.?", re.I)
_UNIT = re.compile(r"|-+|units?:?|[(\[].*[)\]]", re.I)
_NOTE = re.compile(r"[*†‡#¹²³]|\(?\d\)|(?:source|note|remark|comment)s?\b|.*:\s", re.I)
_FIRST_ROWS, _LAST_ROWS = 3, 50  # where units and footnotes are looked for


def drop_units_and_footnotes(table: Table) -> None:
    """Remove rows of units, footnotes, empty rows and headings of sections."""
    figures = [f.column for f in table.figures] or [table.roles["probability"]]
    dropped = [*_units(table, figures), *_notes_and_gaps(table, figures)]
    table.body = table.body[~np.isin(np.arange(len(table.body)), dropped)]
    _drop_sections(table, figures)


def _drop_sections(table: Table, figures: list[int]) -> None:
    """Remove the rows that head groups of items, if the table starts with one.

    In any other table, a name without figures is an item whose figures are missing.
    """
    first = as_rows(table.body.iloc[:1, figures])
    if len(table.body) < 2 or set(first[0]) != {""}:
        return
    cells = np.array(as_rows(table.body), dtype=object)
    is_left_out = np.append((cells[:-1, figures] == "").all(axis=1), False)
    heads = np.flatnonzero(is_left_out)
    names = [non_empty(cells[i])[0] for i in heads]
    for i in heads:  # a group's name may stand in a column of its own
        cells[i + 1] = np.where(cells[i + 1] == "", cells[i], cells[i + 1])
    # A subtotal sums its section alone, so `totals` would take it for an item.
    for j in table.keys:
        is_left_out |= table.column(j).where(lambda cell: is_total(cell, names))
    rows = listing(table.body.index[is_left_out].tolist())
    warn(
        f"{table.sheet.origin}, rows {rows}: {listing(names)} were left out as headings of "
        "sections, with any totals. If one is an item, give it figures; else remove it."
    )
    table.body = pd.DataFrame(cells, table.body.index)[~is_left_out]


def _units(table: Table, figures: list[int]) -> Iterator[int]:
    """Yield the rows of units. Each unit joins its heading."""
    labels = [*table.keys, *(j for r, j in table.roles.items() if r != "probability")]
    for i, row in enumerate(as_rows(table.body.head(_FIRST_ROWS))):
        if any(is_figure(row[j]) for j in figures):
            return
        has_text = non_empty(row) and not any(map(is_figure, row))
        if has_text and all(_UNIT.fullmatch(str(row[j])) for j in labels):
            _log(table, i, "units")
            for j, unit in enumerate(row):
                if unit != "" and j not in labels:
                    table.headings[j] += f" ({str(unit).strip('()[]')})"
            yield i


def _notes_and_gaps(table: Table, figures: list[int]) -> Iterator[int]:
    body, used = table.body, [*table.keys, *table.roles.values(), *figures]
    # Only a row that lacks its last figure can be a note, unless it stands at the end.
    last = body.iloc[:, max(figures)].astype(object)
    suspects = (last.isna() | (last == "")).to_numpy(copy=True)
    suspects[-_LAST_ROWS:] = True
    places = np.flatnonzero(suspects).tolist()
    rows = dict(zip(places, as_rows(body.iloc[places]), strict=True))
    whole = (i for i, row in rows.items() if all(is_figure(row[j]) for j in figures))
    end, after_a_gap = max(whole, default=len(body)), False
    odds = table.roles.get("probability")
    for i, row in rows.items():
        if all(row[j] == "" for j in used):
            after_a_gap |= i > end
            yield i
        elif odds is not None and _TOTAL.match(str(row[odds])):
            _log(table, i, "a total")
            yield i
        elif _is_note(row, figures, i > end, after_a_gap):
            if any(is_figure(row[j]) for j in figures):
                warn(
                    f"{table.sheet.origin}, row {body.index[i]} holds figures, but was left "
                    "out as a note. If it is an item, give it all its figures; else remove it."
                )
            else:
                _log(table, i, "a note")
            yield i


def drop_idle_columns(table: Table, chosen: bool) -> None:
    """Remove the columns that name no item from the table's keys.

    Empty columns always go. Totals and running numbers go too, unless the user has
    ``chosen`` the keys with ``index=``.
    """
    for j in list(table.keys):
        heading, column = table.headings[j], table.column(j)
        cells = non_empty(column.values)
        is_sum = _may_sum(heading) and all(map(is_figure, cells))
        is_count = _COUNT.fullmatch(heading) and _counts(table, column)
        if not cells or (not chosen and (is_sum or is_count)):
            table.keys.remove(j)
            if cells and is_sum and not _sums_rows(table, column):
                warn(
                    f"{table.sheet.origin}: the column {heading!r} is not the sum of the "
                    "others, but was left out as a total or a mean. To silence this, pass "
                    f"columns={ {heading: None} }."
                )
            elif heading or cells:
                logger.warning(
                    "%s: the column %r was left out: it is empty, a total or a running number.",
                    table.sheet.origin,
                    heading,
                )


def _sums_rows(table: Table, total: Column) -> bool:
    """Return whether a column is the sum of all the figures in each row, or of the centres."""
    numbers = [(f.part, _numbers_of(table.column(f.column))) for f in table.figures]
    of_all = np.sum([own for _, own in numbers], axis=0)
    of_centers = np.sum([own for part, own in numbers if part == "center"], axis=0)
    return any(_agree(_numbers_of(total), sums) for sums in (of_all, of_centers))


def _counts(table: Table, column: Column) -> bool:
    """Return whether a column numbers the rows of several scenarios, and so names no item."""
    if "scenario" not in table.roles:
        return False
    if len(set(table.column(table.roles["scenario"]).values) - {""}) < 2:
        return False
    numbers = [as_label(column.cell(i)) for i in range(len(column))]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


def _is_note(
    row: list[Any], figures: list[int], at_the_end: bool, after_a_gap: bool
) -> bool:
    cells = non_empty(row)
    numbers = sum(is_figure(row[j]) for j in figures)
    if not isinstance(cells[0], str) or numbers == len(figures):
        return False
    is_prose = after_a_gap or len(cells[0].split()) > 3
    return bool(_NOTE.match(cells[0]) or (at_the_end and is_prose and not numbers))


def _log(table: Table, i: int, kind: str) -> None:
    place = f"{table.sheet.origin}, row {table.body.index[i]}"
    logger.warning("%s was left out: it holds %s.", place, kind)


def is_summary(
    name: Hashable, shares: Sequence[Any], others: Sequence[Hashable]
) -> bool:
    """Return whether a name among the scenarios stands for their total or their mean.

    ``shares`` are the cells of its probability. A real scenario may be called
    "average", so such a name counts as a mean only if its probability is 1 or missing.
    """
    if is_total(name, others):
        return True
    is_whole = all(
        np.isin(np.round(readings(cell) or [1], 2), [1, 100]).any() for cell in shares
    )
    return bool(_MEAN.search(str(name))) and is_whole and len(others) > 1


def totals(
    scenario: Column, keys: Sequence[Column], part: Column, value: Column
) -> Array:
    """Return which cells belong to totals or means over the items.

    A firm may be called Total, so the name alone is not enough: the figures must add up,
    or else the row must lack something that an item has.
    """
    found = np.zeros(len(value), dtype=bool)
    if not any(_may_sum(cell) for key in keys for cell in key.values):
        return found
    columns = [column.labels() for column in (scenario, part, *keys)]
    frame = pd.DataFrame({i: codes for i, (codes, _) in enumerate(columns)})
    known = [label for _, labels in columns for label in labels]
    suspect = np.any([key.filled().where(_may_sum) for key in keys], axis=0)
    numbers = _numbers_of(value)
    for j, (codes, labels) in enumerate(columns[2:], 2):
        for code, label in enumerate(labels):
            if not _may_sum(label):
                continue
            own, groups = codes == code, [[i for i in frame if i != j], [0, 1], [1]]
            is_sum, is_mean = (
                any(_adds_up(frame, by, numbers, own, ~suspect, kind) for by in groups)
                for kind in ("sum", "mean")
            )
            counts = frame[own].groupby([0, 1]).size()
            is_everywhere = len(counts) == len(frame.groupby([0, 1]).size())
            is_item = is_everywhere and counts.nunique() == 1
            has_gaps = any(key.empty[own].all() for key in keys)
            is_item &= not (has_gaps or np.isnan(numbers[own]).any())
            if is_sum or is_mean or (is_total(label, known) and not is_item):
                is_sum &= not _MEAN.search(str(label))
                _report(keys[j - 2], own, label, is_sum)
                found |= own
            elif is_total(label, known):
                warn(
                    f"{keys[j - 2].place(int(own.argmax()))}: {label!r} is not the sum "
                    "of the other items, so it was read as an item. If it is a total, "
                    "remove it."
                )
    return found


def report_summary(
    scenario: Column, others: Sequence[Column], value: Column, cells: Array
) -> None:
    """Log or warn that ``cells`` were left out as a total or a mean over the scenarios.

    ``others`` are the remaining columns of labels, by which the sums are checked.
    """
    frame = pd.DataFrame({i: column.labels()[0] for i, column in enumerate(others)})
    numbers, scenario = _numbers_of(value), scenario.filled()
    label = scenario.cell(int(cells.argmax()))
    # "Total wet" sums that scenario alone.
    named = ~cells & scenario.where(lambda name: str(name) in str(label).split())
    is_sum = not np.isfinite(numbers[cells]).any() or any(
        _adds_up(frame, by, numbers, cells, named if named.any() else ~cells, "sum")
        for by in (list(frame), [0])
    )
    _report(scenario, cells, label, is_sum)


def _report(column: Column, cells: Array, label: Hashable, is_sum: bool) -> None:
    place = f"{column.origin}, rows {listing(pd.unique(column.rows[cells]).tolist())}"
    if is_sum:
        logger.warning("%s: %r was left out as a total.", place, label)
    else:
        warn(
            f"{place}: {label!r} was left out as a total or a mean. If it is an item or a "
            "scenario, give it another name; else remove it, to silence this."
        )


def _may_sum(label: Any) -> bool:
    return isinstance(label, str) and bool(
        _TOTAL.search(label) or _MEAN.search(label) or _ALL.match(label)
    )


def is_total(label: Any, known: Sequence[Hashable]) -> bool:
    """Return whether a label is a word for a total, alone or as in "Total wet"."""
    if not (isinstance(label, str) and _TOTAL.search(label)):
        return False
    rest = re.sub(r"\b(?:for|of|all)\b", "", _TOTAL.sub("", label))
    rest = rest.strip(" :,.-()*").casefold()
    return not rest or any(rest == str(other).casefold() for other in known)


def _numbers(cell: Any) -> tuple[float, float]:
    """Return a cell's figure, or an estimate's core, under each decimal mark that fits."""
    numbers = readings(parts[1] if (parts := split(cell)) else cell) or [np.nan]
    return numbers[0], numbers[-1]


def _numbers_of(column: Column) -> Array:
    return np.array([_numbers(cell) for cell in column.values])[column.codes]


def _agree(first: Array, second: Array) -> bool:
    """Return whether `_numbers_of` two columns are equal but for rounding, under one mark."""
    are_close = np.isclose(first, second, rtol=0.01, atol=0) | np.isnan(first)
    return bool(np.isfinite(first).any() and are_close.all(axis=0).any())


def _adds_up(
    frame: pd.DataFrame,
    by: list[int],
    numbers: Array,
    own: Array,
    items: Array,
    kind: str,
) -> bool:
    """Return whether the ``own`` numbers are the sum or the mean of the ``items`` in each group."""
    terms = pd.DataFrame(np.where(items[:, None], numbers, np.nan))
    groups = terms.groupby([frame[i] for i in by])
    if groups.transform("count")[own].to_numpy().max() < 2:
        return False
    return _agree(numbers[own], groups.transform(kind)[own].to_numpy())
