"""Find where a table has its scenarios, and their probabilities."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.figures import is_percentage, readings
from pyomo_fuzzyrandom.tables.files.sheet import as_rows, non_empty
from pyomo_fuzzyrandom.tables.layout.clutter import is_summary
from pyomo_fuzzyrandom.tables.layout.headings import Headings
from pyomo_fuzzyrandom.tables.layout.table import Table
from pyomo_fuzzyrandom.tables.units import says_percent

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
    if "probability" in table.roles or not figures:
        return
    names = [f.label[0] for f in figures if f.label]
    if found := _row_of_odds(table, words):
        row_number, word, row = found
        if not names:
            raise table.error(
                f"row {row_number} gives probabilities, so these columns are scenarios and not "
                "the parts of one fuzzy number. Write cells such as 90 ± 9, or remove that row."
            )
        shares = [row[f.column] for f in figures]
        unit = " (%)" if says_percent(word) else ""
    elif "scenario" not in table.roles and (split := _in_headings(names)):
        (names, shares), unit = split, ""
        row_number = table.sheet.number(table.position)
        for (j, label, _), name in zip(figures, names, strict=True):
            table.headings[j] = table.headings[j].replace(str(label[0]), str(name))
        pairs = zip(figures, names, strict=True)
        table.figures = [f._replace(label=(name, *f.label[1:])) for f, name in pairs]
    else:
        return
    headings = [table.headings[f.column] + unit for f in figures]
    table.odds = table.odds_in_row([names, shares], row_number, headings)
    _turn_across(table, words)


def _in_headings(labels: list[Hashable]) -> tuple[list[Hashable], list[Any]] | None:
    """Return the names and the probabilities, if every label but a total's has both."""
    splits = [name_and_odds(label) for label in labels]
    plain = [label for label, split in zip(labels, splits, strict=True) if not split]
    if not any(splits) or not all(is_summary(label, [], labels) for label in plain):
        return None
    pairs = [split or (label, "") for label, split in zip(labels, splits, strict=True)]
    return [name for name, _ in pairs], [share for _, share in pairs]


def find_odds_above(table: Table, words: Headings) -> None:
    """Take the probability of a sheet that is one scenario: from its name, or a line above."""
    sheet, found = table.sheet, None
    if named := name_and_odds(sheet.name):
        found = "of its name", named[1]
    for i, row in enumerate(sheet.head[: table.position]):
        cells = non_empty(row)
        if len(cells) == 1:
            cells = re.split(r"\s*[:=]\s*", str(cells[0]))
        if len(cells) == 2 and words.role(cells[0]) == "probability":
            found = sheet.number(i), cells[1]
    if found:
        odds = [[table.scenario], [found[1]]]
        table.odds = table.odds_in_row(odds, found[0], ["probability"])


def find_scenarios(table: Table, words: Headings, known: Sequence[Hashable]) -> None:
    """Tell by the ``known`` names, or by a column of probabilities, where the scenarios are."""
    across = _has_all([f.label[0] for f in table.figures if f.label], known)
    if table.across or ("scenario" in table.roles and not across):
        return
    columns = [table.roles["scenario"]] if "scenario" in table.roles else table.keys
    if known:
        down = [j for j in columns if _has_all(table.column(j).values, known)]
    else:
        columns = columns if "probability" in table.roles else []
        down = [j for j in columns if len(columns) == 1 or _fits_the_odds(table, j)]
    if "scenario" in table.roles and down:
        return
    places = [f"in the column {table.headings[j]!r}" for j in down]
    if across:
        places.append("in the headings")
    if len(places) > 1:
        raise table.error(
            f"the scenarios could be {' or '.join(places)}. Say which with "
            "columns={'heading': 'scenario'}, or name the item columns with index=."
        )
    if across:
        _turn_across(table, words)
    elif down:
        table.roles["scenario"] = down[0]
        table.keys.remove(down[0])
    elif known:
        raise table.error(
            f"the scenarios {listing(known)} are neither all in one column nor all among the "
            "headings. Correct their names, or mark their column with "
            "columns={'heading': 'scenario'}."
        )


def _fits_the_odds(table: Table, j: int) -> bool:
    """Return whether each label in a column has one probability, and those sum to 1."""
    column, shares = table.column(j), table.column(table.roles["probability"])
    if column.empty[0]:
        return False
    given = ~shares.empty
    pairs = set(zip(column.labels()[0][given], shares.codes[given], strict=True))
    is_one_each = len(pairs) == len({label for label, _ in pairs})
    return is_one_each and _sum_to_1([shares.values[code] for _, code in pairs])


def _sum_to_1(cells: list[Any]) -> bool:
    total = sum(min(readings(cell), default=0.0) for cell in cells)
    return min(abs(total - 1), abs(total / 100 - 1)) < 0.02


def _has_all(labels: Sequence[Hashable], known: Sequence[Hashable]) -> bool:
    return bool(known) and None not in map(Finder([*map(as_label, labels)]), known)


def _turn_across(table: Table, words: Headings) -> None:
    table.across = True
    # There the word "scenario" heads its row, and not its column.
    corner = table.roles.pop("scenario", None)
    if corner is not None and not words.has_index:
        table.keys = sorted([corner, *table.keys])


def _row_of_odds(table: Table, words: Headings) -> tuple[Any, str, list[Any]] | None:
    """Return the row's number, its label and its cells, and take it out of the body.

    Any such row that ``columns=`` leaves out is taken out too, but not returned.
    """
    body, sheet, figures = table.body, table.sheet, {f.column for f in table.figures}
    places = sorted({*range(len(body))[:_EDGE_ROWS], *range(len(body))[-_EDGE_ROWS:]})
    above = enumerate(sheet.head[: table.position])
    rows = [(None, sheet.number(i), row) for i, row in above]
    rows += zip(places, body.index[places], as_rows(body.iloc[places]), strict=True)
    found, dropped = [], set[int | None]()
    for place, number, row in rows:
        labels = non_empty(row[j] for j in range(max(figures)) if j not in figures)
        cells = non_empty(row[j] for j in figures)
        if len(labels) != 1 or not words.says_probability(labels[0]):
            continue
        word, is_left_out = str(labels[0]), words.is_left_out(labels[0])
        is_for_all = len(cells) > 1 or (place is not None and cells)
        # Left out, or under low, center and high, P is an item unless it sums to 1.
        is_likely = table.figures[0].label and not is_left_out
        is_meant = is_likely or len(word) > 2 or _sum_to_1(cells)
        if is_for_all and is_meant and all(map(readings, cells)):
            if is_left_out:
                dropped.add(place)
            else:
                found.append((place, number, word, row))
    # The longest word wins, since "P" may be phosphorus.
    chosen = max(found, key=lambda one: len(one[2]), default=None)
    if chosen:
        dropped.add(chosen[0])
    if dropped:
        table.body = body.iloc[[i for i in range(len(body)) if i not in dropped]]
    return chosen[1:] if chosen else None
