"""Put fuzzy random coefficients in the place of a model's own Params."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr import identify_mutable_parameters, identify_variables

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.alignment import flat
from pyomo_fuzzyrandom.fuzzy.labels import Finder
from pyomo_fuzzyrandom.modeling.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.modeling.expressions import (
    FuzzyRandomExpression,
    Vector,
    as_expression,
    check_constructed,
)
from pyomo_fuzzyrandom.reading.definitions import Definitions

# An expression that is linear in the replaced Params: the summands of each one's factor,
# by its id. The key None has the rest.
Split = dict[int | None, list[Any]]


def substitute(
    expression: Any, coefficients: Mapping[Any, Any]
) -> FuzzyRandomExpression:
    """Return an expression with fuzzy random coefficients in the place of mutable Params.

    It looks through named Expressions, and through variables that equality rows define.
    The model does not change, so its other constraints keep the Params' crisp values.

    Parameters
    ----------
    expression : Objective or expression
    coefficients : dict
        A `FuzzyRandom` for each Param, keyed by the Param or by its name. Pyomo lets
        only an indexed Param be a key, so name a scalar one or an entry: "price[oil]".
        Indices are matched by label, and those left out stay crisp.

    Returns
    -------
    expression

    Examples
    --------
    >>> from pyomo_fuzzyrandom import FuzzyRandom, Scenarios
    >>> m = pyo.ConcreteModel()
    >>> m.x, m.price = pyo.Var(), pyo.Param(initialize=9, mutable=True)
    >>> m.cost = pyo.Objective(expr=5 + m.price * m.x)
    >>> price = FuzzyRandom(Scenarios(["low", "high"]), center=[8, 10], left=1, right=1)
    >>> substitute(m.cost, {"price": price})
    fuzzy*x + 5.0
    """
    name, body = _body(expression)
    if not hasattr(coefficients, "items") or not len(coefficients):
        raise FuzzyRandomError("substitute needs a dict such as {model.price: price}.")
    params = [
        (_param(key, expression, body), given) for key, given in coefficients.items()
    ]
    entries = [list(_entries(param, given)) for param, given in params]
    replaced = {
        id(entry): (entry, fuzzy) for pairs in entries for entry, fuzzy in pairs
    }
    if len(replaced) < sum(map(len, entries)):
        raise FuzzyRandomError(
            "substitute was given an entry of a Param twice: keep one."
        )
    definitions = Definitions(params[0][0].model(), replaced.keys(), body)
    splitter = _Splitter({key: entry for key, (entry, _) in replaced.items()})
    for variable, formula in definitions.in_order():
        splitter.define(variable, formula)
    split, others = splitter.split(body) or {}, definitions.others()
    for (param, _), pairs in zip(params, entries, strict=True):
        if not any(id(entry) in split for entry, _ in pairs):
            hint = (
                f" It stands in {listing(others)}, which define none." if others else ""
            )
            raise FuzzyRandomError(
                f"The Param {param.name!r} appears nowhere in {name}, nor in a row such as "
                f"cost == ... that defines one of its variables.{hint} Name a Param that does; one "
                "that was only used to compute another's values is no longer there."
            )
    if others:
        warn(
            f"The replaced Params also bear on the constraints {listing(others)}, where they "
            "keep their crisp values."
        )
    if bounded := definitions.bounded():
        warn(
            f"The replaced Params also bear on the bounds of {listing(bounded)}, where they "
            "keep their crisp values."
        )
    rest = sum(split.pop(None, []))
    terms = (replaced[key][1] * sum(factors) for key, factors in split.items() if key)
    total = FuzzyRandomExpression(as_expression(sum(terms) + rest).terms)
    total.was_maximized = getattr(expression, "sense", None) == pyo.maximize
    return total


def _body(expression: Any) -> tuple[str, Any]:
    if hasattr(expression, "is_constructed"):
        check_constructed(expression)
    is_ours = isinstance(expression, FuzzyRandomExpression | FuzzyRandom | Vector)
    if (
        is_ours
        or not isinstance(expression, nodes.NumericValue)
        or expression.is_indexed()
    ):
        raise FuzzyRandomError(
            "substitute takes one ordinary Objective or expression, not a "
            f"{type(expression).__name__}. Replace all its Params in one call."
        )
    if expression.is_named_expression_type():
        return repr(expression.name), expression.expr
    return "the expression", expression


def _param(key: Any, expression: Any, body: Any) -> Any:
    param = key
    if isinstance(key, str):
        parts = [
            expression,
            *identify_variables(body),
            *identify_mutable_parameters(body),
        ]
        homes = (part.model() for part in parts if part.is_component_type())
        found = (home.find_component(key) for home in homes if home is not None)
        param = next(found, None)
    if getattr(param, "ctype", None) is not pyo.Param:
        what = getattr(key, "name", key)
        raise FuzzyRandomError(
            f"{what!r} is no mutable Param of the model. Give the Param itself or its full "
            "name, and declare it with mutable=True."
        )
    if not param.parent_component().mutable:
        raise FuzzyRandomError(
            f"The Param {param.name!r} is not mutable, so its values are already plain "
            "numbers in the expression. Declare it with mutable=True."
        )
    return param


def _entries(param: Any, given: Any) -> Iterator[tuple[Any, FuzzyRandomExpression]]:
    """Yield each replaced entry of a Param with its coefficient."""
    is_vector = isinstance(given, Vector | Mapping) or (
        isinstance(given, FuzzyRandom) and given.index is not None
    )
    if is_vector != param.is_indexed():
        need = (
            "with an index like its own" if param.is_indexed() else "without an index"
        )
        raise FuzzyRandomError(f"The Param {param.name!r} needs a coefficient {need}.")
    if not is_vector:
        yield param, as_expression(given)
        return
    indices = list(param)
    find = Finder(indices)
    for label in given:
        if (place := find(flat(label) if isinstance(label, tuple) else label)) is None:
            raise FuzzyRandomError(
                f"The coefficient for {param.name!r} has the label {label!r}, which that "
                f"Param lacks. Its labels are {listing(param)}."
            )
        yield param[indices[place]], as_expression(given[label])


class _Splitter:
    """Collects each Param's whole factor, so that it varies as one number."""

    def __init__(self, params: Mapping[int, Any]) -> None:
        self._params = params
        self._known: dict[int, Split | None] = {key: {key: [1]} for key in params}

    def define(self, variable: Any, formula: Any) -> None:
        if split := self.split(formula):
            self._known[id(variable)] = {
                key: [sum(parts)] for key, parts in split.items()
            }

    def split(self, node: Any) -> Split | None:
        """Return ``None`` for what does not depend on the Params."""
        if id(node) in self._known:
            return self._known[id(node)]
        if not isinstance(node, nodes.NumericValue) or not node.is_expression_type():
            return None
        splits = [self.split(argument) for argument in node.args]
        if node.is_named_expression_type():
            self._known[id(node)] = splits[0]
            return splits[0]
        return self._combined(node, splits) if any(splits) else None

    def _combined(self, node: Any, splits: list[Split | None]) -> Split:
        first, last = splits[0], splits[-1]
        if isinstance(node, nodes.SumExpression):
            total: Split = defaultdict(list)
            for argument, split in zip(node.args, splits, strict=True):
                for key, parts in (split or {None: [argument]}).items():
                    total[key] += parts
            return total
        if isinstance(node, nodes.NegationExpression) and first:
            return _scaled(first, -1)
        if isinstance(node, nodes.ProductExpression | nodes.DivisionExpression):
            is_product = isinstance(node, nodes.ProductExpression)
            if first and not last:
                return _scaled(first, node.arg(1) if is_product else 1 / node.arg(1))
            if last and not first and is_product:
                return _scaled(last, node.arg(0))
        names = [self._params[key].name for s in splits for key in s or () if key]
        raise FuzzyRandomError(
            f"{str(node)[:200]} is not linear in {listing(dict.fromkeys(names))}, so no fuzzy "
            "number can stand there. Give that part a Param of its own, and replace that."
        )


def _scaled(split: Split, factor: Any) -> Split:
    return {key: [factor * sum(parts)] for key, parts in split.items()}
