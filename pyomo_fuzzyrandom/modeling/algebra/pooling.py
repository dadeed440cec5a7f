"""Combine the estimates of several experts into one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.labels import order, values_for
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.probabilities import shares_of
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom

_WAYS = ("average", "envelope", "scenarios")


def pool(
    estimates: Mapping[Any, FuzzyRandom], weights: Any = None, how: str = "average"
) -> FuzzyRandom:
    """Combine several experts' estimates of the same coefficients into one.

    Parameters
    ----------
    estimates : dict
        A `FuzzyRandom` for each expert. Vectors must have the same labels, in any order.
        Those that are random must have the same scenarios.
    weights : dict or list, optional
        A weight for each expert. The weights are scaled to sum to 1, and are equal by
        default.
    how : {"average", "envelope", "scenarios"}
        ``"average"`` takes the weighted mean of each point of the fuzzy numbers, which
        hides any disagreement. ``"envelope"`` keeps it as vagueness: it is the trapezoid
        from the lowest low, over the span of the cores, to the highest high, among the
        experts whose weight is not 0. ``"scenarios"`` keeps it as randomness: each expert
        is a scenario, with their weight as its probability. If the estimates are random
        already, the scenarios are the pairs ``(expert, scenario)``.

    Returns
    -------
    FuzzyRandom

    Examples
    --------
    >>> import pyomo_fuzzyrandom as fr
    >>> said = {
    ...     "buyer": fr.FuzzyRandom(low=80, center=90, high=95),
    ...     "seller": fr.FuzzyRandom(low=90, center=100, high=125),
    ... }
    >>> fr.pool(said).alpha_cut(0, "certain")
    (85.0, 110.0)
    >>> fr.pool(said, how="envelope").alpha_cut(1, "certain")
    (90.0, 100.0)
    """
    if not isinstance(how, str) or how not in _WAYS:
        raise unknown("way to pool", how, _WAYS)
    if not hasattr(estimates, "items") or not len(estimates):
        raise FuzzyRandomError("pool takes a dict with a FuzzyRandom for each expert.")
    estimates = dict(estimates.items())
    scenarios, index, tables = _aligned(estimates)
    shares = _shares(weights, list(estimates))
    if how == "envelope":
        heard = [table for table, share in zip(tables, shares, strict=True) if share]
        return FuzzyRandom(
            scenarios,
            index=index,
            low=np.min([table.crisp_at("low").core_low for table in heard], axis=0),
            core_low=np.min([table.core_low for table in heard], axis=0),
            core_high=np.max([table.core_high for table in heard], axis=0),
            high=np.max([table.crisp_at("high").core_low for table in heard], axis=0),
        )
    parts = np.array([table.parts for table in tables]).swapaxes(0, 1)
    if how == "average":
        pooled = np.tensordot(shares, parts, axes=(0, 1))
        pooled[1] = np.maximum(pooled[0], pooled[1])  # rounding must not cross them
    else:
        experts = Scenarios(dict(zip(estimates, shares.tolist(), strict=True)))
        scenarios = experts if scenarios is CERTAIN else experts * scenarios
        pooled = parts.reshape(len(parts), len(scenarios), -1)
    core_low, core_high, left, right = pooled
    return FuzzyRandom(
        scenarios,
        index=index,
        core_low=core_low,
        core_high=core_high,
        left=left,
        right=right,
        **_shapes(dict(zip(estimates, tables, strict=True))),
    )


def _aligned(
    estimates: dict[Hashable, Any],
) -> tuple[Scenarios, tuple[Hashable, ...] | None, list[FuzzyTable]]:
    """Return the common scenarios and index, and each expert's table in their order."""
    for expert, estimate in estimates.items():
        if not isinstance(estimate, FuzzyRandom):
            raise FuzzyRandomError(
                f"The estimate of {expert!r} must be a FuzzyRandom, not a "
                f"{type(estimate).__name__}."
            )
        if estimate._table.budget:
            raise FuzzyRandomError(
                f"The estimate of {expert!r} has a budget, which pooling would lose. Pool "
                "the estimates without it, and call with_budget on the result."
            )
    (first, example), *_ = estimates.items()
    random = {e: own.scenarios for e, own in estimates.items() if own._table.is_random}
    leader, scenarios = next(iter(random.items()), (first, CERTAIN))
    tables = []
    for expert, estimate in estimates.items():
        what = f"The estimate of {expert!r}"
        if random.get(expert, scenarios) != scenarios:
            raise FuzzyRandomError(
                f"{what} has {estimate.scenarios!r}, but that of {leader!r} has {scenarios!r}. "
                "Give them the same scenarios, or put both on their product with over()."
            )
        if (estimate.index is None) != (example.index is None):
            raise FuzzyRandomError(
                f"Of the estimates of {first!r} and {expert!r}, only one has an index. Give "
                "both the same, or pick one item, as in price['wheat']."
            )
        columns = [estimate._column]
        if example.index is not None:
            columns = order(estimate.index, example.index, what, f"labels of {first!r}")
        tables.append(estimate._table.narrowed(columns).over(scenarios))
    return scenarios, example.index, tables


def _shares(weights: Any, experts: list[Hashable]) -> Array:
    if weights is None:
        values = [1.0] * len(experts)
    elif hasattr(weights, "items"):
        values = values_for(weights.items(), experts, "weights", "experts")
    elif np.ndim(weights) == 1 and len(weights) == len(experts):
        values = list(weights)
    else:
        raise FuzzyRandomError(
            f"weights must be a dict by expert, or a list of {len(experts)} numbers."
        )
    pairs = zip(experts, values, strict=True)
    shares = np.array([real(value, f"The weight of {e!r}", 0) for e, value in pairs])
    return shares_of(shares)


def _shapes(tables: dict[Hashable, FuzzyTable]) -> dict[str, Any]:
    """Return the shape of each side, on which all who give it a spread must agree."""
    shapes = {}
    for side in ("left", "right"):
        used = {
            expert: getattr(table, f"{side}_shape")
            for expert, table in tables.items()
            if getattr(table, side).any()
        }
        first, shapes[f"{side}_shape"] = next(iter(used.items()), (None, None))
        for expert, shape in used.items():
            if shape != used[first]:
                raise FuzzyRandomError(
                    f"The estimates of {first!r} and {expert!r} have the shapes "
                    f"{used[first]!r} and {shape!r}. Give them the same, or pass "
                    "how='envelope'."
                )
    return shapes
