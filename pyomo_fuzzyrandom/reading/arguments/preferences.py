"""The arguments that say how the objectives' scores are traded against each other."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.probabilities import shares_of
from pyomo_fuzzyrandom.modeling.goal import present_value
from pyomo_fuzzyrandom.reading.arguments.selection import Selection

TRADE_OFFS = ("reference", "priorities", "weights", "compensation")


def read_preference(
    selection: Selection,
    rho: float = 0.0,
    *,
    no_floor: float = 0.0,
    at_least: Any = None,
    reference: Any = None,
    priorities: Any = None,
    weights: Any = None,
    compensation: Any = None,
) -> Preference:
    """Check the user's arguments, and combine them with the soft limits' own levels."""
    _check_one_way(
        reference=reference,
        priorities=priorities,
        **({"compensation": compensation} if weights is None else {"weights": weights}),
    )
    levels = _by_objective(selection, reference, "reference", most=1)
    floors = _floors(selection, at_least, no_floor)
    preference = Preference.of(floors, selection.count, rho, no_floor).aiming_at(levels)
    if priorities is not None:
        return preference.in_order(_groups(selection, priorities))
    if weights is None and compensation is None:
        return preference
    return replace(
        preference,
        weights=_weights(selection, weights),
        compensation=present_value(
            1.0 if compensation is None else compensation, "compensation", 0, 1
        ),
    )


def _check_one_way(**arguments: Any) -> None:
    given = [f"{name}=" for name, value in arguments.items() if value is not None]
    if len(given) > 1:
        raise FuzzyRandomError(
            f"{' and '.join(given)} are different ways to trade the objectives against "
            "each other, and cannot be combined. Keep one. Minimum scores (at_least=) "
            "can be used with any of them."
        )


def _floors(selection: Selection, at_least: Any, no_floor: float) -> Array:
    floors = dict.fromkeys(selection.names, no_floor)
    for limit in selection.members[selection.count :]:
        floors[limit.name] = _floor(limit.name, limit.at_least)
    given = {} if at_least is None else selection.by_name(at_least, "at_least")
    _check_among(list(given), selection.names, "at_least")
    floors |= {name: _floor(name, value) for name, value in given.items()}
    return np.array(list(floors.values()))


def _floor(name: str, value: Any) -> float:
    floor = present_value(value, f"at_least of {name!r}")
    if not 0 <= floor <= 1:
        raise FuzzyRandomError(
            f"at_least of {name!r} must be from 0 to 1, not {floor:g}. It is a score, "
            "which says how well the goal is met. To limit the outcome in its own units, "
            "use a ChanceConstraint."
        )
    return floor


def _weights(selection: Selection, weights: Any) -> Array:
    """Return a weight for each criterion. They sum to 1."""
    given = _by_objective(selection, weights, "weights", most=math.inf)
    shares = np.zeros(len(selection.names))
    shares[: selection.count] = given or 1.0
    return shares_of(shares)


def _by_objective(
    selection: Selection, argument: Any, what: str, most: float
) -> list[float]:
    """Return a number from 0 to ``most`` for each objective, or [] if the argument is None."""
    if argument is None:
        return []
    objectives = selection.names[: selection.count]
    given = selection.by_name(argument, what, needed=objectives)
    _check_among(list(given), objectives, what)
    return [present_value(given[n], f"{what} of {n!r}", 0, most) for n in objectives]


def _groups(selection: Selection, priorities: Any) -> list[tuple[int, ...]]:
    """Return the positions of the objectives in each entry of the list."""
    if not isinstance(priorities, list | tuple):
        raise FuzzyRandomError(
            "priorities must be a list of objectives, the most important first, such as "
            f"[model.cost, [model.co2, model.water]], not a {type(priorities).__name__}."
        )
    groups = []
    for entry in priorities:
        keys = entry if isinstance(entry, list | tuple | set) else [entry]
        groups.append([name for key in keys for name in selection.names_of(key)])
    objectives = selection.names[: selection.count]
    named = Counter(name for group in groups for name in group)
    _check_among(list(named), objectives, "priorities")
    if not all(groups):
        raise FuzzyRandomError("priorities has an empty entry: remove it.")
    if repeated := [name for name, count in named.items() if count > 1]:
        raise FuzzyRandomError(
            f"priorities names {listing(repeated)} twice: keep the first mention."
        )
    if missing := [name for name in objectives if name not in named]:
        raise FuzzyRandomError(
            f"priorities has no entry for {listing(missing)}. Add what matters least at the "
            "end, or leave it out of the call with objectives=."
        )
    return [tuple(sorted(map(objectives.index, group))) for group in groups]


def _check_among(names: Sequence[str], allowed: Sequence[str], what: str) -> None:
    known = set(allowed)
    if idle := [name for name in names if name not in known]:
        raise FuzzyRandomError(
            f"{what} names {listing(idle)}, not among the objectives of this call: "
            "remove it."
        )
