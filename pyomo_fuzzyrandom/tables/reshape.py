"""From tables of any layout to the long one: a row for each scenario and item."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.tables.column import NO_HEADING, Column
from pyomo_fuzzyrandom.tables.estimates import is_figure, split
from pyomo_fuzzyrandom.tables.files.sheet import non_empty
from pyomo_fuzzyrandom.tables.layout import clutter
from pyomo_fuzzyrandom.tables.layout.headings import Headings
from pyomo_fuzzyrandom.tables.layout.table import ESTIMATE, Odds, Table


@dataclass(frozen=True)
class Long:
    """Columns of equal length, and the probabilities if the tables have any."""

    scenario: Column
    keys: list[Column]
    parts: dict[str, Column]
    odds: Odds | None


@dataclass(frozen=True)
class _Stack:
    """An entry for each figure. ``beside`` has the other parts, if they share its row."""

    scenario: Column
    keys: list[Column]
    part: Column
    value: Column
    beside: dict[str, Column]

    def __getitem__(self, chosen: Array) -> _Stack:
        return _Stack(
            self.scenario[chosen],
            [key[chosen] for key in self.keys],
            self.part[chosen],
            self.value[chosen],
            {part: column[chosen] for part, column in self.beside.items()},
        )


def to_long(
    tables: list[Table], odds: Odds | None, words: Headings, known: Sequence[Hashable]
) -> Long:
    """Stack the tables' figures, leave out the totals, and give each part a column."""
    if own := [found for table in tables if (found := _odds(table))]:
        odds = Odds(*map(Column.join, zip(*own, strict=True)))
    stacks = [_stacked(table, words, alone=len(tables) == 1) for table in tables]
    stack, odds = _without_summaries(_joined(stacks, tables), odds, known)
    stack = stack[~clutter.totals(stack.scenario, stack.keys, stack.part, stack.value)]
    if not len(stack.value):
        raise tables[0].error("it holds only totals. Give its scenarios other names.")
    if stack.beside:
        return Long(stack.scenario, stack.keys, stack.beside, odds)
    return _unstacked(stack, odds)


def _odds(table: Table) -> Odds | None:
    if "probability" not in table.roles:
        return table.odds
    return Odds(_scenarios(table), table.column(table.roles["probability"]))


def _scenarios(table: Table) -> Column:
    """Return the scenario of each row, where that is not told by the headings."""
    if "scenario" in table.roles:
        return table.column(table.roles["scenario"])
    return table.column(table.figures[0].column).holding([table.scenario])


def _stacked(table: Table, words: Headings, alone: bool) -> _Stack:
    figures, keys = table.figures, [table.column(j) for j in table.keys]
    _check_keys(table, keys)
    labels = {f.label for f in figures}
    # One heading over all the figures, such as "price", names no item.
    is_item = len(labels) > 1 or (labels != {()} and len(figures) > 1 and not keys)
    is_long = alone and figures[0].part and not (is_item or table.across)
    if is_long:
        beside = {str(f.part): table.column(f.column) for f in figures}
        value = next(iter(beside.values()))
        return _Stack(_scenarios(table), keys, value.holding(["all"]), value, beside)
    if is_item and not table.across:
        _check_items(table, words)
    value = table.column(*(f.column for f in figures))
    row = np.repeat(np.arange(len(table.body)), len(figures))
    levels = [
        value.holding(level, value.home)
        for level in zip(*(f.label for f in figures), strict=True)
    ]
    scenario = levels.pop(0) if table.across else _scenarios(table).filled()[row]
    keys = [key.filled()[row] for key in keys]
    keys += levels if is_item or table.across else []
    part = value.holding([f.part for f in figures], value.home)
    if "part" in table.roles or table.part:
        named = value.holding([table.sheet.name])
        if "part" in table.roles:
            named = table.column(table.roles["part"]).filled()[row]
        part, value = _parts(named, words), value.also_headed(named)
    return _Stack(scenario, keys, part, value, {})


def _check_items(table: Table, words: Headings) -> None:
    """Refuse to take the centres for a crisp item, beside ranges under an unknown heading."""
    if len(table.figures) != 2 or table.figures[0].part != ESTIMATE:
        return
    for own, other in itertools.permutations(f.column for f in table.figures):
        is_center = words.part(table.headings[own]) == "center"
        if is_center and not any(map(split, table.column(own).values)):
            ranges = table.sheet.head[table.position][other]  # without a row of units
            raise table.error(
                f"{table.headings[own]!r} could be an item, or hold the centres. If it "
                f"holds the centres, pass columns={ {ranges: 'range'} }."
            )


