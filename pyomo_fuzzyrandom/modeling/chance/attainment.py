"""The measure that the present plan attains in a chance constraint."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.measures import Measure, highest_level
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.fuzzy.shapes import Shape
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.rows import Record
from pyomo_fuzzyrandom.modeling.display import present_outcome

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCE = 1e-6  # solvers meet a row to about this share of its terms' size
_NOISE = 1e-9  # or to this amount, if all its terms are about 0
_ROUNDING = 1e-8  # of a sum of probabilities


def attained_frame(members: Sequence[Any]) -> pd.DataFrame:
    """Return a row for each member, and a column for each scenario that any of them has."""
    import pandas as pd

    members = [member for member in members if member._record]
    for member in members:
        _check_values(member)
    rows = _attained_by([member._record for member in members])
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


class Reliability(NamedTuple):
    """The probability with which a plan reaches a level, and the one that is required.

    ``owner`` is a member, or a joint constraint for all its members together.
    """

    owner: Any
    probability: float
    required: float

    @classmethod
    def of(cls, owner: Any, record: Record, holds: Array) -> Reliability:
        """Return it for a constraint that holds in the marked scenarios."""
        probability = 1.0 if holds.all() else record.scenarios.probabilities @ holds
        return cls(owner, float(probability), pyo.value(record.probability))

    @property
    def is_met(self) -> bool:
        """Whether the constraint holds."""
        return self.probability >= self.required - _ROUNDING


def reliabilities(members: Sequence[Any]) -> list[Reliability]:
    """Judge the present plan."""
    entries, joint = [], dict[int, Any]()
    records = [member._record for member in members]
    for member, holds in zip(members, holding_scenarios(records), strict=True):
        component = member.parent_component()
        entries.append((member, member._record, holds))
        if component._joint and component is not member:
            earlier = joint.get(id(component), (component, None, True))[2]
            joint[id(component)] = component, member._record, earlier & holds
    return [Reliability.of(*entry) for entry in [*entries, *joint.values()]]


def holding_scenarios(records: Sequence[Record]) -> list[Array]:
    """Return, for each member, the scenarios in which the present plan reaches its level.

    It does not where a variable has no value.
    """
    found = []
    for record, attained in zip(records, _attained_by(records), strict=True):
        always = attained.get(CERTAIN.names[0], 1.0)
        measures = np.array([attained.get(k, always) for k in record.scenarios.names])
        found.append(measures >= min(pyo.value(record.level), 1.0))
    return found


def _attained_by(records: Sequence[Record]) -> list[dict[Hashable, float]]:
    """Return each member's measure by scenario."""
    by_measure = defaultdict(list)
    for record in records:
        by_measure[record.measure].append(record)
    found: dict[int, dict[Hashable, float]] = {}
    for measure, own in by_measure.items():
        found |= zip(map(id, own), _attained(measure, own), strict=True)
    return [found[id(record)] for record in records]


def _attained(measure: Measure, records: list[Record]) -> list[dict[Hashable, float]]:
    """Return each member's measure by scenario. A range gets the lower of its two sides."""
    owners, outcomes, levels, sizes, is_known = [], [], [], [], []
    for i, record in enumerate(records):
        level = pyo.value(record.level, exception=False)
        for side, terms in zip(record.inequality.sides, record.terms, strict=True):
            values = _factor_values(terms)
            is_unset, values = np.isnan(values), np.nan_to_num(values)
            outcome = present_outcome(terms, values, side.sign)
            lacking = {t.scenario for t in itertools.compress(terms, is_unset)}
            is_known += [not lacking & {None, name} for name in outcome.scenarios]
            owners += [(i, name) for name in outcome.scenarios]
            outcomes.append(outcome)
            levels += [min(1.0, max(0.0, level or 0.0))] * len(outcome.scenarios)
            sizes += [_size(terms, values)] * len(outcome.scenarios)
    rows: list[dict[Hashable, float]] = [{} for _ in records]
    if not outcomes:
        return [dict.fromkeys(CERTAIN.names, 1.0) for _ in records]
    numbers = _stacked(outcomes)
    measured = highest_level(partial(measure.amount, numbers), len(levels)).round(11)
    # For a crisp number the measure jumps from 0 to 1, so allow for solver tolerances.
    for h in (np.array(levels), np.ones(len(levels))):
        excesses = measure.amount(numbers, h[:, None])[:, 0]
        is_met = excesses <= _TOLERANCE * np.array(sizes) + _NOISE
        measured = np.where(is_met, np.maximum(measured, h), measured)
    measured = np.where(is_known, measured, -_NOISE)  # below even the level 0
    for (i, name), value in zip(owners, measured.tolist(), strict=True):
        rows[i][name] = min(value, rows[i].get(name, 1.0))
    for row in rows:
        if len(row) > 1 and (limit := row.pop(CERTAIN.names[0], None)) is not None:
            row.update({name: min(value, limit) for name, value in row.items()})
    return [row or dict.fromkeys(CERTAIN.names, 1.0) for row in rows]


def _factor_values(terms: list[Term]) -> Array:
    return np.array([pyo.value(t.factor, exception=False) for t in terms], dtype=float)


def _check_values(member: Any) -> None:
    terms = [term for side in member._record.terms for term in side]
    if (is_unset := np.isnan(_factor_values(terms))).any():
        factor = terms[int(is_unset.argmax())].factor
        unset = [v.name for v in identify_variables(factor) if v.value is None]
        raise FuzzyRandomError(
            f"{member.name!r} cannot be judged, since {listing(unset or [str(factor)])} has "
            "no value. Solve the model, or give the variables their values."
        )


def _size(terms: list[Term], values: Array) -> float:
    """Return the largest term of a side, in any scenario."""
    largest = [
        1.0
        if t.table is None
        else max(np.abs(part[:, t.column]).max() for part in t.table.parts)
        for t in terms
    ]
    return float(np.max(np.abs(values) * largest, initial=0.0))


def _stacked(outcomes: list[Outcome]) -> SimpleNamespace:
    """Return the cores and the spreads of outcomes that are numbers, each as one column."""

    def column(parts: Iterable[Affine]) -> Array:
        return np.concatenate([part.constant for part in parts])[:, None]

    def spreads(sides: list[Spreads]) -> Iterator[tuple[Shape, Array]]:
        shapes = [shape for side in sides for shape, _ in side]
        while shapes:  # a list, since a user's shape need not hash
            shape, shapes = shapes[0], [s for s in shapes if s != shapes[0]]
            parts = (
                next((b for s, b in side if s == shape), 0.0 * outcome.core_low)
                for side, outcome in zip(sides, outcomes, strict=True)
            )
            yield shape, column(parts)

    return SimpleNamespace(
        core_low=column(outcome.core_low for outcome in outcomes),
        core_high=column(outcome.core_high for outcome in outcomes),
        left=list(spreads([outcome.left for outcome in outcomes])),
        right=list(spreads([outcome.right for outcome in outcomes])),
    )
