"""Match labels that were typed in different ways: "101" and 101, a date and its text."""

from __future__ import annotations

import contextlib
import datetime
import numbers
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing

# Not NFKC, which would also turn 90² into 902.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
_MARKS = "*†‡"  # of footnotes
# 007 is a code, not a number.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(?P<part>[.][0-9]+|,[0-9]{1,2})?")
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d))?)?"
)
_WITH_ZONE = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]+ ?(?:Z|[+-][\d:]+)")
# With slashes, such a date has two readings.
_DAY_FIRST = re.compile(r"(\d\d?)[.](\d\d?)[.](\d{4})")


class Finder:
    """Finds a label's position: by an exact match, or else by the only equal `meaning`."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self._places = {plain_label(label): i for i, label in enumerate(labels)}
        self._alike: dict[Hashable, list[int]] = defaultdict(list)

    def __call__(self, label: Any) -> int | None:
        """Return the label's position, or ``None``."""
        if not isinstance(label, Hashable):
            return None
        if (label := plain_label(label)) in self._places:
            return self._places[label]
        if not self._alike:
            for known, i in self._places.items():
                self._alike[meaning(known)].append(i)
        places = self._alike.get(meaning(label), [])
        return places[0] if len(places) == 1 else None


def plain_label(label: Any) -> Any:
    """Convert a NumPy number or string to Python's own type.

    A duration is left alone, because it could turn into a bare integer. A time in the hour
    that a clock change repeats becomes a Timestamp, since Python takes both hours for one.
    """
    if type(label) is datetime.datetime and label.tzinfo:
        first, second = (label.replace(fold=fold).timestamp() for fold in (0, 1))
        if first < second:
            import pandas as pd

            return pd.Timestamp(label)
    is_plain = isinstance(label, np.number | np.bool_ | np.str_) and not isinstance(
        label, np.timedelta64
    )
    return label.item() if is_plain else label


def distinct(labels: Iterable[Any], kind: str) -> tuple[Hashable, ...]:
    """Return the labels as plain Python values, refusing any repeat."""
    plain = tuple(map(plain_label, labels))
    try:
        repeated = [label for label, count in Counter(plain).items() if count > 1]
    except TypeError:
        raise FuzzyRandomError(
            f"Each {kind} must be hashable: use text, numbers or tuples."
        ) from None
    if repeated:
        raise FuzzyRandomError(
            f"Duplicate {kind} {listing(repeated)}: give each a name of its own."
        )
    return plain


def order(
    given: Iterable[Hashable], wanted: Sequence[Hashable], what: str, kind: str
) -> list[int]:
    """Return the position in ``given`` of each wanted label. Missing or extra labels are errors."""
    given = distinct(given, f"label in {what}")
    places = list(map(Finder(given), wanted))
    if len(set(places)) < len(places):  # no label may stand for two
        exact = set(given)
        places = [
            i if label in exact else None
            for label, i in zip(wanted, places, strict=True)
        ]
    taken = set(places)
    missing = [label for label, i in zip(wanted, places, strict=True) if i is None]
    extra = [label for i, label in enumerate(given) if i not in taken]
    if missing or extra:
        faults = [f"lacks {listing(missing)}"] if missing else []
        faults += [f"has the unknown {listing(extra)}"] if extra else []
        raise FuzzyRandomError(
            f"{what} {' and '.join(faults)}. Its labels must be exactly the "
            f"{kind}: {listing(wanted)}."
        )
    return [i for i in places if i is not None]


def values_for(
    pairs: Iterable[tuple[Any, Any]], wanted: Sequence[Hashable], what: str, kind: str
) -> list[Any]:
    """Return the value of each wanted label, from pairs that `order` can match to them."""
    given = list(pairs)
    return [given[i][1] for i in order((key for key, _ in given), wanted, what, kind)]


def meaning(label: Any) -> Hashable:
    """Return a key that is equal for labels which differ only in how they were typed."""
    if isinstance(label, tuple):
        return tuple(map(meaning, label))
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    if isinstance(label, datetime.datetime) and label.tzinfo:
        # In the hour that a clock change repeats, times of different zones are never equal.
        return datetime.datetime.fromtimestamp(label.timestamp(), datetime.UTC)
    if isinstance(label, datetime.date) and not isinstance(label, datetime.datetime):
        return datetime.datetime.combine(label, datetime.time())
    if hasattr(label, "freqstr") or (
        isinstance(label, numbers.Number) and not isinstance(label, int | float)
    ):
        label = str(label)  # a Period, a Decimal, a float32
    if isinstance(label, str):
        return _of_text(label.translate(FULL_WIDTH).strip().rstrip(_MARKS))
    return label


def _of_text(text: str) -> Hashable:
    if number := _NUMBER.fullmatch(text):
        return float(text.replace(",", ".")) if number["part"] else int(text)
    if _WITH_ZONE.fullmatch(text):
        with contextlib.suppress(ValueError):
            iso = re.sub(" ([Z+-])", r"\1", text)
            return meaning(datetime.datetime.fromisoformat(iso))
    parts: Any = ()
    if match := _YEAR_FIRST.fullmatch(text):
        parts = match.groups("0")
    elif match := _DAY_FIRST.fullmatch(text):
        parts = match.groups()[::-1]
    try:
        return datetime.datetime(*map(int, parts))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return text
