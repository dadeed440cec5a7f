import io
import itertools
import re
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.algorithm import progress
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError
from pyomo_fuzzyrandom.solvers.highs import lp, milp, simplex
from tests.cases import farm, instance, land, necessity, price, profit, values
from tests.oracles import random_case


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "neccessity"}, "Did you mean 'necessity'"),
        ({"measure": {"profit": "necessity"}}, "no entry for 'time'"),
        ({"timelimit": 1}, "Did you mean 'time_limit'"),
        ({"time_limit": -1}, "at least 0"),
        ({"seed": 1.5}, "whole number"),
        ({"effort": 0}, "above 0"),
        ({"rho": np.nan}, "finite"),
        ({"certify": "no"}, "True or False"),
        ({"executor": 2}, "get_executor"),
        ({"solver_options": "tol=1"}, "dict"),
        ({"objectives": ["proft"]}, "Did you mean 'profit'"),
        ({"objectives": []}, "at least one"),
        ({"reference": {"profit": 1}}, "no entry for 'time'"),
        ({"reference": [1, 1]}, "dict by objective"),
        ({"at_least": {"profit": 30000}}, "from 0 to 1"),
        (
            {"at_least": {"time": 0.1}, "objectives": ["profit"]},
            "not among the objectives",
        ),
    ],
)
def test_bad_options(crop, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.solve(crop, **{"measure": "necessity"} | options)


def test_numpy_scalars_as_options():
    options = {
        "seed": np.int64(1),
        "effort": np.float32(0.5),
        "time_limit": np.inf,
        "tee": np.False_,
    }
    assert necessity(farm(), **options).value == approx(0.48)


def test_tee_shows_the_three_steps(crop, capfd):
    crop.time.goal = None
    necessity(crop, tee=True)
    shown = capfd.readouterr().out
    assert (
        shown.index("Step 1")
        < shown.index("20447.1")
        < shown.index("Step 2")
        < shown.index("Step 3")
    )


def test_a_value_of_zero_is_explained():
    m = land()
    m.profit = profit(price() @ m.area, worst=50, best=60)
    m.millet = profit(m.area["millet"], 0, 1)
    result = necessity(m)
    assert (result.status, result.expectations) == (
        "optimal",
        approx({"profit": 0, "millet": 1}),
    )
    (note,) = result.notes
    assert "'profit'" in note
    assert (
        "out of reach in every scenario: the attainable range of its expected centre is 4 to 6"
        in note
    )


def test_goals_that_exclude_each_other_are_explained():
    m = land()
    m.wheat, m.millet = (profit(area, 0.8, 1) for area in m.area.values())
    result = necessity(m)
    assert sorted(result.expectations.values()) == approx([0, 1])
    assert "together with the other goals" in result.notes[0]


@pytest.mark.parametrize(
    ("stop", "word"), [(KeyboardInterrupt, "Ctrl-C"), (OutOfTimeError, "time limit")]
)
@pytest.mark.parametrize(
    ("module", "calls"),
    [(simplex, 1), (simplex, 4), (simplex, 60), (simplex, 200), (milp, 1), (milp, 3)],
)
def test_a_stop_at_any_point_gives_the_best_plan_so_far(
    monkeypatch, stop, word, module, calls
):
    case = (
        instance("random_10")
        if module is simplex
        else random_case(0, size=8, integers=6)
    )
    counter, run = itertools.count(), module.run

    def failing(*arguments):
        if next(counter) >= calls:
            raise stop
        return run(*arguments)

    monkeypatch.setattr(module, "run", failing)
    result = necessity(m := case.model())
    x = np.array([v.value for v in m.x.values()])
    assert (result.status, word in result.notes[-1]) == ("feasible", True)
    assert (case.A @ x <= case.b + 1e-8).all()
    assert result.value == approx(case.expectations(x[None], "necessity").min())
    assert result.bound >= case.known.get("necessity", result.value)
    assert calls < 200 or result.value > 0.45


def test_a_time_limit_of_zero_still_gives_goals_and_a_plan(crop):
    crop.time.goal = None
    result = necessity(crop, time_limit=0)
    assert (result.status, result.goals["time"].best) == ("feasible", approx(20447.14))
    assert fr.evaluate(crop, measure="necessity").status == "feasible"


def test_no_time_for_a_first_plan(crop, monkeypatch):
    monkeypatch.setattr("pyomo_fuzzyrandom.algorithm.preparation._GRACE_SECONDS", 0)
    with pytest.raises(fr.FuzzyRandomError, match="Raise time_limit"):
        necessity(crop, time_limit=0)


def test_an_infeasible_plan_is_never_returned(crop, monkeypatch):
    monkeypatch.setattr(
        lp.LinearProgram, "maximize", lambda *a: lp.Solution("failed", np.zeros(5))
    )
    with pytest.raises(fr.FuzzyRandomError, match="violates 'land'"):
        necessity(crop, solver="highs")
    assert set(values(crop).values()) == {None}


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(crop, monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "_REFRESH", 0)
    necessity(crop)
    fr.pareto_front(crop, measure="necessity", points=3)
    for words in ("best 0.467676, gap 0.000", "Front"):
        assert (words in stream.getvalue()) == terminal


class TestEvaluate:
    def test_statuses(self):
        m = farm()
        with pytest.raises(fr.FuzzyRandomError, match=r"no value for 'area\[wheat\]'"):
            fr.evaluate(m, measure="necessity")
        m.area.set_values({"wheat": 0.9, "millet": 0})
        result = fr.evaluate(m, measure="necessity")
        assert (result.status, result.value) == ("infeasible", approx(0.6 * 3 / 4.9))
        assert "'land'" in result.notes[0]
        m.slack = pyo.Var()
        m.land.set_value(m.land.body + m.slack == 1)
        assert fr.evaluate(m, measure="necessity").status == "unchecked"

    def test_a_value_outside_its_domain_is_judged_by_its_own_sign(self):
        m = farm(right=3)
        m.area.set_values({"wheat": 1.1, "millet": -0.1}, skip_validation=True)
        result = fr.evaluate(m, measure="necessity")
        assert (result.status, result.value) == (
            "infeasible",
            approx(0.6 * 5 / (4 + 1.1 + 0.3)),
        )


def test_a_real_ctrl_c_inside_a_milp_is_not_lost(monkeypatch):
    counter, run = itertools.count(), milp.run

    def signalled(highs, clock):
        if next(counter) == 1:
            highs.cbMipInterrupt.subscribe(
                lambda event: signal.raise_signal(signal.SIGINT)
            )
        return run(highs, clock)

    monkeypatch.setattr(milp, "run", signalled)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = necessity(random_case(0, size=30, integers=30).model())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.status, "Ctrl-C" in result.notes[-1]) == ("feasible", True)


@pytest.mark.parametrize("call", [fr.solve, fr.evaluate, fr.pareto_front])
def test_a_missing_measure_is_explained(crop, call):
    with pytest.raises(fr.FuzzyRandomError, match=r"optimistic.*cautious"):
        call(crop)


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "gurobii"},
        {"solver": 3},
        {"solver_options": {"no_such_option": 1}},
        {"solver": "ipopt", "solver_options": {"max_iter": "many"}},
        {"solver": "highs", "solver_options": {"no_such_option": 1}},
    ],
    ids=str,
)
def test_every_call_refuses_the_solver_that_solve_refuses(crop, options):
    with pytest.raises(fr.FuzzyRandomError) as caught:
        fr.solve(crop, measure="necessity", **options)
    transformation = pyo.TransformationFactory("fuzzyrandom.maximin")
    for call in (fr.pareto_front, transformation.apply_to):
        with pytest.raises(fr.FuzzyRandomError, match=re.escape(str(caught.value))):
            call(crop, measure="necessity", **options)
