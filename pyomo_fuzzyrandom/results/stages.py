"""When each variable of a plan is decided, so that scenarios are never added up."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from pyomo_fuzzyrandom.reading.arrays.chance import is_generated
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.scenario_index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages import Stages

# Some scenarios, and the names of the variables that are decided for just those.
Node = tuple[tuple[Hashable, ...], tuple[str, ...]]


@dataclass(frozen=True)
class StageRecord:
    """The variables of a plan that are not its first-stage decisions.

    ``later`` holds the recourse variables. ``auxiliary`` names those that are no
    decisions of their own: further copies of one, and what chance constraints generate.
    """

    later: tuple[Node, ...] = ()
    auxiliary: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, problem: Problem, stages: Stages | None, variables: Mapping[str, Any]
    ) -> StageRecord:
        """Sort the ``variables`` of a plan, which are given by name."""
        auxiliary = {name: None for name, v in variables.items() if is_generated(v)}
        if stages is None:
            return cls((), tuple(auxiliary))
        index, marks = ScenarioIndex(stages.scenarios), stages.scenarios_of_decisions
        is_first, starts = stages.first.tolist(), marks.indptr.tolist()
        nodes: dict[tuple[int, ...], list[str]] = {}
        originals: dict[tuple[int, str], str] = {}
        for name, variable in variables.items():
            if name in auxiliary:
                continue
            if not (columns := problem.columns.known([variable])):  # it is fixed
                if (k := index.of(variable)) is not None:
                    nodes.setdefault((k,), []).append(name)
                continue
            (j,), title = columns, variable.parent_component().local_name
            decision = int(stages.decisions[j])
            is_copy = stages.sharing[j] > 1 and index.of(variable) is not None
            if is_copy and originals.setdefault((decision, title), name) != name:
                auxiliary[name] = None
            elif not is_first[j]:
                own = marks.indices[starts[decision] : starts[decision + 1]]
                nodes.setdefault(tuple(own.tolist()), []).append(name)
        names = stages.scenarios.names
        later = (
            (tuple(names[k] for k in own), tuple(nodes[own]))
            for own in sorted(nodes, key=lambda own: (-len(own), own))
        )
        return cls(tuple(later), tuple(auxiliary))

    @property
    def later_names(self) -> set[str]:
        """The names of all the recourse variables."""
        return {name for _, names in self.later for name in names}
