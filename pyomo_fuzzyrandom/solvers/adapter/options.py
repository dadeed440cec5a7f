"""What the solvers' own options mean for time limits, endings and bounds.

The patterns match names in any case, and the abbreviations that CBC accepts.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from pyomo.opt.solver import SystemCallSolver

from pyomo_fuzzyrandom.solvers.adapter.families import family

Options = Mapping[str, Any]

_TIME = r"time_?limit|tmlim|sec(o|on|ond|onds)?|limits/time|.*(optimizer|mio)_max_time"
_WORK = r"work_?limit|dettimelimit"
_LIMIT = r".*(limit|_max_).*|max.*|best(obj|bd)stop"
# A solver prunes nodes that improve on its plan by less than these, and its bound
# ignores those nodes.
_ABSOLUTE_STEP = r"inc(r.*)?|.*_objdifference|mipaddcutoff"
_RELATIVE_STEP = r".*_relobjdifference|miprelcutoff"
_ABSOLUTE_GAP_OF_CBC, _RELATIVE_GAP_OF_CBC = r"allow.*", r"ratio.*"
_CUTOFF = r"cuto(ff?)?|.*_(upper|lower)cutoff|mipabscutoff|objective_bound|.*_obj_cut"
_OTHER_PROBLEM = r"nomip|solve_relaxation|max|maximi[sz]e|.*mio_mode"

# Pyomo's legacy interfaces to these solvers do not pass the keyword `timelimit` on.
TIME_OPTIONS = {
    "copt": "TimeLimit",
    "cplex": "timelimit",
    "cuopt": "time_limit",
    "gurobi": "TimeLimit",
    "mosek": "dparam.optimizer_max_time",
    "xpress": "timelimit",
}


def defaults(solver: Any, *, tee: bool) -> dict[str, Any]:
    """Return the options that a solver gets unless the user has set them."""
    if family(solver) == "glpk":
        # Its MILP presolver can loop for ever on an infeasible problem, past any limit.
        # So can its primal simplex method, on an LP that is only just feasible.
        return {"nointopt": "", "dual": ""}
    if family(solver) == "xpress":
        return {"miprelcutoff": 0.0}  # or its bound may be wrong by 0.01%
    if family(solver) == "scip" and not isinstance(solver, SystemCallSolver):
        # SCIP holds the GIL, so it would deadlock if its log filled Pyomo's pipe.
        return {"display/verblevel": 3 if tee else 0}
    return {}


def time_limits(options: Options) -> dict[str, float]:
    """Return the options that limit the time, in seconds. A negative one sets no limit."""
    limits = {name: float(options[name]) for name in _named(_TIME, options)}
    return {name: seconds for name, seconds in limits.items() if seconds >= 0}


def sets_a_limit(options: Options) -> bool:
    """Return whether an option can stop the solver early."""
    return bool(_named(_LIMIT, options))


def limits_work(options: Options) -> bool:
    """Return whether an option limits the deterministic time, which is no wall-clock time."""
    return bool(_named(_WORK, options))


def changing_the_problem(options: Options) -> list[str]:
    """Return the options that cut off plans by their value, or solve another problem."""
    return _named(f"{_CUTOFF}|{_OTHER_PROBLEM}", options)


def least_improvement(options: Options, value: float) -> float:
    """Return by how much a plan must beat ``value`` for the solver to look for it."""
    absolute = _largest(_ABSOLUTE_STEP, options)
    return max(absolute, abs(value) * _largest(_RELATIVE_STEP, options))


def gap_of_cbc(options: Options, value: float) -> float:
    """Return the largest gap at which CBC calls a plan with this value optimal."""
    # The ratio refers to the larger of the value and the bound.
    ratio = _largest(_RELATIVE_GAP_OF_CBC, options)
    relative = abs(value) * ratio / (1 - ratio) if ratio < 1 else math.inf
    return max(relative, _largest(_ABSOLUTE_GAP_OF_CBC, options))


def _named(pattern: str, options: Options) -> list[str]:
    return [name for name in options if re.fullmatch(pattern, str(name), re.I)]


def _largest(pattern: str, options: Options) -> float:
    sizes = (abs(float(options[name])) for name in _named(pattern, options))
    return max(sizes, default=0.0)
