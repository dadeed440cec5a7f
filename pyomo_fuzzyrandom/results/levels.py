"""The names of a variable's index sets, so that it can be shown as a table of its own."""

from __future__ import annotations

from typing import Any

from pyomo_fuzzyrandom.reading.names import parts_of, path_to

Levels = tuple[str | None, ...]


def levels_of(component: Any, count: int) -> Levels:
    """Return the names of the sets behind a component's index; ``None`` where there is none."""
    levels = _set_names(component.index_set()) if component.is_indexed() else ()
    return levels if len(levels) == count else (None,) * count


def all_levels(variable: Any) -> Levels:
    """Return the `distinct` levels of a variable's blocks, followed by its own."""
    *blocks, (component, _) = path_to(variable.parent_component())
    parts = [*blocks, (component, parts_of(variable.index()))]
    return distinct(sum((levels_of(part, len(index)) for part, index in parts), ()))


def distinct(levels: Levels) -> Levels:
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
