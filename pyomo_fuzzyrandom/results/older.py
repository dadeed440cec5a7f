"""Recover the keys of a result from before they were stored. Only its names can tell."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pyomo_fuzzyrandom.reading.names import Key, Place, parts_of
from pyomo_fuzzyrandom.results.levels import Levels
from pyomo_fuzzyrandom.results.stages import StageRecord

_INDEX = re.compile(r"\[(.*?)\](?=\.|$| #\d+$)", re.DOTALL)
_LABEL = re.compile(r"""'(.*?)'(?=,|$)|"(.*?)"(?=,|$)|([^,]+)""", re.DOTALL)


@dataclass(frozen=True)
class IndexRecord:
    """An indexed variable in the formats 2 to 4: its levels, and each member's index."""

    levels: Levels
    members: dict[str, tuple[Hashable, ...]]


def parsed_key(name: str) -> Key:
    """Return the key that a printed name suggests, with its labels as text."""
    labels = (
        "".join(m) for index in _INDEX.findall(name) for m in _LABEL.findall(index)
    )
    return Key(tuple(_INDEX.sub("", name).split(".")), tuple(labels))


def with_keys(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields that change when an older result is given its keys."""
    parts = "variables", "expectations", "duals", "reliabilities"
    keys = {name: parsed_key(name) for part in parts for name in fields[part]}
    for title, index in fields["indices"].items():
        component = tuple(title.split("."))
        keys |= {name: Key(component, labels) for name, labels in index.members.items()}
    stages = fields["stages"]
    return {
        "keys_by_name": keys,
        "indices": {title: index.levels for title, index in fields["indices"].items()},
        "stages": replace(stages, places=tuple(_places(stages, keys))),
    }


def _places(
    stages: StageRecord, keys: Mapping[str, Key]
) -> Iterator[tuple[tuple[str, ...], Place]]:
    by_component = defaultdict(list)
    for (scenario, *_), names in stages.later:
        for name in names:
            by_component[keys[name].component].append((scenario, keys[name]))
    for component, pairs in by_component.items():
        scenario, example = pairs[0]
        starts = range(len(component) + len(example.labels))
        for place in ((start, start + len(parts_of(scenario))) for start in starts):
            if all(key.at(place) == own for own, key in pairs):
                yield component, place
                break
