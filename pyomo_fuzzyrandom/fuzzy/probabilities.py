"""Check the probabilities that a user gives, as numbers or as Params."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.fuzzy.checks import real


def pairs_from_list(given: Any) -> list[tuple[Any, Any]]:
    """Return pairs of a name and a probability, from a list of either."""
    entries = list(given)
    if any(map(_looks_like_a_probability, entries)):
        return list(enumerate(entries))
    return [(name, 1 / len(entries)) for name in entries]


def _looks_like_a_probability(entry: Any) -> bool:
    if isinstance(entry, str):
        return entry.replace(".", "", 1).isdecimal() and entry.startswith(("0.", "."))
    return (
        entry is None
        or isinstance(entry, numbers.Number)
        or hasattr(entry, "is_constant")
    )


def can_change(share: Any) -> bool:
    """Return whether a probability is a mutable Param, or an expression of them."""
    return hasattr(share, "is_constant") and not share.is_constant()


def checked_probabilities(names: Sequence[Hashable], shares: Sequence[Any]) -> Array:
    """Return probabilities from numbers and from Pyomo's Params."""
    values = []
    for name, share in zip(names, shares, strict=True):
        what = f"The probability of scenario {name!r}"
        if can_change(share):
            if share.is_potentially_variable() or share(exception=False) is None:
                raise FuzzyRandomError(
                    f"{what} ({share}) must be a Param that has a value."
                )
            share = share()
        values.append(real(share, what, 0))
    return _normalised(values)


def shares_of(weights: Array) -> Array:
    """Scale weights, which are finite and not negative, so that they sum to 1."""
    if not weights.any():
        raise FuzzyRandomError("All the weights are 0. Make at least one positive.")
    # Their own sum could overflow. Dividing by a power of 2 changes no digit.
    scaled = np.ldexp(weights, -np.frexp(weights.max())[1])
    return scaled / scaled.sum()


def _normalised(probabilities: list[float]) -> Array:
    shares = np.array(probabilities)
    with np.errstate(over="ignore"):  # an infinite sum is refused like any other
        total, rounded = shares.sum(), shares.round(2)
    # Each term may be off by half a unit of its third decimal. Two decimals, as in 0.5
    # and 0.49, are taken as exact, unless they are equal parts such as 3 times 0.33.
    hundredths = np.allclose(shares, rounded, rtol=0, atol=1e-12)
    equal_parts = np.allclose(shares, round(1 / len(shares), 2), rtol=0, atol=1e-12)
    half_unit = 0.005 if equal_parts else 0.0 if hundredths else 0.0005
    if abs(total - 1) > min(half_unit * len(shares), 0.02) + 1e-9:
        raise FuzzyRandomError(
            f"The probabilities sum to {total:.6g}, not 1. Correct them, or divide "
            "each by their sum. If they are names, such as years, give them as a dict's keys."
        )
    if abs(total - 1) > 1e-9:
        warn(f"The probabilities sum to {total:.10g}; they were renormalised to 1.")
    if abs(total - 1) > 1e-15:
        shares /= total
    shares.flags.writeable = False
    return shares
