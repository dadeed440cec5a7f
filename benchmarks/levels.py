"""Plans at a level, beside the same LP or MILP as an ordinary Pyomo model."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.by_scenario import farmer_scenario, plain_hedging
from benchmarks.mps import MpsModel
from benchmarks.timing import Rows, figures, in_new_process, peak_megabytes, timed
from benchmarks.two_stage import Maker, classic, classic_files
from models import crop_planning, farmer, heat_and_power, supply_chain

_JUDGED = {"measure": "necessity", "level": 0.5, "objectives": ["cost"]}
_RISKS = {"expectation": None, "CVaR": fr.CVaR(share=0.4)}


def levels(settings: Namespace) -> Rows:
    """Optimise the cost of the energy model and those of --classics and --mps, with no goal."""
    for name, make in _makers(settings):
        for attitude, risk in _RISKS.items():
            row = in_new_process(_ours, make, risk)
            seconds, value, memory = in_new_process(_plain, make, risk)
            yield (
                {"model": name, "risk": attitude}
                | row
                | {
                    "off by": abs(row["value"] - value) / max(abs(value), 1),
                    "plain seconds": seconds,
                    "plain solves": row["seconds"] / seconds,
                    "times the memory": row["peak MB"] / memory,
                }
            )


def _makers(settings: Namespace) -> Iterator[tuple[str, Maker]]:
    for path in classic_files(settings):
        yield path.stem, partial(classic, path)
        yield f"{path.stem}, ten times", partial(classic, path, times=10)
    for path in settings.mps_files:
        for count in (5, 50):
            yield f"{path.stem}, {count} scenarios", partial(_public, path, count)
    energy = heat_and_power.build_model
    yield "energy, 730 hours, investment", partial(energy, 730, invest=True)
    yield "energy, 730 hours, 50 scenarios", partial(energy, 730, scenarios=50)
    yield "energy, 8,760 hours", partial(energy, 8760)


def _public(path: Path, scenarios: int) -> Any:
    return MpsModel(path).varied(scenarios, objectives=1)


def _ready(make: Maker) -> Any:
    """Return the model without its goal, once no import is left to be timed."""
    fr.solve(warm := crop_planning.build_model(), measure="expected value")
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(
        warm, measure="expected value"
    )
    pyo.SolverFactory("highs").solve(warm)
    m = make()
    m.cost.goal = None
    return m


def _ours(make: Maker, risk: Any) -> dict[str, Any]:
    seconds, result = timed(partial(fr.solve, _ready(make), risk=risk, **_JUDGED))
    return figures(result, seconds) | {"peak MB": peak_megabytes()}


def _plain(make: Maker, risk: Any) -> tuple[float, float, float]:
    """Time Pyomo's HiGHS on the textbook's rows, which are written beforehand."""
    m = _ready(make)
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(m, risk=risk, **_JUDGED)
    for fuzzy in list(m.component_objects(fr.FuzzyRandomObjective)):
        m.del_component(fuzzy)
    seconds, _ = timed(partial(pyo.SolverFactory("highs").solve, m))
    return seconds, pyo.value(m.maximin.objective), peak_megabytes()


def levels_by_scenario(settings: Namespace) -> Rows:
    """Solve the farmer by scenario at a level, beside mpi-sppy on the same LPs."""

    def creator(year: int, years: dict[int, Any]) -> Any:
        m = farmer_scenario(year, years)
        m.profit.goal = None
        return m

    for count in (10, 30):
        years = farmer.random_years(count)
        own = partial(creator, years=years)
        seconds, result = timed(
            partial(fr.solve_by_scenario, own, years, measure="necessity", level=0.5)
        )
        plain, profit = timed(partial(plain_hedging, years, 0.5))
        yield (
            {"scenarios": count}
            | figures(result, seconds)
            | {"mpi-sppy's profit": profit, "times mpi-sppy": seconds / plain}
        )


def network(settings: Namespace) -> Rows:
    """Solve the supply chain with given goals, beside Torabi and Hassini's MILP by hand."""
    for seed, gamma in itertools.product((0, 1, 2), (0.1, 0.5, 0.9)):
        m = supply_chain.build_model(seed=seed)
        for name, goal in fr.solve(m.clone(), **supply_chain.JUDGED).goals.items():
            m.component(name).goal = fr.Goal(worst=goal.worst, best=goal.best)
        plain, _ = timed(
            partial(pyo.SolverFactory("highs").solve, torabi_hassini(m.clone(), gamma))
        )
        crisp = m.clone()
        for objective in (crisp.cost, crisp.co2):
            objective.expr = fr.expected_value(objective.expr)
        wish = {"weights": supply_chain.WEIGHTS, "compensation": 1 - gamma}
        row: dict[str, Any] = {"seed": seed, "gamma": gamma, "plain seconds": plain}
        for way, model in {"expected value": m.clone(), "necessity": crisp}.items():
            seconds, result = timed(partial(fr.solve, model, measure=way, **wish))
            row |= {
                f"{way}: status": result.status,
                f"{way}: plain solves": seconds / plain,
            }
        if gamma == 0.9:
            seconds, _ = timed(
                partial(fr.pareto_front, m, **supply_chain.JUDGED, points=8)
            )
            row["a point of the front: plain solves"] = seconds / 8 / plain
        yield row


def torabi_hassini(m: Any, gamma: float) -> Any:
    """Replace the supply chain's objectives by an ordinary one, and return the model."""
    m.lowest, m.below, mean = pyo.Var(), pyo.ConstraintList(), 0.0
    for name, weight in supply_chain.WEIGHTS.items():
        goal, amount = m.component(name).goal, fr.expected_value(m.component(name).expr)
        satisfaction = (goal.worst - amount) / (goal.worst - goal.best)
        m.below.add(m.lowest <= satisfaction)
        mean += weight * satisfaction
        m.del_component(name)
    m.blend = pyo.Objective(
        expr=gamma * m.lowest + (1 - gamma) * mean, sense=pyo.maximize
    )
    return m
