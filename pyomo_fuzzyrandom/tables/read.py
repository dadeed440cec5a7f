"""A table of an expert's estimates as a `FuzzyRandom`."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import unknown
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.modeling.algebra.coefficients import FuzzyRandom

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
    terms: Mapping[str, Any] | None = None,
    **shapes: Any,
) -> FuzzyRandom:
    """Read fuzzy random coefficients from a CSV file, a workbook or a DataFrame.

    The table gives a fuzzy number for each scenario and item. An item is a label of the
    resulting vector, such as a crop. The simplest layout has a row for each scenario
    and item::

        scenario  probability  crop  low  center  high
        wet       0.6          rye   81   90      99
        dry       0.4          rye   63   70      77

    The parts of a fuzzy number are named like the arguments of `FuzzyRandom`. One cell
    may also hold the whole number, as in ``90 ± 9`` or ``(81, 90, 99)``. Scenarios,
    items and parts may each run down the rows or across the columns. A workbook may
    also have a sheet for each scenario or for each part. The limits are 2,000,000 rows
    and 250 MB.

    Parameters
    ----------
    source : path-like, open file or DataFrame
        A CSV or TSV file, or a table from pandas, polars or Arrow. Workbooks (xlsx,
        xlsb, xls and ods) need ``pyomo-fuzzyrandom[excel]``, and Parquet files need
        ``pyomo-fuzzyrandom[parquet]``.
    scenarios : Scenarios or dict, optional
        The scenarios and their probabilities, for a table that holds no probabilities.
        Pass an empty list to say that the table has no scenarios, if its rows or its
        columns could be mistaken for them.
    sheet : str or int, optional
        The sheet to read, by name or by position from 0. It is needed if several sheets
        each hold a table of their own.
    columns : dict, optional
        The meaning of headings that are not recognised, as in
        ``{"Our guess": "center"}``. A meaning is ``"scenario"``, ``"probability"`` or
        the name of a part. ``None`` leaves out the column, or a row of probabilities.
    index : str or list of str, optional
        The headings of the columns that name the items. The default is all the columns
        that have no other meaning, except notes and comments. With several columns the
        labels are tuples. A table without items gives a single coefficient.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the numbers are ambiguous, as 1,234 is.
    encoding : str, optional
        The encoding of a text file. If the file is not Unicode, the default is a guess,
        which comes with a warning.
    terms : dict, optional
        Words that stand for fuzzy numbers in the cells, in any letter case, as in
        ``{"poor": (1, 3, 5), "good": (5, 7, 9)}``. Three numbers give a triangle, four a
        trapezoid, two an interval, and one a crisp number.
    **shapes
        ``shape``, ``left_shape`` and ``right_shape``, as for `FuzzyRandom`.

    Returns
    -------
    FuzzyRandom
        The coefficients, indexed by item. If the table has no scenarios, they are vague
        but not random.

    Raises
    ------
    FuzzyRandomError
        If anything is wrong or ambiguous. The message names the file and, where it can,
        the row and the column.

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
    from pyomo_fuzzyrandom.tables.layout.assembly import assemble, wanted_sheets
    from pyomo_fuzzyrandom.tables.layout.headings import Headings
    from pyomo_fuzzyrandom.tables.qualifiers import check_headings
    from pyomo_fuzzyrandom.tables.reshape import to_long
    from pyomo_fuzzyrandom.tables.terms import Terms

    for name in shapes.keys() - _SHAPES:
        options = inspect.getfullargspec(read_table).kwonlyargs
        raise unknown("argument", name, [*options, *_SHAPES])
    if decimal not in (None, ".", ","):
        raise unknown("decimal mark", decimal, ".,")
    is_told_certain = isinstance(scenarios, list | tuple | dict) and not scenarios
    given = None if is_told_certain else scenarios
    if not isinstance(given, Scenarios | None):
        given = Scenarios(given)
    known = given.names if given else ()
    words = Headings(columns, index)

    sheets = read_sheets(source, encoding, words.likeness)
    if terms is not None:
        ratings, wanted = Terms(terms), wanted_sheets(sheets, sheet)
        for each in wanted:
            ratings.replace_in(each, words, known, is_alone=len(wanted) == 1)
    tables, odds = assemble(sheets, sheet, words, known, is_told_certain)
    long = to_long(tables, odds, words, known)
    check_headings(long, words)
    if given is None and (tables[0].scenario,) == CERTAIN.names:
        given = CERTAIN
    found, parts = arrange(long, given, decimal, sheets[0].commas, words.has_index)
    return FuzzyRandom(found, **parts, **shapes)
