"""Small models that many tests share."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from tests.oracles import Case

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
CROPS = ["wheat", "millet"]


def weather():
    return fr.Scenarios({"wet": 0.6, "dry": 0.4})


def price(**changes):
    parts = {"index": CROPS, "center": [[10, 0], [0, 10]], "left": 1, "right": 1}
    return fr.FuzzyRandom(weather(), **parts | changes)


def land():
    m = pyo.ConcreteModel()
    m.area = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    m.land = pyo.Constraint(expr=sum(m.area.values()) == 1)
    return m


def profit(expr, worst=6, best=10):
    return fr.FuzzyRandomObjective(
        expr=expr, sense=pyo.maximize, goal=fr.Goal(worst=worst, best=best)
    )


def farm(**changes):
    """All wheat is best: possibility 0.6 and necessity 0.48, with the dry year given up."""
    m = land()
    m.profit = profit(price(**changes) @ m.area)
    return m


def shop(days, demand, within=pyo.Reals):
    """Stock is bought today, and sold once the day's demand is known."""
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(within=within, bounds=(0, 200))
    m.sell = pyo.Var(days, within=within, bounds=lambda m, day: (0, demand[day]))
    m.stock = pyo.Constraint(days, rule=lambda m, day: m.sell[day] <= m.buy)
    return m


def necessity(model, **options):
    return fr.solve(model, measure="necessity", **options)


def troubles(result):
    """Return the notes, without the one that every computed goal brings."""
    return tuple(note for note in result.notes if "only ranks plans" not in note)


def values(model):
    return {v.name: v.value for v in model.component_data_objects(pyo.Var)}


def state(model):
    """Return all that a call could change in a model."""
    variables = model.component_data_objects(pyo.Var)
    return (
        [(v.name, v.value, v.fixed, v.bounds, v.stale) for v in variables],
        [(c.name, c.active) for c in model.component_objects()],
        [c.active for c in model.component_data_objects(pyo.Constraint)],
    )


def instance(name):
    with np.load(ROOT / "benchmarks" / "reference" / f"{name}.npz") as arrays:
        known = {m: float(arrays[f"value_{m}"]) for m in ("possibility", "necessity")}
        parts = {
            k: arrays[k] for k in arrays.files if not k.startswith(("value_", "x_"))
        }
    return Case(**parts, known=known)
