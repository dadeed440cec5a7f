"""The measure that the present plan attains in a chance constraint."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.measures import FuzzyNumbers, Measure
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.fuzzy.shapes import Shape
from pyomo_fuzzyrandom.modeling.display import present_outcome
from pyomo_fuzzyrandom.modeling.expressions import Term

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCE = 1e-6  # solvers meet a row to about this share of its terms' size
_NOISE = 1e-9  # or to this amount, if all its terms are about 0
_ROUNDING = 1e-8  # of a sum of probabilities
_NO_PLAN = np.empty(0)


def attained_frame(members: Sequence[Any]) -> pd.DataFrame:
    """Return a row for each member, and a column for each scenario that any of them has."""
    import pandas as pd

    members = [member for member in members if member._record]
    rows = _attained_by(members)
    (certain,) = CERTAIN.names
    names = {name: None for row in rows if list(row) != [certain] for name in row}
    columns = list(names) or [certain]
    # A member that is not random attains the same in every scenario.
    table = [
        [
            row[certain] if list(row) == [certain] else row.get(n, np.nan)
            for n in columns
        ]
        for row in rows
    ]
    labels = [m.name if m.index() is None else m.index() for m in members]
    scenarios = pd.Index(columns, name="scenario", tupleize_cols=False)
    return pd.DataFrame(table, pd.Index(labels), scenarios, dtype=float)


def reliabilities(members: Sequence[Any]) -> list[tuple[Any, Any, float]]:
    """Return the probability with which the present plan reaches the members' levels.

    Each entry has a member, or a joint constraint for all its members together; then
    one of its records; and then that probability.
    """
    entries, joint = [], dict[int, Any]()
    for member, attained in zip(members, _attained_by(members), strict=True):
        record, component = member._record, member.parent_component()
        always = attained.get(CERTAIN.names[0], 1.0)
        measures = np.array([attained.get(k, always) for k in record.scenarios.names])
        holds = measures >= min(pyo.value(record.level), 1.0)
        entries.append((member, record, holds))
        if component._joint and component is not member:
            earlier = joint.get(id(component), (component, record, True))[2]
            joint[id(component)] = component, record, earlier & holds
    return [
        (owner, record, min(1.0, float(record.scenarios.probabilities @ holds)))
        for owner, record, holds in [*entries, *joint.values()]
    ]


def unmet(members: Sequence[Any]) -> list[Any]:
    """Return the members and joint constraints that the present plan breaks."""
    return [
        owner
        for owner, record, reliability in reliabilities(members)
        if reliability < pyo.value(record.probability) - _ROUNDING
    ]


def _attained_by(members: Sequence[Any]) -> list[dict[Hashable, float]]:
    """Return each member's measure by scenario."""
    by_measure = defaultdict(list)
    for member in members:
        by_measure[member._record.measure].append(member)
    found: dict[int, dict[Hashable, float]] = {}
    for measure, own in by_measure.items():
        found |= zip(map(id, own), _attained(measure, own), strict=True)
    return [found[id(member)] for member in members]


def _attained(measure: Measure, members: list[Any]) -> list[dict[Hashable, float]]:
    """Return each member's measure by scenario. A range gets the lower of its two sides."""
    owners, outcomes, levels, sizes = [], [], [], []
    for i, member in enumerate(members):
        record = member._record
        level = pyo.value(record.level, exception=False)
        for side, terms in zip(record.inequality.sides, record.terms, strict=True):
            values = _factor_values(terms, member)
            outcome = present_outcome(terms, values, side.sign)
            owners += [(i, name) for name in outcome.scenarios]
            outcomes.append(outcome)
            levels += [min(1.0, max(0.0, level or 0.0))] * len(outcome.scenarios)
            sizes += [_size(terms, values)] * len(outcome.scenarios)
    rows: list[dict[Hashable, float]] = [{} for _ in members]
    if not outcomes:
        return [dict.fromkeys(CERTAIN.names, 1.0) for _ in members]
    numbers = _stacked(outcomes)
    measured = numbers.measured(measure)
    # For a crisp number the measure jumps from 0 to 1, so allow for solver tolerances.
    for h in (np.array(levels), np.ones(len(levels))):
        is_met = numbers.excess(measure, h) <= _TOLERANCE * np.array(sizes) + _NOISE
        measured = np.where(is_met, np.maximum(measured, h), measured)
    for (i, name), value in zip(owners, measured.tolist(), strict=True):
        rows[i][name] = min(value, rows[i].get(name, 1.0))
    for row in rows:
        if len(row) > 1 and (limit := row.pop(CERTAIN.names[0], None)) is not None:
            row.update({name: min(value, limit) for name, value in row.items()})
    return [row or dict.fromkeys(CERTAIN.names, 1.0) for row in rows]


def _factor_values(terms: list[Term], member: Any) -> Array:
    values = np.array(
        [pyo.value(t.factor, exception=False) for t in terms], dtype=float
    )
    if np.isnan(values).any():
        factor = terms[int(np.isnan(values).argmax())].factor
        unset = [v.name for v in identify_variables(factor) if v.value is None]
        raise FuzzyRandomError(
            f"{member.name!r} cannot be judged, since {listing(unset or [str(factor)])} has "
            "no value. Solve the model, or give the variables their values."
        )
    return values


def _size(terms: list[Term], values: Array) -> float:
    """Return the largest term of a side, in any scenario."""
    largest = [
        1.0
        if t.table is None
        else max(np.abs(part[:, t.column]).max() for part in t.table.parts)
        for t in terms
    ]
    return float(np.max(np.abs(values) * largest, initial=0.0))


def _stacked(outcomes: list[Outcome]) -> FuzzyNumbers:
    shapes: list[Shape] = []  # a list, since a user's shape need not hash
    for outcome in outcomes:
        for shape, _ in outcome.left + outcome.right:
            if shape not in shapes:
                shapes.append(shape)
    ends = np.cumsum([len(outcome.scenarios) for outcome in outcomes])
    left, right = np.zeros((2, len(shapes), ends[-1]))
    for outcome, end in zip(outcomes, ends, strict=True):
        own = slice(end - len(outcome.scenarios), end)
        for spreads, total in ((outcome.left, left), (outcome.right, right)):
            for shape, spread in spreads:
                total[shapes.index(shape), own] = spread(_NO_PLAN)
    return FuzzyNumbers(
        np.concatenate([outcome.core_low(_NO_PLAN) for outcome in outcomes]),
        np.concatenate([outcome.core_high(_NO_PLAN) for outcome in outcomes]),
        shapes,
        left,
        right,
    )
