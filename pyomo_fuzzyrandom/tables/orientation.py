"""Find where a table has its scenarios, and their probabilities."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.figures import is_percentage, readings
from pyomo_fuzzyrandom.tables.files.sheet import as_rows
from pyomo_fuzzyrandom.tables.headings import Headings
from pyomo_fuzzyrandom.tables.table import Odds, Table

_WITH_ODDS = re.compile(
    r"(.+?)[\s,]*(?:[(\[]\s*(?:p\w*\.?\s*[=:]?\s*)?(.+?)\s*[)\]]|\bp\w*\s*=\s*(.+)|\s([\d.,]+\s*%))",
    re.I,
)
_EDGE_ROWS = 50  # at either end of a table, among which a row of probabilities may be


def name_and_odds(label: Any) -> tuple[Hashable, str] | None:
    """Split a name such as "wet (60%)" or "wet p=0.6"."""
    match = isinstance(label, str) and _WITH_ODDS.fullmatch(label)
    if not match:
        return None
    share = match[2] or match[3] or match[4]
    is_share = any(0 <= number <= 1 for number in readings(share)) and (
        is_percentage(share) or not share.isdecimal()
    )
    return (as_label(match[1]), share) if is_share else None


def find_odds_across(table: Table, words: Headings) -> None:
    """Take a row of probabilities, or those in the headings: the columns are then scenarios."""
    figures = table.figures
    if "probability" in table.roles or not (figures and figures[0].label):
        return
    headings, names = (
        [table.headings[f.column] for f in figures],
        [f.label[0] for f in figures],
    )
    row_number, shares = table.sheet.number(table.position), []
    if found := _row_of_odds(table, words):
        row_number, word, row = found
        shares = [row[f.column] for f in figures]
        headings = [f"{h} (%)" if "%" in word else h for h in headings]
    elif "scenario" not in table.roles and all(
        splits := [name_and_odds(name) for name in names]
    ):
        names, shares = (list(side) for side in zip(*filter(None, splits), strict=True))
        table.figures = [
            f._replace(label=(n, *f.label[1:]))
            for f, n in zip(figures, names, strict=True)
        ]
    if shares:
        table.odds = Odds(
            *(table.cells(cells, row_number, headings) for cells in (names, shares))
        )
        _turn_across(table, words)


def find_odds_above(table: Table, words: Headings) -> None:
    """Take the probability of a sheet that is one scenario: from its name, or a line of its own."""
    lines = [
        (table.sheet.number(i), row)
        for i, row in enumerate(table.sheet.head[: table.position])
    ]
    found = (
        [("of its name", named[1])]
        if (named := name_and_odds(table.sheet.name))
        else []
    )
    for number, row in lines:
        cells = [cell for cell in row if cell != ""]
        cells = (
            re.split(r"\s*[:=]\s*", cells[0])
            if len(cells) == 1 and isinstance(cells[0], str)
            else cells
        )
        if len(cells) == 2 and words.role(cells[0]) == "probability":
            found.append((number, cells[1]))
    if found:
        number, share = found[-1]
        table.odds = Odds(
            *(
                table.cells([cell], number, ["probability"])
                for cell in (table.scenario, share)
            )
        )


def find_scenarios(table: Table, words: Headings, known: Sequence[Hashable]) -> None:
    """Tell by the ``known`` names, or by a column of probabilities, where the scenarios are."""
    if table.across:
        return
    across = bool(table.figures and table.figures[0].label) and _has_all(
        [f.label[0] for f in table.figures], known
    )
    columns = [table.roles["scenario"]] if "scenario" in table.roles else table.keys
    down = (
        [
            j
            for j in columns
            if _has_all([as_label(v) for v in table.column(j).values], known)
        ]
        if known
        else []
    )
    if "scenario" in table.roles and (down or not across):
        return
    if not known and "probability" in table.roles and len(table.keys) == 1:
        down = table.keys
    if across + len(down) > 1:
        places = [f"in the column {table.headings[j]!r}" for j in down] + [
            "in the headings"
        ] * across
        raise table.error(
            f"the scenarios could be {' or '.join(places)}. Say which with "
            "columns={'heading': 'scenario'}, or name the item columns with index=."
        )
    if across:
        _turn_across(table, words)
    elif down:
        table.roles["scenario"], table.keys = (
            down[0],
            [j for j in table.keys if j != down[0]],
        )
    elif known:
        raise table.error(
            f"the scenarios {listing(known)} are neither all in one column nor all among the "
            "headings. Correct their names, or mark their column with "
            "columns={'heading': 'scenario'}."
        )


def _has_all(labels: Sequence[Hashable], known: Sequence[Hashable]) -> bool:
    return bool(known) and None not in map(Finder(labels), known)


def _turn_across(table: Table, words: Headings) -> None:
    table.across = True
    if (
        corner := table.roles.pop("scenario", None)
    ) is not None and not words.has_index:
        table.keys = sorted(
            [corner, *table.keys]
        )  # the word headed its row, not its column


def _row_of_odds(table: Table, words: Headings) -> tuple[Any, str, list[Any]] | None:
    """Return the row's number, its label and its cells, and take it out of the body."""
    body, sheet, figures = table.body, table.sheet, [f.column for f in table.figures]
    places = sorted({*range(len(body))[:_EDGE_ROWS], *range(len(body))[-_EDGE_ROWS:]})
    rows = [
        (None, sheet.number(i), row)
        for i, row in enumerate(sheet.head[: table.position])
    ]
    rows += zip(places, body.index[places], as_rows(body.iloc[places]), strict=True)
    found = []
    for place, number, row in rows:
        labels = [
            cell
            for j, cell in enumerate(row[: max(figures)])
            if j not in figures and cell != ""
        ]
        cells = [row[j] for j in figures if row[j] != ""]
        is_for_all = len(cells) > 1 or (place is not None and cells)
        if (
            len(labels) == 1
            and words.role(labels[0]) == "probability"
            and is_for_all
            and all(map(readings, cells))
        ):
            found.append((place, number, str(labels[0]), row))
    if not found:
        return None
    place, number, word, row = max(
        found, key=lambda one: len(one[2])
    )  # "P" may be phosphorus
    table.body = body.iloc[[i for i in range(len(body)) if i != place]]
    return number, word, row
