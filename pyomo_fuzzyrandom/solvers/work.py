"""The cost model: what a solver's call is worth, in units of about a microsecond.

The search stops by these counts and never by the clock, so that a seed fixes its
result on any machine. They were fitted to HiGHS and Ipopt on the benchmark's models.
"""

from __future__ import annotations

_LP_CALL = 300  # Python, and HiGHS's set-up and clean-up
_PER_LINE = 5  # a row or column costs as much as this many entries
_FACTORISATION, _PIVOT = 0.04, 0.003  # for each entry
_FRESH_START = 4  # for each entry: presolve, and a run from no basis
_LOAD_CALL, _LOAD, _SLICE = (
    500,
    0.04,
    0.01,
)  # then each entry, and each dense one cut out
_PRICING_CALL, _PRICING = 60, 0.0004  # then each entry of a dense product
_MILP_CALL = 5000  # presolve and the root's heuristics, even for a tiny problem
_MILP_PIVOT, _MILP_ENTRY = 50, 0.005  # with its share of cuts and branching
_NLP_CALL, _NLP_ENTRY = 2000, 2  # building the scratch model dominates


def lp_size(entries: int, rows: int, columns: int) -> float:
    """Return the size by which an LP's work grows."""
    return entries + _PER_LINE * (rows + columns)


def warm_lp(size: float, pivots: int) -> float:
    """Return the work of a simplex run from a basis."""
    return _LP_CALL + size * (_FACTORISATION + _PIVOT * pivots)


def fresh_lp(size: float) -> float:
    """Return the work of an LP from no basis."""
    return _FRESH_START * size


def loading(entries: int, own_entries: int) -> float:
    """Return the work of passing HiGHS a new matrix."""
    return _LOAD_CALL + _LOAD * entries + _SLICE * own_entries


def pricing(entries: int) -> float:
    """Return the work of checking what lies outside a working set."""
    return _PRICING_CALL + _PRICING * entries


def milp(entries: int, pivots: int) -> float:
    """Return the work of a MILP."""
    return _MILP_CALL + pivots * (_MILP_PIVOT + _MILP_ENTRY * entries)


def nlp(entries: int) -> float:
    """Return the work of an NLP."""
    return _NLP_CALL + _NLP_ENTRY * entries
