"""Put fuzzy random coefficients in the place of a model's own Params."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr import identify_mutable_parameters, identify_variables

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.alignment import flat
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    FuzzyRandomExpression,
    Vector,
    as_expression,
    check_constructed,
    common_table,
)
from pyomo_fuzzyrandom.modeling.algebra.inequality import RELATIONS, Inequality, Side
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.substitution.expansion import (
    Replacement,
    Substitution,
    carry_out,
    report,
)
from pyomo_fuzzyrandom.modeling.substitution.scan import Scan
from pyomo_fuzzyrandom.solvers.checks import refuse_kernel

# Checking a call scans the whole model, which is too slow for many calls on a large one.
# The first few calls are checked at once, and so are later ones until this many rows and
# variables have been scanned. The rest are checked together when the model is solved.
_CHECKED_AT_ONCE, _FIRST_CALLS = 20_000, 3


@dataclass
class _Calls:
    """What the calls on one model have cost, and the replacements that they can share."""

    checked: int = 0
    scanned: int = 0
    shared: Any = field(default_factory=weakref.WeakValueDictionary)


_CALLS: weakref.WeakKeyDictionary[Any, _Calls] = weakref.WeakKeyDictionary()


def substitute(expression: Any, coefficients: Mapping[Any, Any]) -> Any:
    """Put fuzzy random coefficients in the place of mutable Params of an existing model.

    Use it to add uncertainty to a model without rewriting it. Pass the result to a
    `FuzzyRandomObjective` or, if it comes from a constraint, to a `ChanceConstraint`.

    The Params are also found inside named Expressions, and behind variables that an
    equality constraint defines, such as ``cost == price * x``. An objective that is
    built from the result follows later changes to those. The model itself does not
    change, so its other constraints keep using the Params' ordinary values.

    Parameters
    ----------
    expression : Objective, Constraint or expression
        It must be linear in the replaced Params. A constraint may be indexed.
        Deactivate the original constraint, or it will also hold with the Params'
        ordinary values.
    coefficients : dict
        A `FuzzyRandom` for each Param, keyed by the Param or by its name. Pyomo allows
        only an indexed Param as a key, so give a scalar Param or a single entry by
        name, as in ``"price[oil]"``. Indices are matched by label. Entries that a
        coefficient leaves out keep their ordinary values.

    Returns
    -------
    expression, inequality or dict
        For an objective or an expression, a fuzzy random expression. For a constraint,
        a fuzzy random inequality. For an indexed constraint, a dict of inequalities by
        index, which leaves out the members that were deactivated individually.

    Examples
    --------
    >>> from pyomo_fuzzyrandom import FuzzyRandom, Scenarios
    >>> m = pyo.ConcreteModel()
    >>> m.x, m.price = pyo.Var(), pyo.Param(initialize=9, mutable=True)
    >>> m.cost = pyo.Objective(expr=5 + m.price * m.x)
    >>> price = FuzzyRandom(Scenarios(["low", "high"]), center=[8, 10], left=1, right=1)
    >>> substitute(m.cost, {"price": price})
    ('cost' with fuzzy price)
    """
    is_constraint = getattr(expression, "ctype", None) is pyo.Constraint or isinstance(
        expression, RELATIONS
    )
    _check_target(expression, is_constraint)
    if not hasattr(coefficients, "items") or not len(coefficients):
        raise FuzzyRandomError("substitute needs a dict such as {model.price: price}.")
    params = [(_param(key, expression), given) for key, given in coefficients.items()]
    calls = _CALLS.setdefault(params[0][0].model(), _Calls())
    replacements = tuple(_replacement(*pair, calls) for pair in params)
    _check_distinct(replacements)
    if is_constraint:  # its ChanceConstraint checks all its members in one pass
        return _in_constraint(expression, replacements)
    is_named = expression.is_named_expression_type()
    name = repr(expression.name) if is_named else "the expression"
    substitution = Substitution(expression, name, replacements)
    if calls.checked < _FIRST_CALLS or calls.scanned < _CHECKED_AT_ONCE:
        scans: dict[Any, Scan] = {}
        _, remarks = carry_out([substitution], scans)
        calls.checked += 1
        calls.scanned += sum(scan.size for scan in scans.values())
        report(remarks)
        substitution.known = frozenset(remarks)
    total = _as_term(substitution)
    total.was_maximized = getattr(expression, "sense", None) == pyo.maximize
    return total


def _as_term(substitution: Substitution) -> FuzzyRandomExpression:
    table = common_table(each.table for each in substitution.replacements)
    return FuzzyRandomExpression([Term(table, 0, None, 1.0, source=substitution)])


def _in_constraint(constraint: Any, replacements: tuple[Replacement, ...]) -> Any:
    """Return an inequality, or a dict of them for an indexed constraint."""
    if isinstance(constraint, RELATIONS):
        name, crisp = "the inequality", Inequality.from_pyomo(constraint)
    elif constraint.is_indexed():
        return {
            index: _in_constraint(member, replacements)
            for index, member in constraint.items()
            if member.active or not constraint.active
        }
    else:
        name = repr(constraint.name)
        lower, body, upper = constraint.to_bounded_expression()
        crisp = (
            Inequality.equal(body, upper)
            if constraint.equality
            else Inequality.between(lower, body, upper)
        )
    sides = (
        Side(_as_term(Substitution(d, name, replacements, constraint=constraint)), sign)
        for d, sign in crisp.sides
    )
    return Inequality(tuple(sides), crisp.is_equation)


def _check_target(expression: Any, is_constraint: bool) -> None:
    refuse_kernel(expression)
    if hasattr(expression, "is_constructed"):
        check_constructed(expression)
    is_single = (
        isinstance(expression, nodes.NumericValue) and not expression.is_indexed()
    )
    if not (is_constraint or is_single):
        raise FuzzyRandomError(
            "substitute takes one ordinary Objective, Constraint or expression, not a "
            f"{type(expression).__name__}. Replace all its Params in one call."
        )


def _param(key: Any, expression: Any) -> Any:
    refuse_kernel(param := key)
    if isinstance(key, str):
        parts = [expression]
        if not expression.is_component_type() or expression.model() is None:
            parts += identify_variables(expression)
            parts += identify_mutable_parameters(expression)
        homes = (part.model() for part in parts if part.is_component_type())
        found = (home.find_component(key) for home in homes if home is not None)
        param = next(found, None)
    if getattr(param, "ctype", None) is not pyo.Param:
        what = getattr(key, "name", key)
        raise FuzzyRandomError(
            f"{what!r} is not a mutable Param of the model. Give the Param itself or "
            "its full name, and declare it with mutable=True."
        )
    if not param.parent_component().mutable:
        raise FuzzyRandomError(
            f"The Param {param.name!r} is not mutable, so its values are already plain "
            "numbers in the expression. Declare it with mutable=True."
        )
    return param


def _replacement(param: Any, given: Any, calls: _Calls) -> Replacement:
    """Match a Param with its coefficient. The match is cached, since vectors can be long."""
    key = id(param), id(given)
    known = calls.shared.get(key)
    if known is None or known.given is not given:
        coefficients = _coefficients(param, given)
        known = Replacement(
            param,
            coefficients,
            common_table(each.table for each in coefficients.values()),
            was_whole=not param.is_indexed() or len(coefficients) == len(param),
        )
        if isinstance(given, FuzzyRandom | Vector):  # these never change
            known.given, calls.shared[key] = given, known
    return known


def _check_distinct(replacements: tuple[Replacement, ...]) -> None:
    components = [each.param.parent_component() for each in replacements]
    if len(set(map(id, components))) == len(components):
        return
    entries = [id(r.entry(index)) for r in replacements for index in r.coefficients]
    if len(set(entries)) < len(entries):
        raise FuzzyRandomError(
            "substitute was given an entry of a Param twice: keep one."
        )


def _coefficients(param: Any, given: Any) -> dict[Hashable, FuzzyRandomExpression]:
    """Return the coefficient for each replaced index of a Param."""
    is_vector = isinstance(given, Vector | Mapping) or (
        isinstance(given, FuzzyRandom) and given.index is not None
    )
    if is_vector != param.is_indexed():
        need = (
            "with an index like its own" if param.is_indexed() else "without an index"
        )
        raise FuzzyRandomError(f"The Param {param.name!r} needs a coefficient {need}.")
    if not is_vector:
        return {None: as_expression(given)}
    labels = [flat(label) if isinstance(label, tuple) else label for label in given]
    if not all(label in param for label in labels):
        indices = list(param)
        places = list(map(Finder(indices), labels))
        if None in places:
            raise FuzzyRandomError(
                f"The coefficient for {param.name!r} has the label "
                f"{labels[places.index(None)]!r}, which that Param lacks. Its labels are "
                f"{listing(param)}."
            )
        labels = [indices[place] for place in places if place is not None]
    own = [param[label].index() for label in labels]
    if len(set(own)) < len(own):
        raise FuzzyRandomError(
            f"The coefficient for {param.name!r} names an entry twice: keep one."
        )
    return {i: as_expression(given[label]) for i, label in zip(own, given, strict=True)}
