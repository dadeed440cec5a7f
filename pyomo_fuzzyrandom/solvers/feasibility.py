"""Find a first feasible plan, or evidence that there is none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, scaled_columns
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.highs.calls import (
    Ended,
    failure,
    incumbent,
    load,
    new_highs,
    run,
)
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.nlp.program import NonlinearProgram
from pyomo_fuzzyrandom.solvers.programs.branching import CAP
from pyomo_fuzzyrandom.solvers.programs.program import Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

_RANDOM_STARTS = 8
_MARGIN = 0.25  # how far inside its limits a start should lie, in the region's units


def linear_plan(engine: Engine) -> Solution:
    """Return a plan that satisfies the linear constraints and integrality.

    The status "infeasible" rests on crossed bounds, on a verified Farkas certificate,
    or else on a second solve without scaling.
    """
    region = engine.region
    if (region.lower > region.upper).any():
        return Solution("infeasible")
    program = engine.linear_program()
    solution = program.maximize()
    if solution.x is not None or (solution.status == "limit" and not region.wide.any()):
        return solution
    if not region.integer.any() and program.proved_bound(solution) == -np.inf:
        return solution
    if region.indicators:  # as written, they would leak
        return solution
    if not engine.external:
        return _as_written(region, engine.clock)
    if solution.status != "infeasible":
        return solution
    as_written = replace(region, scale=np.ones(region.size))
    return replace(engine, region=as_written).linear_program().maximize()


def is_empty(region: Region, clock: Clock) -> bool:
    """Return whether there is evidence that a region has no point."""
    return linear_plan(Engine(region, clock)).status == "infeasible"


def nonlinear_plan(engine: Engine, given: Array) -> Solution:
    """Return a plan that satisfies all the constraints, trying several starts.

    ``given`` holds the user's initial values, with NaN for a missing one. The status
    "infeasible" means that no start led to a plan, and that the solver reported local
    infeasibility for at least one.
    """
    capped = engine.region.with_big_m_rows(cap=CAP)
    program, outcomes = replace(engine, region=capped).program(), []
    assert isinstance(program, NonlinearProgram)
    for start in _starts(engine, given):
        solution = program.nearest(start)
        if solution.x is not None and engine.admits(solution.x):
            return solution
        if engine.admits(start):
            return Solution("optimal", start)
        outcomes.append(solution)
    if any(solution.status == "infeasible" for solution in outcomes):
        return Solution("infeasible")
    return Solution("failed", message=outcomes[0].message or "its point is infeasible")


def _as_written(region: Region, clock: Clock) -> Solution:
    """Solve the feasibility problem with HiGHS, without scaling."""
    highs, no_cost = new_highs({}), np.zeros(region.size)
    load(highs, region.matrix, no_cost, region.bounds, region.sides, region.integer)
    ended = run(highs, clock)
    if ended == Ended.kTimeLimit:
        raise OutOfTimeError
    if (values := incumbent(highs)) is not None:
        x = region.tidy(values)
        if (region.row_violations(x) <= 1e-6).all():
            return Solution("optimal", x)
        return Solution("infeasible")  # its absolute tolerance hid the conflict
    if ended in (Ended.kInfeasible, Ended.kUnboundedOrInfeasible):
        return Solution("infeasible")
    return Solution("failed", message=failure(highs))


def _starts(engine: Engine, given: Array) -> Iterator[Array]:
    """Yield the user's values, an interior point of the linear rows, and random ones."""
    region, missing = engine.region, np.isnan(given)
    if not missing.any():
        yield region.tidy(given)
    inside = _interior_point(region, engine.clock)
    if missing.any() and not missing.all():
        yield region.tidy(np.where(missing, inside, given))
    yield inside
    rng, program = np.random.default_rng(0), LinearProgram(region, engine.clock)
    for attempt in range(_RANDOM_STARTS):
        radius = 2.0**attempt * region.units
        program.confine(inside - radius, inside + radius)
        program.set_objective(
            Affine.linear(rng.normal(size=(1, region.size)) / region.units)
        )
        if (corner := program.maximize().x) is not None:
            yield inside + rng.uniform(0.5, 1.0) * (corner - inside)


def _interior_point(region: Region, clock: Clock) -> Array:
    """Return a point away from every bound and inequality that allows it.

    Each inequality has its own margin, because some can only hold with equality. The
    smallest margin is rewarded too, so that no margin is sacrificed for the others.
    """
    rows = sparse.vstack([region.scaled_matrix, sparse.eye_array(region.size)], "csr")
    values = Affine.linear(scaled_columns(rows, 1 / region.units))
    lower, upper = np.hstack([region.scaled_sides, region.bounds / region.units])
    floors, caps = (np.isfinite(end) & (lower < upper) for end in (lower, upper))
    room = Affine.stack([values[floors] - lower[floors], -values[caps] + upper[caps]])
    program = LinearProgram(region, clock)
    margin = program.variables("margin", len(room), lower=0, upper=_MARGIN)
    least = program.variables("least margin", lower=0, upper=_MARGIN)
    program.set_rows("room", margin + least <= room)
    program.set_objective(margin.sum() + 2.0 * len(room) * least)
    x = program.maximize().x
    return region.tidy(np.zeros(region.size) if x is None else x)
