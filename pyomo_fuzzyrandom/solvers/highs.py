"""The few calls into highspy that linear and integer programs share."""

from __future__ import annotations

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


def new_highs(options: Mapping[str, Any]) -> Any:
    """Return a silent HiGHS with the given options."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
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
) -> None:
    """Give HiGHS a problem to minimise; bounds have the lower row first."""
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


def run(highs: Any, clock: Clock) -> Any:
    """Solve within the time left and return HiGHS's model status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining())
    highs.run()
    return highs.getModelStatus()


def entries_of(matrix: sparse.csr_array) -> Entries:
    """Return a sparse matrix in the row-wise form that HiGHS takes."""
    return matrix.nnz, matrix.indptr, matrix.indices, matrix.data
