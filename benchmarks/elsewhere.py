"""Measurements on the user's own solver, on MPI ranks and on a cluster."""

from __future__ import annotations

import json
import subprocess
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.by_scenario import aircond_scenario, extensive_form, server_scenario
from benchmarks.instances import two_stage_depots
from benchmarks.timing import Rows, figures, in_new_process, peak_megabytes, timed
from models import farmer, heat_and_power

# For each solver, the interface that solves the crisp model.
_SOLVERS = {
    "highs": "highs",
    "appsi_highs": "appsi_highs",
    "gurobi": "gurobi_direct",
    "cplex": "cplex_direct",
    "xpress": "xpress_direct",
    "scip": "scip_direct",
    "cbc": "cbc",
    "glpk": "glpk",
}


def solvers(settings: Namespace) -> Rows:
    """Solve models that the size-limited editions take, with each solver that is installed."""
    makers = {
        "energy LP": partial(heat_and_power.build_model, 96),
        "depots MILP": partial(two_stage_depots, 8, 10, 5),
    }
    for name, interface in _SOLVERS.items():
        if not pyo.SolverFactory(interface).available(exception_flag=False):
            continue
        for title, make in makers.items():
            m = make()
            m.cost.goal = (
                fr.Goal(worst=2500, best=900) if "depots" in title else m.cost.goal
            )
            solve = partial(
                fr.solve, m, measure="necessity", objectives=["cost"], solver=name
            )
            seconds, result = timed(partial(solve, load_solutions=False))
            for fuzzy in list(m.component_objects(fr.FuzzyRandomObjective)):
                m.del_component(fuzzy)
            next(m.component_objects(pyo.Objective)).activate()
            plain = timed(partial(_solve_afresh, interface, m), 3)[0]
            row = {"solver": name, "model": title} | figures(result, seconds)
            yield row | {"plain solves": seconds / plain}


def _solve_afresh(interface: str, model: Any) -> None:
    pyo.SolverFactory(interface).solve(model)


def ranks(settings: Namespace) -> Rows:
    """Solve the farmer of 100 scenarios by `solve`, and by scenario on one rank and on two."""
    count, mpiexec = 100, Path(sys.executable).with_name("mpiexec")
    yield {"method": "solve"} | in_new_process(_farmer_at_once, count)
    for size in (1, 2):
        script = [sys.executable, "-m", "benchmarks.by_scenario", str(count)]
        run = subprocess.run(
            [mpiexec, "-n", str(size), *script],
            capture_output=True,
            text=True,
            check=True,
        )
        rows = [json.loads(line) for line in run.stdout.splitlines() if line[:1] == "{"]
        yield {"method": f"{size} ranks"} | max(rows, key=lambda row: row["peak MB"])


def _farmer_at_once(count: int) -> dict[str, Any]:
    m = farmer.build_model(farmer.random_years(count))
    seconds, result = timed(partial(fr.solve, m, measure="necessity"))
    return figures(result, seconds) | {"peak MB": peak_megabytes()}


def hedging(settings: Namespace) -> Rows:
    """Solve an integer and a multi-stage model by scenario, beside their extensive forms."""
    cases = {
        "server location": (partial(server_scenario, sites=8), list(range(10))),
        "aircond": (
            partial(aircond_scenario, branches=[3, 3]),
            [f"scen{k}" for k in range(9)],
        ),
    }
    for name, (creator, names) in cases.items():
        solve = partial(fr.solve_by_scenario, creator, names, measure="necessity")
        seconds, result = timed(solve)
        whole = extensive_form(creator, names)
        at_once, exact = timed(partial(fr.solve, whole, measure="necessity"))
        row = {"model": name} | figures(result, seconds)
        yield row | {
            "short of solve": exact.value - result.value,
            "solve seconds": at_once,
        }
