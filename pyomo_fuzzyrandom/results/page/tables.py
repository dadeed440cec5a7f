"""The page's tables. Each row has a text for every plan, of which the page shows one or two."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
    """A heading, its text for each plan, and perhaps its name in the model's code.

    ``is_listed`` says for which plans the row is shown, if not for all.
    """

    heading: str
    texts: list[str]
    code: str = ""
    is_listed: Sequence[bool] = ()


class Table(NamedTuple):
    """A table's rows, and ``hidden`` rows that the reader can open under the label ``more``."""

    title: str
    rows: Sequence[Row]
    more: str = ""
    hidden: Sequence[Row] = ()
    remark: str = ""


def row(
    heading: str, plans: Sequence[T], text: Callable[[T], str], code: str = ""
) -> Row:
    """Return a row with ``text(plan)`` for each plan."""
    return Row(heading, [text(plan) for plan in plans], code)
