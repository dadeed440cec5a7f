"""Choose the sheets to read: a single one, one for each scenario, or one for each part."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.fuzzy.numbers import SPELLING_RULE
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.files.sheet import Sheet
from pyomo_fuzzyrandom.tables.layout import clutter, leftovers, orientation
from pyomo_fuzzyrandom.tables.layout.headings import ROW_LABELS, Headings, is_spelling
from pyomo_fuzzyrandom.tables.layout.structure import read_structure
from pyomo_fuzzyrandom.tables.layout.table import Odds, Table
from pyomo_fuzzyrandom.tables.layout.vocabulary import NOT_THE_ENDS, is_statistic


def assemble(
    sheets: list[Sheet],
    chosen: Any,
    words: Headings,
    known: Sequence[Hashable],
    is_told_certain: bool,
) -> tuple[list[Table], Odds | None]:
    """Return complete tables, and the probabilities if they have a sheet of their own.

    ``chosen`` is the user's ``sheet=``, and ``known`` are the names in their ``scenarios=``.
    With ``is_told_certain`` they have said that there are none.
    """
    wanted = wanted_sheets(sheets, chosen)
    tables = _tables(wanted, words)
    has_own_odds = any(table.has_parts and table.has_odds for table in tables)
    odds, of_odds = None, None
    if not (known or has_own_odds):
        others = [sheet for sheet in sheets if sheet not in wanted]
        of_odds = _sheet_of_odds(tables + _tables(others, words, strict=False), words)
    if of_odds:
        odds = Odds(*(of_odds.column(of_odds.roles[role]) for role in ROW_LABELS))
        names = odds.scenario.labels()[1]
        known = [name for name in names if not clutter.is_total(name, names)]
    data = [table for table in tables if table.figures] or tables
    whole = [table for table in data if table.has_parts]
    tables = (
        _by_scenario(whole, words, known)
        or _alone(whole, known)
        or _by_part(data, words)
    )
    if len(tables) > 1 and not known:
        # One sheet's probabilities tell the others' scenarios.
        across = (t.odds.scenario.labels()[1] for t in tables if t.odds and t.across)
        known = [n for n in next(across, []) if not clutter.is_total(n, [])]
    for table in tables or [max(data, key=lambda table: len(table.roles))]:
        _complete(table, words, known)
        if not table.has_scenarios:
            _take_as_certain(table, is_told_certain)
    if chosen is None:
        used = [table.sheet for table in [*tables, of_odds] if table]
        unused = [s for s in sheets if s not in used and not words.is_named(s.name)]
        if unused:
            leftovers.check_sheets(unused, _scenario_names(tables[0]), len(tables) == 1)
    return tables, odds


def wanted_sheets(sheets: list[Sheet], chosen: Any) -> list[Sheet]:
    """Return the sheet that the user has ``chosen``, or else the visible ones."""
    visible = [sheet for sheet in sheets if not sheet.is_hidden] or sheets
    return visible if chosen is None else [_chosen(sheets, chosen)]


def _scenario_names(table: Table) -> list[Hashable]:
    if table.across:
        return list(dict.fromkeys(figure.label[0] for figure in table.figures))
    if "scenario" in table.roles:
        return table.column(table.roles["scenario"]).labels()[1]
    return [table.scenario]


def _chosen(sheets: list[Sheet], chosen: Any) -> Sheet:
    if not sheets[0].name:
        raise FuzzyRandomError(
            f"{sheets[0].origin} is not a workbook, so it has no sheet {chosen!r}: "
            "leave sheet= out."
        )
    choices = dict(enumerate(sheets)) | {sheet.name: sheet for sheet in sheets}
    if chosen not in choices:
        raise unknown("sheet", chosen, [sheet.name for sheet in sheets])
    return choices[chosen]


def _tables(sheets: list[Sheet], words: Headings, strict: bool = True) -> list[Table]:
    """Return what can be read as a table; a workbook may also have empty sheets and prose."""
    tables, faults = [], []
    for sheet in sheets:
        try:
            table = read_structure(sheet, words)
            orientation.find_odds_across(table, words)
            tables.append(table)
        except FuzzyRandomError as error:
            faults.append(error)
    if strict and faults and not any(table.figures for table in tables):
        raise max(faults, key=lambda error: "is empty" not in str(error))
    return tables


def _sheet_of_odds(tables: list[Table], words: Headings) -> Table | None:
    """Return the table that has only the scenarios and their probabilities."""
    lists = [t for t in tables if "probability" in t.roles and not t.has_parts]
    lists = [t for t in lists if len(t.figures) < 2]
    lists = [t for t in lists if not t.figures] or lists
    if len(tables) < 2 or len(lists) != 1:
        return None
    (table,) = lists
    first = min([*table.keys, *(f.column for f in table.figures)], default=None)
    names = table.roles.get("scenario", first)
    if names is None or (table.figures and table.figures[0].column != names):
        return None
    table.roles["scenario"], table.keys, table.figures = names, [], []
    leftovers.check_faults(table, words)
    clutter.drop_units_and_footnotes(table)
    return table if len(table.body) else None


def _by_scenario(
    tables: list[Table], words: Headings, known: Sequence[Hashable]
) -> list[Table]:
    """Return a table for each scenario, if the sheets are named so."""
    find, named = Finder(known), []
    for table in tables:
        with_odds = orientation.name_and_odds(table.sheet.name)
        name = with_odds[0] if with_odds else as_label(table.sheet.name)
        is_known = not known or find(name) is not None
        if name != "" and is_known and not table.across and _has_only(table, name):
            named.append(table)
            table.scenario = name
            orientation.find_odds_above(table, words)
    chosen = [table for table in named if known or table.has_odds]
    if len(chosen) < 2 and len(known) != 1:  # one sheet's name is just a name
        chosen = []
    for table in set(named) - set(chosen):
        table.scenario = table.odds = None
    return chosen


def _has_only(table: Table, name: Hashable) -> bool:
    """Return whether a table has no scenario other than this one."""
    if "scenario" not in table.roles:
        return True
    cells = set(map(as_label, table.column(table.roles["scenario"]).values)) - {""}
    return len(cells) == 1 and Finder(cells)(name) is not None


def _alone(tables: list[Table], known: Sequence[Hashable]) -> list[Table]:
    """Return, as a list, the one table that is most complete. Refuse a tie."""
    ranks = {t: (t.has_scenarios, t.has_odds or bool(known)) for t in tables}
    best = [table for table in tables if ranks[table] == max(ranks.values())]
    if len(best) > 1:
        remedy = " If each is a scenario, give their probabilities with scenarios=."
        remedy = "" if best[0].has_scenarios else remedy
        raise FuzzyRandomError(
            f"{best[0].sheet.origin.rpartition(', sheet')[0]} has tables on the sheets "
            f"{listing(t.sheet.name for t in best)}. Choose one with sheet=.{remedy}"
        )
    return best


def _by_part(tables: list[Table], words: Headings) -> list[Table]:
    """Return a table for each part, if the sheets are named so."""
    parts = {table: words.part(table.sheet.name) for table in tables}
    chosen = [table for table in tables if parts[table]]
    names = sorted(str(parts[table]) for table in chosen)
    if len(set(names)) < len(names) or not is_spelling(names):
        return []
    others = [t for t in tables if t not in chosen and not words.is_named(t.sheet.name)]
    if names == ["high", "low"] and others:
        name = others[0].sheet.name
        raise others[0].error(
            "other sheets hold low and high, so this one could hold the centres. Say so with "
            f"columns={ {name: 'center'} }, or leave it out with { {name: None} }."
        )
    for table in chosen:
        table.part = parts[table]
    return chosen


def _complete(table: Table, words: Headings, known: Sequence[Hashable]) -> None:
    """Settle where the scenarios are, clear the clutter, and refuse what stays unclear."""
    sheet, position = table.sheet, table.position
    if not table.part:  # or columns= may name sheets
        near = sheet.head[position], *sheet.head[max(0, position - 2) : position + 3]
        labels = (f.label[0] for f in table.figures if f.label)
        if absent := words.absent([*itertools.chain(*near), *labels]):
            raise table.error(f"there is no column {absent[0]!r}.")
    leftovers.check_faults(table, words)
    if not table.has_parts:
        missing = words.missing_parts(table.headings)
        lack = f" It has no column for {listing(missing)}." if missing else ""
        caution = f" {NOT_THE_ENDS}" if any(map(is_statistic, table.headings)) else ""
        raise table.error(
            f"a table needs {SPELLING_RULE}; or center and spread; or low and high; or cells "
            f"such as 90 ± 9.{lack} Say what a column means as in "
            f"columns={{'heading': 'center'}}.{caution}"
        )
    clutter.drop_units_and_footnotes(table)
    if table.body.empty:
        raise table.error("no data follows the headings. Add its rows.")
    leftovers.check_rows(table, words)
    clutter.drop_idle_columns(table, chosen=words.has_index)
    if table.scenario is None:
        orientation.find_scenarios(table, words, known)


def _take_as_certain(table: Table, is_told: bool) -> None:
    """Read a table without scenarios, unless its rows or its columns could be scenarios."""
    is_matrix = table.keys and len({figure.label for figure in table.figures}) > 1
    if table.has_odds or (is_matrix and not is_told):
        raise table.error(
            "here the scenarios could be the rows or the columns. Name them with scenarios=, "
            "label a row 'probability', or mark a column with "
            "columns={'heading': 'scenario'}. If the table has none, pass scenarios=[]."
        )
    (table.scenario,) = CERTAIN.names
