"""A result as JSON. Every later release must read what any earlier one wrote."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Hashable, Set
from dataclasses import asdict, fields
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
from pyomo_fuzzyrandom.reading.names import Key
from pyomo_fuzzyrandom.results.basis import Basis, Requirement
from pyomo_fuzzyrandom.results.descriptions import Description
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.labels import decoded, encoded, labels_from
from pyomo_fuzzyrandom.results.migrations import MIGRATIONS
from pyomo_fuzzyrandom.results.record import CORNERS, GoalRecord, Record, is_simulation
from pyomo_fuzzyrandom.results.stages import StageRecord

_FORMAT, _VERSION = "pyomo-fuzzyrandom result", 5
_BY_SCENARIO = "degrees", "amounts", "probabilities", "outcomes"
_NUMBERS_BY_NAME = [f.name for f in fields(Record) if f.type == "dict[str, float]"]
# At a level, these are infinite without a bound, and NaN if no scenario is served.
_MAY_BE_INFINITE = "value", "bound", "gap", "scores", "expectations", "intervals"
_ROUNDING = 1e-6
_KINDS = Expectation, CVaR, Ambiguity, MeanVariance, WorstCase, Fractile, Chance
_ATTITUDES: dict[str, Callable[..., Attitude]] = {k.__name__: k for k in _KINDS}


def dump(result: Record, path: File | None) -> str:
    """Return the JSON text, and write it if there is a path."""
    data: dict[str, Any] = {"format": _FORMAT, "format_version": _VERSION}
    data |= {
        name: value for name, value in vars(result).items() if name not in _BY_SCENARIO
    }
    data["goals"] = {name: asdict(goal) for name, goal in result.goals.items()}
    data["risks"] = {name: _attitude_data(risk) for name, risk in result.risks.items()}
    data["keys_by_name"] = {
        name: {"component": key.component, "index": encoded(key.labels)}
        for name, key in result.keys_by_name.items()
    }
    data["unserved"] = encoded(result.unserved)
    data["stages"] = vars(result.stages) | {
        "later": [
            {"scenarios": encoded(scenarios), "variables": names}
            for scenarios, names in result.stages.later
        ],
    }
    data["descriptions"] = {t: own._asdict() for t, own in result.descriptions.items()}
    requirements = {n: own._asdict() for n, own in result.basis.requirements.items()}
    data["basis"] = vars(result.basis) | {"requirements": requirements}
    # Lists, because JSON's keys are text and a scenario's name need not be.
    data["scenarios"] = {
        name: [_scenario_data(result, name, scenario) for scenario in shares]
        for name, shares in result.probabilities.items()
    }
    if result.levels:
        data |= {name: _with_text_for_infinity(data[name]) for name in _MAY_BE_INFINITE}
    text = json.dumps(data, indent=1, allow_nan=False) + "\n"
    if path is not None:
        write(path, text)
    return text


def _scenario_data(result: Record, name: str, scenario: Hashable) -> dict[str, Any]:
    data = {
        "name": encoded(scenario),
        "probability": result.probabilities[name][scenario],
        "degree": result.degrees.get(name, {}).get(scenario),
        "amount": result.amounts.get(name, {}).get(scenario),
        "outcome": result.outcomes.get(name, {}).get(scenario, []),
    }
    return {
        key: value for key, value in data.items() if key == "name" or value is not None
    }


def _with_text_for_infinity(value: Any) -> Any:
    """Write "inf", "-inf" and "nan", for which JSON has no numbers."""
    if isinstance(value, dict):
        return {name: _with_text_for_infinity(own) for name, own in value.items()}
    if isinstance(value, tuple):
        return list(map(_with_text_for_infinity, value))
    return value if math.isfinite(value) else str(value)


def load(source: File) -> Record:
    """Read JSON text or a file."""
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{")
    name = getattr(source, "name", source) if hasattr(source, "read") else source
    what = "The text" if is_text else str(name)[:200]
    try:
        data = json.loads(_content(source, is_text))
        if data.pop("format") != _FORMAT:
            raise ValueError("it has another format")
        if (version := data.pop("format_version")) not in range(1, _VERSION + 1):
            raise FuzzyRandomError(
                f"{what} has format version {version!r}, and this release reads up to "
                f"{_VERSION}. Upgrade pyomo-fuzzyrandom."
            )
        for migrate in MIGRATIONS[version - 1 :]:
            data = migrate(data)
        loaded = Record(**_fields(data))
        _check_whole(loaded)
        return loaded
    except (
        OSError,
        ValueError,
        OverflowError,
        TypeError,
        KeyError,
        AttributeError,
    ) as error:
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


def _fields(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Record`, each of the type that it should have."""
    data["unserved"] = labels_from(data["unserved"])
    data |= _by_scenario(data.pop("scenarios"), data)
    data["keys_by_name"] = {
        name: Key(_tuple(key["component"], "a component"), labels_from(key["index"]))
        for name, key in data["keys_by_name"].items()
    }
    if data["keys_by_name"]:
        data["indices"] = {
            t: _tuple(own, "levels") for t, own in data["indices"].items()
        }

    def number(value: Any, field: str, name: str | None = None) -> float:
        if (
            data["levels"]
            and field in _MAY_BE_INFINITE
            and value in ("inf", "-inf", "nan")
        ):
            return float(value)
        is_share = field == "levels" or (field == "intervals" and not data["levels"])
        what = field if name is None else f"{field}[{name!r}]"
        return _number(value, what, *((0, 1) if is_share else ()))

    for field in _NUMBERS_BY_NAME:
        data[field] = {n: number(value, field, n) for n, value in data[field].items()}
    for field in ("value", "bound", "gap"):
        data[field] = number(data[field], field)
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
    data["equivalents"] = {
        name: None if amount is None else _number(amount, f"equivalents[{name!r}]")
        for name, amount in data["equivalents"].items()
    }
    data["intervals"] = {
        name: (number(low, "intervals", name), number(high, "intervals", name))
        for name, (low, high) in data["intervals"].items()
    }
    data["descriptions"] = {
        t: Description(**d) for t, d in data["descriptions"].items()
    }
    if data["confidence"] is not None:
        data["confidence"] = _number(data["confidence"], "confidence", 0, 1)
    data["signs"] = dict(data["signs"])
    return data | {"stages": _stages(data["stages"]), "basis": _basis(data["basis"])}


