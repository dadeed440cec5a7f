"""Find a sheet's headings, and from them which columns hold figures, and of what."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.estimates import is_figure, is_range, split
from pyomo_fuzzyrandom.tables.files.sheet import Sheet, non_empty
from pyomo_fuzzyrandom.tables.layout.headings import ROW_LABELS, Headings, is_spelling
from pyomo_fuzzyrandom.tables.layout.table import ESTIMATE, Figures, Table

_SAMPLE = 20  # rows under the headings that show what a column holds


def read_structure(sheet: Sheet, words: Headings) -> Table:
    """Return the sheet's table. Whether it is complete is for the caller to say."""
    if not any(map(non_empty, sheet.head)):
        raise FuzzyRandomError(
            f"{sheet.origin} is empty. It needs a row of headings, then the data."
        )
    table = _Header(sheet, words).table()
    if table.figures and not table.has_parts:
        _split_row_labels(table, words)
    return table


def _split_row_labels(table: Table, words: Headings) -> None:
    """Turn a column of "rye low", "rye center" and so on into one of items and one of parts."""
    columns = [*table.keys, *table.roles.values()]
    for j, last in itertools.product(columns, (True, False)):
        cells = table.body.iloc[:, j]
        if is_spelling(words.joined_parts(cells.head(_SAMPLE), last)):
            pairs = [words.label_and_part(cell, last) or (cell, "") for cell in cells]
            table.roles["part"], table.body = len(table.headings), table.body.copy()
            table.body.isetitem(j, [label for label, _ in pairs])
            table.body["part"] = [
                str(cell).replace(str(label), "", 1).strip()
                for cell, (label, _) in zip(cells, pairs, strict=True)
            ]
            table.headings.append(table.headings[j])
            return


