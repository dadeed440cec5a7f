"""The extensive form whose scenarios are the draws.

Each draw gets copies of the later variables and constraints of its scenario, and the chance
constraints on those variables as plain inequalities. The first stage is the model's own.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.analysis.recourse.copies import Copies
from pyomo_fuzzyrandom.analysis.recourse.second_stage import SecondStage
from pyomo_fuzzyrandom.analysis.simulation.sums import DrawnSum
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.draws import Draws
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages.membership import entries, marked
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment
from pyomo_fuzzyrandom.reading.stages.usage import Usage


class ExtensiveForm:
    """Writes the second stage of each draw.

    Attributes
    ----------
    unserved : numpy.ndarray
        The draws that are known to have no feasible second stage.
    left_out : list
        The ordinary constraints that link scenarios, and so have no meaning in one draw.
    """

    def __init__(self, second: SecondStage, draws: Draws) -> None:
        self._second, self._draws, self._scratch = second, draws, Copies()
        self._stages, self._usage = second.stages, second.stages.usage
        self._scenarios = draws.rows(second.scenarios)
        self._copies: dict[tuple[int, int], Any] = {}  # by draw and column
        self.unserved = second.unserved[self._scenarios]
        pattern, is_total = self._usage.pattern, self._stages.is_total
        links = second.is_open & (second.rows.is_linking | (pattern @ is_total > 0))
        only_defines = pattern @ (is_total & self._usage.in_one_equation) > 0
        self.left_out = list(
            itertools.compress(self._usage.rows, links & ~only_defines)
        )
        self._rows = np.flatnonzero(second.is_open & ~links).tolist()

    def write_constraints(self) -> None:
        """Give each draw the ordinary constraints of its scenario."""
        for i in self._rows:
            row, own = self._usage.rows[i], entries(self._second.rows.marks, i)
            columns = [j for j in entries(self._usage.pattern, i) if self._is_open(j)]
            is_wanted = np.isin(self._scenarios, own) | (not len(own))
            for draw in np.flatnonzero(is_wanted & ~self.unserved).tolist():
                self._scratch.rewrite(row, self._images(draw, columns, row))

    def draws_of(self, member: Any) -> Array:
        """Return the draws in which a member of a chance constraint applies.

        One that is written on some scenarios' own variables belongs to those.
        """
        is_own = np.ones(len(self._second.scenarios), dtype=bool)
        if self._stages.members.nnz:
            shared = (t for side in member._record.terms for t in side if t.row is None)
            for term in shared:
                for j in self._usage.places_in(term.factor):
                    if len(own := entries(self._stages.later_marks, j)):
                        is_own &= np.isin(np.arange(len(is_own)), own)
        if not is_own.any():
            raise FuzzyRandomError(
                f"The chance constraint {member.name!r} links scenarios, so it has no meaning in "
                "one draw. Deactivate it for the simulation."
            )
        return is_own[self._scenarios]

    def enforce(
        self, member: Any, sides: Sequence[tuple[int, DrawnSum]], applies: Array
    ) -> None:
        """Write a chance constraint's plain inequalities for the marked draws."""
        for sign, side in sides:
            fails, products = side.excess(sign) > 0, side.later_products()
            for draw in np.flatnonzero(applies).tolist():
                body = self._sum(draw, products[draw], member)
                if isinstance(body, int | float):
                    self.unserved[draw] |= fails[draw]
                else:
                    self._scratch.add(
                        (None, sign * body, -sign * side.constant[draw].item())
                    )

    def terms(self, member: Any, total: DrawnSum) -> list[Term]:
        """Return the terms of an objective or soft limit, whose scenarios are the draws."""
        scenarios = self._draws.scenarios
        terms = [Term(FuzzyTable.crisp(scenarios, total.constant), 0, None, 1.0)]
        ones = FuzzyTable.ones(scenarios)
        for draw, products in enumerate(total.later_products() if total.later else ()):
            terms.append(Term(ones, 0, None, self._sum(draw, products, member), draw))
        return terms

    def second_stage(self, written: list[list[Term]]) -> SecondStage:
        """Read what has been written, with these terms for the objectives and soft limits."""
        whole, scenarios = self._second.whole, self._draws.scenarios
        problem = Problem(
            whole.model, whole.selection, self._scratch.components, written=written
        )
        usage = Usage(problem)
        draw_of = {id(copy): draw for (draw, _), copy in self._copies.items()}
        draws = np.array([draw_of.get(id(v), -1) for v in usage.variables], dtype=int)
        is_later, none = draws >= 0, np.zeros(len(draws), dtype=bool)
        stages = StageAssignment(
            usage,
            scenarios,
            ScenarioIndex(usage.keys, none, scenarios),
            members=marked(
                np.flatnonzero(is_later), draws[is_later], (len(draws), len(scenarios))
            ),
            decisions=np.arange(len(draws)),
            is_first=usage.is_users & ~is_later,
            is_later=is_later,
            is_total=none,
            is_unsure=none,
        )
        values = problem.columns.values()
        second = SecondStage(
            stages, np.where(stages.is_first[: len(values)], values, np.nan)
        )
        second.unserved |= self.unserved
        return second

    def _is_open(self, j: int) -> bool:
        return j < len(self._second.is_free) and bool(self._second.is_free[j])

    def _sum(self, draw: int, products: list[tuple[float, Any]], owner: Any) -> Any:
        total = pyo.quicksum(value * factor for value, factor in products)
        images = self._images(draw, self._second.open_in(total), owner)
        return replace_expressions(total, images) if images else 0.0

    def _images(self, draw: int, columns: Sequence[int], owner: Any) -> dict[int, Any]:
        """Return a draw's copies of some variables, by the ids of the originals."""
        variables, stages = self._usage.variables, self._stages
        for j in columns:
            if (draw, j) in self._copies:
                continue
            own = entries(stages.later_marks, j).tolist()
            if stages.is_total[j] or (own and self._scenarios[draw] not in own):
                raise FuzzyRandomError(
                    f"{owner.name!r} uses {variables[j].name!r}, which depends on another "
                    "scenario than the one that is drawn. Write each scenario's own amount "
                    "with per_scenario."
                )
            self._copies[draw, j] = self._scratch.of_variable(variables[j])
        return {id(variables[j]): self._copies[draw, j] for j in columns}
