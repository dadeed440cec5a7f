"""Change the user's variables for a while, and restore them whatever happens."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar

import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.checks import check_kind

P = ParamSpec("P")
T = TypeVar("T")


@contextlib.contextmanager
def at_values(variables: Sequence[Any], values: Array) -> Iterator[None]:
    """Give variables other values for a while."""
    saved = [(variable, variable.value, variable.stale) for variable in variables]
    try:
        for variable, value in zip(variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        yield
    finally:
        for variable, value, stale in saved:
            variable.set_value(value, skip_validation=True)
            variable.stale = stale


@contextlib.contextmanager
def fixed(variables: Sequence[Any]) -> Iterator[None]:
    """Fix free variables at their values for a while."""
    try:
        for variable in variables:
            variable.fixed = True
        yield
    finally:
        for variable in variables:
            variable.fixed = False


def keeping_stale_flags(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a function of a model, so that it leaves the variables as stale as they were.

    Pyomo marks all variables as stale whenever any solver loads a solution, even into a
    scratch model.
    """

    @functools.wraps(function)
    def keeping(*arguments: P.args, **keywords: P.kwargs) -> T:
        model: Any = arguments[0] if arguments else keywords.get("model")
        check_kind(model)
        variables = model.model().component_data_objects(pyo.Var)
        fresh = [variable for variable in variables if not variable.stale]
        try:
            return function(*arguments, **keywords)
        finally:
            for variable in fresh:
                variable.stale = False

    return keeping