def _parts(named: Column, words: Headings) -> Column:
    """Return the part that each cell names."""
    parts = named.holding([words.part(c) or "" for c in named.values], named.codes)
    fault = (
        "{cell!r} names no part of a fuzzy number. Write low, center, high or the like."
    )
    named.refuse(parts.empty, fault)
    return parts


def _check_keys(table: Table, keys: list[Column]) -> None:
    """Refuse stray figures, and cells under no heading unless they label the rows."""
    first_figure = min(f.column for f in table.figures)
    for j, key in zip(table.keys, keys, strict=True):
        is_long = "scenario" in table.roles and table.headings[table.roles["scenario"]]
        if key.heading().endswith(NO_HEADING) and (is_long or j > first_figure):
            key.refuse(
                ~key.empty,
                "{cell!r} stands outside the table. Give the column a heading, name the item "
                "columns with index=, or quote a cell that holds the separator.",
            )
        is_among_figures = j > first_figure and table.figures[0].label
        if is_among_figures and all(map(is_figure, non_empty(key.values))):
            raise key.error(
                0,
                "these figures have no known heading. Head them like the others, or leave "
                f"them out with columns={ {key.heading(): None} }.",
            )


def _joined(stacks: list[_Stack], tables: list[Table]) -> _Stack:
    if len(stacks) == 1:
        return stacks[0]
    names = [[key.heading().casefold() for key in stack.keys] for stack in stacks]
    for stack, own, table in zip(stacks, names, tables, strict=True):
        if len(own) != len(names[0]):
            raise table.error(
                f"its items have other columns than those of {tables[0].sheet.origin}. "
                "Name them with index=."
            )
        if sorted(own) == sorted(names[0]) and len(set(own)) == len(own):
            stack.keys[:] = [stack.keys[own.index(name)] for name in names[0]]
    columns = ([s.scenario, *s.keys, s.part, s.value] for s in stacks)
    scenario, *keys, part, value = map(Column.join, zip(*columns, strict=True))
    return _Stack(scenario, keys, part, value, {})


def _without_summaries(
    stack: _Stack, odds: Odds | None, known: Sequence[Hashable]
) -> tuple[_Stack, Odds | None]:
    """Leave out the totals and means that stand among the scenarios."""
    is_known = Finder(known)

    def shares(name: Hashable) -> list[object]:
        if odds is None:
            return []
        own = odds.probability[odds.scenario.filled().where(lambda cell: cell == name)]
        return own.compact().values

    def real(column: Column) -> Array:
        codes, names = column.labels()
        suspects = (n for n in names if clutter.is_summary(n, [], names))
        unknown = (name for name in suspects if is_known(name) is None)
        summaries = [n for n in unknown if clutter.is_summary(n, shares(n), names)]
        return ~np.isin(codes, list(map(names.index, summaries)))

    chosen = real(stack.scenario)
    codes = stack.scenario.labels()[0]
    for code in np.unique(codes[~chosen]):
        # Check one summary at a time against the real scenarios.
        own = chosen | (codes == code)
        part, cells = stack[own], ~chosen[own]
        clutter.report_summary(
            part.scenario, [part.part, *part.keys], part.value, cells
        )
    if odds:
        listed = real(odds.scenario)
        odds = Odds(odds.scenario[listed], odds.probability[listed])
    return stack[chosen], odds


def _unstacked(stack: _Stack, odds: Odds | None) -> Long:
    codes, parts = stack.part.labels()
    labels = [stack.scenario, *stack.keys]
    entries = pd.DataFrame({i: column.labels()[0] for i, column in enumerate(labels)})
    # A repeated entry gets a row of its own, and is refused there.
    entries["repeat"] = entries.groupby([*entries, codes]).cumcount()
    row = entries.groupby(list(entries), sort=False).ngroup()
    places = pd.Series(entries.index, [row, codes]).unstack(fill_value=-1).to_numpy()
    first = np.where(places < 0, len(codes), places).min(axis=1)
    if len(missing := np.argwhere(places < 0)):
        here, part = int(first[missing[0, 0]]), parts[missing[0, 1]]
        entry = f"the entry for {listing(column.cell(here) for column in labels)}"
        fault = f"has no {part}. Add it, or correct a misspelt name."
        is_repeated = entries["repeat"][here] > 0
        fault = "is repeated. Keep one." if is_repeated else fault
        raise stack.value.error(here, f"{entry} {fault}")
    columns = {
        str(part): stack.value[places[:, j]].compact() for j, part in enumerate(parts)
    }
    scenario, *keys = (column[first] for column in labels)
    return Long(scenario, keys, columns, odds)
