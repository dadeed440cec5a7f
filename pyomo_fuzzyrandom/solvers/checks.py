"""Checks of a Pyomo model that every solver here makes before it starts."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.dae import ContinuousSet
from pyomo.network import Port

from pyomo_fuzzyrandom.errors import FuzzyRandomError

_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.BooleanVar, pyo.Param),
    *(pyo.Expression, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.ExternalFunction),
    *(pyo.Suffix, pyo.BuildAction, pyo.BuildCheck, ContinuousSet, Port),
}
_REMEDIES = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_nonlinear",
    "Arc": "network.expand_arcs",
    "DerivativeVar": "dae.finite_difference",
    "FuzzyRandomObjective": "fuzzyrandom.maximin",
    "FuzzyRandomConstraint": "fuzzyrandom.maximin",
}


def refuse_kernel(part: Any) -> None:
    """Refuse a block, a variable or anything else of ``pyomo.kernel``."""
    if isinstance(part, ICategorizedObject):
        raise FuzzyRandomError(
            "Models of pyomo.kernel are not supported. Build the model with pyomo.environ."
        )


def check_kind(model: Any) -> None:
    """Raise an error unless ``model`` is a constructed model or a single block."""
    refuse_kernel(model)
    if not hasattr(model, "component_data_objects") or model.is_indexed():
        raise FuzzyRandomError(
            f"Expected a Pyomo model or a single block, not a {type(model).__name__}."
        )
    if not model.is_constructed():
        raise FuzzyRandomError("The model is abstract: call create_instance() first.")


def check_model(model: Any, also: Collection[type] = ()) -> None:
    """Raise an error unless ``model`` is concrete and its components are supported.

    ``also`` lists further component types that the caller supports.
    """
    check_kind(model)
    refused = [
        f"{kind.__name__} {part.name!r}"
        for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - set(also)
        for part in model.component_objects(kind, active=True)
        if any(getattr(data, "active", True) for data in part.values())
    ]
    suffixes = model.component_objects(pyo.Suffix, active=True)
    refused += [f"Suffix {s.name!r}" for s in suffixes if s.local_name == "sosno"]
    if refused:
        steps = sorted(
            {_REMEDIES[k] for r in refused if (k := r.split()[0]) in _REMEDIES}
        )
        remedy = (
            f"Apply the transformation {' and '.join(steps)}"
            if steps
            else "Reformulate the model"
        )
        raise FuzzyRandomError(
            f"Cannot honour the active {', '.join(sorted(refused, reverse=True)[:8])}. "
            f"{remedy} first, or deactivate what you do not need."
        )


def active(model: Any, kind: type) -> list[Any]:
    """Return the active members of one type, without repeats due to a Reference."""
    members = model.component_data_objects(kind, active=True)
    return list({id(member): member for member in members}.values())


def check_finite(number: float, owner: Any) -> None:
    """Refuse NaN and infinity in a component."""
    if not math.isfinite(number):
        raise FuzzyRandomError(
            f"{owner.name!r} holds NaN or infinity. Give every coefficient, Param and "
            "fixed variable in it a finite value."
        )


def interval(
    lower: float | None, upper: float | None, owner: Any
) -> tuple[float, float]:
    """Return Pyomo's pair of bounds as floats."""
    low = -math.inf if lower is None else float(lower)
    high = math.inf if upper is None else float(upper)
    if not (low < math.inf and high > -math.inf):
        check_finite(math.nan, owner)
    return low, high


class Evaluating:
    """Turns an evaluation error into an error that names ``component``.

    It is entered for every row and variable, for which a generator would be too slow.
    """

    def __init__(self, component: Any) -> None:
        self._component = component

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, trace: object
    ) -> None:
        if kind and isinstance(
            error, ValueError | TypeError | ArithmeticError | PyomoException
        ):
            raise FuzzyRandomError(
                f"Cannot evaluate {self._component.name!r}: {str(error).splitlines()[0]} Give "
                "every Param and fixed variable in it a finite value."
            ) from error
