"""What a heading means."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown
from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH
from pyomo_fuzzyrandom.fuzzy.numbers import SPELLINGS
from pyomo_fuzzyrandom.tables.column import as_label
from pyomo_fuzzyrandom.tables.estimates import is_figure

_VAGUE_WORDS = (
    "value estimate bestguess bestestimate realistic mostlikelycase base basecase nominal forecast "
    "mean average avg median medium expected expectedvalue"
)
# Each meaning has groups of words, the most certain first. A later group counts only if
# no heading is in an earlier one, since "mode" or "event" may well name an item.
_WORDS = {
    "scenario": ("scenario scenarios", "scenarioname scenarioid event"),
    "probability": ("probability probabilities", "prob p pr likelihood chance"),
    "center": (
        "center centre",
        "mode modal mostlikely likely peak mid middle",
        _VAGUE_WORDS,
    ),
    "left": ("left leftspread spreadleft", "lowerspread minus beta β"),
    "right": ("right rightspread spreadright", "upperspread plus gamma γ"),  # noqa: RUF001
    "spread": ("spread plusminus", "halfwidth tolerance deviation uncertainty"),
    "low": ("low", "lower lowest lowerbound min minimum"),
    "high": ("high", "upper highest upperbound max maximum"),
    "range": ("range", "interval"),
    # For a cost the pessimistic end is the high one, so these come in either order.
    "pessimistic": ("pessimistic worstcase", "worst"),
    "optimistic": ("optimistic bestcase", "best"),
    "core_low": ("corelow", "corelower coremin lowcore"),
    "core_high": ("corehigh", "coreupper coremax highcore"),
}
_MEANINGS = {
    word: role for role, tiers in _WORDS.items() for word in " ".join(tiers).split()
}
_SPELLINGS = [
    *SPELLINGS,
    {"center", "spread"},
    {"core_low", "core_high", "spread"},
    {"low", "high"},
    {"center", "range"},
    {"pessimistic", "optimistic"},
    {"center", "pessimistic", "optimistic"},
]
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_SEPARATORS = " _.:,/|-([\u2013"
_PLUS_MINUS = re.compile(r"±|\+/?-")
_UNIT = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
ROW_LABELS = ("scenario", "probability")


def is_spelling(parts: Collection[str]) -> bool:
    """Return whether these parts make up a fuzzy number."""
    return set(parts) in _SPELLINGS


def _key(heading: Any) -> str:
    """Reduce a heading to its letters and digits, without a unit in brackets."""
    text = str(heading).translate(FULL_WIDTH).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", text) or (
        "plusminus" if _PLUS_MINUS.match(text) else ""
    )


def _same(heading: Any, wanted: Any) -> bool:
    return str(as_label(heading)).casefold().split() == str(wanted).casefold().split()


class Headings:
    """Interprets headings. The user's ``columns=`` and ``index=`` override the known words."""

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
        names = [index] if isinstance(index, str) else index
        self._index = None if names is None else list(names)

    @property
    def has_index(self) -> bool:
        """Whether the user has named the item columns."""
        return self._index is not None

    def role(self, cell: Any) -> str | None:
        """Return what one word means, wherever it stands."""
        if self.is_named(cell):
            return next(
                (role for h, role in self._mapped.items() if _same(cell, h)), None
            )
        return _MEANINGS.get(_key(cell))

    def part(self, cell: Any) -> str | None:
        """Return the part of a fuzzy number that a word means."""
        return None if (role := self.role(cell)) in ROW_LABELS else role

    def label_and_part(self, heading: Any, last: bool) -> tuple[str, str] | None:
        """Split "rye low" or, unless the part comes ``last``, "low (rye)"."""
        if not isinstance(heading, str):
            return None
        whole = _PLUS_MINUS.sub(" plusminus ", heading).strip()
        for text, count in itertools.product((whole, _UNIT.sub("", whole)), (2, 1)):
            words = list(re.finditer(r"[^\W_]+", text))
            chosen = words[-count:] if last else words[:count]
            part = self.part(" ".join(word[0] for word in chosen))
            if not part or len(words) <= count:
                continue
            if last:
                return text[: chosen[0].start()].rstrip(_SEPARATORS), part
            rest = text[chosen[-1].end() :].lstrip(" _.:,/|-")
            return (rest[1:-1] if _UNIT.fullmatch(rest) else rest), part
        return None

    def score(self, row: Sequence[Any]) -> tuple[int, int]:
        """Rate a row as the headings: the meanings that it names (up to 4), and parts (up to 2)."""
        roles = set(self.candidates(row))
        texts = [cell for cell in row[:30] if cell != ""]
        if not any(map(is_figure, texts)):
            for last in (True, False):
                splits = (self.label_and_part(cell, last) for cell in texts)
                parts = {split[1] for split in splits if split}
                roles |= parts if len(parts) > 1 else set()  # one may be "Low sulphur"
        return min(4, len(roles)), min(2, len(roles - set(ROW_LABELS)))

    def likeness(self, rows: list[list[str]]) -> tuple[int, float]:
        """Return how much like a table some rows are: by headings, then by the share of figures."""
        cells = [cell for row in rows for cell in row[:30] if cell]
        best = max((self.score(row)[0] for row in rows), default=0)
        return best, sum(map(is_figure, cells)) / max(len(cells), 1)

    def candidates(self, row: Sequence[Any]) -> dict[str, list[int]]:
        """Return the columns that may have each meaning."""
        cells = [(j, heading) for j, heading in enumerate(row) if heading != ""]
        keys = [
            (j, _key(heading)) for j, heading in cells if not self.is_named(heading)
        ]
        keys = [(j, key) for j, key in keys if key in _MEANINGS]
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
        # Beside a whole fuzzy number, such a word names items.
        for optional in ({"range"}, {"pessimistic", "optimistic"}):
            parts = candidates.keys() - set(ROW_LABELS)
            if (
                parts & optional
                and not is_spelling(parts)
                and len(parts - optional) > 1
            ):
                candidates = {
                    r: js for r, js in candidates.items() if r not in optional
                }
        parts = candidates.keys() - set(ROW_LABELS)
        if parts - {"spread"} in SPELLINGS:
            candidates.pop("spread", None)
        elif (
            parts - {"center"} in SPELLINGS
            and _key(row[candidates["center"][0]]) in _VAGUE_WORDS.split()
        ):
            del candidates["center"]
        return candidates

    def check_named(self, cells: Sequence[Any], place: str) -> None:
        """Refuse ``columns=`` or ``index=`` if it names what is not among the cells."""
        for wanted in [*self._mapped, *(self._index or [])]:
            if not any(_same(cell, wanted) for cell in cells):
                shown = listing((cell for cell in cells if cell != ""), most=12)
                raise FuzzyRandomError(
                    f"{place}: there is no column {wanted!r}. The headings are {shown}."
                )

    def index_columns(self, row: Sequence[Any]) -> list[int]:
        """Return the columns that ``index=`` names, in its order."""
        places = (
            next((j for j, h in enumerate(row) if _same(h, wanted)), None)
            for wanted in self._index or []
        )
        return [j for j in places if j is not None]

    def is_left_out(self, heading: Any) -> bool:
        """Return whether a column holds remarks, or the user has said to ignore it."""
        if any(_same(heading, wanted) for wanted in self._index or []):
            return False
        return (
            self.role(heading) is None
            if self.is_named(heading)
            else _key(heading) in _REMARKS
        )

    def is_named(self, heading: Any) -> bool:
        """Return whether ``columns=`` or ``index=`` has the heading."""
        return any(
            _same(heading, wanted) for wanted in [*self._mapped, *(self._index or [])]
        )