def _by_scenario(scenarios: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    """Return the fields that have an entry for each scenario."""

    def column(name: str, key: str, *limits: float) -> dict[Hashable, Any]:
        # An unserved scenario has neither an outcome nor an amount.
        may_lack = data["unserved"] and key in ("outcome", "amount")
        return {
            decoded(row["name"]): _outcome(row[key], name)
            if key == "outcome"
            else _number(row[key], f"a {key} of {name!r}", *limits)
            for row in scenarios[name]
            if not (may_lack and row["outcome"] == [])
        }

    rows = [row for own in scenarios.values() for row in own]
    has_outcomes = data["unserved"] or any(row["outcome"] != [] for row in rows)
    has_amounts = data["levels"] or any("amount" in row for row in rows)
    return {
        "probabilities": {n: column(n, "probability", 0, 1) for n in scenarios},
        "degrees": {
            n: column(n, "degree", 0, 1) for n in scenarios if n in data["goals"]
        },
        "amounts": {n: column(n, "amount") for n in scenarios if has_amounts},
        "outcomes": {n: column(n, "outcome") for n in scenarios if has_outcomes},
    }


def _stages(data: dict[str, Any]) -> StageRecord:
    later = (
        (labels_from(n["scenarios"]), labels_from(n["variables"]))
        for n in data["later"]
    )
    places = ((labels_from(path), (int(i), int(j))) for path, (i, j) in data["places"])
    auxiliary, first, unsure = (
        labels_from(data[p]) for p in ("auxiliary", "first", "unsure")
    )
    return StageRecord(tuple(later), auxiliary, first, unsure, tuple(places))


def _basis(data: dict[str, Any]) -> Basis:
    budgets = {
        name: tuple((_number(size, "a budget", 0), int(items)) for size, items in own)
        for name, own in data["budgets"].items()
    }
    requirements = {
        name: Requirement(
            own["measure"],
            *(_number(own[p], p, -_ROUNDING, 1) for p in ("level", "probability")),
        )
        for name, own in data["requirements"].items()
    }
    violations = {
        name: tuple(None if a is None else _number(a, "a violation", 0) for a in own)
        for name, own in data["violations"].items()
    }
    enforced = tuple(map(str, data["enforced"]))
    return Basis(
        data["title"], budgets, requirements, data["distribution"], violations, enforced
    )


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
    without_goal = set(
        result.objectives if result.levels and len(result.objectives) == 1 else ()
    )
    parts: dict[str, Set[str]] = {
        "expectations": result.expectations.keys() | without_goal,
        "scenarios": result.probabilities.keys(),
        "goals": result.goals.keys() | without_goal,
        "measures": result.measures.keys(),
        "scores": result.scores.keys() | without_goal,
        "risks": result.risks.keys(),
        "signs": {name for name, sign in result.signs.items() if sign in (1, -1)},
    }
    if result.levels or (result.amounts and not is_simulation(result)):
        parts["levels"] = result.levels.keys()
    names = {*result.objectives, *result.reference, *result.at_least, *result.weights}
    names = names.union(*parts.values(), *result.priorities)
    for part, present in parts.items():
        if missing := sorted(names - present):
            raise ValueError(f"{part} has no entry for {listing(missing)}")
    for name, shares in result.probabilities.items():
        if abs(sum(shares.values()) - 1) > _ROUNDING:
            raise ValueError(f"the probabilities of {name!r} do not sum to 1")
    _check_keys(result)
    if result.equivalents.keys() != set(result.objectives):
        raise ValueError("equivalents must have an entry for each objective")
    if result.intervals.keys() != set(result.objectives if result.confidence else ()):
        raise ValueError("intervals and confidence do not fit the objectives")
    if not result.objectives:
        raise ValueError("objectives is empty")
    texts = [result.status, result.solver, *result.measures.values(), *result.notes]
    texts += [text for g in result.goals.values() for text in (g.source, g.shape)]
    texts += [result.basis.title, result.basis.distribution]
    texts += [own.measure for own in result.basis.requirements.values()]
    texts += [text for own in result.descriptions.values() for text in own]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(
            "status, solver, measures, notes, descriptions and each goal's source and shape "
            "must be text"
        )


def _check_keys(result: Record) -> None:
    """Refuse keys that would leave a variable out of its table, or misplace it."""
    keys, stages = result.keys_by_name, result.stages
    named = {*result.variables, *result.measures, *result.duals, *result.reliabilities}
    if differing := sorted(named ^ keys.keys()):
        raise ValueError(f"keys_by_name does not fit the rest at {listing(differing)}")
    for name, (component, labels) in keys.items():
        if not (component and all(isinstance(part, str) for part in component)):
            raise ValueError(f"the component of {name!r} is not a list of names")
        if (
            name in result.variables
            and result.indices.get(keys[name].title)
            and not labels
        ):
            raise ValueError(f"{name!r} has no index")
    staged = {*stages.first, *stages.unsure, *stages.auxiliary, *stages.later_names}
    if staged - result.variables.keys():
        raise ValueError("stages names variables that the plan lacks")
    titles = {key.title for name, key in keys.items() if name in result.variables}
    for title, levels in result.indices.items():
        if title not in titles or not all(isinstance(x, str | None) for x in levels):
            raise ValueError(f"the levels of {title!r} do not fit the variables")
