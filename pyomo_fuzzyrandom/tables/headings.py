"""Find the row of headings, and what each column means."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown
from pyomo_fuzzyrandom.fuzzy.numbers import SPELLING_RULE, SPELLINGS

# The first spellings are sure. The others count only where those are absent, since
# "mode" or "event" may well name an item.
_WORDS = {
    "scenario": ("scenario scenarios", "scenarioname scenarioid event"),
    "probability": ("probability probabilities", "prob p pr likelihood chance"),
    "center": ("center centre", "mode modal mostlikely likely peak mid middle"),
    "left": ("left leftspread spreadleft", "lowerspread beta β"),
    "right": ("right rightspread spreadright", "upperspread gamma γ"),  # noqa: RUF001
    "low": ("low", "lower lowest lowerbound min minimum"),
    "high": ("high", "upper highest upperbound max maximum"),
    "core_low": ("corelow", "corelower coremin lowcore"),
    "core_high": ("corehigh", "coreupper coremax highcore"),
}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
SEARCHED_ROWS = 100


def _key(heading: Any) -> str:
    """Reduce a heading to its letters and digits, without a unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", str(heading).casefold())


def _same(heading: Any, wanted: Any) -> bool:
    return str(heading).casefold().split() == str(wanted).casefold().split()


class Headings:
    """Reads headings, with the user's ``columns=`` and ``index=`` first."""

    def __init__(self, columns: Mapping[Any, Any] | None, index: Any) -> None:
        if not isinstance(columns or {}, Mapping):
            raise FuzzyRandomError(
                "columns must be a dict such as {'Best guess': 'center'}."
            )
        self._mapped: dict[Any, str | None] = {}
        for heading, role in (columns or {}).items():
            if role is not None and role not in _WORDS:
                if heading not in _WORDS:
                    raise unknown("meaning of a column", role, _WORDS)
                heading, role = role, heading  # written the other way round
            self._mapped[heading] = role
        self._index = (
            None
            if index is None
            else [index]
            if isinstance(index, str)
            else list(index)
        )

    def score(self, row: Sequence[Any]) -> int:
        """Return how many meanings a row names, up to the four that any table needs."""
        return min(4, len(self._candidates(row)))

    def find(self, rows: Sequence[Sequence[Any]]) -> tuple[int, int]:
        """Return the score and the position of the row most like headings."""
        scores = [self.score(row) for row in rows] or [0]
        return max(scores), scores.index(max(scores))

    def assign(
        self, row: Sequence[Any], place: str
    ) -> tuple[dict[str, int], list[int]]:
        """Return the column of each meaning, and the index columns."""
        found = f"The headings are {listing((h for h in row if h != ''), most=12)}."
        for wanted in [*self._mapped, *(self._index or [])]:
            if not any(_same(heading, wanted) for heading in row):
                raise FuzzyRandomError(
                    f"{place}: there is no column {wanted!r}. {found}"
                )
        candidates = self._candidates(row)
        for role, places in candidates.items():
            if len(places) > 1:
                raise FuzzyRandomError(
                    f"{place}: the columns {listing(row[j] for j in places)} could each be "
                    f"{role}. Remove one, or choose with columns=."
                )
        roles = {role: places[0] for role, places in candidates.items()}
        keys = {"scenario", "probability"}
        if not keys <= roles.keys() or roles.keys() - keys not in SPELLINGS:
            raise FuzzyRandomError(
                f"{place}: a table needs the columns scenario, probability and {SPELLING_RULE}, "
                f"but has {', '.join(roles) or 'none of them'}. {found} Say what one means "
                "with columns={'heading': 'center'}, or leave it out with {'heading': None}."
            )
        if self._index is not None:
            return roles, [
                [_same(h, wanted) for h in row].index(True) for wanted in self._index
            ]
        unused = [j for j in range(len(row)) if j not in roles.values()]
        return roles, [
            j
            for j in unused
            if _key(row[j]) not in _REMARKS and not self._is_named(row[j])
        ]

    def _is_named(self, heading: Any) -> bool:
        return any(
            _same(heading, wanted) for wanted in [*self._mapped, *(self._index or [])]
        )

    def _candidates(self, row: Sequence[Any]) -> dict[str, list[int]]:
        cells = [(j, heading) for j, heading in enumerate(row) if heading != ""]
        keys = [
            (j, _key(heading)) for j, heading in cells if not self._is_named(heading)
        ]
        candidates = {}
        for role, tiers in _WORDS.items():
            wanted = [
                heading for heading, meant in self._mapped.items() if meant == role
            ]
            choices = [[j for j, h in cells if any(_same(h, w) for w in wanted)]]
            choices += [
                [j for j, key in keys if key in words.split()] for words in tiers
            ]
            if places := next(filter(None, choices), None):
                candidates[role] = places
        return candidates
