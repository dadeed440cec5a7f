"""Carry out substitutions on the model in its present state.

`substitute` only records what to replace. The terms are found whenever the expression
is read, so that they follow the model's named Expressions and defining constraints.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    FuzzyRandomExpression,
    as_expression,
)
from pyomo_fuzzyrandom.modeling.algebra.items import with_items_merged
from pyomo_fuzzyrandom.modeling.algebra.products import is_crisp
from pyomo_fuzzyrandom.modeling.algebra.terms import OneScenario, Term
from pyomo_fuzzyrandom.modeling.substitution.definitions import Definitions
from pyomo_fuzzyrandom.modeling.substitution.scan import Scan, parts_of
from pyomo_fuzzyrandom.modeling.substitution.splitting import Split, Splitter

_CRISP = "where they keep their crisp values (the Params' own)."
_WARNINGS = {
    "rows": "The replaced Params also affect the constraints {}, " + _CRISP,
    "bounds": "The replaced Params also affect the bounds of {}, " + _CRISP,
    "evaluated": (
        "A transformation has turned the replaced Params into plain numbers in {}, "
        + _CRISP
    ),
    "new": (
        "The entries {} were added after the call of substitute, so they have no fuzzy "
        "coefficient and stay crisp. Call substitute again."
    ),
}
# A kind of warning, and the name of a component.
Remark = tuple[str, str]


@dataclass(eq=False)
class Replacement:
    """A Param, and the fuzzy random coefficients for some or all of its indices.

    ``was_whole`` says whether they covered all its indices when `substitute` was
    called. ``table`` has the coefficients' scenarios, and ``given`` is the user's
    object that they came from.
    """

    param: Any
    coefficients: dict[Hashable, FuzzyRandomExpression]
    table: FuzzyTable | None
    was_whole: bool
    given: Any = None

    def entry(self, index: Hashable) -> Any:
        """Return the Param's entry; one without an index is its own."""
        return self.param[index] if self.param.is_indexed() else self.param

    def coefficient(self, entry: Any) -> FuzzyRandomExpression:
        """Return the coefficient of one of its entries."""
        return self.coefficients[entry.index() if self.param.is_indexed() else None]


@dataclass(eq=False)
class Substitution:
    """An expression, what is replaced in it, and the warnings already given (``known``).

    If the expression is a side of an inequality, ``constraint`` is the constraint or
    the relational expression that it comes from.
    """

    target: Any
    name: str
    replacements: tuple[Replacement, ...]
    known: frozenset[Remark] = frozenset()
    constraint: Any = None

    def __str__(self) -> str:
        params = ", ".join(each.param.name for each in self.replacements)
        return f"({self.name} with fuzzy {params})"


def present_terms(expressions: Sequence[FuzzyRandomExpression]) -> list[list[Term]]:
    """Return each expression's terms, with every substitution carried out.

    An item under a budget of uncertainty has one term in each scenario.
    """
    written = [expression.terms for expression in expressions]
    sources = list({t.source: None for terms in written for t in terms if t.source})
    if not sources:
        return list(map(with_items_merged, written))
    found, remarks = carry_out(sources, {})
    report(remarks, frozenset().union(*(source.known for source in sources)))
    one_scenario = OneScenario()

    def expanded(term: Term) -> list[Term]:
        if term.source is None:
            return [term]
        terms = (found[term.source] * term.factor).terms
        if term.row is None or term.table is None:
            return terms
        scenarios = term.table.scenarios
        return one_scenario.terms(terms, scenarios, scenarios.names[term.row])

    return [
        with_items_merged([new for term in terms for new in expanded(term)])
        for terms in written
    ]


def carry_out(
    substitutions: Sequence[Substitution], scans: dict[Any, Scan]
) -> tuple[dict[Substitution, FuzzyRandomExpression], list[Remark]]:
    """Return the expression that each substitution gives, and the remarks to warn about.

    ``scans`` caches the `Scan` of each model, and gains any new ones.
    """
    groups: dict[Hashable, _Group] = {}
    wanted = {
        substitution: parts_of(substitution.target) for substitution in substitutions
    }
    all_wanted = set().union(*wanted.values())
    # A constraint that is being replaced defines no variable, and does not stay crisp.
    replaced_rows = {id(substitution.constraint) for substitution in substitutions}
    found = {}
    for substitution in substitutions:
        replacements = substitution.replacements
        # The entries of a Param without an index need no `Replacement` to tell them.
        key = tuple(r if r.param.is_indexed() else id(r.param) for r in replacements)
        if key not in groups:
            if (model := replacements[0].param.model()) is None:
                raise FuzzyRandomError(
                    f"A Param that was replaced in {substitution.name} is no longer in the "
                    "model. Call substitute again."
                )
            scans[model] = scans.get(model) or Scan(model, replaced_rows)
            groups[key] = _Group(scans[model], replacements, all_wanted)
        found[substitution] = groups[key].expression(substitution, wanted[substitution])
    for group in groups.values():
        group.check_constraints()
    defining = {row for group in groups.values() for row in group.defining_rows()}
    remarks = (r for group in groups.values() for r in group.remarks(defining))
    return found, list(dict.fromkeys(remarks))


