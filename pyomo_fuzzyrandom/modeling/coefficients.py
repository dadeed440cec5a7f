"""Fuzzy random coefficients, as the user declares them."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.containers import (
    labelled_table,
    labelled_vector,
    table_columns,
)
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.fuzzy.numbers import PARTS, FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import (
    CERTAIN,
    Scenarios,
    check_is_scenarios,
    distinct,
)
from pyomo_fuzzyrandom.fuzzy.shapes import Shape, checked_shape
from pyomo_fuzzyrandom.modeling.expressions import (
    Arithmetic,
    FuzzyRandomExpression,
    Term,
    Vector,
    check_constructed,
)


class FuzzyRandom(Arithmetic):
    """A coefficient, or a vector of them, that is a fuzzy number in each scenario.

    Give ``center`` (or ``core_low`` and ``core_high``) and either the spreads
    ``left`` and ``right`` or the ends ``low`` and ``high``. A core alone is an
    interval. Each takes a number, list, array, dict, Series, DataFrame,
    DataArray, polars or Arrow table, or immutable Param. Rows are scenarios and
    columns follow ``index``; labelled data is aligned by label. With an index, a
    flat list has one value an item.

    Parameters
    ----------
    scenarios : Scenarios, optional
        Without them it is vague but not random. It then has the one scenario "certain",
        and combines with coefficients on any scenarios.
    center : array_like
        The most plausible value.
    left, right : array_like
        How far the value may lie below and above the core; not negative.
    low, high : array_like
        The core minus ``left``, and the core plus ``right``.
    core_low, core_high : array_like
        The range of fully plausible values, for a trapezoid or an interval.
    index : iterable, optional
        The labels of a vector, such as a Pyomo Set. The columns of a DataFrame
        of centres serve if it is left out.
    shape, left_shape, right_shape : shape, optional
        How plausibility falls across the spreads. The default is `Linear`.

    Examples
    --------
    >>> weather = Scenarios({"wet": 0.6, "dry": 0.4})
    >>> price = FuzzyRandom(weather, center=[90, 70], left=8, right=11)
    >>> price.alpha_cut(0.5, "wet")
    (86.0, 95.5)
    """

    def __init__(
        self,
        scenarios: Scenarios | None = None,
        *,
        center: Any = None,
        left: Any = None,
        right: Any = None,
        low: Any = None,
        high: Any = None,
        core_low: Any = None,
        core_high: Any = None,
        index: Iterable[Hashable] | None = None,
        shape: Shape | None = None,
        left_shape: Shape | None = None,
        right_shape: Shape | None = None,
        **others: Any,
    ) -> None:
        for name in others:
            raise unknown(
                "argument",
                name,
                [*PARTS, "index", "shape", "left_shape", "right_shape"],
            )
        scenarios = CERTAIN if scenarios is None else scenarios
        check_is_scenarios(scenarios)
        if shape is not None and (left_shape is not None or right_shape is not None):
            raise FuzzyRandomError(
                "Give shape, or left_shape and right_shape, but not both."
            )
        shapes = (
            checked_shape(shape or left_shape, "The left shape"),
            checked_shape(shape or right_shape, "The right shape"),
        )
        parts = zip(
            PARTS, (center, core_low, core_high, left, right, low, high), strict=True
        )
        given = {name: _frozen(data, name) for name, data in parts if data is not None}
        if index is None:
            core = core_low if center is None else center
            core = labelled_table(core, "The core", scenarios.names, None)
            index = getattr(core, "columns", None)
        labels = None if index is None else _labels(index)
        if (
            isinstance(index, set | frozenset)
            or not getattr(index, "isordered", lambda: True)()
        ):
            _check_labelled(given)
        self._table = FuzzyTable.from_parts(scenarios, labels, given, shapes)
        self._columns = None if labels is None else {x: j for j, x in enumerate(labels)}
        self._column: int = 0
        self._label: Hashable = None

    @property
    def scenarios(self) -> Scenarios:
        """The scenarios."""
        return self._table.scenarios

    @property
    def index(self) -> tuple[Hashable, ...] | None:
        """The labels of a vector, or ``None`` for one coefficient."""
        return None if self._columns is None else tuple(self._columns)

    def over(self, scenarios: Scenarios) -> FuzzyRandom:
        """Return this coefficient on a product of scenarios.

        Parameters
        ----------
        scenarios : Scenarios
            A product such as ``market * weather``, with this coefficient's own
            scenarios among its factors.

        Returns
        -------
        FuzzyRandom
        """
        check_is_scenarios(scenarios)
        lifted = copy.copy(self)
        lifted._table = self._table.over(scenarios)
        return lifted

    def membership(self, value: Any, scenario: Hashable = None) -> Any:
        """Return how plausible ``value`` is, from 0 to 1.

        Parameters
        ----------
        value : float or array_like
        scenario : hashable, optional

        Returns
        -------
        float or numpy.ndarray
            Or, without ``scenario``, a dict of them by scenario.
        """
        if scenario is None:
            return {name: self.membership(value, name) for name in self.scenarios}
        values = np.array([real(v, "value") for v in np.ravel(value)])
        degrees = self._table.membership(values, *self._cell(scenario))
        return degrees.reshape(np.shape(value)) if np.ndim(value) else float(degrees[0])

    def alpha_cut(self, alpha: float, scenario: Hashable = None) -> Any:
        """Return the range of values whose membership is at least ``alpha``.

        Parameters
        ----------
        alpha : float
            From 0, which gives the support, to 1, which gives the core.
        scenario : hashable, optional

        Returns
        -------
        tuple of float
            Or, without ``scenario``, a dict of them by scenario.
        """
        if scenario is None:
            return {name: self.alpha_cut(alpha, name) for name in self.scenarios}
        level = np.array([real(alpha, "alpha", 0, 1)])
        low, high = self._table.alpha_cut(level, *self._cell(scenario))
        return float(low[0]), float(high[0])

    def expected_center(self) -> Any:
        """Return the probability-weighted mean of the middle of the core.

        Returns
        -------
        float
            Or, for a vector, a dict of them by label.
        """
        table = self._table
        means = (
            table.scenarios.probabilities @ (table.core_low + table.core_high) / 2
        ).tolist()
        if self._columns is None:
            return means[self._column]
        return dict(zip(self._columns, means, strict=True))

    def __getitem__(self, label: Hashable) -> FuzzyRandom:
        if self._columns is None:
            raise FuzzyRandomError(
                "This is one coefficient: use it without [], or give index=."
            )
        label = self._own_label(label, self._columns)
        entry = object.__new__(FuzzyRandom)
        entry._table, entry._columns = self._table, None
        entry._column, entry._label = self._columns[label], label
        return entry

    def __iter__(self) -> Iterator[Hashable]:
        if self._columns is None:
            raise TypeError("A FuzzyRandom without an index is not iterable.")
        return iter(self._columns)

    def __repr__(self) -> str:
        index = "" if self._columns is None else f", index=[{listing(self._columns)}]"
        return f"FuzzyRandom({self.scenarios!r}{index})"

    def _operand(self) -> FuzzyRandomExpression | Vector:
        def entry(column: int, label: Hashable) -> FuzzyRandomExpression:
            return FuzzyRandomExpression([Term(self._table, column, label, 1.0)])

        if self._columns is None:
            return entry(self._column, self._label)
        return Vector({label: entry(j, label) for label, j in self._columns.items()})

    def _cell(self, scenario: Hashable) -> tuple[int, int]:
        if self._columns is not None:
            raise FuzzyRandomError(
                f"Pick one coefficient of the vector first, as in [{next(iter(self))!r}]."
            )
        if (row := Finder(self.scenarios.names)(scenario)) is None:
            raise unknown("scenario", scenario, self.scenarios)
        return row, self._column


def _check_labelled(parts: dict[str, Any]) -> None:
    for name, data in parts.items():
        if table_columns(data, name) is not None:
            continue
        rows = map(labelled_vector, data.values() if isinstance(data, dict) else [data])
        if any(np.iterable(row) and not hasattr(row, "items") for row in rows):
            raise FuzzyRandomError(
                f"The index has no order, so {name} cannot go by position. Make the index "
                "a list, or give the data by label."
            )


def _labels(index: Any) -> tuple[Hashable, ...]:
    if hasattr(index, "is_constructed"):
        check_constructed(index)
    labels = (
        ()
        if isinstance(index, str) or not np.iterable(index)
        else distinct(index, "index label")
    )
    if not labels:
        raise FuzzyRandomError(
            f"index must be a collection of one or more labels, not {index!r}."
        )
    return labels


def _frozen(data: Any, name: str) -> Any:
    """Replace Pyomo's constants by numbers, and refuse what could change later."""
    if getattr(data, "ctype", None) is pyo.Param and data.is_indexed():
        check_constructed(data)
        data = dict(data.items())
    if isinstance(data, NumericValue):
        if not data.is_constant():
            raise FuzzyRandomError(
                f"{name} holds {data}, which can change, but a FuzzyRandom keeps a copy of "
                "its data. Pass pyo.value(...) of it, or use it as a multiplier."
            )
        return pyo.value(data)
    if isinstance(data, dict):
        return {key: _frozen(value, name) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_frozen(value, name) for value in data]
    return data
