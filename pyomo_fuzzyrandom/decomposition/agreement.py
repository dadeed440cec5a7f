"""Check that the scenarios' models describe one stochastic program."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.decomposition.scenario import Node, Scenario
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing

_NAMING = (
    "Name the nodes as mpi-sppy does: 'ROOT', its children 'ROOT_0', 'ROOT_1' and so on, "
    "and theirs 'ROOT_0_0', 'ROOT_0_1' and so on."
)


class Outline(NamedTuple):
    """What must agree among the scenarios, and a scenario's place in the tree."""

    name: Hashable
    probability: float | None
    objective: tuple[Any, ...]
    goal_shape: Array
    nodes: list[Node]

    @classmethod
    def of(cls, scenario: Scenario) -> Outline:
        """Return a scenario's outline, which can be sent to the other ranks."""
        member, goal = scenario.problem.selection.members[0], scenario.goal
        ends = (goal.worst, goal.best) if goal.exists else ()
        objective = member.name, member.sense.name, *ends
        # Compared by its values, since a user's own shape need not define equality.
        shape = np.asarray(goal.shape(np.linspace(0, 1, 33)))
        return cls(
            scenario.name, scenario.probability, objective, shape, scenario.nodes
        )


def check_complete(outlines: Sequence[Outline], names: Sequence[Hashable]) -> None:
    """Raise an error unless the ranks together hold each of the scenarios once."""
    held = [outline.name for outline in outlines]
    if held != list(names):
        missing = set(names).difference(held)
        lack = f", and none holds {listing(n for n in names if n in missing)}"
        raise FuzzyRandomError(
            f"The ranks disagree about the scenarios{lack if missing else ''}. Give every "
            "rank the same names in the same order, as a list and not as a set."
        )


def check_agreement(outlines: Sequence[Outline]) -> None:
    """Raise an error unless the scenarios share the objective and form a tree."""
    deciders: dict[str, tuple[Hashable, Node]] = {}
    for outline in outlines:
        _check_objective(outline, outlines[0])
        _check_path(outline, outlines[0])
        for node in outline.nodes:
            first = deciders.setdefault(node.name, (outline.name, node))
            _check_decisions(outline.name, node, *first)
    for name, (scenario, _) in deciders.items():
        parent, _, number = name.rpartition("_")
        if parent and int(number) and f"{parent}_{int(number) - 1}" not in deciders:
            raise FuzzyRandomError(
                f"The scenario {scenario!r} has the node {name!r}, but no scenario has "
                f"'{parent}_{int(number) - 1}'. {_NAMING}"
            )


def _check_objective(outline: Outline, first: Outline) -> None:
    if outline.objective != first.objective:
        raise FuzzyRandomError(
            f"The objective's name, sense and goal are {outline.objective} in the scenario "
            f"{outline.name!r}, but {first.objective} in {first.name!r}. Make them the same."
        )
    if not np.allclose(outline.goal_shape, first.goal_shape):
        raise FuzzyRandomError(
            f"The goal has another shape in the scenario {outline.name!r} than in "
            f"{first.name!r}. Make them the same."
        )


def _check_path(outline: Outline, first: Outline) -> None:
    expected = "ROOT"
    for node in outline.nodes:
        if not (isinstance(node.name, str) and re.fullmatch(expected, node.name)):
            raise FuzzyRandomError(
                f"The scenario {outline.name!r} has the nodes "
                f"{[each.name for each in outline.nodes]}. {_NAMING}"
            )
        expected = rf"{node.name}_(0|[1-9]\d*)"
    if len(outline.nodes) != len(first.nodes):
        raise FuzzyRandomError(
            f"The scenario {outline.name!r} has {len(outline.nodes) + 1} stages, but "
            f"{first.name!r} has {len(first.nodes) + 1}. Give them the same number."
        )


def _check_decisions(name: Hashable, node: Node, other: Hashable, theirs: Node) -> None:
    both = (name, node), (other, theirs)
    for (one, own), (another, others) in itertools.permutations(both):
        if extra := sorted(set(own.variables).difference(others.variables)):
            raise FuzzyRandomError(
                f"At the node {node.name!r}, the scenario {one!r} decides {listing(extra)}, "
                f"but {another!r} does not. Give both the same free variables, under the "
                "same names."
            )
    for variable, value in node.fixed.items():
        their_value = theirs.fixed.get(variable, value)
        if not math.isclose(value, their_value, abs_tol=1e-9):
            raise FuzzyRandomError(
                f"At the node {node.name!r}, {variable!r} is fixed at {value:g} in the "
                f"scenario {name!r}, but at {their_value:g} in {other!r}. It is decided "
                "before they differ, so fix it at one value."
            )
