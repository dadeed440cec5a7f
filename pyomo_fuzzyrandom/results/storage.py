"""A result as JSON. Every later release must read what any earlier one wrote."""

from __future__ import annotations

import datetime
import json
import math
import os
from collections.abc import Callable, Hashable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.counting import Chance, Fractile, WorstCase
from pyomo_fuzzyrandom.fuzzy.risk.weighing import (
    Ambiguity,
    CVaR,
    Expectation,
    MeanVariance,
)
from pyomo_fuzzyrandom.results.export import write
from pyomo_fuzzyrandom.results.record import GoalRecord, Record

_FORMAT, _VERSION = "pyomo-fuzzyrandom result", 2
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


def dump(result: Record, path: str | os.PathLike[str] | None) -> str:
    """Return the JSON text, and write it if there is a path."""
    data: dict[str, Any] = {"format": _FORMAT, "format_version": _VERSION}
    data |= {
        k: v for k, v in vars(result).items() if k not in ("degrees", "probabilities")
    }
    data["goals"] = {name: asdict(goal) for name, goal in result.goals.items()}
    data["risks"] = {
        name: {"attitude": type(risk).__name__, **vars(risk)}
        for name, risk in result.risks.items()
    }
    # Lists, because JSON's keys are text and a scenario's name need not be.
    data["scenarios"] = {
        name: [
            {
                "name": _encoded(s),
                "probability": result.probabilities[name][s],
                "degree": degree,
            }
            for s, degree in degrees.items()
        ]
        for name, degrees in result.degrees.items()
    }
    text = json.dumps(data, indent=1, allow_nan=False) + "\n"
    if path is not None:
        write(path, text.encode())
    return text


def load(source: str | os.PathLike[str]) -> Record:
    """Read JSON text or a file."""
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    what = "The text" if is_text else str(source)[:200]
    try:
        data = json.loads(
            str(source).lstrip("\ufeff") if is_text else Path(source).read_bytes()
        )
        if data.pop("format") != _FORMAT:
            raise ValueError("it has another format")
        if (version := data.pop("format_version")) not in (1, _VERSION):
            raise FuzzyRandomError(
                f"{what} has format version {version!r}, and this release reads up to {_VERSION}. "
                "Upgrade pyomo-fuzzyrandom."
            )
        loaded = Record(**_fields(_from_version_1(data) if version == 1 else data))
        _check_whole(loaded)
        return loaded
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise FuzzyRandomError(
            f"{what} cannot be read as a result ({type(error).__name__}: {error}). Give "
            "the text or the file that to_json wrote."
        ) from error


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Migrate. The expectation was the only attitude to risk."""
    risks = {name: {"attitude": "Expectation"} for name in data["expectations"]}
    return data | {"scores": data["expectations"], "risks": risks}


def _fields(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Record`, each of the type that it should have."""
    scenarios = data.pop("scenarios")
    for field, key in [("degrees", "degree"), ("probabilities", "probability")]:
        data[field] = {
            name: {
                _decoded(row["name"]): _number(row[key], f"a {key} of {name!r}", 0, 1)
                for row in rows
            }
            for name, rows in scenarios.items()
        }
    for field in ("expectations", "scores", "variables", "reference", "at_least"):
        data[field] = {
            name: _number(value, f"{field}[{name!r}]")
            for name, value in data[field].items()
        }
    for field in ("value", "bound", "gap"):
        data[field] = _number(data[field], field)
    for field in ("objectives", "notes"):
        if not isinstance(data[field], list):
            raise ValueError(f"{field} must be a list")
        data[field] = tuple(data[field])
    for name, record in data["goals"].items():
        ends = {e: _number(record[e], f"{e} of {name!r}") for e in ("worst", "best")}
        data["goals"][name] = GoalRecord(**record | ends)
    data["risks"] = {name: _attitude(**risk) for name, risk in data["risks"].items()}
    if data["expectations"] and not (data["scores"] and data["risks"]):
        raise ValueError("scores or risks is empty")
    return data


def _attitude(attitude: str, **parameters: float) -> Attitude:
    try:
        return _ATTITUDES[attitude](**parameters)
    except FuzzyRandomError as error:
        raise ValueError(error) from None


def _number(
    value: Any, what: str, least: float = -math.inf, most: float = math.inf
) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{what} is {value!r}, not a number")
    if not (math.isfinite(value) and least <= value <= most + _ROUNDING):
        raise ValueError(f"{what} cannot be {value}")
    return float(value)


def _check_whole(result: Record) -> None:
    """Refuse a result that lacks a part which its other parts imply."""
    parts = {
        "expectations": result.expectations.keys(),
        "scenarios": result.degrees.keys(),
        "goals": result.goals.keys(),
        "measures": result.measures.keys(),
        "scores": result.scores.keys(),
        "risks": result.risks.keys(),
    }
    names = {*result.objectives, *result.reference, *result.at_least}
    names = names.union(*parts.values())
    for part, present in parts.items():
        if missing := sorted(names - present):
            raise ValueError(f"{part} has no entry for {listing(missing)}")
    for name, shares in result.probabilities.items():
        if abs(sum(shares.values()) - 1) > _ROUNDING:
            raise ValueError(f"the probabilities of {name!r} do not sum to 1")
    if not result.objectives:
        raise ValueError("objectives is empty")
    texts = result.status, result.solver, *result.measures.values(), *result.notes
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("status, solver, measures and notes must be text")


def _encoded(name: Any) -> Any:
    name = name.item() if isinstance(name, np.number | np.bool_) else name
    if (
        name is None
        or isinstance(name, str | int)
        or (isinstance(name, float) and np.isfinite(name))
    ):
        return name
    if isinstance(name, tuple):
        return [_encoded(part) for part in name]
    if isinstance(name, datetime.date):
        return {
            "datetime"
            if isinstance(name, datetime.datetime)
            else "date": name.isoformat()
        }
    if hasattr(name, "freqstr"):
        return {"period": str(name), "freq": name.freqstr}
    raise FuzzyRandomError(
        f"The scenario name {name!r} has no form in JSON. Name scenarios with text, "
        "numbers, dates or tuples of them, or pickle the result."
    )


def _decoded(name: Any) -> Hashable:
    if isinstance(name, list):
        return tuple(map(_decoded, name))
    if not isinstance(name, dict):
        return name
    if "period" in name:
        import pandas as pd

        return pd.Period(name["period"], name["freq"])
    if "date" in name:
        return datetime.date.fromisoformat(name["date"])
    return datetime.datetime.fromisoformat(name["datetime"])
