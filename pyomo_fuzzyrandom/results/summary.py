"""A plan's variables, and the soft limits, grouped by the components that they belong to."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from pyomo_fuzzyrandom.results.record import Record

_BINDING = 1e-6
# A value below this share of its Var's largest is noise. Of that largest, no more than
# `_LARGE` counts, so that a small amount beside a huge one survives.
_NOISE, _LARGE = 1e-7, 10.0


class Summary(NamedTuple):
    """The count, sum and range of many values, which a report shows in their place."""

    size: int
    nonzeros: int
    total: float
    least: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Summary:
        """Summarise one value or more."""
        nonzeros = sum(value != 0 for value in values)
        return cls(len(values), nonzeros, sum(values), min(values), max(values))


class Series(NamedTuple):
    """Members of a Var that differ only in the index at ``axis``; ``labels`` are the others."""

    labels: tuple[Hashable, ...]
    axis: int
    positions: list[Hashable]
    names: list[str]


def first_stage(result: Record) -> dict[str, list[str]]:
    """Return the names of the first-stage decisions, by their Var, in the model's order."""
    others = {*result.stages.later_names, *result.stages.auxiliary}
    names = (name for name in result.variables if name not in others)
    return by_component(result, names)


def later_stages(result: Record) -> dict[str, dict[Hashable, list[str]]]:
    """Return the names of the recourse variables, by their Var and then by scenario."""
    places, keys = dict(result.stages.places), result.keys_by_name
    groups: dict[str, dict[Hashable, list[str]]] = {}
    for scenarios, names in result.stages.later:
        for name in names:
            title = keys[name].without(places.get(keys[name].component)).title
            for scenario in scenarios:
                groups.setdefault(title, {}).setdefault(scenario, []).append(name)
    return groups


def kept_components(result: Record) -> list[str]:
    """Return what a backtest kept: each Var that it kept whole, and any other variables."""
    kept, whole = result.stages.first, by_component(result, result.variables)
    groups = by_component(result, kept if result.confidence else ())
    return [
        name
        for title, names in groups.items()
        for name in ([title] if len(names) == len(whole[title]) else names)
    ]


def values_without_noise(result: Record) -> dict[str, float]:
    """Return the plan's values, with 0 for those that are only a solver's tolerance."""
    values, shown = result.variables, dict[str, float]()
    least = min(max(map(abs, values.values()), default=0.0), 1.0)
    for names in by_component(result, values).values():
        largest = max(abs(values[name]) for name in names)
        noise = _NOISE * min(max(largest, least), _LARGE)
        shown |= {n: values[n] if abs(values[n]) > noise else 0.0 for n in names}
    return shown


def series_of(result: Record, names: Sequence[str]) -> list[Series]:
    """Split members of a Var along its longest index, as into each plant's hourly output.

    It is empty if the members have no common index.
    """
    indices = [result.keys_by_name[name].labels for name in names]
    if len(set(map(len, indices))) > 1 or not indices[0]:
        return []
    counts = [len(set(labels)) for labels in zip(*indices, strict=True)]
    axis = len(counts) - 1 - counts[::-1].index(max(counts))
    found: dict[tuple[Hashable, ...], Series] = {}
    for name, index in zip(names, indices, strict=True):
        others = index[:axis] + index[axis + 1 :]
        own = found.setdefault(others, Series(others, axis, [], []))
        own.positions.append(index[axis])
        own.names.append(name)
    return list(found.values())


def by_component(result: Record, names: Iterable[str]) -> dict[str, list[str]]:
    """Group names by the titles of their components."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(result.keys_by_name[name].title, []).append(name)
    return groups


def soft_limits(result: Record) -> list[str]:
    """Return the names of the soft limits."""
    objectives = set(result.objectives)
    return [name for name in result.scores if name not in objectives]


def slack(result: Record, name: str) -> float:
    """Return how far a score lies above its floor; 0 if the floor binds."""
    room = result.scores[name] - result.at_least.get(name, 0.0)
    return 0.0 if abs(room) < _BINDING else room
