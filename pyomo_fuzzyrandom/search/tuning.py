"""The tuned numbers that Step 3's stages share, each with its reason.

They were set on the benchmark's instances and on generated ones. Work is in the units of
`solvers.work`; levels, merits and gaps run from 0 to 1.
"""

from __future__ import annotations

import math

# --- Routes

SMALL_MODEL = 2000  # entries, up to which a row for each scenario costs nothing
DENSE_MODEL = 0.2  # share of the matrix, from which such rows are like the model's own
MANY_SCENARIOS = 20  # with more that could be given up, branch and bound cannot finish
BATCHED = 200  # scenarios an objective, from which one alone makes no difference

# --- Work


def allowance(entries: int, scenarios: int) -> float:
    """Return the work that a search of effort 1 may do.

    It is about a second for the paper's largest problem, with its 40,000 entries and 50
    scenarios. Beyond that it grows nearly as a subproblem's cost does, so that about as
    many can be solved.
    """
    size = max(0.5, math.sqrt(entries / 40_000)) * max(1.0, entries / 50_000) ** 0.25
    return 9e5 * size * max(1.0, math.sqrt(scenarios / 50))


PROOF_FACTOR = 2  # of the search's allowance: a proof also makes the restarts needless
INTEGER_FACTOR = 7  # the same where the relaxation is a MILP, which costs many LPs
PLAIN_SOLVES = 15  # a proof is worth this many solves of the user's own model
PLAIN_MILP = 60e6  # the most work for the user's own MILP with another cost: a minute
SCIP_NODES = 20_000  # for integers with nonlinear rows, unless a proof is asked for
FEW_SIGNS = 8  # with more signs to choose beside nonlinear rows, SCIP needs minutes

# --- Differences of merit

WIDE_GAP = 0.1  # degrees this far apart are unlike, and a gap this wide will not close
PROMISING = 0.01  # a plan further than this below the best gets little attention
ROUGH = 1e-4  # optima are compared at this precision, and converged at the end
SAME = 1e-7  # merits that differ by less are equal
CONVERGED = 1e-11  # the least gain that an LP can resolve
SPARE = 1e-7  # above a level where a score jumps: more than rounding, and costs nothing

# --- Local search

MOST_STEPS, ROUGH_STEPS = 150, 12  # to converge, and to compare optima
TOGGLES = 10  # scenarios that are tried on their other side, from a promising optimum
LEAST_PRICE = 0.05  # so that the scenarios of an objective with slack get their turn

# --- Branch and bound

SHALLOW = 0.75  # goal widths below `worst`, down to which a scenario's rows stay tight
FEW_FUNCTIONS = 12  # cuts close the gap in so many dimensions; in 20, 100 did not
PAYS = 0.7  # another round of tightening follows one that left this share of the gap
