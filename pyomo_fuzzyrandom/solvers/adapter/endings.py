"""How a solve ended, in one vocabulary for all of Pyomo's interfaces."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


class Ended(enum.StrEnum):
    """The kinds of endings. A MILP that reaches its gap tolerance is ``OPTIMAL``."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible or unbounded"
    TIME_LIMIT = "time limit"
    LIMIT = "limit"
    INTERRUPTED = "interrupted"
    FAILED = "failed"

    @classmethod
    def of(cls, condition: str) -> Ended:
        """Translate a termination condition of any of Pyomo's interfaces."""
        return _CONDITIONS.get(condition, cls.FAILED)

    @property
    def is_early(self) -> bool:
        """Whether the solver was stopped while it was still at work."""
        return self in (Ended.TIME_LIMIT, Ended.LIMIT, Ended.INTERRUPTED)


_CONDITIONS = {
    "optimal": Ended.OPTIMAL,
    "locallyOptimal": Ended.OPTIMAL,
    "globallyOptimal": Ended.OPTIMAL,
    "convergenceCriteriaSatisfied": Ended.OPTIMAL,
    "infeasible": Ended.INFEASIBLE,
    "locallyInfeasible": Ended.INFEASIBLE,
    "provenInfeasible": Ended.INFEASIBLE,
    "unbounded": Ended.UNBOUNDED,
    "infeasibleOrUnbounded": Ended.INFEASIBLE_OR_UNBOUNDED,
    "maxTimeLimit": Ended.TIME_LIMIT,
    "feasible": Ended.LIMIT,
    "maxIterations": Ended.LIMIT,
    "maxEvaluations": Ended.LIMIT,
    "iterationLimit": Ended.LIMIT,
    "objectiveLimit": Ended.LIMIT,
    "intermediateNonInteger": Ended.LIMIT,
    "interrupted": Ended.INTERRUPTED,
    "userInterrupt": Ended.INTERRUPTED,
}


@dataclass(frozen=True)
class Answer:
    """How a solve ended.

    Attributes
    ----------
    condition, details : str
        Pyomo's termination condition or the error, and the solver's own message.
    has_point : bool
        Whether the model holds the solver's point. After an early end it may be
        infeasible, since some interfaces return the last iterate.
    bound : float
        A lower bound for a minimised objective.
    duals : mapping or None
        The dual of each constraint.
    """

    ended: Ended
    condition: str
    details: str = ""
    has_point: bool = False
    bound: float = -math.inf
    duals: Mapping[Any, float] | None = None
