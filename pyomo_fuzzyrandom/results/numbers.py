"""Numbers as a reader would write them."""

from __future__ import annotations

import math


def whole_percent(share: float) -> int:
    """Return a share as it is listed, in whole percent. Only 1 itself becomes 100."""
    if math.isnan(share):
        return 0
    return round(100 * share) if share >= 1 - 1e-6 else min(round(100 * share), 99)


def percent(share: float) -> str:
    """Return a share in whole percent. Only 0 and 1 themselves become 0% and 100%."""
    if math.isnan(share):
        return "none"
    if 1e-6 < share <= 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-6 else f"{whole_percent(share)}%"


def rounded(value: float, size: float, digits: int) -> str:
    """Return a number with thousands separators, and the decimals that ``size`` needs.

    Those are as many as show ``size`` to so many significant digits.
    """
    decimals = max(0, digits - 1 - math.floor(math.log10(size))) if size else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def figure(value: float, digits: int = 5, size: float | None = None) -> str:
    """Return a `rounded` number without trailing zeros. ``size`` is by default its own."""
    size = abs(value) if size is None else size
    if not 1e-6 <= size < 1e15:
        return f"{value + 0.0:.{digits}g}"
    text = rounded(value, size, digits)
    return text.rstrip("0").rstrip(".") if "." in text else text
