"""What a result's figures rest on, so that each view can say what they promise."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.sums import FuzzySum
from pyomo_fuzzyrandom.modeling.algebra.items import has_budget
from pyomo_fuzzyrandom.reading.arrays.chance import constraint_of
from pyomo_fuzzyrandom.reading.problem import Problem

Budgets = tuple[tuple[float, int], ...]


class Requirement(NamedTuple):
    """How a member of a chance constraint was declared. A joint one's lowest level counts.

    ``measure`` is empty if nothing in it is vague, so that its level has no effect.
    """

    measure: str
    level: float
    probability: float


@dataclass(frozen=True)
class Basis:
    """The model's name and assumptions, and what is particular to a simulation.

    Attributes
    ----------
    budgets : dict
        For each objective, soft limit or chance constraint that has any, the budgets of
        uncertainty, each with its number of items.
    requirements : dict
        One for each entry of ``reliabilities``.
    distribution : str
        That of a simulation. It is empty for any other result.
    violations : dict
        For each chance constraint of a simulation, the total by which its members fail in
        each draw. It is ``None`` where one was enforced, and the draw is unserved.
    enforced : tuple
        The members that a simulation has enforced, and not counted.
    """

    title: str = ""
    budgets: dict[str, Budgets] = field(default_factory=dict)
    requirements: dict[str, Requirement] = field(default_factory=dict)
    distribution: str = ""
    violations: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    enforced: tuple[str, ...] = ()

    @classmethod
    def of(cls, problem: Problem, x: Array) -> Basis:
        """Return that of a model and its plan ``x``, which may have chosen a level."""
        budgets = {t.name: tuple(t.budgets) for t in problem.terms if t.budgets}
        requirements: dict[str, Requirement] = {}
        for member in problem.components.chance:
            columns = problem.columns.known([level := member._record.level])
            level = np.nan_to_num(x[columns[0]]) if columns else pyo.value(level)
            name, own = member.name, _requirement(member._record, float(level))
            requirements[name] = own
            if (whole := constraint_of(member)) is not member:
                both = requirements.get(whole.name, own), own
                requirements[whole.name] = min(
                    both, key=lambda r: (not r.measure, r.level)
                )
            for terms in filter(has_budget, member._record.terms):
                total = FuzzySum([(t.table, t.column, t.row) for t in terms])
                budgets[name] = tuple(total.budgets)
        title = problem.model.local_name
        return cls("" if title == "unknown" else str(title), budgets, requirements)


def _requirement(record: Any, level: float) -> Requirement:
    terms = (term for side in record.terms for term in side)
    is_vague = any(term.table and term.table.is_vague(term.column) for term in terms)
    return Requirement(
        record.measure.name if is_vague else "",
        level,
        float(pyo.value(record.probability)),
    )
