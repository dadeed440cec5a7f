"""Names of scenarios and indices in JSON, and back."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.labels import plain_label


def encoded(name: Any) -> Any:
    """Return a name in JSON's own types."""
    name = plain_label(name)
    if name is None or isinstance(name, str | int):
        return name
    if isinstance(name, float):
        return name if math.isfinite(name) else {"float": str(name)}
    if isinstance(name, tuple):
        return [encoded(part) for part in name]
    if isinstance(name, np.datetime64 | np.timedelta64):
        return {"numpy": name.dtype.name, "count": int(name.astype(np.int64))}
    if isinstance(name, datetime.datetime):
        kind = "timestamp" if getattr(name, "nanosecond", 0) else "datetime"
        # In the hour that a clock change repeats, only times of one zone can be equal.
        zone = getattr(name.tzinfo, "key", getattr(name.tzinfo, "zone", None))
        return {kind: name.isoformat()} | ({"zone": zone} if zone else {})
    if isinstance(name, datetime.date | datetime.time):
        return {"date" if isinstance(name, datetime.date) else "time": name.isoformat()}
    if isinstance(name, datetime.timedelta):
        microseconds = name // datetime.timedelta(microseconds=1)
        return {"nanoseconds": 1000 * microseconds + getattr(name, "nanoseconds", 0)}
    if hasattr(name, "freqstr"):
        return {"period": str(name), "freq": name.freqstr}
    if hasattr(name, "closed_left"):
        return {"interval": encoded((name.left, name.right)), "closed": name.closed}
    raise FuzzyRandomError(
        f"The scenario name {name!r} has no form in JSON. Name the scenarios with "
        "text, numbers, dates, durations, intervals or tuples of them, or pickle the "
        "result instead."
    )


def decoded(name: Any) -> Hashable:
    """Return the name that `encoded` was given, or one equal to it."""
    if isinstance(name, list):
        return tuple(map(decoded, name))
    if isinstance(name, float) and not math.isfinite(name):
        raise ValueError(f"{name} is no name")
    if not isinstance(name, dict):
        return name
    import pandas as pd

    match name:
        case {"float": text}:
            return float(text)
        case {"numpy": kind, "count": count}:
            return np.int64(count).astype(kind)
        case {"timestamp": text, "zone": zone} | {"datetime": text, "zone": zone}:
            return pd.Timestamp(text).tz_convert(ZoneInfo(zone))
        case {"timestamp": text}:
            return pd.Timestamp(text)
        case {"datetime": text}:
            return datetime.datetime.fromisoformat(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"time": text}:
            return datetime.time.fromisoformat(text)
        case {"nanoseconds": count}:
            return pd.Timedelta(count)
        case {"period": text, "freq": frequency}:
            return pd.Period(text, frequency)
        case {"interval": ends, "closed": closed}:
            left, right = (
                pd.Timestamp(e) if isinstance(e, datetime.datetime) else e
                for e in map(decoded, ends)
            )
            return pd.Interval(left, right, closed)
    raise ValueError(f"{name} is no name")


def storable(label: Any) -> Hashable:
    """Return one label of a variable's index, as text if JSON cannot hold it."""
    if type(label) in (str, int):
        return label
    try:
        return decoded(encoded(label)) if not isinstance(label, str) else str(label)
    except FuzzyRandomError:
        return str(label)


def labels_from(value: Any) -> tuple[Any, ...]:
    """Return a stored index, or list of names, as a tuple."""
    if not isinstance(value, list):
        raise ValueError("an index or a list of names must be a list")
    return tuple(map(decoded, value))
