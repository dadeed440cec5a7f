"""Take an expression apart into the factors of some Params, and the rest."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.core import expr as nodes

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing

# An expression that is linear in the vague Params: the summands of the factor of each
# product of replaced Params, by their ids. The empty product has the rest.
Split = dict[tuple[int, ...], list[Any]]


class Splitter:
    """Collects each Param's whole factor, so that it varies as one number."""

    def __init__(
        self, params: Mapping[int, Any], is_vague: Callable[[int], bool]
    ) -> None:
        self._params, self._is_vague = params, is_vague
        self._known: dict[int, Split | None] = {key: {(key,): [1]} for key in params}

    def define(self, variable: Any, formula: Any) -> None:
        """Let a variable stand for its formula, if that depends on the Params."""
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
                for key, parts in (split or {(): [argument]}).items():
                    total[key] += parts
            return total
        if isinstance(node, nodes.NegationExpression) and first:
            return _scaled(first, -1)
        if isinstance(node, nodes.DivisionExpression) and first and not last:
            return _scaled(first, 1 / node.arg(1))
        if isinstance(node, nodes.ProductExpression):
            if first and not last:
                return _scaled(first, node.arg(1))
            if last and not first:
                return _scaled(last, node.arg(0))
            if first and last and not all(map(self._has_vague, (first, last))):
                return _multiplied(first, last)
        keys = (key for split in splits for product in split or () for key in product)
        names = [self._params[key].name for key in keys]
        raise FuzzyRandomError(
            f"{str(node)[:200]} is not linear in {listing(dict.fromkeys(names))}, so no fuzzy "
            "number can stand there. Give that part a Param of its own, and replace that."
        )

    def _has_vague(self, split: Split) -> bool:
        return any(self._is_vague(key) for product in split for key in product)


def _multiplied(first: Split, second: Split) -> Split:
    total: Split = defaultdict(list)
    for (ours, a), (theirs, b) in itertools.product(first.items(), second.items()):
        total[ours + theirs].append(sum(a) * sum(b))
    return total


def _scaled(split: Split, factor: Any) -> Split:
    return {key: [factor * sum(parts)] for key, parts in split.items()}
