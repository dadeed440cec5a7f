"""The cost model: what a solver's call is worth, in units of about a microsecond.

The search stops by these counts and never by the clock, so that a seed fixes its
result on any machine. They were fitted to HiGHS and Ipopt on the benchmark's models.
"""

from __future__ import annotations

_LP_CALL = 300  # Python, and HiGHS's set-up and clean-up
_PER_LINE = 5  # a row or column costs as much as this many entries
_FACTORISATION, _PIVOT = 0.04, 0.003  # for each entry
_SPARSE_PRIMAL = (
    2.5  # by which a primal pivot is dearer than a dual one, if rows are sparse
)
_FRESH_START = 4  # for each entry: presolve, and a run from no basis
_LOAD_CALL, _LOAD, _SLICE = 500, 0.04, 0.01  # then each entry, and each one cut out
_PRICING_CALL, _PRICING = 60, 0.0004  # then each entry of a dense product
_MILP_CALL, _ROOT = 8000, 10  # presolve and cuts: at all, and for each entry
_MILP_PIVOT, _MILP_ENTRY = 50, 0.005  # with its share of cuts and branching
_PIVOTS_PER_NODE = 20
_NLP_CALL, _NLP_ENTRY = 12_000, 2  # Ipopt's set-up, and building the scratch model
_MINLP = 5  # by which integer variables make an NLP dearer
_EXTERNAL_CALL, _EXTERNAL_ENTRY, _COLD, _EXTERNAL_MILP = 1500, 2, 4, 40
_RELAXATION_CALL, _RELAXATION_SCENARIO = 1000, 10
_MASTER_CALL, _MASTER_ENTRY = 4000, 0.02
_CHECK_CALL, _CHECK_ENTRY = 150, 0.005


def lp_size(entries: int, rows: int, columns: int) -> float:
    """Return the size by which an LP's work grows."""
    return entries + _PER_LINE * (rows + columns)


def warm_lp(size: float, pivots: int, sparse_primal: bool = False) -> float:
    """Return the work of a simplex run from a basis."""
    pivot = _PIVOT * (_SPARSE_PRIMAL if sparse_primal else 1)
    return _LP_CALL + size * (_FACTORISATION + pivot * pivots)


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
    return _MILP_CALL + _ROOT * entries + pivots * (_MILP_PIVOT + _MILP_ENTRY * entries)


def milp_nodes(entries: int, allowance: float) -> int:
    """Return how many nodes of a MILP an allowance pays for; HiGHS cannot stop by pivots."""
    node = _PIVOTS_PER_NODE * (_MILP_PIVOT + _MILP_ENTRY * entries)
    return int(min(1 + allowance / node, 2**31 - 1))


def nlp(entries: int, has_integers: bool) -> float:
    """Return the work of an NLP."""
    return (_NLP_CALL + _NLP_ENTRY * entries) * (_MINLP if has_integers else 1)


def external(entries: int, *, is_milp: bool, is_warm: bool) -> float:
    """Return the work of a solve through Pyomo, which does not tell the pivots."""
    call = (_EXTERNAL_CALL + _EXTERNAL_ENTRY * entries) * (1 if is_warm else _COLD)
    return call * (_EXTERNAL_MILP if is_milp else 1)


def seconds(allowance: float) -> float:
    """Return a time limit for a solver that cannot be told a limit on its work."""
    return max(1.0, 3e-6 * allowance)


def relaxation(scenarios: int) -> float:
    """Return the work of writing a relaxation's rows for new ranges."""
    return _RELAXATION_CALL + _RELAXATION_SCENARIO * scenarios


def master(entries: int) -> float:
    """Return the work of writing a master problem for new columns."""
    return _MASTER_CALL + _MASTER_ENTRY * entries


def dual_check(entries: int) -> float:
    """Return the work of checking an LP's bound."""
    return _CHECK_CALL + _CHECK_ENTRY * entries
