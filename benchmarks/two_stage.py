"""Two-stage models beside their plain extensive forms: the farmer, depots and classics."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

import pyomo_fuzzyrandom as fr
from benchmarks.instances import two_stage_depots
from benchmarks.timing import Rows, figures, in_new_process, peak_megabytes, timed
from models import farmer

Maker = Callable[[], Any]  # returns a model with an inactive ordinary objective `plain`

_WIDE, _NARROW = (40_000, 160_000), (90_000, 110_000)
# Standard test problems, as the repository USC3DLAB/SD keeps them. The number of
# scenarios to draw, and the goal's worst and best, are invented.
_CLASSICS = {
    "lands3": (200, 328.776897, 141.046783),
    "pgp2": (200, 569.346373, 345.107127),
    "retail": (200, 337.929229, -26.8835443),
    "baa99-20": (100, -175917.878, -478539.226),
    "20term": (50, 275830.084, 229797.262),
    "ssn": (50, 15.9934021, -11.4273471),
}


def stages(settings: Namespace) -> Rows:
    """Solve the farmer, the depots and the problems of --classics, each in a new process."""
    cases: dict[str, tuple[Maker, dict[str, Any]]] = {
        f"farmer, {count}, {name} goal": (partial(_farmer, count, goal), {})
        for count in (200, 2000)
        for name, goal in [("wide", _WIDE), ("narrow", _NARROW)]
    }
    cases["farmer, 20000, wide goal"] = partial(_farmer, 20_000, _WIDE), {}
    cases["depots"] = two_stage_depots, {}
    cases["depots, gap=0.01"] = two_stage_depots, {"gap": 0.01}
    cases |= {
        path.stem: (partial(classic, path), {}) for path in classic_files(settings)
    }
    for name, (make, options) in cases.items():
        yield {"model": name} | in_new_process(_beside_plain, make, options)


def variations(settings: Namespace) -> Rows:
    """Vary what the part `stages` holds fixed, on each problem of --classics."""
    for path in classic_files(settings):
        make = partial(classic, path)
        cases: dict[str, tuple[Maker, dict[str, Any]]] = {
            "possibility": (make, {"measure": "possibility"}),
            "CVaR": (make, {"risk": fr.CVaR(share=0.6)}),
            "two objectives": (partial(make, objectives=2), {}),
            "vague first stage": (partial(make, vague_first=True), {}),
        }
        # The plain solves of the others are long.
        if path.stem in ("lands3", "pgp2", "retail"):
            cases["integer first stage"] = partial(make, integer=True), {}
            cases["ten times the scenarios"] = partial(make, times=10), {}
        for name, case in cases.items():
            yield {"model": path.stem, "variation": name} | _beside_plain(*case)


def classic_files(settings: Namespace) -> list[Path]:
    """Return the classic problems that the folder --classics holds."""
    paths = [settings.classics / f"{n}.npz" for n in _CLASSICS if settings.classics]
    return [path for path in paths if path.exists()]


def _beside_plain(make: Maker, options: dict[str, Any]) -> dict[str, Any]:
    m = make()
    seconds, result = timed(partial(fr.solve, m, **{"measure": "necessity"} | options))
    row = figures(result, seconds) | {"peak MB": peak_megabytes()}
    for name in result.objectives:
        m.del_component(name)
    m.plain.activate()
    gap = {"mip_rel_gap": options["gap"]} if "gap" in options else {}
    plain, _ = timed(partial(pyo.SolverFactory("highs").solve, m, options=gap))
    return row | {"plain seconds": plain, "plain solves": seconds / plain}


def _farmer(count: int, goal: tuple[float, float]) -> pyo.ConcreteModel:
    m = farmer.build_model(farmer.random_years(count), goal=goal)
    income = sum(farmer.TRADES[trade][1] * x for (_, trade), x in m.trade.items())
    m.plain = pyo.Objective(expr=m.sowing - income / count)
    m.plain.deactivate()
    return m


def classic(
    path: Path,
    times: int = 1,
    objectives: int = 1,
    vague_first: bool = False,
    integer: bool = False,
) -> pyo.ConcreteModel:
    """Return a sample of a classic problem, whose later costs are vague by 5 to 20%."""
    count, worst, best = _CLASSICS[path.stem]
    data = dict(np.load(path))
    years = fr.Scenarios([1 / (count * times)] * count * times)
    m = _extensive_form(data, len(years), pyo.Integers if integer else pyo.Reals)
    now, later = np.split(data["cost"], [len(m.x)])
    paid = np.flatnonzero(later).tolist()
    today = pyo.quicksum(cost * m.x[j] for j, cost in enumerate(now.tolist()) if cost)
    totals = (float(later[j]) * m.y[k, j] for k in years for j in paid)
    m.plain = pyo.Objective(expr=today + pyo.quicksum(totals) / len(years))
    m.plain.deactivate()
    if vague_first:
        spreads = 0.1 * np.abs(now)
        today = fr.FuzzyRandom(index=m.x, center=now, left=spreads, right=spreads) @ m.x

    def objective(costs: Any, shift: float) -> Any:
        spreads = np.abs(costs) * np.random.default_rng(1).uniform(0.05, 0.2, len(paid))
        price = fr.FuzzyRandom(index=paid, center=costs, left=spreads, right=spreads)
        recourse = fr.per_scenario(years, lambda k: price @ [m.y[k, j] for j in paid])
        goal = fr.Goal(worst=worst + shift, best=best + shift)
        return fr.FuzzyRandomObjective(expr=today + recourse, goal=goal)

    m.cost = objective(later[paid], 0.0)
    if objectives == 2:
        factors = np.random.default_rng(2).uniform(0.5, 1.5, len(paid))
        m.other = objective(later[paid] * factors, 0.05 * (best - worst))
    return m


def _extensive_form(data: dict[str, Any], count: int, domain: Any) -> pyo.ConcreteModel:
    """Return the constraints for ``count`` draws of the random right-hand sides."""
    first, rng = int(data["first_columns"]), np.random.default_rng(0)
    sides = np.tile([data["row_lower"], data["row_upper"]], (count, 1, 1))
    for row in np.unique(data["random_row"]):
        own = data["random_row"] == row
        odds = data["random_probability"][own]
        drawn = rng.choice(data["random_value"][own], count, p=odds / odds.sum())
        sides[:, np.isfinite(sides[0, :, row]), row] = drawn[:, None]
    bounds = np.column_stack([data["lower"], data["upper"]]).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(first), within=domain, bounds=lambda _, j: tuple(bounds[j]))
    m.y = pyo.Var(
        range(count),
        range(len(bounds) - first),
        bounds=lambda _, k, j: tuple(bounds[first + j]),
    )
    m.rows = pyo.ConstraintList()
    rows = sparse.coo_array((data["entry"], (data["row"], data["column"]))).tolil()
    for i, (columns, entries) in enumerate(zip(rows.rows, rows.data, strict=True)):
        for k in range(1 if i < data["first_rows"] else count) if columns else ():
            variables = (m.x[j] if j < first else m.y[k, j - first] for j in columns)
            body = pyo.quicksum(a * v for a, v in zip(entries, variables, strict=True))
            m.rows.add((sides[k, 0, i], body, sides[k, 1, i]))
    return m
