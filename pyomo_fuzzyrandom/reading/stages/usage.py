"""Which variables each scenario uses, in the model as the user wrote it.

The expressions are read symbolically, so a coefficient of 0 counts like any other.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios, at_present
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.arrays.columns import leaves_of
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.equations import equal_variables
from pyomo_fuzzyrandom.reading.stages.membership import Marks, marked


class Usage:
    """The variables of a problem's constraints and terms.

    Attributes
    ----------
    variables : list
        Those of the problem's columns, followed by the fixed ones.
    rows : list
        The constraints, followed by the special ordered sets.
    is_users, is_free : numpy.ndarray
        Which variables are the user's own rather than generated, and which are not fixed.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, free = problem, problem.columns.variables
        self.variables = free + problem.fixed_variables
        self.rows = [*problem.components.rows, *problem.components.sets]
        self.keys = problem.keys_of(self.variables)
        self.is_free = np.arange(len(self.variables)) < len(free)
        examples = dict(
            zip((key.component for key in self.keys), self.variables, strict=True)
        )
        generated = {component for component, v in examples.items() if is_generated(v)}
        self.is_users = np.array(
            [key.component not in generated for key in self.keys], bool
        )
        self.is_users[list(problem.columns.stand_ins)] = False
        self._places = {id(variable): j for j, variable in enumerate(self.variables)}
        self._terms = [term for terms in problem.terms for term in terms.written]
        records = [member._record for member in problem.components.chance]
        of_chance = [term for r in records for side in r.terms for term in side]
        self._confined: dict[int, tuple[Scenarios, list[Term]]] = {}
        for term in self._terms + of_chance:
            if term.table and term.row is not None:
                own = term.table.scenarios
                self._confined.setdefault(id(own), (own, []))[1].append(term)
        self._sets = [terms.scenarios for terms in problem.terms]
        self._sets += [record.scenarios for record in records]

    @cached_property
    def sets(self) -> list[Scenarios]:
        """The distinct sets of scenarios. Those of `per_scenario`, and the larger, come first."""
        sets = dict.fromkeys({id(own): own for own in self._sets}.values())
        ranked = sorted(sets, key=lambda own: (not self._terms_of(own), -len(own)))
        return [at_present(own) for own in ranked if len(own) > 1 or own is ranked[0]]

    @cached_property
    def pattern(self) -> Marks:
        """The variables of each of the ``rows``."""
        components = self.problem.components
        found = [self.places_in(row.expr) for row in components.rows]
        found += [self.places_of(own.get_variables()) for own in components.sets]
        return self._marks(range(len(found)), found, len(found))

    @cached_property
    def is_equation(self) -> Array:
        """Which of the ``rows`` are equations."""
        return np.array([getattr(row, "equality", False) for row in self.rows], bool)

    @cached_property
    def in_plain_terms(self) -> Array:
        """Which variables stand in an objective or soft limit, outside `per_scenario`."""
        found = [self.places_in(t.factor) for t in self._terms if t.row is None]
        return self._marks([0] * len(found), found, 1).toarray()[0] > 0

    @cached_property
    def in_one_equation(self) -> Array:
        """Which variables stand in a single constraint, which is an equation, as slacks do."""
        return (self.pattern.sum(axis=0) == 1) & (self.is_equation @ self.pattern > 0)

    def in_per_scenario(self, scenarios: Scenarios) -> Marks:
        """Return, for each variable, the scenarios for which `per_scenario` names it."""
        terms, rows = self._terms_of(scenarios), {n: k for k, n in enumerate(scenarios)}
        found = [self.places_in(term.factor) for term in terms]
        places = [rows[term.scenario] for term in terms]
        return self._marks(places, found, len(scenarios)).T.tocsr()

    def equal_variables(self, members: Marks) -> Array:
        """Return a number that the variables share which equations make equal."""
        equal, free = np.arange(len(self.variables)), self.is_free.sum()
        if members.shape[1] > 1 and members.nnz:
            region, of_columns = self.problem.constraints.region, members[:free]
            of_columns.resize(region.size, members.shape[1])
            equal[:free] = equal_variables(region, of_columns)[:free]
        return equal

    def places_of(self, variables: Iterable[Any]) -> list[int]:
        """Return the places of those of the variables that are among ``variables``."""
        places = map(self._places.get, map(id, variables))
        return [place for place in places if place is not None]

    def places_in(self, expression: Any) -> list[int]:
        """Return the places of the variables in an expression, perhaps with repeats."""
        return self.places_of(leaves_of(expression))

    def names(self, chosen: Array) -> list[str]:
        """Return the names of the marked variables."""
        return [self.problem.name_of(self.variables[j]) for j in np.flatnonzero(chosen)]

    def _terms_of(self, scenarios: Scenarios) -> list[Term]:
        groups = self._confined.values()
        return [term for own, terms in groups if own == scenarios for term in terms]

    def _marks(self, rows: Iterable[int], found: list[list[int]], count: int) -> Marks:
        repeated = np.repeat(list(rows), list(map(len, found)))
        columns = list(itertools.chain.from_iterable(found))
        return marked(repeated, columns, (count, len(self.is_users)))
