"""The indices of a plan's variables, so that each can be shown as a table of its own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from pyomo_fuzzyrandom.results.labels import storable

Levels = tuple[str | None, ...]


@dataclass(frozen=True)
class IndexRecord:
    """The names of a variable's index sets, and the index of each member, by its name."""

    levels: Levels
    members: dict[str, tuple[Hashable, ...]]


def index_records(variables: Iterable[tuple[str, Any]]) -> dict[str, IndexRecord]:
    """Group named variables by their Var. Those of an indexed block come together."""
    records: dict[str, IndexRecord] = {}
    homes: dict[int, tuple[IndexRecord, tuple[Hashable, ...]]] = {}
    for name, variable in variables:
        component, index = variable.parent_component(), parts_of(variable.index())
        if id(component) not in homes:
            title, levels, above = _path(component, len(index))
            homes[id(component)] = (
                records.setdefault(title, IndexRecord(distinct_levels(levels), {})),
                above,
            )
        record, above = homes[id(component)]
        record.members[name] = tuple(map(storable, above + index))
    return {title: record for title, record in records.items() if record.levels}


def parts_of(index: Any) -> tuple[Hashable, ...]:
    """Return an index as a tuple, which is empty for a scalar component."""
    return () if index is None else index if isinstance(index, tuple) else (index,)


def levels_of(component: Any, count: int) -> Levels:
    """Return the names of the sets behind a component's index; ``None`` where there is none."""
    levels = _set_names(component.index_set()) if component.is_indexed() else ()
    return levels if len(levels) == count else (None,) * count


def distinct_levels(levels: Levels) -> Levels:
    """Add a number to the names that repeat, which pandas could not tell apart."""
    return tuple(
        f"{name}_{levels[: i + 1].count(name)}"
        if name and levels.count(name) > 1
        else name
        for i, name in enumerate(levels)
    )


def _set_names(members: Any) -> Levels:
    factors = list(members.subsets(expand_all_set_operators=False))
    if len(factors) > 1:
        return tuple(name for factor in factors for name in _set_names(factor))
    count = members.dimen if isinstance(members.dimen, int) else 0
    domain = getattr(members, "domain", members)
    if count > 1 and domain is not members and domain.dimen == count:
        return _set_names(domain)
    block = members.parent_block()
    is_named = block is not None and block.component(members.local_name) is members
    return (members.local_name if is_named else None,) * count


def title_of(component: Any) -> str:
    """Return a component's name without the indices of the blocks above it."""
    return _path(component, 0)[0]


def _path(component: Any, count: int) -> tuple[str, Levels, tuple[Hashable, ...]]:
    """Return a name without indices, all the levels, and the index of the blocks above."""
    title = component.local_name
    levels = levels_of(component, count)
    above = parts_of(None)
    block = component.parent_block()
    while block.parent_block() is not None:
        parent, index = block.parent_component(), parts_of(block.index())
        title, above = f"{parent.local_name}.{title}", index + above
        levels, block = levels_of(parent, len(index)) + levels, block.parent_block()
    return title, levels, above


def is_variable(thing: Any) -> bool:
    """Return whether something is a Var, or a member of one."""
    return getattr(thing, "ctype", None) is pyo.Var
