"""Checks of the single numbers that users pass as arguments."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError


def real(
    value: Any, what: str, least: float = -math.inf, most: float = math.inf
) -> float:
    """Return ``value`` as a finite float from ``least`` to ``most``."""
    try:
        if isinstance(value, str | bytes | complex) or np.ndim(value):
            raise TypeError
        # In single precision, 0.1 would count as 0.10000000149.
        number = float(str(value) if isinstance(value, np.float32) else value)
    except (TypeError, ValueError):
        raise FuzzyRandomError(f"{what} must be a number, not {value!r}.") from None
    if not math.isfinite(number):
        raise FuzzyRandomError(f"{what} must be a finite number, not {number}.")
    if not least <= number <= most:
        span = (
            f"from {least:g} to {most:g}" if most < math.inf else f"at least {least:g}"
        )
        raise FuzzyRandomError(f"{what} must be {span}, not {number:g}.")
    return number


def positive(value: Any, what: str) -> float:
    """Return ``value`` as a finite float above zero."""
    number = real(value, what)
    if number <= 0:
        raise FuzzyRandomError(f"{what} must be above 0, not {number:g}.")
    return number


def fraction(value: Any, what: str) -> float:
    """Return ``value`` as a float above 0 and at most 1."""
    number = real(value, what)
    if not 0 < number <= 1:
        raise FuzzyRandomError(f"{what} must be above 0 and at most 1, not {number:g}.")
    return number


def whole(value: Any, what: str, least: int, most: float = math.inf) -> int:
    """Return ``value`` as an int from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise FuzzyRandomError(f"{what} must be a whole number, not {value!r}.")
    real(value, what, least, most)
    return int(value)
