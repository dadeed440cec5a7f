"""Fuzzy random coefficients, as the user declares them."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.containers import (
    labelled_table,
)
from pyomo_fuzzyrandom.fuzzy.history.rows import Observations
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.fuzzy.numbers import PARTS, FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import (
    CERTAIN,
    Scenarios,
    check_is_scenarios,
    grouping_of,
)
from pyomo_fuzzyrandom.fuzzy.shapes import Shape, checked_shape
from pyomo_fuzzyrandom.modeling.algebra.arguments import (
    budget_size,
    check_labelled,
    frozen,
    index_labels,
)
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    Arithmetic,
    FuzzyRandomExpression,
    Vector,
)
from pyomo_fuzzyrandom.modeling.algebra.frames import frame_of
from pyomo_fuzzyrandom.modeling.algebra.terms import Term

if TYPE_CHECKING:
    import pandas as pd


class FuzzyRandom(Arithmetic):
    """A coefficient, or a vector of coefficients, that is both random and vague.

    In each scenario the coefficient is a *fuzzy number*: an estimate such as "about 90,
    between 82 and 101". Its *membership function* says how plausible each value is. The
    membership is 1 at ``center``, and falls to 0 at ``low`` and ``high``. The distances
    from the centre to these ends are the *spreads*, ``left`` and ``right``.

    Give ``center``, and either the two spreads or the two ends. If a whole range of
    values is fully plausible, give that range, the *core*, as ``core_low`` and
    ``core_high`` in place of ``center``. A core without spreads is a plain interval.

    Each of these arguments takes a number, list, array, dict, Series, DataFrame,
    DataArray, polars or Arrow table, or immutable Param. One number applies everywhere.
    Rows are scenarios, and columns are the labels of ``index``. Labelled data is
    matched by label, and other data by position. A flat list has a value for each
    scenario or, if there is an index, for each label.

    Multiply a coefficient by variables as in ``price * m.x``, or for a vector
    ``price["rye"] * m.x["rye"]`` or ``price @ m.x``. Use the result in a
    `FuzzyRandomObjective`, `FuzzyRandomConstraint` or `ChanceConstraint`.

    Parameters
    ----------
    scenarios : Scenarios, optional
        The scenarios and their probabilities. Without them the coefficient is vague but
        not random. It then has one scenario, named ``"certain"``, and can be combined
        with coefficients on any scenarios.
    center : array_like
        The most plausible value.
    left, right : array_like
        How far the value may lie below and above the centre or core. Neither may be
        negative.
    low, high : array_like
        The lowest and the highest possible value, in place of ``left`` and ``right``.
    core_low, core_high : array_like
        The ends of the range of fully plausible values, in place of ``center``.
    index : iterable, optional
        The labels of a vector, such as a Pyomo Set. If it is left out and ``center`` or
        ``core_low`` is a DataFrame, the labels are its columns.
    shape, left_shape, right_shape : shape, optional
        How the membership falls across both spreads, or across each: `Linear` (the
        default), `Power`, `Exponential` or `PiecewiseLinear`.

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
            options = ["index", "shape", "left_shape", "right_shape"]
            raise unknown("argument", name, [*PARTS, *options])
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
        arguments = center, core_low, core_high, left, right, low, high
        parts = zip(PARTS, arguments, strict=True)
        given = {name: frozen(data, name) for name, data in parts if data is not None}
        if index is None:
            core = core_low if center is None else center
            core = labelled_table(core, "The core", scenarios.names, None)
            index = getattr(core, "columns", None)
        labels = None if index is None else index_labels(index)
        is_unordered = not getattr(index, "isordered", lambda: True)()
        if is_unordered or isinstance(index, set | frozenset):
            check_labelled(given)
        self._table = FuzzyTable.from_parts(scenarios, labels, given, shapes)
        self._columns = None if labels is None else {x: j for j, x in enumerate(labels)}
        self._column: int = 0
        self._label: Hashable = None

    @classmethod
    def from_observations(
        cls, scenarios: Scenarios, rows: Any, coverage: float = 1.0
    ) -> FuzzyRandom:
        """Sum up each scenario's observations as a triangular fuzzy number.

        The centre is the mean of the scenario's rows, so the overall mean is kept
        exactly. What the grouping discards becomes the spreads. At full coverage every
        row lies within its scenario's triangle, so a constraint that is fully necessary
        in a scenario holds in all its rows.

        Parameters
        ----------
        scenarios : Scenarios
            What ``Scenarios.from_observations`` returned.
        rows : table
            A table with the same rows, in any form that the scenarios could be made from.
            It need not be one that they were grouped by. Labelled rows are matched by
            label, and others by position.
        coverage : float
            From 0 to 1. The ends enclose at least this central share of each scenario's
            rows, and always its mean. With 0 there are no spreads.

        Returns
        -------
        FuzzyRandom
            It is indexed by the table's columns. A single series gives one coefficient.

        Examples
        --------
        >>> demands = [40, 44, 48, 90, 110]
        >>> days = Scenarios.from_observations(demands, reduce_to=2)
        >>> FuzzyRandom.from_observations(days, demands).alpha_cut(0)
        {'group 1': (40.0, 48.0), 'group 2': (90.0, 110.0)}
        """
        grouping, table = grouping_of(scenarios), Observations.of(rows)
        values = grouping.rows_of(table)
        low, center, high = grouping.triangles(values, real(coverage, "coverage", 0, 1))
        index = range(values.shape[1]) if table.columns is None else table.columns
        return cls(
            scenarios,
            low=low,
            center=center,
            high=high,
            index=None if table.is_series else index,
        )

    @property
    def scenarios(self) -> Scenarios:
        """The `Scenarios` on which the coefficient is defined."""
        return self._table.scenarios

    @property
    def index(self) -> tuple[Hashable, ...] | None:
        """The labels of a vector, or ``None`` for one coefficient."""
        return None if self._columns is None else tuple(self._columns)

    def over(self, scenarios: Scenarios) -> FuzzyRandom:
        """Return this coefficient on a product of independent sets of scenarios.

        The random coefficients in one expression must have the same scenarios. To
        combine a price that depends on ``market`` with a cost that depends on
        ``weather``, call ``over(market * weather)`` on both.

        Parameters
        ----------
        scenarios : Scenarios
            A product that has this coefficient's own scenarios among its factors.

        Returns
        -------
        FuzzyRandom
            A copy whose values are repeated across the scenarios of the other factors.
        """
        check_is_scenarios(scenarios)
        lifted = copy.copy(self)
        lifted._table = self._table.over(scenarios)
        return lifted

    def with_budget(self, budget: Any) -> FuzzyRandom:
        """Return the same coefficients, of which at most ``budget`` are off at once.

        Without a budget, spreads add up as if every item were at its worst together. With
        one, each spread of a sum is the sum of the ``budget`` largest spreads of its
        items, in each scenario (Bertsimas and Sim, 2004). That rewards spreading a risk.

        It acts within one objective, soft limit or member of a chance constraint. There,
        an item that stands in several terms is one number, and the budgets of different
        coefficients add up. It can be optimised under necessity, and under credibility
        above the level 1/2. `evaluate` takes any measure. Expected values and `simulate`
        ignore it.

        Parameters
        ----------
        budget : float or Param
            At least 0. With 2.5, two items are off in full and a third by half. A mutable
            Param may change between solves.

        Returns
        -------
        FuzzyRandom
            A copy with this budget in place of any earlier one.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> import pyomo_fuzzyrandom as fr
        >>> m = pyo.ConcreteModel()
        >>> m.buy = pyo.Var(range(10), bounds=(0, None))
        >>> m.need = pyo.Constraint(expr=sum(m.buy.values()) == 100)
        >>> price = fr.FuzzyRandom(low=80, center=100, high=120, index=range(10))
        >>> m.cost = fr.FuzzyRandomObjective(expr=price.with_budget(2) @ m.buy)
        >>> fr.solve(m, measure="necessity", level=1)
        <Result: optimal, value 10400>
        """
        column = self._column if self._columns is None else None
        limited = copy.copy(self)
        limited._table = self._table.with_budget(budget_size(budget), column)
        return limited

    def membership(self, value: Any, scenario: Hashable = None) -> Any:
        """Return how plausible a value is, from 0 (impossible) to 1 (fully plausible).

        For a vector, pick one coefficient first, as in ``price["rye"].membership(90)``.

        Parameters
        ----------
        value : float or array_like
            The value or values at which to evaluate the membership function.
        scenario : hashable, optional
            The name of a scenario.

        Returns
        -------
        float, numpy.ndarray or dict
            The membership of each value. Without ``scenario``, a dict of these by
            scenario.
        """
        if scenario is None:
            return {name: self.membership(value, name) for name in self.scenarios}
        values = np.array([real(v, "value") for v in np.ravel(value)])
        degrees = self._table.membership(values, *self._cell(scenario))
        return degrees.reshape(np.shape(value)) if np.ndim(value) else float(degrees[0])

    def alpha_cut(self, alpha: float, scenario: Hashable = None) -> Any:
        """Return the alpha-cut: the range of values whose membership is at least ``alpha``.

        For a vector, pick one coefficient first, as in ``price["rye"].alpha_cut(0.5)``.

        Parameters
        ----------
        alpha : float
            From 0 to 1. With 0 the range holds all possible values (the support). With
            1 it holds only the most plausible ones (the core).
        scenario : hashable, optional
            The name of a scenario.

        Returns
        -------
        tuple of float, or dict
            The lower and the upper end. Without ``scenario``, a dict of these by
            scenario.
        """
        if scenario is None:
            return {name: self.alpha_cut(alpha, name) for name in self.scenarios}
        level = np.array([real(alpha, "alpha", 0, 1)])
        low, high = self._table.alpha_cut(level, *self._cell(scenario))
        return float(low[0]), float(high[0])

    def expected_center(self) -> Any:
        """Return the mean of the centres, weighted by the scenarios' probabilities.

        Where the core is a range, its midpoint counts as the centre. The spreads are
        ignored, unlike in `expected_value`.

        Returns
        -------
        float or dict
            The mean. For a vector, a dict of the means by label.
        """
        ends = self._table.core_low + self._table.core_high
        means = (self.scenarios.probabilities @ ends / 2).tolist()
        if self._columns is None:
            return means[self._column]
        return dict(zip(self._columns, means, strict=True))

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients as a table, which `read_table` reads back.

        Returns
        -------
        DataFrame
            A row for each scenario and item. The columns are ``scenario`` and
            ``probability`` if it is random, ``item`` if it has an index, and ``low``,
            ``center`` and ``high``. Labels that are tuples get a column for each part, and a
            wide core gets ``core_low`` and ``core_high``.
        """
        return frame_of(self._table, self._columns or {None: self._column})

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
