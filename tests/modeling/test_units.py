import pyomo.environ as pyo
import pytest
from pyomo.core.base.units_container import UnitsError
from pyomo.util.check_units import assert_units_consistent

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, price, profit

UNITS = pyo.units


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.area = pyo.Var(["wheat", "millet"], bounds=(0, None), units=UNITS.hectare)
    m.time = pyo.Var(bounds=(0, 1), units=UNITS.hour)
    m.land = pyo.Constraint(expr=sum(m.area.values()) == 1 * UNITS.hectare)
    m.profit = profit(price() @ m.area)
    m.limits = fr.FuzzyRandomConstraint(
        [1, 2], rule=m.time + 2 * UNITS.hour, goal=fr.Goal(worst=9, best=5), at_least=1
    )
    return m


def test_a_consistent_model_passes_and_solves(m):
    assert_units_consistent(m)
    assert necessity(m).value == pytest.approx(0.48)


def test_a_fault_in_a_fuzzy_component_is_found(m):
    m.profit.expr = price()["wheat"] * (m.area["wheat"] + m.time)
    with pytest.raises(UnitsError):
        assert_units_consistent(m)
