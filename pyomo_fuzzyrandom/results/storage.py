"""A result as JSON. Every later release must read what any earlier one wrote."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.counting import Chance, Fractile, WorstCase
from pyomo_fuzzyrandom.fuzzy.risk.weighing import (
    Ambiguity,
    CVaR,
    Expectation,
    MeanVariance,
)
from pyomo_fuzzyrandom.results.descriptions import Description
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.indices import IndexRecord
from pyomo_fuzzyrandom.results.labels import decoded, encoded
from pyomo_fuzzyrandom.results.record import CORNERS, GoalRecord, Record
from pyomo_fuzzyrandom.results.stages import StageRecord

_FORMAT, _VERSION = "pyomo-fuzzyrandom result", 4
_BY_SCENARIO = "degrees", "probabilities", "outcomes"
_ROUNDING = 1e-6
_ATTITUDES: dict[str, Callable[..., Attitude]] = {
    kind.__name__: kind
    for kind in (
        Expectation,
        CVaR,
        Ambiguity,
        MeanVariance,
        WorstCase,
        Fractile,
        Chance,
    )
}


def dump(result: Record, path: File | None) -> str:
    """Return the JSON text, and write it if there is a path."""
    data: dict[str, Any] = {"format": _FORMAT, "format_version": _VERSION}
    data |= {
        name: value for name, value in vars(result).items() if name not in _BY_SCENARIO
    }
    data["goals"] = {name: asdict(goal) for name, goal in result.goals.items()}
    data["risks"] = {name: _attitude_data(risk) for name, risk in result.risks.items()}
    data["indices"] = {
        name: {
            "levels": index.levels,
            "members": {n: encoded(i) for n, i in index.members.items()},
        }
        for name, index in result.indices.items()
    }
    data["unserved"] = encoded(result.unserved)
    data["stages"] = {
        "later": [
            {"scenarios": encoded(scenarios), "variables": names}
            for scenarios, names in result.stages.later
        ],
        "auxiliary": result.stages.auxiliary,
    }
    data["descriptions"] = {t: own._asdict() for t, own in result.descriptions.items()}
    # Lists, because JSON's keys are text and a scenario's name need not be.
    data["scenarios"] = {
        name: [
            {
                "name": encoded(s),
                "probability": result.probabilities[name][s],
                "degree": degree,
                "outcome": result.outcomes.get(name, {}).get(s, []),
            }
            for s, degree in degrees.items()
        ]
        for name, degrees in result.degrees.items()
    }
    text = json.dumps(data, indent=1, allow_nan=False) + "\n"
    if path is not None:
        write(path, text)
    return text


def load(source: File) -> Record:
    """Read JSON text or a file."""
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    what = (
        "The text"
        if is_text
        else str(
            getattr(source, "name", source) if hasattr(source, "read") else source
        )[:200]
    )
    try:
        data = json.loads(_content(source, is_text))
        if data.pop("format") != _FORMAT:
            raise ValueError("it has another format")
        if (version := data.pop("format_version")) not in range(1, _VERSION + 1):
            raise FuzzyRandomError(
                f"{what} has format version {version!r}, and this release reads up to "
                f"{_VERSION}. Upgrade pyomo-fuzzyrandom."
            )
        for migrate in _MIGRATIONS[version - 1 :]:
            data = migrate(data)
        loaded = Record(**_fields(data))
        _check_whole(loaded)
        return loaded
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise FuzzyRandomError(
            f"{what} cannot be read as a result ({type(error).__name__}: {error}). Give "
            "the text or the file that to_json wrote."
        ) from error


def _content(source: Any, is_text: bool) -> str | bytes:
    if hasattr(source, "read"):
        source = source.read()
    elif not is_text:
        source = Path(source).read_bytes()
    return source.lstrip("\ufeff") if isinstance(source, str) else source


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


# From each version to the next.
_MIGRATIONS = [_from_version_1, _from_version_2, _from_version_3]


def _fields(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Record`, each of the type that it should have."""
    scenarios = data.pop("scenarios")
    for field, key in [("degrees", "degree"), ("probabilities", "probability")]:
        data[field] = {
            name: {
                decoded(row["name"]): _number(row[key], f"a {key} of {name!r}", 0, 1)
                for row in rows
            }
            for name, rows in scenarios.items()
        }
    data["outcomes"] = {}
    data["unserved"] = tuple(map(decoded, _tuple(data["unserved"], "unserved")))
    has_some = any(row["outcome"] != [] for rows in scenarios.values() for row in rows)
    if has_some or data["unserved"]:
        data["outcomes"] = {
            name: {
                decoded(row["name"]): _outcome(row["outcome"], name)
                for row in rows
                if row["outcome"] != [] or not data["unserved"]
            }
            for name, rows in scenarios.items()
        }
    data["indices"] = {
        name: IndexRecord(
            tuple(index["levels"]),
            {n: tuple(map(decoded, i)) for n, i in index["members"].items()},
        )
        for name, index in data["indices"].items()
    }
    for field in (
        "duals",
        "expectations",
        "scores",
        "variables",
        "reference",
        "at_least",
        "weights",
        "reliabilities",
    ):
        data[field] = {
            name: _number(value, f"{field}[{name!r}]")
            for name, value in data[field].items()
        }
    for field in ("value", "bound", "gap"):
        data[field] = _number(data[field], field)
    data["compensation"] = _number(data["compensation"], "compensation", 0, 1)
    for field in ("objectives", "notes", "priorities"):
        data[field] = _tuple(data[field], field)
    data["priorities"] = tuple(_tuple(g, "a priority") for g in data["priorities"])
    for name, record in data["goals"].items():
        ends = {e: _number(record[e], f"{e} of {name!r}") for e in ("worst", "best")}
        data["goals"][name] = GoalRecord(**record | ends)
    data["risks"] = {name: _attitude(**risk) for name, risk in data["risks"].items()}
    if data["expectations"] and not (data["scores"] and data["risks"]):
        raise ValueError("scores or risks is empty")
    return data | _version_4_fields(data)


