"""The ``doc`` and the Pyomo units of a model's components, which a result keeps for its page."""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr import identify_variables

from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.names import title_of
from pyomo_fuzzyrandom.reading.problem import Problem

_SAMPLED_TERMS = 10


class Description(NamedTuple):
    """What a component is called in plain words, and its unit. Either may be empty."""

    label: str
    unit: str


def of_problem(problem: Problem, variables: Iterable[Any]) -> dict[str, Description]:
    """Describe the variables, objectives, soft limits and chance constraints, by title."""
    found = {
        title: _described(v, _unit_of(v)) for title, v in _one_each(variables).items()
    }
    members = problem.selection.members
    terms = {id(m): own.written for m, own in zip(members, problem.terms, strict=True)}
    for title, member in _one_each(members).items():
        found[title] = _described(member, _unit_of_sum(terms[id(member)]))
    found |= {
        t: _described(m, "") for t, m in _one_each(problem.components.chance).items()
    }
    return {title: own for title, own in found.items() if any(own)}


def of_constraints(rows: Iterable[Any]) -> dict[str, Description]:
    """Describe ordinary constraints, by title."""
    own = _one_each(row for row in rows if not is_generated(row))
    found = {title: _described(row, _unit_of(row.body)) for title, row in own.items()}
    return {title: each for title, each in found.items() if any(each)}


def _one_each(members: Iterable[Any]) -> dict[str, Any]:
    """Return a member of each component, by the component's title."""
    examples = {id(member.parent_component()): member for member in members}
    return {title_of(m.parent_component()): m for m in examples.values()}


def _described(member: Any, unit: str) -> Description:
    return Description(" ".join(str(member.parent_component().doc or "").split()), unit)


def _unit_of(expression: Any) -> str:
    # Pyomo imports pint with the first unit, so without it the model has none.
    if "pint" in sys.modules:
        with contextlib.suppress(UnitsError):
            unit = pyo.units.get_units(expression)
            return "" if unit is None or str(unit) == "dimensionless" else str(unit)
    return ""


def _unit_of_sum(terms: list[Term]) -> str:
    """Return the unit of an outcome, if the model states it.

    A coefficient has no unit, so a price times hectares is not in hectares. Its factor
    tells the unit only if the user has multiplied the variable by one.
    """
    if "pint" not in sys.modules:
        return ""
    units, step = set(), 1 + len(terms) // _SAMPLED_TERMS
    with_coefficient = (term for term in terms if term.table and not term.table.is_one)
    for term in [*terms[::step], *itertools.islice(with_coefficient, 1)]:
        variables = (
            () if isinstance(term.factor, float) else identify_variables(term.factor)
        )
        if variable := list(variables)[:1]:
            unit = _unit_of(term.factor)
            is_plain = term.table is None or term.table.is_one
            units.add(unit if is_plain or unit != _unit_of(variable[0]) else "")
    return units.pop() if len(units) == 1 else ""