class _Header:
    """Finds a sheet's headings by trying each layout. ``_rows`` are the rows that they fill."""

    def __init__(self, sheet: Sheet, words: Headings) -> None:
        self._sheet, self._words, self._head = sheet, words, sheet.head
        self._position = self._find()
        self._row, self._rows = self._head[self._position], [self._position]
        below = [row for row in self._head[self._position + 1 :] if non_empty(row)]
        columns = range(len(self._row))
        self._sample = [[row[j] for row in below[:_SAMPLE]] for j in columns]
        self._estimates = {j for j in columns if any(map(split, self._sample[j]))}
        kept = self._other_columns(self._row, set(words.index_columns(self._row)))
        self._empty = {j for j in kept if not non_empty(self._sample[j])}
        self._candidates = words.candidates(self._row)
        best = set(self._candidates.get("optimistic", [])) - self._empty
        if "low" in self._candidates and best - set(self._figure_columns()):
            del self._candidates["optimistic"]  # it holds names, and no best guess

    def table(self) -> Table:
        figures = (
            self._by_part_headings() or self._by_joined_headings() or self._by_cells()
        )
        self._take_row_of_names(figures)
        names, words = self._names(figures), self._words
        roles = self._only(self._row_labels(names))
        taken = {*(f.column for f in figures), *roles.values()}
        others = self._other_columns(names, taken)
        if figures and figures[0].part is None:
            for j in filter(self._names_parts, others):
                roles["part"] = j
        keys = [j for j in others if j != roles.get("part")]
        headings = [str(as_label(name)) for name in names]
        for j, label, _ in figures:
            above = label if len(self._rows) > 1 else ()
            parts = map(str, [*above, as_label(self._row[j])])
            headings[j] = " ".join(dict.fromkeys(filter(None, parts)))
        return Table(
            self._sheet,
            self._position,
            self._rows,
            headings,
            self._sheet.below(max(self._rows)),
            roles,
            words.index_columns(names) if words.has_index else keys,
            figures,
        )

    def _names(self, figures: list[Figures]) -> list[Any]:
        """Return the headings of the other columns: each in the lowest row that has one."""
        columns = zip(*(self._head[i] for i in sorted(self._rows)), strict=True)
        names = [_as_if_merged(list(cells))[-1] for cells in columns]
        for figure in figures:
            names[figure.column] = ""
        return names

    def _row_labels(self, names: list[Any]) -> dict[str, list[int]]:
        """Return the columns of scenarios and of probabilities; estimates are no probabilities."""
        found = self._words.candidates(names)
        found["probability"] = [
            j for j in found.get("probability", []) if j not in self._estimates
        ]
        return {role: found[role] for role in ROW_LABELS if found.get(role)}

    def _find(self) -> int:
        """Take the row that names most meanings, or else the first that heads all the figures."""
        scores = [self._words.score(row) for row in self._head]
        if max(scores)[0] >= 2:
            return scores.index(max(scores))
        by_column = enumerate(zip(*self._head, strict=True))
        columns = [j for j, cells in by_column if _mostly_figures(cells)]
        for i, row in enumerate(self._head):
            heads_all = all(row[j] != "" for j in columns[1:] or columns)
            is_title = len(non_empty(row)) < 2
            if heads_all and not (is_title or self._words.gives_odds(row)):
                return i
        return scores.index(max(scores))

    def _by_part_headings(self) -> list[Figures]:
        """Read "low, center, high": once, or once for each label in another row."""
        places = {
            part: js for part, js in self._candidates.items() if part not in ROW_LABELS
        }
        parts = dict(sorted((j, part) for part, js in places.items() for j in js))
        if not is_spelling(places) or len(parts.keys() & self._estimates) > 1:
            return []  # with estimates below them, such words name scenarios
        merged = _stretched(parts, self._row)
        for columns in (merged, parts) if len(merged) > len(parts) else (parts,):
            if len(columns) > len(places) and (figures := self._labelled(columns)):
                return figures
        is_repeated = len(parts) > len(places)
        if is_repeated and (joined := self._by_joined_headings()):  # as in "low (rye)"
            return joined
        return [Figures(j, (), part) for part, j in self._only(places).items()]

    def _labelled(self, parts: dict[int, str]) -> list[Figures]:
        """Find the rows that say whose parts these are."""
        earlier = enumerate(self._head[: self._position])
        above = [i for i, row in earlier if not self._words.gives_odds(row)]
        for rows in (above[-1:], above[-2:], [self._position + 1]):
            labels = self._labels(rows, list(parts), len(set(parts.values())))
            figures = list(map(Figures, parts, labels, parts.values()))
            if _is_complete(figures):
                self._rows += rows
                return figures
        return []

    def _by_joined_headings(self) -> list[Figures]:
        """Read "rye low, rye center, ...", or "low rye, ..."."""
        columns = set(self._figure_columns()) - self._estimates
        for last in (True, False):
            if _is_complete(figures := self._split_headings(columns, last)):
                # A part without figures counts too, so that its empty cells are refused.
                labels = {figure.label for figure in figures}
                every = self._split_headings(columns | self._empty, last)
                every = [figure for figure in every if figure.label in labels]
                return every if _is_complete(every) else figures
        return []

    def _split_headings(self, columns: set[int], last: bool) -> list[Figures]:
        """Return those of the columns whose headings join a label and a part."""
        words, row = self._words, self._row
        named = {j: words.part(row[j]) for j in columns if words.is_named(row[j])}
        splits = {j: words.label_and_part(row[j], last) for j in sorted(columns)}
        labels = {s[0] for j, s in splits.items() if s and j not in named}
        # The user's columns belong to the only label, whatever they are called.
        if len(labels) == 1:
            splits |= {j: (min(labels), part) for j, part in named.items() if part}
        return [Figures(j, (as_label(s[0]),), s[1]) for j, s in splits.items() if s]

    def _by_cells(self) -> list[Figures]:
        """Take every column of figures. The parts come from the cells, a column or the sheet."""
        columns = self._figure_columns()
        while len(columns) > 1 and self._is_key(columns[0], columns):
            columns.pop(0)
        part = ESTIMATE if any(j in self._estimates for j in columns) else None
        own = [self._position]
        for rows in (own, [self._position - 1, *own], [*own, self._position + 1]):
            labels = self._labels(rows, columns)
            are_distinct = labels and len(set(labels)) == len(labels)
            are_figures = all(is_figure(label[-1]) for label in labels)
            if are_distinct and not (rows[-1] > self._position and are_figures):
                self._rows = rows
                break
        else:
            labels = [(as_label(self._row[j]),) for j in columns]
        return [
            Figures(j, label, part)
            for j, label in zip(columns, labels, strict=True)
            if label != ("",)
        ]

    def _figure_columns(self) -> list[int]:
        taken = set(self._words.index_columns(self._row))
        taken.update(*self._row_labels(self._row).values())
        others = self._other_columns(self._row, taken)
        return [
            j
            for j in others
            if j in self._estimates or _mostly_figures(self._sample[j])
        ]

    def _other_columns(self, names: list[Any], taken: set[int]) -> list[int]:
        """Return the columns that are neither ``taken`` nor left out."""
        kept = (j for j, name in enumerate(names) if not self._words.is_left_out(name))
        return [j for j in kept if j not in taken]

    def _is_key(self, j: int, columns: list[int]) -> bool:
        """Return whether a column of numbers holds item codes, which tell the rows apart."""
        cells = [cell for cell in self._sample[j] if is_figure(cell)]
        if any(split(cell) and not is_range(cell) for cell in cells):
            return False
        if len(columns) == 2 and self._words.part(self._row[columns[1]]):
            return True  # the other is headed "value" or the like
        skipped = {*columns, *self._row_labels(self._row).get("probability", [])}
        others = (cells for i, cells in enumerate(self._sample) if i not in skipped)
        labels = [_as_if_merged(cells) for cells in others if non_empty(cells)]
        rows = [
            tuple(row)
            for cell, *row in zip(self._sample[j], *labels, strict=True)
            if is_figure(cell)
        ]
        return not labels or len(set(rows)) < len(rows)

    def _labels(
        self, rows: list[int], columns: list[int], group: int = 1
    ) -> list[tuple[Any, ...]]:
        """Return each column's cells in some rows, as if merged; none if one stays empty."""
        if not (rows and columns and min(rows) >= 0 and max(rows) < len(self._head)):
            return []
        levels = [[as_label(self._head[i][j]) for j in columns] for i in rows]
        for k, cells in enumerate(levels):
            if cells[0] == "":  # a label may stand in the middle of its group
                cells = _centred(cells, group)
            is_lowest = rows[k] == rows[-1] == self._position  # it has no merged cells
            levels[k] = cells if is_lowest else _as_if_merged(cells)
        if any("" in cells for cells in levels):
            return []
        return list(zip(*levels, strict=True))

    def _take_row_of_names(self, figures: list[Figures]) -> None:
        """Take the extra row in which pandas writes the index names under multi-row headings."""
        following = max(self._rows) + 1
        rows = [row for row in self._head[following:] if non_empty(row)]
        are_bare = [not any(row[f.column] != "" for f in figures) for row in rows]
        has_sections = (True, False) in itertools.pairwise(are_bare[1:])
        is_extra = len(self._rows) > 1 and any(are_bare[:1]) and not has_sections
        if is_extra and not any(map(is_figure, self._head[following])):
            self._rows.append(following)

    def _names_parts(self, j: int) -> bool:
        cells = dict.fromkeys(self._sheet.below(max(self._rows)).iloc[:, j].tolist())
        words = [self._words.part(cell) for cell in itertools.islice(cells, _SAMPLE)]
        return is_spelling({part for part in words if part})

    def _only(self, candidates: dict[str, list[int]]) -> dict[str, int]:
        """Return the one column that has each meaning, and refuse a tie."""
        for role, places in candidates.items():
            if len(places) > 1:
                raise FuzzyRandomError(
                    f"{self._sheet.place(self._position)}: the columns "
                    f"{listing(self._row[j] for j in places)} "
                    f"could each be {role}. Remove one, or name it in columns= if they differ."
                )
        return {role: places[0] for role, places in candidates.items()}


