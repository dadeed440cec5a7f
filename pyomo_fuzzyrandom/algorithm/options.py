"""The options of a call, checked before any work is done."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import positive, real, whole
from pyomo_fuzzyrandom.fuzzy.preference import RHO, Preference
from pyomo_fuzzyrandom.reading.arguments.preferences import TRADE_OFFS, read_preference
from pyomo_fuzzyrandom.reading.arguments.selection import Selection

logger = logging.getLogger("pyomo_fuzzyrandom")

GAP = 1e-4
GOAL_RULES = ("payoff", "range", "werners")
# The options of every call that searches.
SEARCH = (
    "level",
    "risk",
    "objectives",
    "at_least",
    "first_stage",
    "goal_rule",
    "solver",
    "solver_options",
    "time_limit",
    "tee",
    "seed",
    "rho",
    "effort",
    "gap",
)


@dataclass
class Options:
    """The checked options of a call. `solve` documents their meanings."""

    level: Any = None
    risk: Any = None
    objectives: Any = None
    reference: Any = None
    priorities: Any = None
    weights: Any = None
    compensation: Any = None
    at_least: Any = None
    first_stage: Any = None
    goal_rule: str = "payoff"
    solver: Any = "auto"
    solver_options: Any = None
    time_limit: float | None = None
    tee: bool = False
    load_solutions: bool = True
    seed: int = 0
    rho: float = RHO
    effort: float = 1.0
    gap: float = GAP
    certify: bool = False
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            unlimited = np.isscalar(self.time_limit) and self.time_limit == np.inf
            self.time_limit = (
                None if unlimited else real(self.time_limit, "time_limit", 0)
            )
        if not isinstance(self.goal_rule, str) or self.goal_rule not in GOAL_RULES:
            raise unknown("goal_rule", self.goal_rule, GOAL_RULES)
        self.seed = 0 if self.seed is None else whole(self.seed, "seed", 0)
        self.rho = real(self.rho, "rho", 0)
        self.effort = positive(self.effort, "effort")
        self.gap = real(self.gap, "gap", 0, 1)
        self.solver_options = {} if self.solver_options is None else self.solver_options
        if not isinstance(self.solver_options, Mapping):
            raise FuzzyRandomError(
                f"solver_options must be a dict, not {self.solver_options!r}."
            )
        for name in ("tee", "load_solutions", "certify"):
            if (value := getattr(self, name)) not in (True, False):
                raise FuzzyRandomError(f"{name} must be True or False, not {value!r}.")
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise FuzzyRandomError(
                f"executor must be a concurrent.futures.Executor, not {self.executor!r}. "
                "For Dask, pass client.get_executor()."
            )

    @classmethod
    def among(cls, allowed: Collection[str], given: Mapping[str, Any]) -> Options:
        """Build the options from ``given``; raise an error for a name not ``allowed``."""
        for name in given:
            if name not in allowed:
                raise unknown("option", name, allowed)
        return cls(**given)

    @classmethod
    def of_analysis(cls, own: Collection[str], given: Mapping[str, Any]) -> Options:
        """Build the options of a call that takes those of `solve`, but loads no plan.

        ``own`` names its other arguments, for the hint after a misspelling.
        """
        if given.get("load_solutions"):
            raise FuzzyRandomError(
                "This call never changes the model, so leave load_solutions out."
            )
        return cls.among([*OPTIONS, *own], given)

    def preference(self, selection: Selection, at_a_level: bool) -> Preference:
        """Return the function of the scores that is to be maximised."""
        given = {name: getattr(self, name) for name in ("at_least", *TRADE_OFFS)}
        no_floor = -np.inf if at_a_level else 0.0
        return read_preference(selection, self.rho, no_floor=no_floor, **given)

    def say(self, message: str) -> None:
        """Log a message, and print it too if ``tee`` is set."""
        logger.info(message)
        if self.tee:
            print(message, flush=True)  # noqa: T201


OPTIONS = [field.name for field in fields(Options)]
