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


def posed(seed):
    """Return a model, its options, the scores of the plans on a grid, and the offsets.

    Half of the models get a floor or a soft limit, which those plans meet.
    """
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
    return tiny, m, options, rivals, offsets


def checked_scores(tiny, result):
    x, own = plan_of(result), np.array([*result.scores.values()])
    assert min(tiny.slacks(x)) >= -1e-6
    assert (x[: tiny.integers] % 1 == 0).all()
    smooth = [not isinstance(risk, fr.Chance) for risk in tiny.risks]
    assert own[smooth] == approx(scores(tiny, x[None])[0][smooth], abs=1e-3)
    assert all(result.scores[n] >= floor - 1e-7 for n, floor in result.at_least.items())
    return own


def check_level(tiny, result, level, best):
    assert level + result.gap >= min(best, 1) - 1e-6
    if result.status == "optimal" or not (tiny.product or tiny.disc):
        assert level >= best - 1e-4
    else:  # with nonlinear rows the search is local
        assert level >= best - 0.02


def check_maximin(seed):
    tiny, m, options, rivals, offsets = posed(seed)
    result = fr.solve(m, **options)
    own = checked_scores(tiny, result)
    check_level(
        tiny, result, (own + offsets).min(), (rivals + offsets).min(axis=1).max()
    )


SEVERAL = [
    s for s in range(200, 400) if len(TinyModel.draw(s).center) > 1 + (s % 4 == 0)
]


def check_weights(seed):
    tiny, m, options, rivals, _ = posed(seed)
    names, rng = list(options.pop("reference")), np.random.default_rng(seed)
    weights, c = rng.dirichlet(np.full(len(names), 2)), rng.choice([0.3, 0.7, 1])
    given = dict(zip(names, 5 * weights, strict=True))
    result = fr.solve(m, **options, weights=given, compensation=c)

    def blend(s):
        return (1 - c) * s[..., : len(names)].min(axis=-1) + c * s[
            ..., : len(names)
        ] @ weights

    check_level(tiny, result, blend(checked_scores(tiny, result)), blend(rivals).max())


def check_priorities(seed):
    tiny, m, options, rivals, _ = posed(seed)
    names, rng = list(options.pop("reference")), np.random.default_rng(seed)
    cuts = [1, 2] if len(names) == 3 and seed % 2 else [rng.integers(1, len(names))]
    groups = np.split(rng.permutation(len(names)), cuts)
    result = fr.solve(m, **options, priorities=[[names[i] for i in g] for g in groups])
    own = checked_scores(tiny, result)
    for group in groups:
        level, levels = own[group].min(), rivals[:, group].min(axis=1)
        check_level(tiny, result, level, levels.max(initial=0))
        rivals = rivals[levels >= level]


@pytest.mark.parametrize("seed", range(72))
def test_no_plan_on_a_grid_is_better(seed):
    check_maximin(seed)


@pytest.mark.parametrize("seed", SEVERAL[:12])
def test_no_plan_on_a_grid_has_a_better_weighted_value(seed):
    check_weights(seed)


@pytest.mark.parametrize("seed", SEVERAL[20:30])
def test_no_plan_on_a_grid_is_better_by_its_priorities(seed):
    check_priorities(seed)
