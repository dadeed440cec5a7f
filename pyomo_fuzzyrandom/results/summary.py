"""A plan's variables, and the soft limits, grouped by the components that they belong to."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from pyomo_fuzzyrandom.results.record import Record

_BINDING = 1e-6
# A value below this share of its Var's largest is noise. Of that largest, no more than
# `_LARGE` counts, so that a small amount beside a huge one survives.
_NOISE, _LARGE = 1e-7, 10.0
_INDEX = re.compile(r"\[.*?\](?=\.|$| #\d+$)", re.DOTALL)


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
    return by_component(names, titles_of(result))


def later_stages(result: Record) -> dict[str, dict[Hashable, list[str]]]:
    """Return the names of the recourse variables, by their Var and then by scenario."""
    titles = titles_of(result)
    groups: dict[str, dict[Hashable, list[str]]] = {}
    for scenarios, names in result.stages.later:
        for title, own in by_component(names, titles).items():
            for scenario in scenarios:
                # mpi-sppy names a block after each scenario.
                by_scenario = groups.setdefault(title.removeprefix(f"{scenario}."), {})
                by_scenario.setdefault(scenario, []).extend(own)
    return groups


def scenario_places(
    result: Record, later: Mapping[str, Mapping[Hashable, list[str]]]
) -> dict[str, range]:
    """Return where the scenario's name stands in the index of each of the `later_stages`."""
    found: dict[str, range] = {}
    for title, by_scenario in later.items():
        members = result.indices[title].members if title in result.indices else {}
        pairs = [
            (s if isinstance(s, tuple) else (s,), members.get(name, ()))
            for s, names in by_scenario.items()
            for name in names
        ]
        length = len(pairs[0][0])
        for i in range(len(pairs[0][1])):
            if all(index[i : i + length] == own for own, index in pairs):
                found[title] = range(i, i + length)
                break
    return found


def titles_of(result: Record) -> dict[str, str]:
    """Return the name of each indexed variable's Var, by the variable's name."""
    return {n: title for title, index in result.indices.items() for n in index.members}


def values_without_noise(result: Record) -> dict[str, float]:
    """Return the plan's values, with 0 for those that are only a solver's tolerance."""
    values, shown = result.variables, dict[str, float]()
    least = min(max(map(abs, values.values()), default=0.0), 1.0)
    for names in by_component(values, titles_of(result)).values():
        largest = max(abs(values[name]) for name in names)
        noise = _NOISE * min(max(largest, least), _LARGE)
        shown |= {n: values[n] if abs(values[n]) > noise else 0.0 for n in names}
    return shown


def series_of(result: Record, title: str, names: Sequence[str]) -> list[Series]:
    """Split members of a Var along its longest index, as into each plant's hourly output.

    It is empty if the members have no common index.
    """
    members = result.indices[title].members if title in result.indices else {}
    indices = [members.get(name, ()) for name in names]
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


def by_component(
    names: Iterable[str], titles: Mapping[str, str] | None = None
) -> dict[str, list[str]]:
    """Group names by their ``titles``. A name without one is grouped without its indices."""
    groups: dict[str, list[str]] = {}
    for name in names:
        title = (titles or {}).get(name) or without_indices(name)
        groups.setdefault(title, []).append(name)
    return groups


def without_indices(name: str) -> str:
    """Return the name of a member's component, as ``year.buy`` for ``year[3].buy[rye]``."""
    return _INDEX.sub("", name)


def indices_in(name: str) -> list[str]:
    """Return the text of each index in a name, which `without_indices` removes."""
    return [index[1:-1] for index in _INDEX.findall(name)]


def soft_limits(result: Record) -> list[str]:
    """Return the names of the soft limits."""
    objectives = set(result.objectives)
    return [name for name in result.scores if name not in objectives]


def slack(result: Record, name: str) -> float:
    """Return how far a score lies above its floor; 0 if the floor binds."""
    room = result.scores[name] - result.at_least.get(name, 0.0)
    return 0.0 if abs(room) < _BINDING else room
