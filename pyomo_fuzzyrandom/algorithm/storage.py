"""A result as JSON. Every later release must read what any earlier one wrote."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Hashable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.algorithm.export import write
from pyomo_fuzzyrandom.errors import FuzzyRandomError

if TYPE_CHECKING:
    from pyomo_fuzzyrandom.algorithm.result import GoalRecord, Result

_FORMAT, _VERSION = "pyomo-fuzzyrandom result", 1


def dump(result: Result, path: str | os.PathLike[str] | None) -> str:
    """Return the JSON text, and write it if there is a path."""
    data: dict[str, Any] = {"format": _FORMAT, "format_version": _VERSION}
    data |= {
        k: v for k, v in vars(result).items() if k not in ("degrees", "probabilities")
    }
    data["goals"] = {name: asdict(goal) for name, goal in result.goals.items()}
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


def load(
    source: str | os.PathLike[str], result: type[Result], goal: type[GoalRecord]
) -> Result:
    """Read JSON text or a file."""
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    what = "The text" if is_text else str(source)[:200]
    try:
        data = json.loads(
            str(source).lstrip("\ufeff") if is_text else Path(source).read_bytes()
        )
        if data.pop("format") != _FORMAT:
            raise ValueError("it has another format")
        if (version := data.pop("format_version")) != _VERSION:
            raise FuzzyRandomError(
                f"{what} has format version {version!r}, and this release reads {_VERSION}. "
                "Upgrade pyomo-fuzzyrandom."
            )
        scenarios = data.pop("scenarios")
        for field, key in [("degrees", "degree"), ("probabilities", "probability")]:
            data[field] = {
                name: {_decoded(row["name"]): float(row[key]) for row in rows}
                for name, rows in scenarios.items()
            }
        for field in ("expectations", "variables", "reference", "at_least"):
            data[field] = {name: float(value) for name, value in data[field].items()}
        data |= {field: float(data[field]) for field in ("value", "bound", "gap")}
        data |= {field: tuple(data[field]) for field in ("objectives", "notes")}
        data["goals"] = {name: goal(**record) for name, record in data["goals"].items()}
        return result(**data)
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise FuzzyRandomError(
            f"{what} cannot be read as a result ({type(error).__name__}: {error}). Give "
            "the text or the file that to_json wrote."
        ) from error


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
