"""The analyses of a plan that its page and its workbook can show, checked."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.numbers import POINTS
from pyomo_fuzzyrandom.results.record import Record, is_simulation
from pyomo_fuzzyrandom.results.summary import first_stage
from pyomo_fuzzyrandom.results.wording import label

RANGE = ("low", "plan", "high")  # the columns of `near_optimal`


class ThreePoints(NamedTuple):
    """A table with three values in each row, and the value of the plan that it refers to."""

    labels: list[str]
    values: Array
    value: float | None
    within: float | None

    @classmethod
    def of(cls, table: Any, taker: str, maker: str = "sensitivity") -> ThreePoints:
        """Read what `sensitivity` or `near_optimal` returned, or say that ``taker`` needs that."""
        columns = POINTS if maker == "sensitivity" else RANGE
        try:
            values = table[list(columns)].to_numpy(dtype=float)
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            values = []
        if not len(values):
            raise FuzzyRandomError(
                f"{taker} takes the table that {maker} returns, with the columns "
                f"low, {columns[1]} and high and at least one row."
            )
        labels = list(map(label, table.index))
        return cls(labels, values, table.attrs.get("value"), table.attrs.get("within"))


class Analyses(NamedTuple):
    """The backtest and the simulation by those names, and the two tables."""

    tests: dict[str, Record] = {}  # noqa: RUF012
    sensitivity: ThreePoints | None = None
    near_optimal: ThreePoints | None = None

    @classmethod
    def of(
        cls,
        result: Record,
        backtest: Any,
        simulation: Any,
        sensitivity: Any,
        near_optimal: Any,
    ) -> Analyses:
        """Check the arguments of ``to_html`` and ``to_excel``."""
        given = {"backtest": backtest, "simulation": simulation}
        tests = {kind: test for kind, test in given.items() if test is not None}
        for kind, test in tests.items():
            _check_test(result, test, kind)
        tables = {"sensitivity": sensitivity, "near_optimal": near_optimal}
        first, second = (
            None if table is None else ThreePoints.of(table, f"{maker}=", maker)
            for maker, table in tables.items()
        )
        return cls(tests, first, second)


def _check_test(result: Record, test: Any, kind: str) -> None:
    is_test = isinstance(test, Record) and test.confidence is not None
    if not is_test or is_simulation(test) != (kind == "simulation"):
        function = "simulate" if kind == "simulation" else kind
        raise FuzzyRandomError(
            f"{kind}= takes the result that the function {function} returns."
        )
    pairs = {
        name: (test.variables[name], result.variables[name])
        for names in first_stage(test).values()
        for name in names
        if name in result.variables
    }
    differing = [
        name
        for name, pair in pairs.items()
        if not math.isclose(*pair, rel_tol=1e-3, abs_tol=1e-6)
    ]
    if differing:
        warn(
            f"The {kind} seems to be of another plan, which differs in {listing(differing)}."
        )
    unlike = [
        name
        for name in result.objectives
        if name in test.objectives
        and _judgement(test, name) != _judgement(result, name)
    ]
    if unlike and kind == "backtest":
        warn(
            f"The backtest judges {listing(unlike)} by another measure, level, goal or attitude "
            "to risk than the plan, so their figures cannot be compared. Give backtest the same "
            "measure, level and risk as solve."
        )


def _judgement(result: Record, name: str) -> tuple[Any, ...]:
    goal = result.goals.get(name)
    ends = goal and (goal.worst, goal.best, goal.shape)
    return result.measures[name], result.levels.get(name), result.risks[name], ends
