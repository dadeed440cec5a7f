"""A table of an expert's estimates as a `FuzzyRandom`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import unknown
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.modeling.coefficients import FuzzyRandom

_SHAPES = ("shape", "left_shape", "right_shape")


def read_table(
    source: Any,
    *,
    scenarios: Any = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    index: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **shapes: Any,
) -> FuzzyRandom:
    """Read coefficients from a table that has scenarios, items and fuzzy numbers.

    Each of the three may run down the rows or across the columns, and scenarios and
    parts also across a workbook's sheets. The guide to reading tables shows the layouts.
    The limits are 2,000,000 rows and 250 MB.

    Parameters
    ----------
    source : path-like, open file or DataFrame
        CSV or TSV; xlsx, xlsb, xls or ods (extra ``excel``); or Parquet (extra ``parquet``).
    scenarios : Scenarios or dict, optional
        The probabilities, for a table that has none. An empty list says that neither the
        rows nor the columns of a matrix are scenarios.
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
        It has no scenarios if the table has none.

    Raises
    ------
    FuzzyRandomError
        With the file, row and column, for anything wrong or ambiguous.

    Examples
    --------
    >>> import pandas as pd
    >>> import pyomo_fuzzyrandom as fr
    >>> table = {"crop": ["rye"], "wet (60%)": ["90 ± 9"], "dry (40%)": ["70 ± 7"]}
    >>> fr.read_table(pd.DataFrame(table))["rye"].alpha_cut(0, "dry")
    (63.0, 77.0)
    """
    # These import pandas, which most calls of the package never need.
    from pyomo_fuzzyrandom.tables.arrays import arrange
    from pyomo_fuzzyrandom.tables.files.sources import read_sheets
    from pyomo_fuzzyrandom.tables.layout.assembly import assemble
    from pyomo_fuzzyrandom.tables.layout.headings import Headings
    from pyomo_fuzzyrandom.tables.reshape import to_long

    for name in shapes.keys() - _SHAPES:
        raise unknown(
            "argument",
            name,
            ["scenarios", "sheet", "columns", "index", "decimal", "encoding", *_SHAPES],
        )
    if decimal not in (None, ".", ","):
        raise unknown("decimal mark", decimal, ".,")
    known: Sequence[Hashable] | None
    if isinstance(scenarios, list | tuple | dict) and not scenarios:
        given, known = None, ()
    else:
        is_ready = isinstance(scenarios, Scenarios | None)
        given = scenarios if is_ready else Scenarios(scenarios)
        known = given.names if given else None
    words = Headings(columns, index)

    sheets = read_sheets(source, encoding, words.likeness)
    tables, odds = assemble(sheets, sheet, words, known)
    long = to_long(tables, odds, words, known or ())
    if given is None and (tables[0].scenario,) == CERTAIN.names:
        given = CERTAIN
    found, parts = arrange(long, given, decimal, sheets[0].commas, words.has_index)
    return FuzzyRandom(found, **parts, **shapes)
