"""A table of an expert's estimates as a `FuzzyRandom`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import unknown
from pyomo_fuzzyrandom.modeling.coefficients import FuzzyRandom
from pyomo_fuzzyrandom.tables.headings import Headings

_SHAPES = ("shape", "left_shape", "right_shape")


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    index: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **shapes: Any,
) -> FuzzyRandom:
    """Read coefficients from a table with a row for each scenario and item.

    The columns are ``scenario``, ``probability``, those that name the item, and
    the parts of the fuzzy number as `FuzzyRandom` spells them. The limits are
    2,000,000 rows and 250 MB.

    Parameters
    ----------
    source : path-like or DataFrame
        A CSV, TSV or xlsx file; xlsx needs the extra ``excel``.
    sheet : str or int, optional
        A name, or a position from 0. Needed if several sheets hold a table.
    columns : dict, optional
        What other headings mean, as in ``{"Best guess": "center"}``. The meaning
        ``None`` leaves a column out.
    index : str or list of str, optional
        The headings that name the item. The default is all that remain, except
        notes and comments. Several give tuples; none gives one coefficient.
    decimal : {".", ","}, optional
        Needed only if the numbers do not show it.
    encoding : str, optional
        Needed only if the guess for a file that is not Unicode is wrong.
    **shapes
        ``shape``, ``left_shape`` and ``right_shape``, as for `FuzzyRandom`.

    Returns
    -------
    FuzzyRandom

    Raises
    ------
    FuzzyRandomError
        With the file, row and column, for anything wrong or ambiguous.
    """
    # These import pandas, which most calls of the package never need.
    from pyomo_fuzzyrandom.tables.layout import arrange
    from pyomo_fuzzyrandom.tables.sources import read_grid

    for name in shapes.keys() - _SHAPES:
        raise unknown(
            "argument",
            name,
            ["sheet", "columns", "index", "decimal", "encoding", *_SHAPES],
        )
    if decimal not in (None, ".", ","):
        raise unknown("decimal mark", decimal, ".,")
    headings = Headings(columns, index)
    scenarios, parts = arrange(
        read_grid(source, headings, sheet, encoding), headings, decimal
    )
    return FuzzyRandom(scenarios, **parts, **shapes)
