"""Perfect information: the scores if each scenario had a first stage of its own.

The user's constraints and terms are written out again with copies of the shared variables,
and only then read. So no big M, sign or range carries over that holds only because all the
scenarios share those variables.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.recourse.copies import Copies
from pyomo_fuzzyrandom.analysis.recourse.optimum import best_recourse
from pyomo_fuzzyrandom.errors import warn
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.arrays.constraints import Components
from pyomo_fuzzyrandom.reading.arrays.terms import Terms
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.constraints import ConstraintScenarios
from pyomo_fuzzyrandom.reading.stages.membership import (
    counts,
    entries,
    marked,
    masked,
)
from pyomo_fuzzyrandom.reading.values import at_values

_LEAST_SHARE = 1e-9  # the weight of a scenario that cannot happen
_ROUNDING = 1e-9  # of the sum of an equation's coefficients, relative to the largest


class PerfectInformation:
    """The problem in which every scenario has its own copies of the variables.

    A constraint that links scenarios still holds, with the mean of a shared variable's
    copies in its place. Any plan gives equal copies, so the scores bound those of any plan.
    """

    def __init__(self, run: Run) -> None:
        self._stages = stages = run.stages
        self._usage, self._count = stages.usage, len(stages.scenarios)
        self._scratch = Copies()
        # By the number of a decision and of a scenario: the variable, and its original.
        self._copies: dict[tuple[int, int], tuple[Any, int]] = {}
        is_own = (counts(stages.members) == 1) & stages.usage.is_free
        for j, k in zip(*masked(stages.members, is_own).nonzero(), strict=True):
            self._copies.setdefault(
                (stages.decisions[j], k), (self._usage.variables[j], j)
            )
        is_single = is_own & (counts(stages.later_marks) == 1)
        self._is_shared = stages.usage.is_free & ~is_single & ~stages.is_total

        written = [self._terms(terms) for terms in run.problem.terms]
        self._problem = problem = Problem(
            run.problem.model,
            run.problem.selection,
            self._components(),
            written=written,
        )
        scenarios = {id(variable): k for (_, k), (variable, _) in self._copies.items()}
        variables = problem.columns.variables
        own = [j for j, variable in enumerate(variables) if id(variable) in scenarios]
        shape = len(variables), self._count
        self._members = marked(own, [scenarios[id(variables[j])] for j in own], shape)

    def figures(self, run: Run, plan: Array) -> tuple[dict[str, Any], MaximinResult]:
        """Return the fields of a result, and how the search ended. ``plan`` is feasible."""
        run = run.on(self._problem, (self._stages.scenarios, self._members))
        variables = self._usage.problem.columns.variables
        with at_values(variables, plan):
            for variable, original in self._copies.values():
                variable.set_value(plan[original], skip_validation=True)
            criteria, task = run.criteria(), run.task()
        with Progress("Perfect information", wanted=not run.options.tee) as progress:
            found = best_recourse(run, task, criteria, progress.advance)
        return run.figures(run.prepared.outcomes, criteria, found.best.x), found

    def _components(self) -> Components:
        usage = self._usage
        rows = ConstraintScenarios.of(self._stages)
        guess = "They hold in every scenario."
        for doubt in rows.doubt(usage.rows, rows.is_unsure, guess):
            warn(doubt)
        marks = masked(rows.marks, ~rows.is_unsure)
        for i, row in enumerate(usage.rows):
            columns = entries(usage.pattern, i)
            shared = columns[self._is_shared[columns]]
            if not len(shared) or rows.is_linking[i]:
                self._rewrite(row, {j: self._mean(j) for j in shared})
            elif not self._is_tie(row, columns):
                for k in entries(marks, i).tolist() or range(self._count):
                    self._rewrite(row, {j: self._copy(j, k) for j in shared})
        return self._scratch.components

    def _is_tie(self, row: Any, columns: Array) -> bool:
        """Return whether a row only says that the copies of one decision are equal."""
        if len(columns) < 2 or np.ptp(self._stages.decisions[columns]):
            return False
        coefficients = np.array(generate_standard_repn(row.body).linear_coefs)
        return bool(
            abs(coefficients.sum()) <= _ROUNDING * abs(coefficients).max(initial=0)
        )

    def _rewrite(self, row: Any, images: dict[int, Any]) -> None:
        variables = self._usage.variables
        self._scratch.rewrite(row, {id(variables[j]): new for j, new in images.items()})

    def _terms(self, terms: Terms) -> list[Term]:
        """Return an objective's terms, with each scenario on its own copies."""
        own, foreseen = terms.scenarios, self._stages.scenarios
        if set(own) == set(foreseen):
            positions = {name: k for k, name in enumerate(foreseen)}
            both, of_own = own, np.arange(len(own))
            of_foreseen = np.array([positions[name] for name in own])
        else:  # its scenarios are independent of those that are foreseen
            of_own, of_foreseen = np.indices((len(own), self._count)).reshape(2, -1)
            shares = np.outer(own.probabilities, foreseen.probabilities).ravel()
            both = foreseen if len(own) == 1 else Scenarios(dict(enumerate(shares)))
        cells = dict(zip(own, np.arange(len(both)).reshape(len(own), -1), strict=True))
        tables, ones, found = dict[Any, FuzzyTable](), FuzzyTable.ones(own), []
        for term in terms.written:
            if (table := term.table or ones) not in tables:
                tables[table] = table.over(own).over(both, of_own)
            places = self._usage.places_in(term.factor)
            shared = [j for j in places if self._is_shared[j]]
            if term.row is None and not shared:
                found.append(term._replace(table=tables[table]))
                continue
            for i in (
                range(len(both)) if term.row is None else cells[term.scenario].tolist()
            ):
                by_id = {
                    id(self._usage.variables[j]): self._copy(j, of_foreseen[i])
                    for j in shared
                }
                factor = (
                    replace_expressions(term.factor, by_id) if shared else term.factor
                )
                found.append(term._replace(table=tables[table], row=i, factor=factor))
        return found

    def _copy(self, j: int, k: int) -> Any:
        """Return what stands for variable j in scenario k."""
        if (key := (self._stages.decisions[j], k)) not in self._copies:
            self._copies[key] = self._scratch.of_variable(self._usage.variables[j]), j
        return self._copies[key][0]

    def _mean(self, j: int) -> Any:
        own = entries(self._stages.later_marks, j).tolist() or range(self._count)
        shares = np.maximum(self._stages.scenarios.probabilities[own], _LEAST_SHARE)
        weights = (shares / shares.sum()).tolist()
        return pyo.quicksum(
            w * self._copy(j, k) for w, k in zip(weights, own, strict=True)
        )
