"""Which of HiGHS's options a user may set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import highspy

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.solvers.highs.calls import new_highs

_NO_USE = "Leave it out: it is set automatically for each LP and MILP that is solved."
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
