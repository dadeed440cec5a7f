"""Numbers that Python computes from mutable Params, whenever a solver reads the model.

A quantile or a shape's inverse cannot be written as an algebraic expression. So it is
wrapped in the node that Pyomo uses for an external function of Params. Writers and
solvers treat that node as a constant, and it still follows its Params.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import NPV_ExternalFunctionExpression

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, shares_as_given


def is_number(value: Any) -> bool:
    """Return whether a value is a plain number, which can never change."""
    return type(value) in native_numeric_types


def is_constant(value: Any) -> bool:
    """Return whether a value is a number or depends on Params alone."""
    return is_number(value) or not value.is_potentially_variable()


@dataclass(frozen=True)
class Formula:
    """A function of numbers. Its errors name ``owner``, since they may arise during a solve."""

    owner: str

    def compute(self, *values: float) -> float:
        """Return the function's value."""
        raise NotImplementedError

    def of(self, *arguments: Any) -> Any:
        """Return a number, or an expression if an argument can change."""
        if all(map(is_number, arguments)):
            return self.compute(*arguments)
        return NPV_ExternalFunctionExpression(arguments, self)

    # Pyomo calls the following methods, as it would those of an ExternalFunction.

    def evaluate(self, args: Sequence[Any]) -> float:
        """Return the value at the Params' present values."""
        try:
            return float(self.compute(*args))
        except FuzzyRandomError as error:
            raise FuzzyRandomError(f"In {self.owner!r}: {error}") from None

    def getname(self, *args: Any, **keywords: Any) -> str:
        """Return the name under which it is printed."""
        return type(self).__name__

    def get_units(self) -> None:
        """Report that the value has no units."""

    def get_arg_units(self) -> None:
        """Report that the arguments have no units."""


class TotalProbability(Formula):
    """The sum of the scenarios' probabilities, which is checked to be 1 up to rounding."""

    def compute(self, *values: float) -> float:
        """Return the sum."""
        Scenarios(list(values))
        return sum(values)


def probabilities(scenarios: Scenarios, owner: str) -> tuple[list[Any], Any]:
    """Return the probabilities, as numbers or expressions of Params, and their sum."""
    shares = shares_as_given(scenarios)
    if all(map(is_number, shares)):
        return shares, 1.0
    return shares, TotalProbability(owner).of(*shares)
