"""Every route gives a valid answer, and large sparse models only have their cost changed."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import solph_district
from benchmarks.instances import depots, portfolio
from benchmarks.tiny import TinyModel
from models import farmer, heat_and_power
from models import portfolio as curved
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.solvers.highs import simplex
from tests.cases import necessity, values
from tests.oracles import MEASURES, random_case
from tests.test_combinations import SEVERAL, check_maximin, check_weights


@pytest.mark.parametrize(
    ("build", "route"),
    [
        (lambda: portfolio(100).model(), Route.DIRECT),
        (lambda: heat_and_power.build_model(120), Route.COLUMN_GENERATION),
        (lambda: depots(15, 40), Route.COLUMN_GENERATION),
        (lambda: farmer.build_model(farmer.random_years(120)), Route.TWO_STAGE),
        (farmer.build_model, Route.DIRECT),
        (curved.build_model, Route.NONLINEAR),
    ],
)
def test_tee_prints_the_route(build, route, capsys):
    necessity(build(), tee=True, effort=0.01, gap=1)
    assert f"route: {route}\n" in capsys.readouterr().out


def _has_linear_rows(seed):
    tiny = TinyModel.draw(seed)
    return not (tiny.product or tiny.disc or any(r.chooses for r in tiny.risks))


@pytest.mark.parametrize("route", [Route.COLUMN_GENERATION, Route.TWO_STAGE])
@pytest.mark.parametrize("seed", list(filter(_has_linear_rows, range(200, 224))))
def test_any_route_is_valid(seed, route, take_route):
    take_route(route)
    check_maximin(seed)


@pytest.mark.parametrize("seed", list(filter(_has_linear_rows, SEVERAL))[:12])
def test_cuts_on_a_joint_loss_are_valid(seed, take_route):
    take_route(Route.COLUMN_GENERATION)
    check_weights(seed)


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "possibility"},
        {"measure": "necessity", "at_least": {"co2": 0.41}},
        {"measure": "necessity", "risk": fr.CVaR(share=0.4)},
    ],
    ids=str,
)
def test_column_generation_agrees_with_dense_rows(options, take_route):
    m, results = heat_and_power.build_model(36, shape=fr.Power(2)), []
    for route in (Route.COLUMN_GENERATION, Route.DIRECT):
        take_route(route)
        results.append(fr.solve(m, **options, load_solutions=False))
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].value == approx(results[1].value, abs=1e-5)


@pytest.mark.parametrize("scenarios", [5, 30])
def test_an_energy_model_is_proved_without_a_new_row(scenarios, monkeypatch):
    m, shapes = heat_and_power.build_model(240, scenarios=scenarios), set()
    load = simplex.load
    monkeypatch.setattr(
        simplex, "load", lambda h, a, *rest: shapes.add(a.shape) or load(h, a, *rest)
    )
    result = necessity(m, objectives=["cost"])
    assert result.status == "optimal"
    assert len({shape for shape in shapes if shape[1] > 1000}) == 1


def test_a_loose_gap_gives_the_same_plan():
    m = heat_and_power.build_model(240)
    proved, quick = (necessity(m, gap=gap) for gap in (1e-4, 0.1))
    assert quick.value == approx(proved.value, abs=1e-7)
    assert quick.gap > proved.gap


@pytest.mark.parametrize("hours", [24, 48, 96])
def test_an_oemof_model_is_proved_without_a_note(hours):
    result = necessity(solph_district(hours))
    assert (result.status, result.notes) == ("optimal", ())


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(6))
def test_rays_lead_to_the_supremum(seed, measure, take_route):
    take_route(Route.COLUMN_GENERATION)
    case = random_case(seed, 2, 1, 4, width=0.5, top=4.0)
    near = case.grid(60)
    case.A, case.upper = case.A * [1, -1], np.full(2, np.inf)
    plans = np.vstack([scale * near for scale in (1, 3, 30, 1e4)])
    plans = plans[(plans @ case.A.T <= case.b).all(axis=1)]
    result = fr.solve(case.model(), measure=measure, effort=0.3)
    assert result.value >= case.expectations(plans, measure).max() - 1e-4
    assert max(result.variables.values()) < 1e12


def test_the_present_values_count_when_time_is_up():
    m = heat_and_power.build_model(120)
    good = necessity(m)
    plan = values(m)
    result = necessity(m, time_limit=0)
    assert (result.status, result.value) == ("feasible", approx(good.value))
    assert values(m) == approx(plan)


def test_infeasible_present_values_are_ignored(crop):
    for area in crop.component_data_objects(pyo.Var):
        area.value = 1e6
    assert necessity(crop).value == approx(0.467676, abs=1e-6)
