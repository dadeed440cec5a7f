"""Find the Vars and Constraints that have a member for each scenario, by their indices."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.names import Key, Place, parts_of
from pyomo_fuzzyrandom.reading.stages.membership import Marks, counts, marked


class Reading(NamedTuple):
    """One way to read a component's index: the scenario of each of its ``members``."""

    place: Place
    members: Array
    marks: Marks


class ScenarioIndex:
    """The components whose labels, in some place, are names of the scenarios.

    A block that is named after a scenario, as mpi-sppy's are, counts as a label. The
    labels may match by chance, so a reading stays open until it is confirmed or refuted.
    Only the members that ``among`` marks are looked at.

    Attributes
    ----------
    components : numpy.ndarray
        For each member, the number of its component. That is the same in all blocks.
    open : dict
        The readings that are still possible, by the number of their component.
    accepted : list of Reading
    is_numbered : bool
        Whether the scenarios are merely counted, as periods and products often are too.
    is_ambiguous : bool
        Whether that is so, or the model is known to use the names for something else.
    """

    def __init__(self, keys: Sequence[Key], among: Array, scenarios: Scenarios) -> None:
        self._rows = {name: k for k, name in enumerate(scenarios)}
        self._shape = len(keys), len(scenarios)
        self.is_numbered = self.is_ambiguous = _are_consecutive(scenarios.names)
        self.components = np.full(len(keys), -1)
        self.open: dict[int, list[Reading]] = {}
        self.accepted: list[Reading] = []
        by_component: dict[Hashable, list[int]] = defaultdict(list)
        for j in np.flatnonzero(among).tolist():
            by_component[keys[j].component].append(j)
        merged: dict[Hashable, list[int]] = defaultdict(list)
        for members in by_component.values():
            *blocks, name = keys[members[0]].component
            merged[*(b not in self._rows and b for b in blocks), name] += members
        for number, members in enumerate(merged.values()):
            self.components[members] = number
            if readings := list(self._readings([keys[j] for j in members], members)):
                self.open[number] = readings

    @property
    def marks(self) -> Marks:
        """The scenario of each member, by the accepted readings."""
        members = [j for each in self.accepted for j in each.members]
        scenarios = [k for each in self.accepted for k in each.marks.indices]
        return marked(members, scenarios, self._shape)

    def confirm(self, used: Marks) -> bool:
        """Settle what the scenarios' use of the members shows; return whether any is accepted.

        A reading is wrong if a scenario uses the member of another. Otherwise it is right
        once two scenarios use their own.
        """
        before, is_used = len(self.accepted), counts(used) > 0
        for number in self.open.keys() & set(self.components[is_used].tolist()):
            readings = self.open.pop(number)
            own = used[readings[0].members]
            fitting = [each for each in readings if (own * each.marks).sum() == own.nnz]
            if not fitting:
                self.is_ambiguous = True
            elif len(set(own.indices.tolist())) >= min(2, len(self._rows)):
                self.accepted.append(fitting[0])
            else:
                self.open[number] = fitting
        return len(self.accepted) > before

    def is_evident(self, readings: list[Reading]) -> bool:
        """Return whether the names alone show that a component's open reading is right."""
        is_whole = len(set(readings[0].marks.indices.tolist())) == len(self._rows)
        return is_whole and len(readings) == 1 and not self.is_ambiguous

    def _readings(self, keys: list[Key], members: list[int]) -> Iterator[Reading]:
        first = keys[0]
        depth, width = len(first.component), len(parts_of(next(iter(self._rows))))
        places = [(i, i + 1) for i in range(depth - 1)]
        places += [(depth + i, depth + i + width) for i in range(len(first.labels))]
        for place in (place for place in places if first.at(place) in self._rows):
            scenarios = [self._rows.get(key.at(place), -1) for key in keys]
            is_whole = len(set(scenarios)) == len(self._rows)
            if min(scenarios) >= 0 and (is_whole or not self.is_numbered):
                shape = len(keys), len(self._rows)
                marks = marked(np.arange(len(keys)), scenarios, shape)
                yield Reading(place, np.array(members), marks)


def _are_consecutive(names: Sequence[Hashable]) -> bool:
    numbers: list[Any] = [name for name in names if isinstance(name, Integral)]
    return len(numbers) == len(names) == np.ptp(numbers or [0]) + 1
