"""The few calls into highspy that linear and integer programs share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.clock import Clock

Ended = highspy.HighsModelStatus
# A matrix by rows: its number of entries, each row's start, their columns, their values.
Packed = tuple[int, Array, Array, Array]


def new_highs(options: Mapping[str, Any]) -> Any:
    """Return a silent HiGHS with the given options."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        value = value.item() if isinstance(value, np.generic) else value
        try:
            accepted = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise FuzzyRandomError(
                f"HiGHS does not accept the option {name}={value!r}. Check it against "
                "the list of options in the HiGHS manual."
            )
    return highs


def load(
    highs: Any,
    matrix: Matrix,
    cost: Array,
    bounds: Array,
    sides: Array,
    integer: Array | None = None,
) -> bool:
    """Give HiGHS a problem to minimise, and return whether it gave no warning.

    ``bounds`` and ``sides`` each have two rows: the lower limits, then the upper ones.
    """
    count, *entries = packed(matrix)
    kinds = np.zeros(len(cost)) if integer is None else integer
    status = highs.passModel(
        *(len(cost), len(sides[0]), count),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(cost, *bounds, *sides),
        *(*entries, kinds.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise FuzzyRandomError(
            "HiGHS refused the problem, most likely because its numbers span too many "
            "orders of magnitude. Look for huge coefficients, and for a goal whose worst "
            "and best values are almost equal."
        )
    return bool(status == highspy.HighsStatus.kOk)


def run(highs: Any, clock: Clock) -> Any:
    """Solve within the time left; return the model status, or unknown after a warning."""
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining())
    status = highs.run()
    if status == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # The first run in a thread fixes the number of threads until a reset.
        _stop_threads()
        status = highs.run()
    ended = highs.getModelStatus()
    is_verdict = ended in (Ended.kOptimal, Ended.kInfeasible, Ended.kUnbounded)
    if status == highspy.HighsStatus.kError:
        return Ended.kSolveError
    if status == highspy.HighsStatus.kWarning and is_verdict:
        return Ended.kUnknown
    return ended


def incumbent(highs: Any) -> Array | None:
    """Return the values of the columns, if HiGHS has a feasible point."""
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)


def failure(highs: Any) -> str:
    """Return the message for a run that ended without a definite status."""
    return f"HiGHS ended with {highs.modelStatusToString(highs.getModelStatus())!r}"


def packed(matrix: Matrix) -> Packed:
    """Return a matrix in the form that HiGHS takes."""
    if not isinstance(matrix, np.ndarray):
        return matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
    return len(rows), starts, columns.astype(np.int32), matrix[rows, columns]


def _stop_threads() -> None:
    highspy.Highs.resetGlobalScheduler(True)


# A forked child would inherit HiGHS's scheduler without its threads, and wait for them.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_threads)
