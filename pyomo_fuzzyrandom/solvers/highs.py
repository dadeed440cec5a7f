"""The few calls into highspy that linear and integer programs share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.region import Array

Ended = highspy.HighsModelStatus
Entries = tuple[int, Array, Array, Array]

_NO_USE = "Leave it out: the search sets it for each of its problems."
_CHANGES_THE_MODEL = "Leave it out: it would change the problems that HiGHS is given."
_REFUSED = {
    "time_limit": "Pass time_limit= to the call itself, which shares it among its steps.",
    "solve_relaxation": "Relax the variables' domains in the model instead.",
    **dict.fromkeys(["objective_bound", "objective_target"], _NO_USE),
    **dict.fromkeys(
        ["simplex_iteration_limit", "ipm_iteration_limit", "pdlp_iteration_limit"],
        "Limit the work with effort= or time_limit= instead.",
    ),
    **dict.fromkeys(
        ["infinite_bound", "infinite_cost", "small_matrix_value", "large_matrix_value"],
        _CHANGES_THE_MODEL,
    ),
}


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse, by name, the user's options that HiGHS or the search cannot honour."""
    new_highs(options)
    defaults = highspy.Highs()
    for name, value in options.items():
        if name in _REFUSED and value != defaults.getOptionValue(name)[1]:
            raise FuzzyRandomError(
                f"The HiGHS option {name} cannot be honoured. {_REFUSED[name]}"
            )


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
    entries: Entries,
    cost: Array,
    bounds: Array,
    row_bounds: Array,
    integer: Array | None = None,
) -> bool:
    """Give HiGHS a problem to minimise, and return whether it had no warning.

    Bounds have the lower row first.
    """
    rows, columns = len(row_bounds[0]), len(cost)
    kinds = np.zeros(columns) if integer is None else integer
    status = highs.passModel(
        *(columns, rows, entries[0]),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(cost, *bounds, *row_bounds),
        *(*entries[1:], kinds.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise FuzzyRandomError(
            "HiGHS refused the problem, most likely because its numbers span too many "
            "orders of magnitude. Look for huge coefficients and for a goal of almost "
            "no width."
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


def entries_of(matrix: sparse.csr_array) -> Entries:
    """Return a sparse matrix in the row-wise form that HiGHS takes."""
    return matrix.nnz, matrix.indptr, matrix.indices, matrix.data


def _stop_threads() -> None:
    highspy.Highs.resetGlobalScheduler(True)


# A forked child would inherit HiGHS's scheduler without its threads, and wait for them.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_threads)