def _centred(cells: list[Any], size: int) -> list[Any]:
    """Give all the cells of each group the one that is filled."""
    groups = (cells[k : k + size] for k in range(0, len(cells), size))
    return [max(own, key=lambda cell: cell != "") for own in groups for _ in own]


def _as_if_merged(cells: list[Any]) -> list[Any]:
    return list(
        itertools.accumulate(cells, lambda last, cell: last if cell == "" else cell)
    )


def _mostly_figures(cells: Sequence[Any]) -> bool:
    figures = [is_figure(cell) for cell in non_empty(cells)]
    return any(figures) and 2 * sum(figures) >= len(figures) - 1


def _stretched(parts: dict[int, str], row: Sequence[Any]) -> dict[int, str]:
    """Let each part also head the empty cells after it, if all have as many."""
    width = min((b - a for a, b in itertools.pairwise(parts)), default=1)
    wide = {j + k: part for j, part in parts.items() for k in range(width)}
    is_merged = all(j in parts or (j < len(row) and row[j] == "") for j in wide)
    return wide if is_merged else parts


def _is_complete(figures: list[Figures]) -> bool:
    """Return whether every label has each part of a fuzzy number once."""
    parts: dict[Any, list[str]] = defaultdict(list)
    for _, label, part in figures:
        parts[label].append(str(part))
    whole = sorted({part for own in parts.values() for part in own})
    return is_spelling(whole) and all(sorted(own) == whole for own in parts.values())
