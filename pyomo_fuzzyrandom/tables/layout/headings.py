"""What a heading means."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.numbers import SPELLINGS
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.estimates import is_figure
from pyomo_fuzzyrandom.tables.files.sheet import non_empty
from pyomo_fuzzyrandom.tables.layout import vocabulary
from pyomo_fuzzyrandom.tables.layout.vocabulary import MEANINGS, WORDS, key_of

_SPELLINGS = [
    *SPELLINGS,
    {"center", "spread"},
    {"core_low", "core_high", "spread"},
    {"low", "high"},
    {"center", "range"},
    {"pessimistic", "optimistic"},
    {"center", "pessimistic", "optimistic"},
    {"low", "high", "optimistic"},  # "best" is then the best guess
]
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_SEPARATORS = " _.:,/|-([\u2013"
_UNIT = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
ROW_LABELS = ("scenario", "probability")


def is_spelling(parts: Collection[str]) -> bool:
    """Return whether these parts make up a fuzzy number."""
    return set(parts) in _SPELLINGS


def _name(heading: Any) -> str:
    """Return a heading in the form in which it is matched with the user's arguments."""
    return " ".join(str(as_label(heading)).casefold().split())


class Headings:
    """Interprets headings. The user's ``columns=`` and ``index=`` override the known words."""

    def __init__(self, columns: Mapping[Any, Any] | None, index: Any) -> None:
        if not isinstance(columns or {}, Mapping):
            raise FuzzyRandomError(
                "columns must be a dict such as {'Best guess': 'center'}."
            )
        names = [index] if isinstance(index, str) else index
        self.has_index = names is not None
        self._given = list(names) if self.has_index else []
        self._index = list(map(_name, self._given))
        self._roles: dict[str, str | None] = dict.fromkeys(self._index)
        for heading, role in (columns or {}).items():
            if role is not None and role not in WORDS:
                if heading not in WORDS:
                    raise unknown("meaning of a column", role, WORDS)
                heading, role = role, heading  # written the other way round
            self._roles[_name(heading)] = role
            self._given.append(heading)

    def role(self, cell: Any) -> str | None:
        """Return what one word means, wherever it stands."""
        return self._roles.get(_name(cell), MEANINGS.get(key_of(cell)))

    def part(self, cell: Any) -> str | None:
        """Return the part of a fuzzy number that a word means."""
        return None if (role := self.role(cell)) in ROW_LABELS else role

    def label_and_part(self, heading: Any, last: bool) -> tuple[str, str] | None:
        """Split "rye low" or, unless the part comes ``last``, "low (rye)".

        What ``columns=`` says of the whole heading overrides the word's own meaning.
        """
        if not isinstance(heading, str):
            return None
        named = self.part(heading) if self.is_named(heading) else None
        whole = vocabulary.PLUS_MINUS.sub(" plusminus ", heading).strip()
        for text, count in itertools.product((whole, _UNIT.sub("", whole)), (2, 1)):
            words = list(re.finditer(r"[^\W_]+", text))
            chosen = words[-count:] if last else words[:count]
            part = self.part(" ".join(word[0] for word in chosen))
            if named and (part or count == 1):
                part = named
            if not part or len(words) <= count:
                continue
            if last:
                return text[: chosen[0].start()].rstrip(_SEPARATORS), part
            rest = text[chosen[-1].end() :].lstrip(" _.:,/|-")
            return (rest[1:-1] if _UNIT.fullmatch(rest) else rest), part
        return None

    def joined_parts(self, cells: Iterable[Any], last: bool) -> set[str]:
        """Return the parts that `label_and_part` finds in some cells."""
        splits = (self.label_and_part(cell, last) for cell in cells)
        return {split[1] for split in splits if split}

    def gives_odds(self, row: Sequence[Any]) -> bool:
        """Return whether a row has a word for probability, and then only figures."""
        first, *rest = non_empty(row) or [""]
        return self.says_probability(first) and all(map(is_figure, rest))

    def says_probability(self, cell: Any) -> bool:
        """Return whether a word means probability, even if ``columns=`` leaves it out."""
        role = MEANINGS.get(key_of(cell)) if self.is_left_out(cell) else self.role(cell)
        return role == "probability"

    def score(self, row: Sequence[Any]) -> tuple[int, int]:
        """Rate a row as the headings: the meanings that it names (up to 4), and parts (up to 2)."""
        roles = set(self.candidates(row))
        texts = non_empty(row[:30])
        if not any(map(is_figure, texts)):
            for last in (True, False):
                parts = self.joined_parts(texts, last)
                roles |= parts if len(parts) > 1 else set()  # one may be "Low sulphur"
        return min(4, len(roles)), min(2, len(roles - set(ROW_LABELS)))

    def likeness(self, rows: list[list[str]]) -> tuple[bool, int, float]:
        """Rate rows as a table: by no separator left in them, by headings, then by figures."""
        cells = [cell for row in rows for cell in row[:30] if cell]
        texts = (
            "".join(c for c in row[:30] if not is_figure(c)) for row in rows if row
        )
        is_split = not all(re.search("[;\t]", text) for text in texts)
        best = max((self.score(row)[0] for row in rows), default=0)
        return is_split, best, sum(map(is_figure, cells)) / max(len(cells), 1)

    def candidates(self, row: Sequence[Any]) -> dict[str, list[int]]:
        """Return the columns that may have each meaning."""
        cells = {j: heading for j, heading in enumerate(row) if heading != ""}
        roles = {j: role for j, cell in cells.items() if (role := self.role(cell))}
        candidates = {}
        for role in sorted(set(roles.values()), key=list(WORDS).index):
            ranks = {j: self._rank(row[j], role) for j in roles if roles[j] == role}
            best = min(ranks.values())
            candidates[role] = [j for j, rank in ranks.items() if rank == best]
        # Beside a whole fuzzy number, such a word names items.
        for optional in ({"range"}, {"pessimistic", "optimistic"}):
            parts = candidates.keys() - set(ROW_LABELS)
            if not is_spelling(parts) and len(parts - optional) > 1:
                candidates = {r: candidates[r] for r in candidates if r not in optional}
        parts = candidates.keys() - set(ROW_LABELS)
        center = key_of(row[candidates["center"][0]]) if "center" in parts else None
        is_vague = center in vocabulary.VAGUE_WORDS.split()
        if parts - {"spread"} in SPELLINGS and not is_spelling(parts):
            del candidates["spread"]
        elif parts - {"center"} in SPELLINGS and is_vague:
            del candidates["center"]
        return candidates

    def missing_parts(self, row: Sequence[Any]) -> list[str]:
        """Return the fewest parts that would complete those among the headings, if any."""
        parts = set(self.candidates(row)) - set(ROW_LABELS)
        parts = parts or self.joined_parts(row, True) or self.joined_parts(row, False)
        rests = (sorted(own - parts) for own in _SPELLINGS if parts and parts < own)
        return min(rests, key=len, default=[])

    def _rank(self, heading: Any, role: str) -> int:
        """Return how uncertain a heading's meaning is; the user's word comes first."""
        tiers = (key_of(heading) in words.split() for words in WORDS[role])
        return [self.is_named(heading), *tiers].index(True)

    def absent(self, cells: Sequence[Any]) -> list[Any]:
        """Return what ``columns=`` or ``index=`` names, but is not among the cells."""
        names = set(map(_name, cells))
        return [heading for heading in self._given if _name(heading) not in names]

    def index_columns(self, row: Sequence[Any]) -> list[int]:
        """Return the columns that ``index=`` names, in its order."""
        names = list(map(_name, row))
        return [names.index(wanted) for wanted in self._index if wanted in names]

    def is_left_out(self, heading: Any) -> bool:
        """Return whether a column holds remarks, or the user has said to ignore it."""
        if self.is_named(heading):
            return self.role(heading) is None and _name(heading) not in self._index
        return key_of(heading) in _REMARKS

    def is_named(self, heading: Any) -> bool:
        """Return whether ``columns=`` or ``index=`` has the heading."""
        return _name(heading) in self._roles

    def is_explained(self, heading: str) -> bool:
        """Return whether ``columns=`` names a part by a heading, or by one of its rows."""
        parts = (name for name in self._roles if self.part(name))
        return any(f" {name} " in f" {_name(heading)} " for name in parts)
