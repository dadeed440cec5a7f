"""Change the user's variables for a while, and restore them whatever happens."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from pyomo_fuzzyrandom.affine import Array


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
