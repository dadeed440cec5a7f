"""Measurements on models that people already have, in multiples of their plain solve."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.baselines import Baselines
from benchmarks.frameworks import solph_district
from benchmarks.mps import GOALS, MpsModel
from benchmarks.timing import Rows, figures, in_new_process, peak_megabytes, timed
from models import heat_and_power


def mps(settings: Namespace) -> Rows:
    """Solve each .mps file of --mps with shared spreads, beside HiGHS alone and SCIP."""
    for path in settings.mps_files:
        source = MpsModel(path)
        for goal, (measure, _) in GOALS.items():
            model = source.model(goal)
            row = {"model": path.stem, "goal": goal}
            row |= _in_plain_solves(model, source.seconds, measure=measure)
            if settings.scip_seconds:
                others = Baselines(model, measure, 0)
                seconds, value, bound = others.scip(settings.scip_seconds)
                row |= {
                    "SCIP value": value,
                    "SCIP gap": bound - value,
                    "SCIP seconds": seconds,
                }
            yield row


def varied(settings: Namespace) -> Rows:
    """Solve each .mps file of --mps with spreads that differ by scenario."""
    for path in settings.mps_files:
        source = MpsModel(path)
        for objectives, scenarios in itertools.product((1, 2), (5, 30)):
            model = source.varied(scenarios, objectives)
            row = {"model": path.stem, "scenarios": scenarios, "objectives": objectives}
            yield row | _in_plain_solves(model, source.seconds)


def energy(settings: Namespace) -> Rows:
    """Solve energy models, each in a new process for its peak memory."""
    own = heat_and_power.build_model
    makers = {
        "730 hours": partial(own, 730),
        "730 hours, investment": partial(own, 730, invest=True),
        "730 hours, 30 scenarios": partial(own, 730, scenarios=30),
        "8,760 hours": partial(own, 8760),
        "oemof.solph, 730 hours, investment": partial(solph_district, 730),
        "oemof.solph, 8,760 hours": partial(solph_district, 8760, invest=False),
    }
    for name, make in makers.items():
        plain, memory = in_new_process(_plain_solve, make)
        for objectives, gap in itertools.product((["cost"], None), (1e-4, 0.1)):
            row = {"model": name, "objectives": 1 if objectives else 2, "asked": gap}
            row |= in_new_process(_with_memory, make, plain, objectives, gap)
            yield row | {"times the memory": row["peak MB"] / memory}


def features(settings: Namespace) -> Rows:
    """Solve the energy model of 730 hours with the other measure, shapes and wishes."""
    plain, _ = _plain_solve(heat_and_power.build_model)
    cases: dict[str, dict[str, Any]] = {
        "necessity": {},
        "possibility": {"measure": "possibility"},
        "Power(2)": {"shape": fr.Power(2)},
        "Exponential(2)": {"shape": fr.Exponential(2)},
        "a floor": {"at_least": {"co2": 0.45}},
        "a soft limit": {},
        "priorities": {"priorities": ["cost", "co2"]},
        "weights": {"weights": {"cost": 2, "co2": 1}},
        "weights, compensation 0.5": {
            "weights": {"cost": 2, "co2": 1},
            "compensation": 0.5,
        },
        "WorstCase": {"risk": fr.WorstCase()},
        "CVaR": {"risk": fr.CVaR(share=0.4)},
        "Ambiguity": {"risk": fr.Ambiguity(radius=0.1)},
        "MeanVariance": {"risk": fr.MeanVariance(weight=2)},
    }
    for name, options in cases.items():
        m = heat_and_power.build_model(shape=options.pop("shape", None))
        if name == "a soft limit":
            m.co2.deactivate()
            m.cap = fr.FuzzyRandomConstraint(
                expr=m.co2.expr, goal=m.co2.goal, at_least=0.45
            )
        yield {"case": name} | _in_plain_solves(m, plain, **options)


def _in_plain_solves(
    model: Any, plain: float, measure: str = "necessity", **options: Any
) -> dict[str, Any]:
    seconds, result = timed(
        partial(fr.solve, model, measure=measure, load_solutions=False, **options)
    )
    return figures(result, seconds) | {"plain solves": seconds / plain}


def _with_memory(
    make: Callable[[], Any], plain: float, objectives: Any, gap: float
) -> dict[str, Any]:
    row = _in_plain_solves(make(), plain, objectives=objectives, gap=gap)
    return row | {"peak MB": peak_megabytes()}


def _plain_solve(make: Callable[[], Any]) -> tuple[float, float]:
    """Return the seconds and the megabytes of the crisp model, through Pyomo's HiGHS."""
    m = make()
    for fuzzy in (m.cost, m.co2):
        m.del_component(fuzzy)
    for crisp in m.component_objects(pyo.Objective):
        crisp.activate()
    # oemof.solph sets these to None, which Pyomo trips over.
    for suffix in ("dual", "rc"):
        vars(m).pop(suffix, None)
    seconds, _ = timed(partial(pyo.SolverFactory("highs").solve, m))
    return seconds, peak_megabytes()
