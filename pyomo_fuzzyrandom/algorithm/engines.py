"""Choose the solvers that can honour a model's constraints."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, listing
from pyomo_fuzzyrandom.reading.constraints import Constraints
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.highs.options import check_options
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver, choose, installed_ipopt
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns


def engine_for(constraints: Constraints, options: Options, clock: Clock) -> Engine:
    """Return the engine for the user's ``solver=`` and ``solver_options=``."""
    region, nonlinear = constraints.region, constraints.nonlinear
    chosen = [
        (s.positive, s.negative, s.binary) for s in constraints.splits if s.needs_binary
    ]
    signs = SignColumns(*np.transpose(chosen)) if chosen else None
    if nonlinear is None:
        highs = options.solver != "auto" and not choose(options.solver, {})
        highs_options = dict(options.solver_options) if highs else {}
        check_options(highs_options)
        return Engine(region, clock, highs_options, signs=signs)
    names = listing(dict.fromkeys(row.name for row in nonlinear.rows))
    if options.solver == "highs":
        raise FuzzyRandomError(
            f"HiGHS cannot honour the nonlinear {names}: use solver='auto'."
        )
    if region.integer.sum() > len(chosen):
        solver: LocalSolver | MixedSolver | None = _mixed(options, names)
    else:
        wanted = "ipopt" if options.solver == "auto" else options.solver
        solver = choose(wanted, options.solver_options)
    return Engine(region, clock, {}, nonlinear, solver, signs=signs)


def scip_nodes(engine: Engine, options: Options) -> int:
    """Return how many nodes SCIP gets for the whole block: 0 for none, -1 for no limit."""
    if options.certify:
        return -1
    if engine.runs_on_scip:
        return math.ceil(options.effort * tuning.SCIP_NODES)
    if (
        engine.signs
        and engine.nonlinear
        and options.solver == "auto"
        and scip.is_installed()
    ):
        few = len(engine.signs.binary) <= tuning.FEW_SIGNS
        return math.ceil(options.effort * tuning.SCIP_NODES / 20) if few else 0
    return 0


def _mixed(options: Options, names: str) -> MixedSolver:
    own: LocalSolver | None = None
    if options.solver != "auto":
        own = choose(options.solver, options.solver_options)
    if own and not own.is_ipopt:
        return MixedSolver(own, installed_ipopt({}))
    if not scip.is_installed():
        raise FuzzyRandomError(
            f"The model has integer variables and the nonlinear {names}, which needs SCIP: "
            f"{install_command('global')}. Or pass a MINLP solver of your own as solver=."
        )
    return MixedSolver(None, own or installed_ipopt(options.solver_options))
