"""The cost model: the estimated work of solver calls, in units of about a microsecond.

The search budgets its work by these estimates instead of the clock, so that its result
does not depend on the machine's speed. The constants were fitted to HiGHS and Ipopt on
the benchmark models. An entry is a nonzero of the constraint matrix.
"""

from __future__ import annotations

_LP_CALL = 300  # Python, and HiGHS's set-up and clean-up
_PER_LINE = 5  # a row or column costs as much as this many entries
_FACTORISATION, _PIVOT = 0.04, 0.003  # for each entry
_SPARSE_PRIMAL = 2.5  # cost of a primal pivot relative to a dual one, with sparse rows
_FRESH_START = 4  # for each entry: presolve, and a run from no basis
_LOAD_CALL, _LOAD, _SLICE = 500, 0.04, 0.01  # per call, entry and auxiliary entry
_PRICING_CALL, _PRICING = 60, 0.0004  # per call, and per entry of a dense product
_MILP_CALL, _ROOT = 8000, 10  # presolve and cuts: per call, and per entry
_MILP_PIVOT, _MILP_ENTRY = 50, 0.005  # with its share of cuts and branching
_PIVOTS_PER_NODE = 20
_NLP_CALL, _NLP_ENTRY = 12_000, 2  # Ipopt's set-up, and building the scratch model
_MINLP = 5  # cost of a MINLP relative to an NLP
_EXTERNAL_CALL, _EXTERNAL_ENTRY, _COLD, _EXTERNAL_MILP = 1500, 2, 4, 40
_RELAXATION_CALL, _RELAXATION_SCENARIO = 1000, 10
_MASTER_CALL, _MASTER_ENTRY = 4000, 0.02
_PLANES_CALL, _PLANES_CELL = 120, 0.001
_CHECK_CALL, _CHECK_ENTRY = 150, 0.005


def lp_size(entries: int, rows: int, columns: int) -> float:
    """Return the measure of an LP's size to which its work is proportional."""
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
    """Return the node limit for an allowance; HiGHS has no pivot limit for a MILP."""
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


def planes(cells: int) -> float:
    """Return the work of evaluating L-shaped cuts with so many coefficients."""
    return _PLANES_CALL + _PLANES_CELL * cells
