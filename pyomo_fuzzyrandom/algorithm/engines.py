"""Choose the solvers that can handle a model's constraints."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common import Executable

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import FuzzyRandomError, install_command, listing, require
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.adapter.families import ONLY_LINEAR, family
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.external.choice import (
    ExternalSolver,
    external_solver,
)
from pyomo_fuzzyrandom.solvers.highs.options import check_options
from pyomo_fuzzyrandom.solvers.nlp import scip
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver, choose, installed_ipopt
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns


def linear_solver(constraints: Constraints, options: Options) -> ExternalSolver | None:
    """Return the user's LP or MILP solver, if there is one and the model is linear."""
    if constraints.nonlinear:
        return None
    return external_solver(options.solver, options.solver_options, options.tee)


def block_solver(options: Options) -> LocalSolver | None:
    """Return the NLP solver that refines the incumbent at the end, if there is one."""
    if family(options.solver) and _exists(options.solver):
        return None  # an LP or MILP solver needs no NLP solver after it
    return choose(options.solver, options.solver_options)


def _exists(solver: Any) -> bool:
    if isinstance(solver, str):
        return solver in pyo.SolverFactory or solver == "highs"
    return callable(getattr(solver, "solve", None))


def engine_for(
    constraints: Constraints,
    options: Options,
    clock: Clock,
    external: ExternalSolver | None,
) -> Engine:
    """Return the engine for the user's ``solver=`` and ``solver_options=``."""
    region, nonlinear = constraints.region, constraints.nonlinear
    chosen = [
        (s.positive, s.negative, s.binary) for s in constraints.splits if s.needs_binary
    ]
    signs = SignColumns(*np.transpose(chosen)) if chosen else None
    if external:
        external = replace(external, is_for_milp=bool(region.integer.any()))
        return Engine(region, clock, signs=signs, external=external)
    if nonlinear is None:
        highs_options = (
            dict(options.solver_options) if options.solver == "highs" else {}
        )
        check_options(highs_options)
        return Engine(region, clock, highs_options, signs=signs)
    names = listing(dict.fromkeys(row.name for row in nonlinear.rows))
    if (kind := family(options.solver)) in ONLY_LINEAR:
        title = "HiGHS" if kind == "highs" else str(kind).upper()
        raise FuzzyRandomError(
            f"{title} cannot honour the nonlinear constraints or terms {names}. "
            "Use solver='auto'."
        )
    solver: LocalSolver | MixedSolver | None
    if options.solver == "scip" and not Executable("scip").available():
        solver = _scip_in_process(options, has_integers=bool(region.integer.any()))
    elif region.integer.sum() > len(chosen):
        solver = _mixed(options, names)
    else:
        wanted = "ipopt" if options.solver == "auto" else options.solver
        solver = choose(wanted, options.solver_options)
    return Engine(region, clock, {}, nonlinear, solver, signs=signs)


def on_scip(engine: Engine) -> Engine:
    """Return the engine of a nonlinear model with SCIP alone as its solver, for a proof."""
    require(
        "pyscipopt", extra="global", purpose="Proving the optimum of a nonlinear model"
    )
    options = (
        engine.solver.scip_options if isinstance(engine.solver, MixedSolver) else {}
    )
    return replace(engine, solver=MixedSolver(None, None, options))


def with_integers(engine: Engine) -> Engine:
    """Return the engine with a solver for the binaries that its region has gained."""
    if not isinstance(engine.solver, LocalSolver):
        return engine
    if not engine.solver.is_ipopt:
        return replace(engine, solver=MixedSolver(engine.solver, installed_ipopt({})))
    require(
        "pyscipopt", extra="global", purpose="Fractile or Chance in a nonlinear model"
    )
    return replace(engine, solver=MixedSolver(None, engine.solver))


def scip_nodes(engine: Engine, options: Options) -> int:
    """Return SCIP's node limit for the global solve: 0 to skip it, -1 for no limit."""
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


def _scip_in_process(options: Options, *, has_integers: bool) -> MixedSolver:
    require("pyscipopt", extra="global", purpose="solver='scip'")
    scip.check_options(options.solver_options)
    polisher = installed_ipopt({}) if has_integers else None
    return MixedSolver(None, polisher, options.solver_options)


def _mixed(options: Options, names: str) -> MixedSolver:
    own: LocalSolver | None = None
    if options.solver != "auto":
        own = choose(options.solver, options.solver_options)
    if own and not own.is_ipopt:
        return MixedSolver(own, installed_ipopt({}))
    if not scip.is_installed():
        raise FuzzyRandomError(
            f"The model has integer variables and the nonlinear constraints or terms {names}, "
            f"so it needs SCIP: {install_command('global')}. Or pass a MINLP solver of your "
            "own as solver=."
        )
    return MixedSolver(None, own or installed_ipopt(options.solver_options))


def check_solver(options: Options) -> None:
    """Refuse an unknown solver or its bad options, in a call that may never run it."""
    if options.solver == "auto" and not options.solver_options:
        return
    if (solver := block_solver(options)) and options.solver_options:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, 1), initialize=0.5)
        model.cost = pyo.Objective(expr=model.x**2)
        solver.solve(model, Clock(), warm=False)
