"""Find the scenario that a variable or a constraint is indexed by."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios


class ScenarioIndex:
    """Looks for a scenario in a member's index, and in those of the blocks above it.

    An index counts only if its set holds exactly the scenarios' names. A block without
    an index counts if it is named after a scenario, as mpi-sppy's blocks are.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        self._rows = {name: k for k, name in enumerate(scenarios)}
        self._places: dict[int, slice | None] = {}

    def of(self, member: Any) -> int | None:
        """Return the position of the member's scenario, or ``None`` if it has none."""
        while (block := member.parent_block()) is not None:
            component = member.parent_component()
            if component.is_indexed():
                if id(component) not in self._places:
                    self._places[id(component)] = self._place(component.index_set())
                if place := self._places[id(component)]:
                    index = member.index()
                    parts = (index if isinstance(index, tuple) else (index,))[place]
                    return self._rows.get(parts if len(parts) > 1 else parts[0])
            elif member.ctype is pyo.Block and member.local_name in self._rows:
                return self._rows[member.local_name]
            member = block
        return None

    def _place(self, index_set: Any) -> slice | None:
        """Return the part of an index that names the scenario."""
        start = 0
        for factor in index_set.subsets(expand_all_set_operators=False):
            if not (isinstance(factor.dimen, int) and factor.isfinite()):
                return None
            if len(factor) == len(self._rows) and all(x in self._rows for x in factor):
                return slice(start, start + factor.dimen)
            start += factor.dimen
        return None
