import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from tests.oracles import SHAPES


def by_definition(y, mu, measure, level):
    """Return the least t for which the measure of y <= t reaches the level."""
    possibility = np.maximum.accumulate(mu)
    necessity = 1 - np.append(np.maximum.accumulate(mu[::-1])[::-1][1:], 0)
    if measure == "expected interval":
        lower, upper = (y @ np.diff(own, prepend=0) for own in (possibility, necessity))
        return (1 - level) * lower + level * upper
    both = {"possibility": possibility, "necessity": necessity}
    return y[np.argmax(both.get(measure, (possibility + necessity) / 2) >= level)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("factor", [2.0, -3.0])
def test_an_amount_follows_the_definition(shape, sense, factor):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=sorted([0, factor]), initialize=factor)
    number = fr.FuzzyRandom(
        core_low=4, core_high=5, left=1, right=3, shape=SHAPES[shape][0]
    )
    m.f = fr.FuzzyRandomObjective(expr=number * m.x, sense=sense)
    values, membership = np.linspace(1, 12, 110_001), SHAPES[shape][1]
    mu = np.minimum(
        membership(np.maximum(4 - values, 0)), membership(np.maximum(values - 5, 0) / 3)
    )
    order = np.argsort(costs := int(sense) * factor * values)
    for measure in ("possibility", "necessity", "credibility", "expected interval"):
        for level in (0.15, 0.5, 0.85):
            expected = int(sense) * by_definition(
                costs[order], mu[order], measure, level
            )
            result = fr.evaluate(m, measure=measure, level=level)
            mean = fr.expected_value(
                m.f.expr, measure=measure, level=level, sense=sense
            )
            found = [result.value, *result.amounts["f"].values(), pyo.value(mean)]
            assert found == pytest.approx([expected] * 3, abs=2e-3)
    assert fr.evaluate(m, measure="expected value").value == pytest.approx(
        pyo.value(fr.expected_value(m.f.expr))
    )


def test_expected_value_refuses_what_has_no_linear_amount():
    m, price = pyo.ConcreteModel(), fr.FuzzyRandom(center=4, left=1, right=1)
    m.x = pyo.Var()
    with pytest.raises(fr.FuzzyRandomError, match="x, which can take either sign"):
        fr.expected_value(price * m.x, measure="necessity", level=0.5)
    with pytest.raises(fr.FuzzyRandomError, match="needs a level"):
        fr.expected_value(price, measure="necessity")
    with pytest.raises(fr.FuzzyRandomError, match="minimize or maximize"):
        fr.expected_value(price, sense="max")
