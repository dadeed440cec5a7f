"""A result as DataFrames."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import fraction
from pyomo_fuzzyrandom.reading.names import variables_by_name
from pyomo_fuzzyrandom.results import indices
from pyomo_fuzzyrandom.results.record import CORNERS, Record
from pyomo_fuzzyrandom.results.statistics import (
    SHARE,
    check_has_outcomes,
    read_thresholds,
    slopes,
    statistics,
)
from pyomo_fuzzyrandom.results.wording import priority_of, role

if TYPE_CHECKING:
    import pandas as pd


class Listing(NamedTuple):
    """A table. Each row has its index first, and then its other columns."""

    levels: list[Any]
    columns: list[str]
    rows: list[list[Any]]


def frame(result: Record, table: Any) -> pd.DataFrame:
    """Return one of the `TABLES`, or a variable's plan."""
    if indices.is_variable(table):
        listing = of_variable(result, _index_of(result, table))
    elif isinstance(table, str) and table in TABLES:
        listing = TABLES[table](result)
    elif isinstance(table, str) and table in result.indices:
        listing = of_variable(result, result.indices[table])
    else:
        raise unknown(
            "table or indexed variable",
            getattr(table, "name", table),
            [*TABLES, *result.indices],
        )
    return _as_frame(listing)


def statistics_frame(result: Record, share: Any, threshold: Any) -> pd.DataFrame:
    """Return the table of `Result.statistics`."""
    check_has_outcomes(result)
    thresholds = read_thresholds(result, threshold)
    table = _as_frame(_statistics(result, fraction(share, "share"), thresholds))
    if result.unserved:
        table.columns.name = f"without {len(result.unserved)} unserved"
    return table


def _as_frame(listing: Listing) -> pd.DataFrame:
    import pandas as pd

    depth = len(listing.levels)
    cells = pd.DataFrame(listing.rows, columns=range(depth + len(listing.columns)))
    cells = cells.set_index(list(range(depth))).rename_axis(listing.levels)
    return cells.set_axis(listing.columns, axis="columns")


def of_variable(result: Record, index: indices.IndexRecord) -> Listing:
    """Return one variable's values. Indices may differ in length, and are then padded."""
    depth = max(len(index.levels), *map(len, index.members.values()))
    rows = [
        [*labels, *[""] * (depth - len(labels)), result.variables[name]]
        for name, labels in index.members.items()
    ]
    return Listing(
        [*index.levels, *[None] * (depth - len(index.levels))], ["value"], rows
    )


def _index_of(result: Record, variable: Any) -> indices.IndexRecord:
    """Return a Var's index as the model has it.

    Unlike ``result.indices``, that works for a Reference and for a result of the first
    release, which stored no indices.
    """
    pairs = (
        list(variable.items()) if variable.is_indexed() else [(variable.name, variable)]
    )
    named = variables_by_name(pairs[0][1]) if pairs and pairs[0][1].model() else {}
    names = {id(v): name for name, v in named.items()}
    members = {names.get(id(v), v.name): indices.parts_of(index) for index, v in pairs}
    members = {
        name: index for name, index in members.items() if name in result.variables
    }
    if not members:
        raise FuzzyRandomError(
            f"The plan has no value for {variable.name!r}. Use a variable that stands in an "
            "objective or constraint of the model that was solved."
        )
    depth = len(next(iter(members.values())))
    return indices.IndexRecord(
        indices.distinct_levels(indices.levels_of(variable, depth)), members
    )


def _plan(result: Record) -> Listing:
    return Listing(
        ["variable"], ["value"], [list(pair) for pair in result.variables.items()]
    )


def _objectives(result: Record) -> Listing:
    rows = [
        {
            "objective": name,
            "role": role(result, name),
            "measure": result.measures[name],
            "expectation": result.expectations[name],
            "risk": str(result.risks[name]),
            "score": result.scores[name],
            "worst": goal.worst,
            "best": goal.best,
            "source": goal.source,
            "reference": result.reference.get(name),
            "at_least": result.at_least.get(name),
        }
        | ({"priority": priority_of(result, name)} if result.priorities else {})
        | ({"weight": result.weights.get(name)} if result.weights else {})
        for name, goal in result.goals.items()
    ]
    index, *columns = rows[0]
    return Listing([index], columns, [list(row.values()) for row in rows])


def _scenarios(result: Record) -> Listing:
    rows, unknown_outcome = [], [math.nan] * len(CORNERS)
    for name, degrees in result.degrees.items():
        shares, outcomes = result.probabilities[name], result.outcomes.get(name, {})
        rows += [
            [name, s, shares[s], degree, *outcomes.get(s, unknown_outcome)]
            for s, degree in degrees.items()
        ]
    return Listing(["objective", "scenario"], ["probability", "degree", *CORNERS], rows)


def _duals(result: Record) -> Listing:
    return Listing(
        ["constraint"], ["dual"], [list(pair) for pair in result.duals.items()]
    )


def _statistics(
    result: Record, share: float = SHARE, thresholds: Mapping[str, float] | None = None
) -> Listing:
    rows = [
        [name, statistic, *points.tolist()]
        for name in (result.objectives if result.outcomes else ())
        for statistic, points in statistics(
            result, name, share, (thresholds or {}).get(name)
        ).items()
    ]
    return Listing(["objective", "statistic"], list(CORNERS), rows)


def _equivalents(result: Record) -> Listing:
    ends = ["interval_low", "interval_high"] if result.intervals else []
    rows = [
        [name, amount, result.scores[name], *result.intervals.get(name, ())]
        for name, amount in result.equivalents.items()
    ]
    return Listing(["objective"], ["equivalent", "score", *ends], rows)


def _reliabilities(result: Record) -> Listing:
    rows = [list(pair) for pair in result.reliabilities.items()]
    return Listing(["constraint"], ["reliability"], rows)


def _worth(result: Record) -> Listing:
    by_objective = slopes(result)
    rows = [
        [name, *(dual * slope for slope in by_objective.values())]
        for name, dual in (result.duals.items() if by_objective else ())
    ]
    return Listing(["constraint"], [f"{n} per unit" for n in by_objective], rows)


def _unserved(result: Record) -> Listing:
    return Listing(["scenario"], [], [[scenario] for scenario in result.unserved])


TABLES = {
    "plan": _plan,
    "objectives": _objectives,
    "scenarios": _scenarios,
    "duals": _duals,
}
# What a workbook holds besides those.
FURTHER_SHEETS: dict[str, Callable[[Record], Listing]] = {
    "statistics": _statistics,
    "equivalents": _equivalents,
    "reliabilities": _reliabilities,
    "worth": _worth,
    "unserved": _unserved,
}
