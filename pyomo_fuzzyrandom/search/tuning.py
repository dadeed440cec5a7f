"""The search's tuned numbers, each with its reason.

They were set on the benchmark's instances and on generated ones, for the best value in
about a second. Work is in the units of `solvers.work`; levels and merits run from 0 to 1.
"""

from __future__ import annotations

import math

# --- How much work a task gets


def allowance(entries: int, scenarios: int) -> float:
    """Return the work that a search of effort 1 may do.

    It is about a second for the paper's largest problem, with its 40,000 entries and 50
    scenarios. Beyond that it grows nearly as a subproblem's cost does, so that about as
    many can be solved.
    """
    size = max(0.5, math.sqrt(entries / 40_000)) * max(1.0, entries / 50_000) ** 0.25
    return 9e5 * size * max(1.0, math.sqrt(scenarios / 50))


NONLINEAR_FACTOR = 4  # an NLP costs more than its count says, but there must be enough
OPENING_SHARE = 1 / 4  # for the descents from the starts, before any restart
OPENING_DESCENTS = 4  # however dear a subproblem is, the opening needs a few of them
RETRY_SHARE = 1 / 4  # for a second look around the plan after the Pareto pass
PARETO_SHARE = 1 / 10  # that pass starts at a good plan, and usually ends there
LINES_PER_EFFORT, MOST_LINES = 2, 16  # independent lines miss less than one long one

# --- Floors

PENALTY = 100.0  # for a unit of deficit: above the usual price of a floor
STRICT_PENALTY = 1e5  # once the floors are known to be within reach

# --- Ascent

POOR_STEP, GOOD_STEP = 0.25, 0.75  # shares of the promised gain, as is usual
SHRINK, GROW = 1 / 3, 2  # of the trust region after those
SMALLEST_RADIUS = 1e-9  # the LP's tolerance
CONVERGED_LP, CONVERGED_NLP = 1e-11, 1e-8  # gains that the solvers can still resolve
CONVERGED_STAGED = 1e-7  # each step is a whole extensive form, and kinks are countless
CONVERGED_PLANES = 1e-6  # with many scenarios, planes gain each further digit slowly
REST_REWARD = 1e-4  # well above the dual tolerance, and too small to move the optimum
MOST_STEPS, ROUGH_STEPS = 150, 12  # to converge, and to compare optima
CORRECTIONS = 3  # short steps back to a curved floor; more never helped
# A degree's lower bound keeps the basis dual feasible when the kept set changes, which
# saves a quarter of the time. It is dropped if it ever binds.
DEPTH = 50.0

# --- Attitudes

PLANES = 16  # above a curved score; the oldest makes way
PLANE_ROUNDS = 8  # LPs in which a node's planes are improved before it is split
SPARE = 1e-7  # above a level where a score jumps: more than rounding, and costs nothing
SOFT_WIDTHS = [0.2 * 0.75**i for i in range(16)]  # in degrees, and in probability

# --- Kept sets

ELITE = 8  # how many of the best optima breed
PROMISING = 0.01  # a plan further than this below the best gets little attention
TOGGLES, FEW_TOGGLES = 10, 3  # tried from a promising optimum, and from another
TOGGLE_LOSS = 0.002  # a toggle whose LP loses more than this seldom climbs back
LEAST_PRICE = 0.05  # so that the scenarios of an objective with slack get their turn
ROUGH = 1e-4  # optima are compared at this precision, and converged at the end
SAME = 1e-7  # merits that differ by less are equal
TWINS = 0.15  # optima of one kept set whose degrees differ by less are one
FINALISTS, FINALIST_LOSS = 3, 1e-3  # rough optima that converging could put first
BATCHED = 200  # scenarios an objective, from which one alone makes no difference
BATCH_LEVELS = -0.05, 0.05, -0.25, 0.25  # unclipped degrees at which batches are cut
FAR_FROM_GIVEN_UP = 0.1  # with many scenarios all above this, no restart ever paid
STAGED_RESTARTS = 1  # times the opening's work: random sets of thousands are all alike


def dry_spell(scenarios: int, optima: int) -> float:
    """Return how many restarts in vain end a search: more, the more optima turn up."""
    return 4 + min(scenarios, 50) / 2 + 4 * optima


# Shares of the restarts; the rest shake one good plan.
RANDOM_RESTARTS, CROSSED_RESTARTS = 0.3, 0.25
MORE_GIVEN_UP = -0.05, 0.25  # a random set mostly gives up more than a good one
ANY_SHARE = 0.05, 0.95  # but narrow goals can be met in few scenarios at once
MOST_RARITY = 1.6  # unlikely scenarios are given up more readily, up to this factor
CROSS_NOISE, SHAKE_NOISE = 0.2, (0.3, 1.1)  # in degrees


def any_share_chance(scenarios: int) -> float:
    """Return how often a random set gives up any share: often, if there are few sets."""
    return max(0.1, 8 / scenarios)


# --- Integers

PLAIN_MILP = 60e6  # the most work for the user's own MILP with another cost: a minute
INTEGER_FACTOR = 7  # a MILP costs as much as many LPs
PLAIN_SOLVES = 15  # a proof is worth this many solves of the user's own model
DENSE_ROWS_FACTOR = 2  # by which a MILP with tangent rows is dearer than a plain one
FIRST_WALK, LATER_WALKS = 400, 12  # steps
MOST_MOVABLE = 24  # variables in a neighbourhood, whose size is their square
STEPS_PER_LEG, SHAKES = 12, 4  # a leg starts with random steps

# --- Proofs

PROOF_FACTOR = 2  # of the search's allowance: a proof also makes the restarts needless
GLANCE_SHARE = 1 / 7  # for a bound where a proof is hopeless: under a tenth of the time
WARM_SHARE = 1 / 4  # of the first LP's work, for each later one from its basis
MANY_SCENARIOS = 20  # with more undecided ones, the tree is too large to finish,
HOPELESS_GAP = 0.1  # unless the root is this near already
SHALLOW = 0.75  # goal widths below `worst`, down to which a scenario's rows stay tight
CLOSING, DOUBLINGS = 0.5, 3  # a stretch that halves the gap earns another, so often
FEW_SCENARIOS = 6  # their kept sets can simply be gone through
FEW_FUNCTIONS = 12  # cuts close the gap in so many dimensions; in 20, 100 did not
LARGE_LP = 5000  # entries, from which dense rows cost more than changing the cost
# Another round follows one that left this share of the gap, or of the ranges.
PAYS, NARROWER = 0.7, 0.9
HARMLESS = (
    0.5  # share of the wanted gap that the scenarios left out of a round may cause
)
TIGHTENED = 3  # scenarios in a round below the root
THINNEST = 0.2  # share of a range that a split leaves at least
SLACK_WEIGHT = 0.01  # of errors in an objective that does not hold the level back
LEVEL_MILPS = 20e6  # for a proof at fixed levels: a third of a minute
LEVEL_REACH = 0.02  # how much higher a level such a MILP looks: more weakens its rows
LEVEL_GAP = 0.5  # share of the reach at which it stops, since a climb does the rest
PARETO_PROOF_SHARE, PARETO_GAP = 1 / 4, 1e-6  # for the Pareto pass over integers
SCIP_NODES = 20_000  # for integers with nonlinear rows, unless a proof is asked for
FEW_SIGNS, SCIP_SIGN_NODES = 8, 1000  # with more signs to choose, SCIP needs minutes
