"""A result as DataFrames."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import fraction
from pyomo_fuzzyrandom.reading.names import parts_of, variables_by_name
from pyomo_fuzzyrandom.results import levels
from pyomo_fuzzyrandom.results.levels import Levels
from pyomo_fuzzyrandom.results.promises import holding
from pyomo_fuzzyrandom.results.record import CORNERS, Record, is_in_units, is_simulation
from pyomo_fuzzyrandom.results.statistics import (
    SHARE,
    check_has_outcomes,
    read_thresholds,
    slopes,
    statistics,
)
from pyomo_fuzzyrandom.results.summary import by_component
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
    if getattr(table, "ctype", None) is pyo.Var:
        listing = _as_in_model(result, table)
    elif isinstance(table, str) and table == "violations" and is_simulation(result):
        listing = _violations(result)
    elif isinstance(table, str) and table in TABLES:
        listing = TABLES[table](result)
    elif isinstance(table, str) and table in result.indices:
        listing = of_variables(result)[table]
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


def of_variables(result: Record) -> dict[str, Listing]:
    """Return the values of each indexed variable, by its title."""
    groups, keys = by_component(result, result.variables), result.keys_by_name
    return {
        title: _values(result, names, {n: keys[n].labels for n in groups[title]})
        for title, names in result.indices.items()
    }


def _values(
    result: Record, names: Levels, indices: dict[str, tuple[Any, ...]]
) -> Listing:
    """Return some variables' values. Indices may differ in length, and are then padded."""
    depth = max(len(names), *map(len, indices.values()))
    rows = [
        [*labels, *[""] * (depth - len(labels)), result.variables[name]]
        for name, labels in indices.items()
    ]
    return Listing([*names, *[None] * (depth - len(names))], ["value"], rows)


def _as_in_model(result: Record, variable: Any) -> Listing:
    """Return a Var's values under its index in the model, which a Reference has its own of."""
    pairs = (
        list(variable.items()) if variable.is_indexed() else [(variable.name, variable)]
    )
    named = variables_by_name(pairs[0][1]) if pairs and pairs[0][1].model() else {}
    names = {id(v): name for name, v in named.items() if name in result.variables}
    indices = {names[id(v)]: parts_of(index) for index, v in pairs if id(v) in names}
    if not indices:
        raise FuzzyRandomError(
            f"The plan has no value for {variable.name!r}. Use a variable that stands in an "
            "objective or constraint of the model that was solved."
        )
    depth = len(next(iter(indices.values())))
    return _values(result, levels.distinct(levels.levels_of(variable, depth)), indices)


def _single_column(level: str, column: str, values: Mapping[str, float]) -> Listing:
    return Listing([level], [column], [list(pair) for pair in values.items()])


def _objectives(result: Record) -> Listing:
    rows = []
    for name, measure in result.measures.items():
        row: dict[str, Any] = {
            "objective": name,
            "role": role(result, name),
            "measure": measure,
        }
        if result.levels:
            row |= {
                "level": result.levels[name],
                "equivalent": result.equivalents.get(name),
            }
        row |= {"expectation": result.expectations.get(name)} if result.goals else {}
        row["risk"] = str(result.risks[name])
        if result.goals:
            goal = result.goals.get(name)
            row["score"] = result.scores.get(name)
            row |= {
                part: getattr(goal, part, None) for part in ("worst", "best", "source")
            }
            row |= {
                "reference": result.reference.get(name),
                "at_least": result.at_least.get(name),
            }
        row |= {"priority": priority_of(result, name)} if result.priorities else {}
        row |= {"weight": result.weights.get(name)} if result.weights else {}
        rows.append(row)
    index, *columns = rows[0]
    return Listing([index], columns, [list(row.values()) for row in rows])


def _scenarios(result: Record) -> Listing:
    rows, unknown_outcome = [], [math.nan] * len(CORNERS)
    column, judged = (
        ("amount", result.amounts) if result.levels else ("degree", result.degrees)
    )
    for name, shares in result.probabilities.items():
        own, outcomes = judged[name], result.outcomes.get(name, {})
        rows += [
            [name, s, share, own.get(s, math.nan), *outcomes.get(s, unknown_outcome)]
            for s, share in shares.items()
        ]
    return Listing(["objective", "scenario"], ["probability", column, *CORNERS], rows)


def _statistics(
    result: Record, share: float = SHARE, thresholds: Mapping[str, float] | None = None
) -> Listing:
    rows = [
        [name, statistic, *points.tolist()]
        for name in result.objectives
        if result.outcomes
        for statistic, points in statistics(
            result, name, share, (thresholds or {}).get(name)
        ).items()
    ]
    return Listing(["objective", "statistic"], list(CORNERS), rows)


def _equivalents(result: Record) -> Listing:
    columns = ["equivalent"] if is_in_units(result) else ["equivalent", "score"]
    ends = ["interval_low", "interval_high"] if result.intervals else []
    rows = [
        [
            name,
            *[amount, result.scores.get(name)][: len(columns)],
            *result.intervals.get(name, ()),
        ]
        for name, amount in result.equivalents.items()
    ]
    return Listing(["objective"], [*columns, *ends], rows)


def _worth(result: Record) -> Listing:
    by_objective = slopes(result)
    rows = [
        [name, *(dual * slope for slope in by_objective.values())]
        for name, dual in result.duals.items()
        if by_objective
    ]
    return Listing(
        ["constraint"], [f"equivalent of {n} per unit" for n in by_objective], rows
    )


def _violations(result: Record) -> Listing:
    columns = result.basis.violations
    rows = np.array(list(columns.values()), dtype=float).T.tolist()
    draws = result.probabilities[result.objectives[0]] if is_simulation(result) else {}
    return Listing(
        ["draw"], list(columns), [[d, *(rows[d] if rows else ())] for d in draws]
    )


def _reliabilities(result: Record) -> Listing:
    column = "probability of reaching its level"
    column = "share of the draws" if is_simulation(result) else column
    return _single_column("constraint", column, result.reliabilities)


def _requirements(result: Record) -> Listing:
    rows = [[name, holding(result, name)] for name in result.reliabilities]
    return Listing(["constraint"], ["where it holds"], rows)


TABLES: dict[str, Callable[[Record], Listing]] = {
    "plan": lambda r: _single_column("variable", "value", r.variables),
    "objectives": _objectives,
    "scenarios": _scenarios,
    "duals": lambda r: _single_column("constraint", "dual", r.duals),
}
# What a workbook holds besides those.
FURTHER_SHEETS: dict[str, Callable[[Record], Listing]] = {
    "statistics": _statistics,
    "equivalents": _equivalents,
    "reliabilities": _reliabilities,
    "requirements": _requirements,
    "violations": _violations,
    "worth": _worth,
    "unserved": lambda r: Listing(["scenario"], [], [[s] for s in r.unserved]),
}
