"""From the long layout, a row for each scenario and item, to arrays."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.labels import order
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.tables import estimates, plausibility
from pyomo_fuzzyrandom.tables.column import EMPTY_LABEL, Column
from pyomo_fuzzyrandom.tables.figures import read_figures
from pyomo_fuzzyrandom.tables.layout.table import ESTIMATE, Odds
from pyomo_fuzzyrandom.tables.layout.vocabulary import MEANINGS, key_of
from pyomo_fuzzyrandom.tables.reshape import Long
from pyomo_fuzzyrandom.tables.units import check_units, split_off_units


def arrange(
    long: Long,
    given: Scenarios | None,
    decimal: str | None,
    commas: bool,
    has_index: bool,
) -> tuple[Scenarios, dict[str, Any]]:
    """Return the scenarios and the other arguments of `FuzzyRandom`."""
    columns = _spelled(long.parts)
    probability = {"probability": long.odds.probability} if long.odds else {}
    figures = read_figures(probability | columns, decimal, commas)
    shares = figures.pop("probability", np.empty(0))
    if "pessimistic" in figures:
        _order_ends(figures, columns)
    figures = plausibility.settle_percentages(figures, columns, ESTIMATE in long.parts)
    plausibility.check_figures(figures, columns)
    keys, units = (long.keys, []) if has_index else split_off_units(long.keys)
    if ESTIMATE in long.parts:
        figures = estimates.merged(figures)
    elif figures.keys() == {"low", "high"}:
        plausibility.check_interval(figures, [] if has_index else keys)
        figures = {"core_low": figures["low"], "core_high": figures["high"]}
    rows, names = long.scenario.labels()
    places, items = _items(keys, len(rows))
    check_units(list(long.parts.values()), units, places)
    _check_pairs(rows, places, names, items, [long.scenario, *keys])
    origin = long.scenario.origin
    scenarios = _settled(long.odds and _scenarios(long.odds, shares), given, origin)
    cells = np.empty((len(names), len(items)), dtype=int)
    cells[rows, places] = np.arange(len(rows))
    cells = cells[order(names, scenarios.names, origin, "scenarios")]
    parts = {role: values[cells] for role, values in figures.items()}
    return scenarios, {**parts, "index": items if keys else None}


def _spelled(parts: dict[str, Column]) -> dict[str, Column]:
    """Return the columns under the names that `FuzzyRandom` has for parts."""
    if ESTIMATE in parts:
        if len(parts) > 1:
            raise parts[ESTIMATE].error(
                0,
                "this cell holds a whole fuzzy number, but other sheets have a column for each "
                "part, such as low and high. Lay out all the sheets alike.",
            )
        return estimates.split_column(parts[ESTIMATE])
    if parts.keys() == {"low", "high", "optimistic"}:
        best = parts["optimistic"]
        best.refuse(
            best.under(lambda text: not re.search(r"best(?![\W_]*case)", text, re.I)),
            "low and high are the ends already. Call this 'center', or remove it.",
        )
        return {"low": parts["low"], "center": best, "high": parts["high"]}
    if "range" in parts:
        return {"center": parts["center"]} | estimates.split_ranges(parts["range"])
    spread = {side: parts["spread"] for side in ("left", "right") if "spread" in parts}
    return {part: column for part, column in parts.items() if part != "spread"} | spread


def _order_ends(figures: dict[str, Array], columns: dict[str, Column]) -> None:
    """Make the lower of the pessimistic and the optimistic figure "low", and the other "high"."""
    worst, best = figures.pop("pessimistic"), figures.pop("optimistic")
    cells = Column.join([columns.pop("pessimistic"), columns.pop("optimistic")])
    for end, is_best in (("low", worst > best), ("high", ~(worst > best))):
        figures[end] = np.where(is_best, best, worst)
        columns[end] = cells[np.arange(len(worst)) + len(worst) * is_best]


def _settled(own: Scenarios | None, given: Scenarios | None, origin: str) -> Scenarios:
    if own and given:
        theirs = own.probabilities[order(own.names, given.names, origin, "scenarios")]
        if not np.allclose(theirs, given.probabilities, rtol=0, atol=1e-9):
            raise FuzzyRandomError(
                f"{origin} has {own!r}, but scenarios= has {given!r}. Leave scenarios= "
                "out, or remove the probabilities from the table."
            )
    if not (scenarios := given or own):
        raise FuzzyRandomError(
            f"{origin} has no probabilities. Pass them as scenarios=, or add a column "
            "'probability'; columns={'heading': 'probability'} marks one of another name."
        )
    return scenarios


def _items(columns: list[Column], count: int) -> tuple[Array, list[Hashable]]:
    places, items = np.zeros(count, dtype=np.int64), [()]
    for column in columns:
        codes, labels = column.labels()
        places, pairs = pd.factorize(places * len(labels) + codes)
        items = [
            (*items[i], labels[j])
            for i, j in zip(*np.divmod(pairs, len(labels)), strict=True)
        ]
    return places, [item[0] if len(item) == 1 else item for item in items]


def _scenarios(odds: Odds, shares: Array) -> Scenarios:
    (rows, names), column = odds.scenario.labels(), odds.probability
    given = np.flatnonzero(~np.isnan(shares))
    first = np.full(len(names), -1)
    first[rows[given[::-1]]] = given[::-1]
    own, named = first[rows], np.fromiter(names, object)[rows]
    fault = "the scenario {name!r} has no probability. Write one there."
    column.refuse(own < 0, fault, name=named)
    fault = "{share:g} is not a probability. Write it from 0 to 1, or with %."
    column.refuse((shares < 0) | (shares > 1), fault, share=shares)
    fault = (
        "the scenario {name!r} has the probability {a:.14g} here and {b:.14g} in row {row}. "
        "Give it one, and name the scenario on the first row of its group."
    )
    differs = np.abs(shares - shares[own]) > 1e-12
    column.refuse(
        differs, fault, name=named, a=shares, b=shares[own], row=column.rows[own]
    )
    try:
        return Scenarios(dict(zip(names, shares[first], strict=True)))
    except FuzzyRandomError as error:
        where = listing(dict.fromkeys(column.rows[first].tolist()))
        raise FuzzyRandomError(
            f"{column.origin}, rows {where}, column {column.heading()!r}: {error}"
        ) from None


def _check_pairs(
    rows: Array,
    places: Array,
    names: list[Hashable],
    items: list[Hashable],
    columns: list[Column],
) -> None:
    pairs, column = rows * len(items) + places, columns[-1]
    if (repeated := pd.Series(pairs).duplicated().to_numpy()).any():
        here = int(repeated.argmax())
        there = int((pairs == pairs[here]).argmax())
        column.refuse(column.empty & (pairs == pairs[here]), EMPTY_LABEL)
        is_headed = MEANINGS.get(key_of(columns[0].heading())) == "scenario"
        lacking = "a column" if is_headed else "a column 'scenario', or one"
        raise column.error(
            here,
            f"{column.cell(here)!r} is repeated from row {column.rows[there]}, and no column "
            f"tells the two apart. Keep one row, or add {lacking} that names the items.",
        )
    if len(pairs) < len(names) * len(items):
        j = int(np.bincount(places).argmin())
        k = np.setdiff1d(np.arange(len(names)), rows[places == j])[0]
        raise column.error(
            int((places == j).argmax()),
            f"the item {items[j]!r} is missing from the scenario {names[k]!r}, which starts in row "
            f"{column.rows[int((rows == k).argmax())]}. Add that row, correct a misspelt name, "
            "or list the item columns in index=.",
        )
