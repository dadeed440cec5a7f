"""Shapes (reference functions): how membership falls from 1 to 0 across a spread or goal."""

from __future__ import annotations

import ast
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import positive, real


class Shape(Protocol):
    """What a shape provides. Both methods work elementwise on NumPy arrays."""

    def __call__(self, t: Any) -> Any:
        """Return the membership at ``t >= 0`` spreads from the core."""

    def inverse(self, h: Any) -> Any:
        """Return the largest ``t`` with membership at least ``h``; for 0, the support's end."""


@dataclass(frozen=True)
class Linear:
    """The default shape, which falls in a straight line: ``max(0, 1 - t)``.

    A shape says how a membership function falls from 1 to 0. For a `FuzzyRandom`
    coefficient, the membership is how plausible a value is, and ``t`` is the value's
    distance from the most plausible ones, as a share of the spread. For a `Goal`, the
    membership is how satisfactory a value is, and ``t`` runs from 0 at ``best`` to 1 at
    ``worst``.

    This shape gives triangular and trapezoidal fuzzy numbers, and linear goals.

    Examples
    --------
    Halfway across the spread, a value is this plausible:

    >>> import pyomo_fuzzyrandom as fr
    >>> price = fr.FuzzyRandom(center=90, left=10, right=10, shape=fr.Linear())
    >>> round(price.membership(95, "certain"), 3)
    0.5
    """

    def __call__(self, t: Any) -> Any:
        """Return the membership at ``t``."""
        return np.maximum(0.0, 1.0 - np.abs(t))

    def inverse(self, h: Any) -> Any:
        """Return the ``t`` at which membership falls to ``h``."""
        return 1.0 - h


@dataclass(frozen=True)
class Power:
    """A shape that falls along a power curve: ``max(0, 1 - t**p)``.

    Pass it as the ``shape`` of a `FuzzyRandom` or a `Goal`. `Linear` explains shapes
    and ``t``.

    Parameters
    ----------
    p : float
        A positive exponent. Above 1, the membership falls slowly at first, which gives
        a rounded top. Below 1, it falls fast at first, which gives a pointed top.

    Examples
    --------
    Halfway across the spread, a value is this plausible:

    >>> import pyomo_fuzzyrandom as fr
    >>> price = fr.FuzzyRandom(center=90, left=10, right=10, shape=fr.Power(2))
    >>> round(price.membership(95, "certain"), 3)
    0.75
    """

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", positive(self.p, "The exponent of Power"))

    def __call__(self, t: Any) -> Any:
        """Return the membership at ``t``."""
        return 1.0 - np.minimum(1.0, np.abs(t)) ** self.p

    def inverse(self, h: Any) -> Any:
        """Return the ``t`` at which membership falls to ``h``."""
        return (1.0 - h) ** (1.0 / self.p)


@dataclass(frozen=True)
class Exponential:
    """A shape that falls along an exponential curve, and reaches 0 at ``t = 1``.

    Pass it as the ``shape`` of a `FuzzyRandom` or a `Goal`. `Linear` explains shapes
    and ``t``. From ``t = 0`` to 1 the membership is::

        (exp(-rate * t) - exp(-rate)) / (1 - exp(-rate))

    Parameters
    ----------
    rate : float
        A number from -20 to 20, other than 0. With a positive rate the membership falls
        fast at first. With a negative one it falls slowly at first.

    Examples
    --------
    Halfway across the spread, a value is this plausible:

    >>> import pyomo_fuzzyrandom as fr
    >>> price = fr.FuzzyRandom(center=90, left=10, right=10, shape=fr.Exponential(3))
    >>> round(price.membership(95, "certain"), 3)
    0.182
    """

    rate: float

    def __post_init__(self) -> None:
        rate = real(self.rate, "The rate of Exponential", -20, 20)
        if rate == 0:
            raise FuzzyRandomError("The rate of Exponential cannot be 0: use Linear().")
        object.__setattr__(self, "rate", rate)

    def __call__(self, t: Any) -> Any:
        """Return the membership at ``t``."""
        fall = np.expm1(-self.rate * np.minimum(1.0, np.abs(t)))
        return 1.0 - fall / np.expm1(-self.rate)

    def inverse(self, h: Any) -> Any:
        """Return the ``t`` at which membership falls to ``h``."""
        t = -np.log1p((1.0 - h) * math.expm1(-self.rate)) / self.rate
        return np.where(h > 0, np.minimum(t, 1.0), 1.0)


