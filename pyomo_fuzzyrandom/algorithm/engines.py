"""Choose the solvers that can honour a model's constraints."""

from __future__ import annotations

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, listing
from pyomo_fuzzyrandom.reading.constraints import Constraints
from pyomo_fuzzyrandom.solvers import scip
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.highs.options import check_options
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver, choose, installed_ipopt
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver


def engine_for(constraints: Constraints, options: Options, clock: Clock) -> Engine:
    """Return the engine for the user's ``solver=`` and ``solver_options=``."""
    region, nonlinear = constraints.region, constraints.nonlinear
    if nonlinear is None:
        highs = options.solver != "auto" and not choose(options.solver, {})
        highs_options = dict(options.solver_options) if highs else {}
        check_options(highs_options)
        return Engine(region, clock, highs_options)
    names = listing(dict.fromkeys(row.name for row in nonlinear.rows))
    if options.solver == "highs":
        raise FuzzyRandomError(
            f"HiGHS cannot honour the nonlinear {names}: use solver='auto'."
        )
    if region.integer.any():
        return Engine(region, clock, {}, nonlinear, _mixed(options, names))
    wanted = "ipopt" if options.solver == "auto" else options.solver
    return Engine(region, clock, {}, nonlinear, choose(wanted, options.solver_options))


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
