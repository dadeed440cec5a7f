"""When each variable of a plan is decided, so that scenarios are never added up."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from pyomo_fuzzyrandom.reading.names import Place
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment

# Some scenarios, and the names of the variables that are decided for just those.
Node = tuple[tuple[Hashable, ...], tuple[str, ...]]


@dataclass(frozen=True)
class StageRecord:
    """The stage of each variable of a plan, by its name.

    Attributes
    ----------
    later : tuple
        The recourse variables, by their scenarios.
    auxiliary : tuple
        Further copies of a decision, and what chance constraints generate.
    first : tuple
        The variables that surely are first-stage decisions, which a backtest keeps.
    unsure : tuple
        Those whose stage is a guess.
    places : tuple
        Each component that is indexed by the scenarios, with the place of their names.
    """

    later: tuple[Node, ...] = ()
    auxiliary: tuple[str, ...] = ()
    first: tuple[str, ...] = ()
    unsure: tuple[str, ...] = ()
    places: tuple[tuple[tuple[str, ...], Place], ...] = ()

    @classmethod
    def of(cls, stages: StageAssignment, names: Mapping[int, str]) -> StageRecord:
        """Sort the variables of a plan, whose ``names`` are given by their places."""
        usage, marks = stages.usage, stages.later_marks
        decisions = stages.decisions.tolist()
        scenarios, starts = marks.indices.tolist(), marks.indptr.tolist()
        nodes: dict[tuple[int, ...], list[str]] = {}
        auxiliary, originals = [], dict[int, int]()
        for j, name in names.items():
            if not usage.is_users[j] or originals.setdefault(decisions[j], j) != j:
                auxiliary.append(name)
            elif own := sorted(scenarios[starts[j] : starts[j + 1]]):
                nodes.setdefault(tuple(own), []).append(name)
        later = tuple(
            (tuple(stages.scenarios[k] for k in own), tuple(nodes[own]))
            for own in sorted(nodes, key=lambda own: (-len(own), own))
        )
        first, unsure = (
            tuple(name for j, name in names.items() if chosen[j] and usage.is_free[j])
            for chosen in (
                stages.is_first & ~stages.is_unsure,
                stages.is_unsure & usage.is_users,
            )
        )
        return cls(later, tuple(auxiliary), first, unsure, tuple(stages.places.items()))

    @property
    def later_names(self) -> set[str]:
        """The names of all the recourse variables."""
        return {name for _, names in self.later for name in names}