def _version_4_fields(data: dict[str, Any]) -> dict[str, Any]:
    confidence, stages = data["confidence"], data["stages"]
    later = (
        (tuple(map(decoded, node["scenarios"])), _tuple(node["variables"], "a stage"))
        for node in stages["later"]
    )
    return {
        "equivalents": {
            name: None if amount is None else _number(amount, f"equivalents[{name!r}]")
            for name, amount in data["equivalents"].items()
        },
        "intervals": {
            name: tuple(_number(e, f"intervals[{name!r}]", 0, 1) for e in (low, high))
            for name, (low, high) in data["intervals"].items()
        },
        "descriptions": {
            t: Description(**own) for t, own in data["descriptions"].items()
        },
        "confidence": confidence and _number(confidence, "confidence", 0, 1),
        "stages": StageRecord(tuple(later), _tuple(stages["auxiliary"], "auxiliary")),
    }


def _tuple(value: Any, what: str) -> tuple[Any, ...]:
    if not isinstance(value, list):
        raise ValueError(f"{what} must be a list")
    return tuple(value)


def _outcome(corners: list[Any], name: str) -> tuple[float, ...]:
    if len(corners) != len(CORNERS):
        raise ValueError(f"an outcome of {name!r} must have {listing(CORNERS)}")
    return tuple(_number(corner, f"an outcome of {name!r}") for corner in corners)


def _attitude_data(attitude: Attitude) -> dict[str, Any]:
    """Return the name, and the fields, which are also the constructor's arguments."""
    assert type(attitude) in _ATTITUDES.values(), "it could not be read again"
    return {"attitude": type(attitude).__name__, **vars(attitude)}


def _attitude(attitude: str, **parameters: float) -> Attitude:
    try:
        made = _ATTITUDES[attitude](**parameters)
    except FuzzyRandomError as error:
        raise ValueError(error) from None
    if missing := vars(made).keys() - parameters.keys():
        raise ValueError(f"{attitude} lacks {listing(missing)}")
    return made


def _number(
    value: Any, what: str, least: float = -math.inf, most: float = math.inf
) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{what} is {value!r}, not a number")
    if not (math.isfinite(value) and least <= value <= most + _ROUNDING):
        raise ValueError(f"{what} cannot be {value}")
    return float(value)


def _check_whole(result: Record) -> None:
    """Raise ValueError if the parts of a loaded result are missing or inconsistent."""
    parts = {
        "expectations": result.expectations.keys(),
        "scenarios": result.degrees.keys(),
        "goals": result.goals.keys(),
        "measures": result.measures.keys(),
        "scores": result.scores.keys(),
        "risks": result.risks.keys(),
    }
    names = {*result.objectives, *result.reference, *result.at_least, *result.weights}
    names = names.union(*parts.values(), *result.priorities)
    for part, present in parts.items():
        if missing := sorted(names - present):
            raise ValueError(f"{part} has no entry for {listing(missing)}")
    for name, shares in result.probabilities.items():
        if abs(sum(shares.values()) - 1) > _ROUNDING:
            raise ValueError(f"the probabilities of {name!r} do not sum to 1")
    _check_indices(result)
    if {*result.stages.auxiliary, *result.stages.later_names} - result.variables.keys():
        raise ValueError("stages names variables that the plan lacks")
    if result.equivalents.keys() != set(result.objectives):
        raise ValueError("equivalents must have an entry for each objective")
    if result.intervals.keys() != set(result.objectives if result.confidence else ()):
        raise ValueError("intervals and confidence do not fit the objectives")
    if not result.objectives:
        raise ValueError("objectives is empty")
    texts = [result.status, result.solver, *result.measures.values(), *result.notes]
    texts += [text for g in result.goals.values() for text in (g.source, g.shape)]
    texts += [text for own in result.descriptions.values() for text in own]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(
            "status, solver, measures, notes, descriptions and each goal's source and shape "
            "must be text"
        )


def _check_indices(result: Record) -> None:
    """Refuse indices that would leave a variable out of its table, or misplace it."""
    for name, index in result.indices.items():
        if not index.members or index.members.keys() - result.variables.keys():
            raise ValueError(f"variables and indices differ for {name!r}")
        if any(len(parts) != len(index.levels) for parts in index.members.values()):
            raise ValueError(f"the indices of {name!r} do not fit its levels")
        if not all(isinstance(level, str | None) for level in index.levels):
            raise ValueError(f"the levels of {name!r} must be text")
    members = {name for index in result.indices.values() for name in index.members}
    stems = {name.rpartition("[")[0] for name in members}
    for name in result.variables.keys() - members:
        if name.endswith("]") and name.rpartition("[")[0] in stems:
            raise ValueError(f"indices has no entry for {name!r}")
