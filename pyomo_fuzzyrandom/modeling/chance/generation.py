"""From what the user declared to the rows of all a chance constraint's members."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.measures import Measure
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.modeling.algebra.expressions import as_expression, common_table
from pyomo_fuzzyrandom.modeling.algebra.inequality import RELATIONS, Inequality, Side
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.cells import Cells
from pyomo_fuzzyrandom.modeling.chance.bounds import Assumption, identity
from pyomo_fuzzyrandom.modeling.chance.equivalent import Defuzzifier, Group, equivalent
from pyomo_fuzzyrandom.modeling.chance.rows import Record, RowWriter
from pyomo_fuzzyrandom.modeling.chance.scenario_sets import (
    ScenarioSet,
    check_probability,
    is_certain,
)
from pyomo_fuzzyrandom.modeling.chance.signs import Signs
from pyomo_fuzzyrandom.modeling.formulas import is_constant
from pyomo_fuzzyrandom.modeling.substitution.expansion import present_terms


@contextlib.contextmanager
def naming(component: Any, index: Hashable = None) -> Iterator[None]:
    """Prefix any `FuzzyRandomError` with the name of the member."""
    try:
        yield
    except FuzzyRandomError as error:
        parts = index if isinstance(index, tuple) else [index]
        member = "" if index is None else f"[{','.join(map(str, parts))}]"
        raise FuzzyRandomError(f"In {component.name + member!r}: {error}") from None


def declared(relation: Any, measure: Any, level: Any, probability: Any) -> Record:
    """Check one member's arguments, and return them as a `Record`."""
    inequality = _as_inequality(relation)
    record = Record(
        inequality,
        Measure(measure, inequality.is_equation),
        _as_value(level, "The level"),
        _as_value(probability, "The probability"),
        _scenarios_of([inequality]),
    )
    if not is_constant(record.probability):
        raise FuzzyRandomError(
            f"The probability depends on a variable ({probability}): use a number or a Param."
        )
    if not is_constant(record.level):
        _check_variable_level(record)
    check_values(record)
    return record


def check_values(record: Record) -> None:
    """Refuse a level or a probability whose present value is out of range."""
    for value, check in [
        (record.level, record.measure.check),
        (record.probability, check_probability),
    ]:
        if is_constant(value):
            now = value if isinstance(value, float) else value(exception=False)
            if now is not None:  # a Param may get its value later
                check(now)


def generate(component: Any, records: Mapping[Any, Record], joint: bool) -> None:
    """Write each member's rows on the component."""
    owner, members = component.name, list(records.values())
    with naming(component):
        for record, terms in zip(members, expanded(members), strict=True):
            record.terms = terms
        shared = _joint_set(members, owner) if joint and members else None
    lookups: dict[int, Cells] = {}
    defuzzifiers: dict[Hashable, Defuzzifier] = {}
    for index, record in records.items():
        with naming(component, index):
            if (key := id(record.scenarios)) not in lookups:
                lookups[key] = Cells(record.scenarios, owner)
            if (view := (record.measure, identity(record.level))) not in defuzzifiers:
                defuzzifiers[view] = Defuzzifier(record.measure, record.level, owner)
            rows = RowWriter(component[index], record, owner)
            sides = _equivalents(rows, lookups[key], defuzzifiers[view])
            own = shared or ScenarioSet(lookups[key], record.probability, joint=False)
            own.write(rows, sides)
            if record.switches or record.splits:
                record.size = _largest_constant(sides)


def _largest_constant(sides: list[tuple[int, list[Group]]]) -> float:
    constants = (c for _, groups in sides for g in groups for c in g.constants.values())
    return max(abs(pyo.value(c, exception=False) or 0.0) for c in constants)


def _equivalents(
    rows: RowWriter, cells: Cells, defuzzifier: Defuzzifier
) -> list[tuple[int, list[Group]]]:
    """Return each side's sign, and its rows by scenario."""
    record = rows.record
    signs = Signs(
        rows,
        optimistic=defuzzifier.may_be_optimistic,
        bounded=not is_certain(record.probability),
    )
    return [
        (sign, equivalent(terms, sign, cells, defuzzifier, signs, rows))
        for (_, sign), terms in zip(record.inequality.sides, record.terms, strict=True)
    ]


def expanded(records: Sequence[Record]) -> list[list[list[Term]]]:
    """Return the terms of each member's sides. One pass over the model serves them all."""
    sides = [side.difference for record in records for side in record.inequality.sides]
    terms = iter(present_terms(sides))
    return [[next(terms) for _ in record.inequality.sides] for record in records]


def _joint_set(records: Sequence[Record], owner: str) -> ScenarioSet:
    """Put all the members on the same scenarios, and return the set that they share."""
    if len({identity(record.probability) for record in records}) > 1:
        raise FuzzyRandomError(
            "The members of a joint constraint hold in one set of scenarios, so give one "
            "probability for all."
        )
    scenarios = _scenarios_of([record.inequality for record in records])
    for record in records:
        record.scenarios = scenarios
    return ScenarioSet(Cells(scenarios, owner), records[0].probability, joint=True)


def _scenarios_of(inequalities: Sequence[Inequality]) -> Scenarios:
    sides = [side for inequality in inequalities for side in inequality.sides]
    tables = [side.difference.table for side in sides]
    table = tables[0] if len(tables) == 1 else common_table(tables)
    return table.scenarios if table else CERTAIN


def _as_inequality(relation: Any) -> Inequality:
    if isinstance(relation, RELATIONS):
        relation = Inequality.from_pyomo(relation)
    elif type(relation) is tuple and len(relation) in (2, 3):
        make = Inequality.equal if len(relation) == 2 else Inequality.between
        relation = make(*relation)
    if not isinstance(relation, Inequality):
        raise FuzzyRandomError(
            "Expected an inequality such as supply >= demand, a tuple (lower, body, upper) "
            f"or Constraint.Skip, but got {str(relation)[:80]}. To take over an ordinary "
            "constraint, pass it through substitute."
        )
    sides = (Side(as_expression(d), sign) for d, sign in relation.sides)
    return Inequality(tuple(sides), relation.is_equation)


def _as_value(value: Any, what: str) -> Any:
    if isinstance(value, NumericValue) and not value.is_constant():
        return value
    return real(value() if isinstance(value, NumericValue) else value, what)


def _check_variable_level(record: Record) -> None:
    level = record.level
    if not level.is_variable_type():
        raise FuzzyRandomError(
            f"The level is the expression {level}. Give a number, a Param or a single Var."
        )
    record.assumptions += [Assumption(level, -1, 0.0), Assumption(level, 1, 1.0)]
    if not all(assumption.holds() for assumption in record.assumptions):
        raise FuzzyRandomError(
            f"The level {level.name} has the bounds {level.bounds}, but a measure lies "
            "between 0 and 1. Give it bounds within that range."
        )
    if record.measure.name == "credibility":
        if level.lb < 0.5 < level.ub:
            raise FuzzyRandomError(
                f"The level {level.name} has the bounds {level.bounds}, but credibility takes the "
                "unfavourable ends above 0.5, and the favourable ones below. Give it bounds on "
                "one side of 0.5."
            )
        record.measure.check(max(level.ub, 0.5))
    if not record.measure.has_fixed_caution:  # which ends count rests on its bounds
        record.assumptions += [
            Assumption(level, -1, -level.lb),
            Assumption(level, 1, level.ub),
        ]
