"""Read the endings and bounds of CBC and GLPK, which Pyomo misses or gets wrong.

Each reader corrects Pyomo's answer, given the log, the options and the point's value.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace

from pyomo_fuzzyrandom.solvers.adapter.endings import Answer, Ended
from pyomo_fuzzyrandom.solvers.adapter.options import Options, gap_of_cbc

_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
_CBC_ROUNDING = 5e-4  # it prints its bound with three decimals
_GLPK_ENDINGS = {
    "OPTIMAL (LP )?SOLUTION FOUND": Ended.OPTIMAL,
    "RELATIVE MIP GAP TOLERANCE REACHED": Ended.OPTIMAL,
    "HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION": Ended.INFEASIBLE,
    "HAS NO DUAL FEASIBLE SOLUTION": Ended.INFEASIBLE_OR_UNBOUNDED,
    "HAS UNBOUNDED (PRIMAL )?SOLUTION": Ended.UNBOUNDED,
    "TIME LIMIT EXCEEDED": Ended.TIME_LIMIT,
}


def read_cbc(answer: Answer, log: str, options: Options, value: float) -> Answer:
    """Replace Pyomo's bound, which is the plan's own value if CBC prints no gap.

    CBC prints none if it reaches the gap tolerance in a search that it has restarted.
    """
    if "Result - Stopped on time" in log:
        answer = replace(answer, ended=Ended.TIME_LIMIT)
    bound = -math.inf
    if printed := re.search(rf"^Lower bound: +{_NUMBER}", log, re.M):
        bound = float(printed[1]) - _CBC_ROUNDING
    if answer.ended is Ended.OPTIMAL:
        is_complete = "Search completed" in log and "Exiting as integer gap" not in log
        gap = 0.0 if is_complete and not printed else gap_of_cbc(options, value)
        bound = max(bound, value - gap)
    return replace(answer, bound=bound)


def read_glpk(answer: Answer, log: str, options: Options, value: float) -> Answer:
    """Take the ending from GLPK's last verdict, and the bound from its last progress line.

    Pyomo knows only some of the verdicts, and calls an infeasible basis unbounded.
    """
    verdicts = [
        ended
        for line in log.splitlines()
        for words, ended in _GLPK_ENDINGS.items()
        if re.search(words, line)
    ]
    # An optimal LP may be only the root of a search that then failed.
    if verdicts and (verdicts[-1] is not Ended.OPTIMAL or answer.has_point):
        answer = replace(answer, ended=verdicts[-1])
    if answer.ended is Ended.OPTIMAL and "GAP TOLERANCE REACHED" not in log:
        return replace(answer, bound=value)
    bounds = re.findall(rf"^\+ *\d+: .* >= +{_NUMBER}", log, re.M)
    return replace(answer, bound=float(bounds[-1]) if bounds else -math.inf)


READERS = {"cbc": read_cbc, "glpk": read_glpk}
