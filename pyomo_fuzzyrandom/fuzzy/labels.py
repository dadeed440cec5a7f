"""Match labels that were typed in different ways: "101" and 101, a date and its text."""

from __future__ import annotations

import contextlib
import datetime
import numbers
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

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
        self._places = {label: i for i, label in enumerate(labels)}
        self._alike: dict[Hashable, list[int]] = defaultdict(list)

    def __call__(self, label: Any) -> int | None:
        """Return the label's position, or ``None``."""
        if not isinstance(label, Hashable):
            return None
        if label in self._places:
            return self._places[label]
        if not self._alike:
            for known, i in self._places.items():
                self._alike[meaning(known)].append(i)
        places = self._alike.get(meaning(label), [])
        return places[0] if len(places) == 1 else None


def plain_label(label: Any) -> Any:
    """Convert a NumPy number or string to Python's own type.

    A duration is left alone, because it could turn into a bare integer.
    """
    is_plain = isinstance(label, np.number | np.bool_ | np.str_) and not isinstance(
        label, np.timedelta64
    )
    return label.item() if is_plain else label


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
    return (
        _of_text(label.translate(FULL_WIDTH).strip().rstrip(_MARKS))
        if isinstance(label, str)
        else label
    )


def _of_text(text: str) -> Hashable:
    if number := _NUMBER.fullmatch(text):
        return float(text.replace(",", ".")) if number["part"] else int(text)
    if _WITH_ZONE.fullmatch(text):
        with contextlib.suppress(ValueError):
            return meaning(
                datetime.datetime.fromisoformat(re.sub(" ([Z+-])", r"\1", text))
            )
    parts: Any = ()
    if match := _YEAR_FIRST.fullmatch(text):
        parts = match.groups("0")
    elif match := _DAY_FIRST.fullmatch(text):
        parts = match.groups()[::-1]
    try:
        return datetime.datetime(*map(int, parts))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return text
