"""Random combinations of the features, against the definitions on a grid."""

import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.tiny import TinyModel
from tests.oracles import Case, plan_of


def scores(tiny, plans):
    """A negative factor is a positive one on the mirror image of its coefficient."""
    mirrored = Case(
        np.concatenate([tiny.center, -tiny.center], axis=2),
        np.concatenate([tiny.left, tiny.right], axis=2),
        np.concatenate([tiny.right, tiny.left], axis=2),
        *(tiny.probability, tiny.maximize, None, None, None, tiny.worst, tiny.best),
        shape=tiny.shape,
        goal_shape=tiny.goal_shape,
    )
    factors = tiny.factors(plans)
    parts = np.hstack([np.maximum(factors, 0), np.maximum(-factors, 0)])
    by_measure = {m: mirrored.scores(parts, m, tiny.risks) for m in set(tiny.measures)}
    return np.column_stack([by_measure[m][:, i] for i, m in enumerate(tiny.measures)])


def grid(tiny):
    points = {0: 1, 1: 400, 2: 60, 3: 18}[len(tiny.lower) - tiny.integers]
    axes = [
        np.arange(low, high + 1)
        if j < tiny.integers
        else np.linspace(low, high, points)
        for j, (low, high) in enumerate(zip(tiny.lower, tiny.upper, strict=True))
    ]
    plans = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    return plans[np.min(tiny.slacks(plans.T), axis=0) >= 0]


def check(seed, **more):
    tiny = TinyModel.draw(seed)
    m, options = tiny.build(), tiny.options()
    rivals = scores(tiny, grid(tiny))
    offsets, floor = tiny.reference.max() - tiny.reference, 0.0
    if len(offsets) > 1 and seed % 4 < 2:
        floor = 0.8 * rivals[:, -1].max()
        last, rivals = m.f[len(offsets) - 1], rivals[rivals[:, -1] >= floor]
        if seed % 4:
            options["at_least"] = {last: floor}
        else:  # a soft limit takes the last objective's place
            m.limit = fr.FuzzyRandomConstraint(
                expr=last.expr, sense=last.sense, goal=last.goal, at_least=floor
            )
            last.deactivate()
            del options["reference"][last.name]
            for name in ("measure", "risk"):
                options[name]["limit"] = options[name].pop(last.name)
            offsets = np.append(offsets[:-1] - offsets[:-1].min(), np.inf)
    result = fr.solve(m, **options, **more)

    x, own = plan_of(result), np.array([*result.scores.values()])
    level, best = (own + offsets).min(), (rivals + offsets).min(axis=1).max()
    assert min(tiny.slacks(x)) >= -1e-6
    assert (x[: tiny.integers] % 1 == 0).all()
    smooth = [not isinstance(risk, fr.Chance) for risk in tiny.risks]
    assert own[smooth] == approx(scores(tiny, x[None])[0][smooth], abs=1e-3)
    assert own[-1] >= floor - 1e-7
    assert level + result.gap >= min(best, 1) - 1e-6
    if result.status == "optimal" or not (tiny.product or tiny.disc):
        assert level >= best - 1e-4
    else:  # with nonlinear rows the search is local
        assert level >= best - 0.02
    return result


@pytest.mark.parametrize("seed", range(120))
def test_no_plan_on_a_grid_is_better(seed):
    check(seed)
