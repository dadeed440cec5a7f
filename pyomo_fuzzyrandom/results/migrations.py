"""Bring the JSON of an earlier release up to the present version."""

from __future__ import annotations

from typing import Any

from pyomo_fuzzyrandom.results.basis import Basis
from pyomo_fuzzyrandom.results.labels import labels_from
from pyomo_fuzzyrandom.results.older import IndexRecord, parsed_key


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew only the expectation, and held no outcomes, indices or duals."""
    return data | {
        "scores": data["expectations"],
        "risks": {name: {"attitude": "Expectation"} for name in data["expectations"]},
        "scenarios": {
            name: [row | {"outcome": []} for row in rows]
            for name, rows in data["scenarios"].items()
        },
        "indices": {},
        "duals": {},
    }


def _from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    """Version 2 had neither priorities nor weights."""
    return data | {"priorities": [], "weights": {}, "compensation": 0.0}


def _from_version_3(data: dict[str, Any]) -> dict[str, Any]:
    """Version 3 knew no backtests or stages. `Record` computes its equivalents."""
    return data | {
        "equivalents": {},
        "reliabilities": {},
        "unserved": [],
        "intervals": {},
        "confidence": None,
        "descriptions": {},
        "stages": {"later": [], "auxiliary": []},
    }


def _from_version_4(data: dict[str, Any]) -> dict[str, Any]:
    """Version 4 had no levels, basis, signs or keys. `Record` recovers the signs and the keys."""
    indices = {
        title: IndexRecord(
            tuple(index["levels"]),
            {n: labels_from(i) for n, i in index["members"].items()},
        )
        for title, index in data["indices"].items()
    }
    for name in data["variables"]:
        index = indices.get(parsed_key(name).title)
        if index and len(index.members.get(name, ())) != len(index.levels):
            raise ValueError(f"the index of {name!r} does not fit its levels")
    stages = data["stages"] | {"first": [], "unsure": [], "places": []}
    empty: dict[str, Any] = {"keys_by_name": {}, "levels": {}, "signs": {}}
    return data | empty | {"indices": indices, "stages": stages, "basis": vars(Basis())}


# From each version to the next.
MIGRATIONS = [_from_version_1, _from_version_2, _from_version_3, _from_version_4]
