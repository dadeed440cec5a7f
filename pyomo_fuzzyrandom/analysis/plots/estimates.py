"""Pictures of estimates, and of how much they matter."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.analysis.plots.axes import (
    AS_TEXT,
    LEVELS,
    add_legend,
    axes_or_new,
    draw_fuzzy_numbers,
)
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.history.grouping import Grouping
from pyomo_fuzzyrandom.fuzzy.history.rows import Observations
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.fuzzy.numbers import POINTS
from pyomo_fuzzyrandom.fuzzy.scenarios import grouping_of
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.results.analyses import ThreePoints
from pyomo_fuzzyrandom.results.wording import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _MANY_ROWS = 25, 5000


def plot_coefficient(coefficient: FuzzyRandom, ax: Axes | None = None) -> Axes:
    """Draw a coefficient's membership function in each scenario.

    Each curve shows how plausible the values of the coefficient are, from 0 to 1. This
    needs ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    coefficient : FuzzyRandom
        A single coefficient. From a vector, pick one, as in ``price["wheat"]``.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import pyomo_fuzzyrandom as fr
    >>> price = fr.FuzzyRandom(fr.Scenarios(["slow", "brisk"]), center=[6, 9], left=1, right=2)
    >>> ax = fr.plot_coefficient(price)
    """
    _check_single(coefficient, "plot_coefficient")
    table, column = coefficient._table, coefficient._column
    scenarios, ax = table.scenarios, axes_or_new(ax)
    cuts = [table.alpha_cut(LEVELS, k, column) for k in range(len(scenarios))]
    names = [
        f"{label(s)} (p = {p:.3g})"
        for s, p in zip(scenarios, scenarios.probabilities, strict=True)
    ]
    add_legend(ax, draw_fuzzy_numbers(ax, cuts), names)
    ax.set_xlabel(_name_of(coefficient), **AS_TEXT)
    return ax


def plot_observations(
    coefficient: FuzzyRandom, rows: Any, ax: Axes | None = None
) -> Axes:
    """Draw the observations behind each scenario, under the triangle that sums them up.

    Use it to judge a reduction. Wide triangles that overlap mean that the groups say
    little about this coefficient. A triangle that one stray dot stretches calls for a
    lower ``coverage``, or for ``keep``. This needs ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    coefficient : FuzzyRandom
        A single coefficient from ``FuzzyRandom.from_observations``. From a vector, pick
        one, as in ``demand["fish"]``.
    rows : table
        The table that it was made from, or its column of that table.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on. The scenario with the lowest centre is at the bottom.

    Examples
    --------
    >>> import pyomo_fuzzyrandom as fr
    >>> demands = [40, 44, 48, 90, 110]
    >>> days = fr.Scenarios.from_observations(demands, reduce_to=2)
    >>> ax = fr.plot_observations(fr.FuzzyRandom.from_observations(days, demands), demands)
    """
    _check_single(coefficient, "plot_observations")
    table, column = coefficient._table, coefficient._column
    scenarios = coefficient.scenarios
    grouping = grouping_of(scenarios)
    values = _observed(Observations.of(rows), grouping, coefficient._label)
    heights = np.argsort(np.argsort(table.core_low[:, column], kind="stable"))
    jitter = np.random.default_rng(0).uniform(0.05, 0.3, len(values))
    ax = axes_or_new(ax)
    for k in np.flatnonzero(grouping.sizes > 1).tolist():
        height = heights[k]
        low, high = table.alpha_cut(LEVELS, k, column)
        outline = np.r_[low, high[::-1]], height + 0.6 * np.r_[LEVELS, LEVELS[::-1]]
        ax.fill(*outline, facecolor="C0", edgecolor="C0", alpha=0.45)
    is_crowded = len(values) > _MANY_ROWS
    ax.plot(
        values,
        heights[grouping.groups] - jitter,
        ".",
        color="black",
        alpha=0.5,
        ms=1 if is_crowded else 4,
        rasterized=is_crowded,
    )
    if len(scenarios) <= _MOST_BARS:
        names = [
            f"{label(s)} ({n:,})"
            for s, n in zip(scenarios, grouping.sizes, strict=True)
        ]
        ax.set_yticks(heights, names, **AS_TEXT)
    ax.set_ylabel("scenario (its number of rows)")
    ax.set_xlabel(_name_of(coefficient), **AS_TEXT)
    return ax


def plot_sensitivity(table: Any, ax: Axes | None = None) -> Axes:
    """Draw the table of `sensitivity` as a tornado diagram, with the widest swing on top.

    Each estimate has two bars, which run from its value at the centre to its values at
    the low and the high end. A dashed line marks the value with no estimate changed.
    Only the first 25 rows are shown. This needs ``pyomo-fuzzyrandom[plot]``.

    Parameters
    ----------
    table : DataFrame
        What `sensitivity` returns, or some of its rows.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> price = fr.FuzzyRandom(low=7, center=9, high=10)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> ax = fr.plot_sensitivity(fr.sensitivity(m, {"price": price}, measure="necessity"))
    """
    tornado, ax = ThreePoints.of(table, "plot_sensitivity"), axes_or_new(ax)
    names, values = tornado.labels[:_MOST_BARS], tornado.values[:_MOST_BARS]
    (low, center, high), places = values.T, np.arange(len(names))
    # The bars lie side by side, since both ends may move the value the same way.
    marks: list[Any] = [
        ax.barh(places + shift, end - center, 0.36, left=center)
        for shift, end in [(-0.18, low), (0.18, high)]
    ]
    meanings = ["estimate at its low end", "estimate at its high end"]
    if tornado.value is not None:
        marks.append(ax.axvline(tornado.value, color="black", ls="--", lw=1))
        meanings.append("as estimated")
    for i, row in enumerate(values):
        if lacking := list(compress(POINTS, np.isnan(row))):
            names[i] += f" (no plan at {', '.join(lacking)})"
    ax.set_yticks(places, names, **AS_TEXT)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.use_sticky_edges = False
    axis = "value"
    if hidden := len(tornado.labels) - len(names):
        axis += f" ({hidden:,} more estimates matter less)"
    ax.set_xlabel(axis)
    add_legend(ax, marks, meanings)
    return ax


def _check_single(coefficient: Any, taker: str) -> None:
    if not isinstance(coefficient, FuzzyRandom) or coefficient.index is not None:
        raise FuzzyRandomError(
            f"{taker} takes one coefficient, such as price['wheat']."
        )


def _name_of(coefficient: FuzzyRandom) -> str:
    return "value" if coefficient._label is None else label(coefficient._label)


def _observed(table: Observations, grouping: Grouping, item: Hashable) -> Array:
    """Return the observations of one item, in the order of the grouping's rows."""
    values = grouping.rows_of(table)
    items = range(values.shape[1]) if table.columns is None else table.columns
    if (column := 0 if table.is_series else Finder(items)(item)) is None:
        raise unknown("column", item, items)
    return values[:, column]
