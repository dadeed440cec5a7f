"""Numbers as a reader would write them."""

from __future__ import annotations

import math


def whole_percent(share: float) -> int:
    """Return a share as it is listed, in whole percent. Only 1 itself becomes 100."""
    return round(100 * share) if share >= 1 - 1e-6 else min(round(100 * share), 99)


def percent(share: float) -> str:
    """Return a share in whole percent. Only 0 and 1 themselves become 0% and 100%."""
    if 1e-6 < share <= 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-6 else f"{whole_percent(share)}%"


def figure(value: float, digits: int = 5) -> str:
    """Return a number with thousands separators, and at least so many significant digits."""
    if value == 0 or not 1e-6 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(value: float, span: float) -> str:
    """Format an outcome with enough decimals to show a hundredth of ``span``."""
    decimals = max(0, 2 - math.floor(math.log10(span)))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"
