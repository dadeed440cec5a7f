"""A plan's variables, and the soft limits, grouped by the components that they belong to."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pyomo_fuzzyrandom.results.record import Record

_BINDING = 1e-6
_INDEX = re.compile(r"\[.*?\](?=\.|$| #\d+$)", re.DOTALL)


class Statistics(NamedTuple):
    """The count, sum and range of many values, which a report shows in their place."""

    size: int
    nonzeros: int
    total: float
    least: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Statistics:
        """Summarise one value or more."""
        nonzeros = sum(value != 0 for value in values)
        return cls(len(values), nonzeros, sum(values), min(values), max(values))


def variables_by_component(result: Record) -> dict[str, list[str]]:
    """Return the names of the plan's variables, by their Var, in the model's order."""
    titles = {
        n: title for title, index in result.indices.items() for n in index.members
    }
    return by_component(result.variables, titles)


def by_component(
    names: Iterable[str], titles: Mapping[str, str] | None = None
) -> dict[str, list[str]]:
    """Group names by their ``titles``. A name without one is grouped without its indices."""
    groups: dict[str, list[str]] = {}
    for name in names:
        title = (titles or {}).get(name) or _INDEX.sub("", name)
        groups.setdefault(title, []).append(name)
    return groups


def soft_limits(result: Record) -> list[str]:
    """Return the names of the soft limits."""
    objectives = set(result.objectives)
    return [name for name in result.scores if name not in objectives]


def slack(result: Record, name: str) -> float:
    """Return how far a score lies above its floor; 0 if the floor binds."""
    room = result.scores[name] - result.at_least.get(name, 0.0)
    return 0.0 if abs(room) < _BINDING else room
