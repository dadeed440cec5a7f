"""The tuned constants that the search and the bound share.

They were set on the benchmark instances and on generated ones. Work is in the units of
`solvers.programs.work`. Merits and gaps are on the scale of a degree, from 0 to 1.
"""

from __future__ import annotations

import math

# --- Routes

SMALL_MODEL = 2000  # nonzeros; up to this size, a row for each scenario is cheap
MEDIUM_MODEL = 20_000  # up to this size, an LP with those rows takes a split second
DENSE_MODEL = 0.2  # density from which added rows are no denser than the model's
MANY_SCENARIOS = 20  # with more undecided scenarios, branch and bound is too slow
BATCHED = 200  # scenarios per criterion, above which they are toggled in batches

# --- Work


def unit_of_work(entries: int, scenarios: int) -> float:
    """Return the work that a search of effort 1 may do.

    It is about a second for the paper's largest problem, which has 40,000 nonzeros and
    50 scenarios. For larger problems it grows almost as fast as the cost of a
    subproblem, so that a similar number of subproblems can be solved.
    """
    size = max(0.5, math.sqrt(entries / 40_000)) * max(1.0, entries / 50_000) ** 0.25
    return 9e5 * size * max(1.0, math.sqrt(scenarios / 50))


PROOF_UNITS = 2  # the bound gets more than the search, since a proof saves the restarts
INTEGER_UNITS = 7  # the same if the relaxation is a MILP, which costs many LPs
PLAIN_SOLVES = 15  # the bound may cost this many solves of the user's model
PLAIN_MILP = 60e6  # work limit for one solve of the user's MILP: about a minute
SCIP_NODES = 20_000  # node limit for a MINLP, unless certify=True
FEW_SIGNS = 8  # with more sign binaries in a nonlinear model, SCIP needs minutes

# --- Differences of merit

WIDE_GAP = 0.1  # degrees this far apart are distinct; such a gap rarely closes
PROMISING = 0.01  # the search spends little on plans this far below the incumbent
LOOSE_GAP = 1e-3  # a user who allows more than this wants an answer soon
ROUGH = 1e-4  # optima are compared at this precision, and converged at the end
SAME = 1e-7  # merits that differ by less are equal
CONVERGED = 1e-11  # the least gain that an LP can resolve
SPARE = 1e-7  # safety margin above a level at which a score jumps

# --- Local search

MOST_STEPS, ROUGH_STEPS = 150, 12  # step limits: to converge, and to compare optima
TOGGLES = 10  # scenarios that are toggled from a promising optimum
LEAST_PRICE = 0.05  # so that scenarios of a non-binding objective are toggled too

# --- Branch and bound

# A scenario's big-M rows are tight enough if its outcome cannot be worse than `worst`
# by more than this many widths of the goal.
SHALLOW = 0.75
FEW_FUNCTIONS = 12  # cutting planes converge too slowly in more dimensions
DINKELBACH_STEPS = 6  # that method for a ratio converges superlinearly
# Bound tightening goes on while each round reduces the gap to this share or less.
PAYS = 0.7
LONG_PROOF = 3e6  # work; an analysis repeats a shorter proof for each of its cases
