"""List a few values in full, and of many only those that are not 0, or the largest."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from pyomo_fuzzyrandom.results.page.tables import Row, Table

SMALL = 20  # members of a Var that are listed in full
_MOST_LISTS = 5  # the plans of a front together get this many times the rows of one

Values = Mapping[str, float]


def listing(
    title: str,
    names: Sequence[str],
    plans: Sequence[Values],
    row: Callable[[str], Row],
    most: int,
    has_zeros: bool,
) -> Table:
    """Return a table with at most about ``most`` of each plan's values.

    With ``has_zeros``, a short list is given in full.
    """
    used = nonzero(names, plans)
    if len(names) <= SMALL and (has_zeros or len(used) == len(names)):
        return Table(title, list(map(row, names)))
    zeros = len(names) - len(used)
    remark = f"The other {zeros:,} {'is' if zeros == 1 else 'are'} 0." if zeros else ""
    if len(used) <= SMALL:
        return Table(
            title,
            list(map(row, used)),
            remark=remark if used else f"All {zeros:,} are 0.",
        )
    ranks = _ranks(used, plans)
    room = most * min(len(plans), _MOST_LISTS)
    largest = min(most, sorted(ranks.values())[room]) if len(used) > room else most
    largest = max(largest, 1)
    chosen = [name for name in used if ranks[name] < largest]
    kind = "values that are not 0" if zeros or len(plans) > 1 else "values"
    if len(plans) == 1:
        kind = f"{len(used):,} {kind}"
    else:
        remark = "All the others are 0."
    more = f"The {kind}"
    if len(chosen) < len(used):
        more = f"The {largest} largest of the {kind}"
        remark = "The workbook of this plan has every value."
    rows = [
        row(n)._replace(is_listed=[bool(own.get(n)) for own in plans]) for n in chosen
    ]
    return Table(title, [], more, rows, remark)


def nonzero(names: Sequence[str], plans: Sequence[Values]) -> list[str]:
    """Return the names whose value differs from 0 in some plan."""
    return [name for name in names if any(own.get(name) for own in plans)]


def _ranks(names: Sequence[str], plans: Sequence[Values]) -> dict[str, int]:
    """Return each name's best place, from 0, among the values of any one plan by size."""
    ranks = dict.fromkeys(names, len(names))
    for own in plans:
        sizes = {name: abs(own[name]) for name in names if own.get(name)}
        for rank, name in enumerate(sorted(sizes, key=sizes.__getitem__, reverse=True)):
            ranks[name] = min(rank, ranks[name])
    return ranks
