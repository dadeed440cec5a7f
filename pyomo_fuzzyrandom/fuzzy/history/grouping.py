"""Which observed rows each scenario stands for, and the triangles that sum them up."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.checks import whole
from pyomo_fuzzyrandom.fuzzy.history.clustering import (
    distinct_rows,
    k_means,
    standardised,
)
from pyomo_fuzzyrandom.fuzzy.history.rows import Observations, several_tables
from pyomo_fuzzyrandom.fuzzy.labels import Finder


@dataclass(frozen=True, eq=False)
class Grouping:
    """The labels of the rows, and for each row the position of its scenario in ``names``.

    Without ``has_labels``, the rows were only numbered.
    """

    labels: tuple[Hashable, ...]
    groups: Array
    names: tuple[Hashable, ...]
    has_labels: bool = True

    @property
    def sizes(self) -> Array:
        """The number of rows in each scenario."""
        return np.bincount(self.groups, minlength=len(self.names))

    @property
    def members(self) -> dict[Hashable, tuple[Hashable, ...]]:
        """The labels of each scenario's rows."""
        found: list[list[Hashable]] = [[] for _ in self.names]
        for label, group in zip(self.labels, self.groups.tolist(), strict=True):
            found[group].append(label)
        return dict(zip(self.names, map(tuple, found), strict=True))

    def rows_of(self, table: Observations) -> Array:
        """Return a table's rows in the order of the labels, or as they are if those say nothing."""
        if not self.has_labels and set(table.labels or ()) != set(self.labels):
            table = replace(table, labels=None)
        return table.in_order(self.labels, "The table")

    def triangles(self, values: Array, coverage: float) -> tuple[Array, Array, Array]:
        """Return the low ends, the means and the high ends, by scenario and column.

        Whole rows are left out at either end, so that at least ``coverage`` of them remain.
        """
        sizes, ordered = self.sizes, values[np.argsort(self.groups, kind="stable")]
        starts = np.cumsum(sizes) - sizes
        low, high = (end.reduceat(ordered, starts) for end in (np.minimum, np.maximum))
        mean = np.clip(np.add.reduceat(ordered, starts) / sizes[:, None], low, high)
        if not coverage:
            return mean, mean, mean
        left_out = np.floor(sizes * (1 - coverage) / 2 + 1e-9).astype(int)
        for k in np.flatnonzero(left_out).tolist():
            places = [left_out[k], sizes[k] - 1 - left_out[k]]
            own = ordered[starts[k] : starts[k] + sizes[k]]
            low[k], high[k] = np.sort(np.partition(own, places, axis=0)[places], axis=0)
        return np.minimum(low, mean), mean, np.maximum(high, mean)


def grouped(rows: Any, reduce_to: Any, keep: Any, seed: Any) -> tuple[Grouping, Any]:
    """Group the rows of one table or of several; also return the groups' means."""
    count = None if reduce_to is None else whole(reduce_to, "reduce_to", 1)
    given = several_tables(rows, count)
    tables = {
        key: Observations.of(
            table, f"The observations {key!r}" if given else "The observations"
        )
        for key, table in (given or {None: rows}).items()
    }
    first = next(iter(tables.values()))
    labelled = (table.labels for table in tables.values() if table.labels)
    labels = next(labelled, tuple(range(len(first.values))))
    values = {
        key: t.in_order(labels, f"The table {key!r}") for key, t in tables.items()
    }
    kept = _kept_rows(keep, labels)
    grouping = Grouping(labels, np.arange(len(labels)), labels)
    if count is not None:
        seed = whole(seed, "seed", 0)
        grouping = _reduced(np.hstack(list(values.values())), labels, kept, count, seed)
    grouping = replace(grouping, has_labels=any(t.labels for t in tables.values()))
    means = {
        key: table.like(grouping.triangles(values[key], 0.0)[1], grouping.names)
        for key, table in tables.items()
    }
    if given is None:
        return grouping, means[None]
    return grouping, means if isinstance(rows, Mapping) else list(means.values())


def _kept_rows(keep: Any, labels: tuple[Hashable, ...]) -> list[int]:
    if keep is None or (isinstance(keep, tuple) and not keep):
        return []
    find = Finder(labels)
    is_one = isinstance(keep, str) or not np.iterable(keep) or find(keep) is not None
    wanted = [keep] if is_one else list(keep)
    if _are_booleans(wanted) and not _are_booleans(labels):
        if len(wanted) != len(labels):
            raise FuzzyRandomError(
                f"keep is a mask of {len(wanted):,} booleans, but there are {len(labels):,} "
                "rows. Give a boolean for each row, or the labels of the rows to keep."
            )
        own_labels = keep.index if hasattr(keep, "loc") else labels
        wanted = list(itertools.compress(own_labels, wanted))
    places = list(map(find, wanted))
    if unknown := [label for label, i in zip(wanted, places, strict=True) if i is None]:
        raise FuzzyRandomError(
            f"keep has {listing(unknown)}, which is not among the row labels "
            f"{listing(labels)}. Give labels, such as those that idxmax() returns."
        )
    return sorted({i for i in places if i is not None})


def _are_booleans(values: Sequence[Any]) -> bool:
    return bool(values) and all(isinstance(value, bool | np.bool_) for value in values)


def _reduced(
    values: Array, labels: tuple[Hashable, ...], kept: list[int], count: int, seed: int
) -> Grouping:
    is_free = np.ones(len(labels), dtype=bool)
    is_free[kept] = False
    points = standardised(values)[is_free]
    least = len(kept) + bool(is_free.any())
    most = len(kept) + len(distinct_rows(points))
    if count > most:
        rows = "rows with those in keep" if kept else "rows"
        raise FuzzyRandomError(
            f"reduce_to asks for {count} scenarios, but there are only {most} distinct "
            f"{rows}. Ask for {most} or fewer."
        )
    if count < least:
        raise FuzzyRandomError(
            f"reduce_to counts the {len(kept)} rows in keep too, and the other rows need a "
            f"scenario. Ask for {least} or more."
        )
    groups, clusters = np.empty(len(labels), dtype=int), count - len(kept)
    groups[kept] = np.arange(clusters, count)
    if clusters:
        groups[is_free] = _largest_first(k_means(points, clusters, seed))
    # In an index, Pyomo would take a tuple for several labels.
    own = [str(labels[i]) if isinstance(labels[i], tuple) else labels[i] for i in kept]
    numbers = range(1, count + 1)
    names = [name for i in numbers if (name := f"group {i}") not in own][:clusters]
    return Grouping(labels, groups, (*names, *own))


def _largest_first(groups: Array) -> Array:
    """Renumber the groups by their sizes, and equal ones by their first rows."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    return np.argsort(np.lexsort([firsts, -sizes]))[groups]