def report(remarks: Sequence[Remark], known: frozenset[Remark] = frozenset()) -> None:
    """Warn of the remarks that are not ``known``."""
    new = [remark for remark in remarks if remark not in known]
    for kind, message in _WARNINGS.items():
        if names := [name for own, name in new if own == kind]:
            warn(message.format(listing(names)))


class _Group:
    """The substitutions that replace the same entries, and so share their definitions."""

    def __init__(
        self, scan: Scan, replacements: Sequence[Replacement], wanted: set[int]
    ) -> None:
        self._scan, self._replacements, self._wanted = scan, replacements, wanted
        self._entries: dict[int, Any] = {}
        self._owners: dict[int, int] = {}
        for i, replacement in enumerate(replacements):
            for entry in map(replacement.entry, replacement.coefficients):
                self._entries[id(entry)], self._owners[id(entry)] = entry, i
        # By whether rows that look like budgets count as definitions.
        self._readings: dict[bool, tuple[Definitions, Splitter]] = {}
        self._first_constraint: str | None = None
        self._in_constraints: set[int] = set()

    def expression(
        self, substitution: Substitution, parts: set[int]
    ) -> FuzzyRandomExpression:
        """Carry out a substitution; ``parts`` are those of its target."""
        is_constraint = substitution.constraint is not None
        split = self._split(substitution.target, parts, try_budgets=not is_constraint)
        present = {self._owners[key] for product in split for key in product}
        if is_constraint:
            self._first_constraint = self._first_constraint or substitution.name
            self._in_constraints |= present
        else:
            self._check_present(present, substitution.name)

        def coefficient(key: int) -> FuzzyRandomExpression:
            replacement = substitution.replacements[self._owners[key]]
            return replacement.coefficient(self._entries[key])

        # A vague Param gets its whole factor, which crisp Params may make random.
        factors: dict[int, Any] = {}
        for product, summands in split.items():
            if product:
                *crisp, last = (
                    sorted(product, key=self._is_vague) if product[1:] else product
                )
                factor = math.prod(map(coefficient, crisp), start=sum(summands))
                factors[last] = factors[last] + factor if last in factors else factor
        total = as_expression(sum(split.get((), [])))
        for key, factor in factors.items():
            total += coefficient(key) * factor
        return total

    def check_constraints(self) -> None:
        """Refuse a Param that is in none of the constraints. It need not be in each of them."""
        if self._first_constraint:
            self._check_present(self._in_constraints, self._first_constraint)

    def defining_rows(self) -> set[int]:
        """Return the ids of the rows that define the variables which were needed."""
        return {id(row) for d, _ in self._readings.values() for row in d.used_rows()}

    def remarks(self, defining: set[int]) -> Iterator[Remark]:
        """Yield the places where the Params stay crisp, except the rows in ``defining``."""
        scan, replaced = self._scan, self._entries.keys()
        for definitions, _ in self._readings.values():
            for row in scan.rows.holding(replaced | definitions.used):
                if id(row) not in defining:
                    yield "rows", row.constraint.name
            yield from (("bounds", v.name) for v in definitions.limiting())
        yield from (("bounds", v.name) for v in scan.bounded.holding(replaced))
        yield from (("evaluated", c.name) for c in scan.evaluated.holding(replaced))
        for each in self._replacements:
            # Discretising a ContinuousSet adds entries to a Param.
            if each.was_whole and each.param.is_indexed():
                added = (i for i in each.param if i not in each.coefficients)
                yield from (("new", each.param[i].name) for i in added)

    def _is_vague(self, key: int) -> bool:
        replacement = self._replacements[self._owners[key]]
        return not is_crisp(replacement.coefficient(self._entries[key]).terms)

    def _check_present(self, present: set[int], name: str) -> None:
        """Refuse the first Param whose position is not among those ``present``."""
        absent = [r for i, r in enumerate(self._replacements) if i not in present]
        if not absent:
            return
        remarks = self.remarks(self.defining_rows())
        others = {name: None for kind, name in remarks if kind in ("rows", "evaluated")}
        hint = ""
        if others:
            hint = f" It appears in {listing(others)}, which define none of those variables."
        raise FuzzyRandomError(
            f"The Param {absent[0].param.name!r} appears nowhere in {name}, nor in a "
            f"constraint such as cost == ... that defines one of its variables.{hint} "
            "Name a Param that does appear. A Param that was only used to compute "
            "another's values is not part of the expression."
        )

    def _split(self, target: Any, wanted: set[int], try_budgets: bool) -> Split:
        definitions, splitter = self._reading(budgets=False)
        is_reached = definitions.defines_any(wanted) or self._entries.keys() & wanted
        if try_budgets and not is_reached:
            # The Params reach the target in no other way.
            definitions, splitter = self._reading(budgets=True)
        for variable, formula in definitions.newly_needed(wanted):
            splitter.define(variable, formula)
        return splitter.split(target) or {(): [target]}

    def _reading(self, *, budgets: bool) -> tuple[Definitions, Splitter]:
        if budgets not in self._readings:
            definitions = Definitions(
                self._scan, self._entries.keys(), self._wanted, budgets=budgets
            )
            splitter = Splitter(self._entries, self._is_vague)
            self._readings[budgets] = definitions, splitter
        return self._readings[budgets]
