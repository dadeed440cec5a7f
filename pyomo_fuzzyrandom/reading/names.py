"""Identify a model's members: by a name for people, and by a key for comparisons."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component_namer import index_repr

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.checks import refuse_kernel

# Where a scenario's name starts and stops, within a key's component followed by its index.
Place = tuple[int, int]


class Key(NamedTuple):
    """The names of a member's blocks and of its component, and all their indices.

    That of ``year[3].buy["rye"]`` is ``("year", "buy"), (3, "rye")``.
    """

    component: tuple[str, ...]
    labels: tuple[Hashable, ...] = ()

    @property
    def title(self) -> str:
        """The component's name without any index, as in ``year.buy``."""
        return ".".join(self.component)

    def at(self, place: Place) -> Hashable:
        """Return the label at a place, which is a tuple if the place is longer than 1."""
        parts = (self.component + self.labels)[slice(*place)]
        return parts[0] if len(parts) == 1 else parts

    def without(self, place: Place | None) -> Key:
        """Return the key without the scenario's name, which is the same for all its copies."""
        if place is None:
            return self
        (start, stop), depth = place, len(self.component)
        if start < depth:
            return Key(self.component[:start] + self.component[stop:], self.labels)
        labels = self.labels[: start - depth] + self.labels[stop - depth :]
        return Key(self.component, labels)


def keys_of(members: Iterable[Any]) -> list[Key]:
    """Return the key of each variable, constraint or objective."""
    keys, above = [], dict[int, Key]()
    for member in members:
        if id(component := member.parent_component()) not in above:
            names, labels = zip(*path_to(component), strict=True)
            path = tuple(part.local_name for part in names)
            above[id(component)] = Key(path, sum(labels, ()))
        path, labels = above[id(component)]
        index = None if member is component else member.index()
        keys.append(Key(path, labels + parts_of(index)))
    return keys


def path_to(component: Any) -> list[tuple[Any, tuple[Hashable, ...]]]:
    """Return the Blocks above a component with their indices, and then the component."""
    path, block = [(component, parts_of(None))], component.parent_block()
    while block is not None and block.parent_block() is not None:
        path.insert(0, (block.parent_component(), parts_of(block.index())))
        block = block.parent_block()
    return path


def title_of(component: Any) -> str:
    """Return a component's name without the indices of the blocks above it."""
    return ".".join(part.local_name for part, _ in path_to(component))


def parts_of(index: Any) -> tuple[Hashable, ...]:
    """Return an index as a tuple, which is empty for a scalar component."""
    return () if index is None else index if isinstance(index, tuple) else (index,)


def variables_by_name(model: Any) -> dict[str, Any]:
    """Return, by name, all the variables of the model that a component belongs to."""
    return {name: variable for variable, name, _ in named_variables(model).values()}


def named_variables(model: Any) -> dict[int, tuple[Any, str, Key]]:
    """Return each variable of the whole model with its name and its key, by its id.

    If several variables print alike, the later ones get " #2", " #3" and so on, in the
    model's own order. So a name does not depend on which variables a call uses, and is
    the same in a copy of the model.
    """
    refuse_kernel(model)
    seen, found = dict[str, int](), dict[int, tuple[Any, str, Key]]()
    for component in model.model().component_objects(pyo.Var):
        for variable, name, key in _members(component):
            if id(variable) not in found:
                count = seen[name] = seen.get(name, 0) + 1
                found[id(variable)] = (
                    variable,
                    name if count == 1 else f"{name} #{count}",
                    key,
                )
    return found


def _members(component: Any) -> Iterable[tuple[Any, str, Key]]:
    """Return a component's members. Asking each for its name and index takes thrice as long."""
    if component.is_reference() or not component.is_indexed():
        members = list(component.values())
        return zip(members, (m.name for m in members), keys_of(members), strict=True)
    title, ((path, labels),) = component.name, keys_of([component])
    return (
        (member, title + index_repr(index), Key(path, labels + parts_of(index)))
        for index, member in component.items()
    )


def listed_variables(
    model: Any, given: Any, argument: str, kinds: tuple[type, ...] = (pyo.Var,)
) -> list[Any]:
    """Return the variables that Vars, their members, slices, Blocks or names stand for.

    ``kinds`` are the types of component that may be listed.
    """
    part = model.model().find_component(given) if isinstance(given, str) else given
    is_slice = hasattr(part, "expanded_items")
    if np.iterable(part) and (is_slice or not hasattr(part, "ctype")):
        return [
            v for entry in part for v in listed_variables(model, entry, argument, kinds)
        ]
    if getattr(part, "ctype", None) not in (*kinds, pyo.Block):
        raise FuzzyRandomError(
            f"{argument} has the entry {getattr(given, 'name', given)!r}, which is no "
            "variable of the model. Give a list of Vars or their members, as in "
            f"{argument}=[model.area]."
        )
    if part.model() is not model.model():  # a model's components serve for its clone
        return listed_variables(model, part.name, argument, kinds)
    members = list(part.values()) if part.is_indexed() else [part]
    if part.ctype in kinds:
        return members
    return [v for block in members for v in block.component_data_objects(pyo.Var)]