@dataclass(frozen=True, init=False)
class PiecewiseLinear:
    """A shape made of straight lines through points that you choose.

    Pass it as the ``shape`` of a `FuzzyRandom` or a `Goal`. `Linear` explains shapes
    and ``t``.

    Parameters
    ----------
    points : iterable of pairs, or dict
        Pairs ``(t, membership)``, in which the membership never rises as ``t`` grows.
        The point ``(0, 1)`` is added if it is left out, and ``(1, 0)`` is added if no
        point has membership 0.

    Examples
    --------
    The membership is still 0.8 halfway across the spread, and then falls to 0:

    >>> float(PiecewiseLinear([(0.5, 0.8)])(0.75))
    0.4
    """

    points: tuple[tuple[float, float], ...]

    def __init__(self, points: Iterable[Any]) -> None:
        what = "A point of PiecewiseLinear"
        try:
            pairs = points.items() if isinstance(points, dict) else points
            given = {(real(t, what, 0), real(h, what, 0, 1)) for t, h in pairs}
        except (TypeError, ValueError):
            raise FuzzyRandomError(
                "PiecewiseLinear takes pairs (t, membership), such as [(0.5, 0.8)]."
            ) from None
        given.add((0.0, 1.0))
        if all(h > 0 for _, h in given):
            given.add((1.0, 0.0))
        ordered = sorted(given)
        for before, after in itertools.pairwise(ordered):
            if before[0] == after[0] or before[1] < after[1]:
                raise FuzzyRandomError(
                    f"The points {before} and {after} of PiecewiseLinear conflict: "
                    "give one membership for each t, falling from (0, 1) to 0."
                )
        end = [h for _, h in ordered].index(0.0)
        object.__setattr__(self, "points", tuple(ordered[: end + 1]))

    def __call__(self, t: Any) -> Any:
        """Return the membership at ``t``."""
        distances, levels = np.array(self.points).T
        return np.interp(np.abs(t), distances, levels)

    def inverse(self, h: Any) -> Any:
        """Return the largest ``t`` with membership at least ``h``."""
        t, level = np.array(self.points).T
        # np.interp cannot be told which end of a flat piece to take.
        i = np.clip(np.searchsorted(-level, -h, side="right") - 1, 0, len(t) - 2)
        return t[i] + (t[i + 1] - t[i]) * (level[i] - h) / (level[i] - level[i + 1])


def support_end(shape: Shape) -> float:
    """Return the distance, in spreads, at which the membership reaches 0."""
    return float(shape.inverse(np.zeros(1))[0])


def shape_name(shape: Shape) -> str:
    """Return a shape's repr, or its class if that would only show an address."""
    return type(shape).__name__ if " at 0x" in repr(shape) else repr(shape)


def shape_named(name: str) -> Shape | None:
    """Return the built-in shape that has this `shape_name`, or ``None`` if there is none."""
    kinds = {k.__name__: k for k in (Linear, Power, Exponential, PiecewiseLinear)}
    kind, _, argument = name.removesuffix(")").partition("(")
    try:
        values = [ast.literal_eval(argument.partition("=")[2])] if argument else []
        shape: Shape = kinds[kind](*values)
    except (KeyError, TypeError, ValueError, SyntaxError, FuzzyRandomError):
        return None
    return shape if repr(shape) == name else None


def checked_shape(shape: Any, what: str) -> Shape:
    """Return ``shape`` after checking that it is a reference function. ``None`` is linear.

    A reference function is 1 at 0, never rises, and reaches 0 at a finite distance.
    """
    if shape is None or shape in (Power(1), PiecewiseLinear([])):
        return Linear()
    if type(shape) in (Linear, Power, Exponential, PiecewiseLinear):
        return shape
    if isinstance(shape, type) or not (callable(shape) and hasattr(shape, "inverse")):
        raise FuzzyRandomError(
            f"{what} must be a shape such as Linear() or Power(2), or an object with "
            f"the methods __call__(t) and inverse(h), not {shape!r}."
        )
    try:
        with np.errstate(all="ignore"):
            fault = _fault(shape)
    except (TypeError, ValueError, IndexError) as error:
        fault = f"both methods must work elementwise on NumPy arrays ({error})"
    if fault:
        raise FuzzyRandomError(f"{what} {shape!r} is not a valid shape: {fault}.")
    return shape


def _fault(shape: Shape) -> str | None:
    tolerance = 1e-9
    levels: Array = np.linspace(0, 1, 1001)
    reach = np.asarray(shape.inverse(levels), dtype=float)
    end = reach[0]
    if abs(shape(np.zeros(1))[0] - 1) > tolerance:
        return "its membership at 0 must be 1"
    if not (np.isfinite(reach).all() and end > 0 and reach.min() > -tolerance):
        return "it must reach 0 at a finite t > 0, which inverse(0) returns"
    membership = np.asarray(shape(end * np.linspace(0, 3, 3001)), dtype=float)
    if not (np.diff(membership) <= tolerance).all():
        return "its membership must never rise"
    if np.abs(membership[1001:]).max() > tolerance:
        return "its membership must be 0 beyond inverse(0)"
    step = 1e-6 * end
    inside = shape(np.maximum(reach - step, 0)) >= levels - tolerance
    outside = shape(reach + step) <= np.maximum(levels - 1e-15, tolerance)
    if not (inside & outside).all():
        return "inverse(h) must be the largest t with membership at least h"
    return None
