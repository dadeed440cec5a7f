"""What a way to a bound has to say: whether it applies, what it may cost, how it tightens."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.search.task import Candidate

# A method yields after each solve or so. It yields a plan if the search should go on
# from there.
Steps = Iterator[Candidate | None]


class Method(ABC):
    """One way to lower a `Bound`. It may run again after the search has improved the plan.

    Attributes
    ----------
    name : str
        For the log.
    needs_duals : bool
        Whether it relies on the LP solver's bounds.
    notes : list of str
        What the user should know about its run.
    """

    name: ClassVar[str]
    needs_duals: ClassVar[bool] = True

    def __init__(self, bound: Bound) -> None:
        self.bound, self.task, self.budget = bound, bound.task, bound.budget
        self.notes: list[str] = []

    @abstractmethod
    def applies(self) -> bool:
        """Return whether it suits the task, and what is known so far."""

    @abstractmethod
    def allowance(self) -> float:
        """Return the work that it needs before it can be expected to halve the gap."""

    @abstractmethod
    def tighten(self) -> Steps:
        """Lower the bound, until that is done or the budget has no work left."""
