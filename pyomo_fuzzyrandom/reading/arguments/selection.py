"""Which components a call is about, and the arguments that name them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, unknown, warn
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.modeling.components import (
    FuzzyRandomConstraint,
    FuzzyRandomObjective,
)
from pyomo_fuzzyrandom.reading.arguments.levels import read_levels
from pyomo_fuzzyrandom.reading.arrays.chance import (
    SUBSTITUTIONS,
    check_chance_constraints,
)
from pyomo_fuzzyrandom.solvers.checks import active, check_model


def check_fuzzy_model(model: Any) -> None:
    """Refuse a model with active components that cannot be honoured."""
    check_model(
        model, also=(FuzzyRandomObjective, FuzzyRandomConstraint, pyo.SOSConstraint)
    )
    if not any(hasattr(model, trace) for trace in SUBSTITUTIONS):
        check_chance_constraints(model)
    for trace, transformation in SUBSTITUTIONS.items():
        if hasattr(model, trace) and active(model, FuzzyRandomObjective):
            warn(
                f"{transformation} substitutes variables, but not in fuzzy random components. "
                "Unless those were added afterwards, the results are wrong: apply "
                "fuzzyrandom.maximin first."
            )


class Selection:
    """The objectives and soft limits of one call, and the arguments that name them.

    ``members`` holds the objectives first and the soft limits after them.
    """

    def __init__(
        self, objectives: list[Any], limits: list[Any], chosen: Any = None
    ) -> None:
        if not objectives:
            raise FuzzyRandomError(
                "The model has no active FuzzyRandomObjective. Add one, or activate it. "
                "If its objective is an ordinary one, solve it with any of Pyomo's solvers."
            )
        self._known: dict[str, Any] = {}
        for member in [*objectives, *limits]:
            if self._known.setdefault(member.name, member) is not member:
                raise FuzzyRandomError(
                    f"Two members are both named {member.name!r}, and results go by "
                    "name. Index them by labels that print differently."
                )
        if chosen is not None:
            single = (
                isinstance(chosen, str)
                or hasattr(chosen, "ctype")
                or not np.iterable(chosen)
            )
            names = {
                n
                for key in ([chosen] if single else chosen)
                for n in self.names_of(key)
            }
            objectives = [member for member in objectives if member.name in names]
            if not objectives:
                raise FuzzyRandomError(
                    "objectives= names no objective: give at least one."
                )
        self.members, self.count = [*objectives, *limits], len(objectives)
        self.names: list[str] = [member.name for member in self.members]

    @classmethod
    def of(cls, model: Any, chosen: Any = None) -> Selection:
        """Select among the model's active components."""
        return cls(
            active(model, FuzzyRandomObjective),
            active(model, FuzzyRandomConstraint),
            chosen,
        )

    def names_of(self, key: Any) -> list[str]:
        """Return the names of the members that a name or component stands for."""
        # By name, so that the components of a model also serve for its clone.
        if hasattr(key, "ctype") and key.is_reference():
            return [name for member in key.values() for name in self.names_of(member)]
        name = getattr(key, "name", key)
        if isinstance(name, str) and name in self._known:
            return [name]
        names = [n for n, m in self._known.items() if m.parent_component().name == name]
        if not names:
            raise unknown("active fuzzy random objective", name, self._known)
        return names

    def by_name(
        self, argument: Any, what: str, needed: Iterable[str] = ()
    ) -> dict[str, Any]:
        """Return a mapping keyed by components or names as one keyed by members' names."""
        if not hasattr(argument, "items"):
            raise FuzzyRandomError(
                f"{what} must be a dict by objective, not {argument!r}."
            )
        values: dict[str, Any] = {}
        for key, value in argument.items():
            for name in self.names_of(key):
                if name in values:
                    raise FuzzyRandomError(
                        f"{what} names {name!r} twice: keep one entry."
                    )
                values[name] = value
        if missing := [name for name in needed if name not in values]:
            raise FuzzyRandomError(
                f"{what} has no entry for {listing(missing)}: add one for each."
            )
        return values

    def judgements(
        self, measure: Any, risk: Any = None, level: Any = None
    ) -> list[MeasureAndRisk]:
        """Return each member's measure, attitude to risk and level."""
        if measure is None:
            raise FuzzyRandomError(
                "Say how to judge a plan: measure='possibility' is optimistic, and "
                "asks whether some plausible values of the coefficients meet the "
                "goal; measure='necessity' is cautious, and asks whether even the "
                "unfavourable ones do. Without a goal, add a level= from 0 to 1, or "
                "pass measure='expected value'."
            )
        words = self._for_each(measure, "measure", needed=self.names)
        measures, levels = read_levels(
            self.names, words, self._for_each(level, "level")
        )
        return list(map(MeasureAndRisk, measures, self._attitudes(risk), levels))

    def _for_each(
        self, argument: Any, what: str, needed: Iterable[str] = ()
    ) -> list[Any]:
        """Return a value for each member, from one for all or from a dict."""
        if not hasattr(argument, "items"):
            return [argument] * len(self.names)
        given = self.by_name(argument, what, needed)
        return [given.get(name) for name in self.names]

    def _attitudes(self, risk: Any) -> list[Attitude]:
        given = self._for_each(risk, "risk")
        for attitude in given:
            if not isinstance(attitude, Attitude | None):
                raise FuzzyRandomError(
                    "risk takes an attitude such as WorstCase() or CVaR(share=0.2), or a dict "
                    f"of them by objective, not {attitude!r}."
                )
        return [attitude or Expectation() for attitude in given]


def generated(model: Any) -> list[Any]:
    """Return the model's active maximin blocks that have been built."""
    return [b for b in model.block_data_objects(active=True) if hasattr(b, "_replaced")]


def check_untransformed(model: Any) -> None:
    """Refuse a model that cannot be read, or that has a maximin block already."""
    check_fuzzy_model(model)
    for block in generated(model):
        raise FuzzyRandomError(
            f"The model was already transformed: it has the block {block.name!r}. Solve it "
            "with an NLP solver such as SolverFactory('fuzzyrandom.ipopt'), or start from "
            "the original model, which create_using leaves as it is."
        )
