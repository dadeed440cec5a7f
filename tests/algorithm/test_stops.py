"""A time limit or Ctrl-C, at any solver call, gives the best plan that any call gave."""

import itertools
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError
from pyomo_fuzzyrandom.solvers.highs import milp, simplex
from pyomo_fuzzyrandom.solvers.nlp import local, scratch
from pyomo_fuzzyrandom.solvers.programs.program import Program
from tests.cases import necessity
from tests.oracles import plan_of, random_case

CASES = {
    "LP": random_case(3, size=3, scenarios=3, width=1),
    "MILP": random_case(1, size=4, scenarios=2, width=1, integers=3),
    "NLP": random_case(2, size=2, scenarios=2, width=1),
}


class Solvers:
    """Notes the plans of the real solvers, and stops at one of their calls."""

    def __init__(self, monkeypatch, stop):
        self.stop = stop
        for owner, name in [
            (simplex, "run"),
            (milp, "run"),
            (local.LocalSolver, "solve"),
        ]:
            monkeypatch.setattr(owner, name, self.counted(getattr(owner, name)))
        report, plan = Program._report, scratch.Scratch.plan
        monkeypatch.setattr(Program, "_report", lambda p, x: report(p, self.noted(x)))
        monkeypatch.setattr(scratch.Scratch, "plan", lambda s: self.noted(plan(s)))

    def stop_at(self, call):
        self.left, self.plans = call, []

    def noted(self, x):
        self.plans.append(x)
        return x

    def counted(self, function):
        def call(*arguments, **keywords):
            self.left -= 1
            if self.left < 0:
                raise self.stop
            return function(*arguments, **keywords)

        return call


def model(kind, case):
    m = case.model()
    if kind == "NLP":
        m.disc = pyo.Constraint(expr=sum((x - 0.4) ** 2 for x in m.x.values()) <= 0.09)
    return m


def feasible(kind, case, plans):
    good = (plans @ case.A.T <= case.b + 1e-9).all(axis=1)
    good &= (plans[:, : case.integers] % 1 == 0).all(axis=1)
    if kind == "NLP":
        good &= ((plans - 0.4) ** 2).sum(axis=1) <= 0.09 + 1e-9
    return good


@pytest.mark.filterwarnings("ignore:No other objective conflicts")
@pytest.mark.parametrize(
    ("kind", "goals", "stop"),
    [
        ("LP", "given", KeyboardInterrupt),
        ("LP", "computed", OutOfTimeError),
        ("MILP", "given", OutOfTimeError),
        ("MILP", "computed", KeyboardInterrupt),
        ("NLP", "given", KeyboardInterrupt),
        ("NLP", "given", OutOfTimeError),
    ],
)
def test_stopping_at_every_solver_call_in_turn(monkeypatch, kind, goals, stop):
    case, solvers, answers = CASES[kind], Solvers(monkeypatch, stop), 0
    if goals == "computed":
        case = replace(case, worst=None, best=None)
    m = model(kind, case)
    for call in itertools.count():
        solvers.stop_at(call)
        try:
            result = necessity(m, effort=0.1, gap=0.01, load_solutions=False)
        except (KeyboardInterrupt, fr.FuzzyRandomError):
            assert not answers, "an earlier stop gave a plan"
            continue
        if solvers.left >= 0:
            break
        answers += 1
        ends = np.array([(goal.worst, goal.best) for goal in result.goals.values()])
        judged = replace(case, worst=ends[:, 0], best=ends[:, 1])
        plans = np.array(solvers.plans)
        plans = plans[feasible(kind, case, plans)]
        assert result.status == "feasible"
        assert feasible(kind, case, plan_of(result)[None]).all()
        best = judged.expectations(plans, "necessity").min(axis=1).max(initial=0.0)
        assert result.value >= best - 3e-6
    assert call - answers <= 3 < answers


def test_a_milp_that_is_interrupted_gives_its_incumbent(monkeypatch):
    run, case = (
        milp.run,
        random_case(0, size=12, objectives=1, scenarios=1, integers=12),
    )
    case.worst = np.where(case.maximize, -30.0, 30.0)
    case.best = -case.worst

    def interrupted(highs, clock):
        ended = run(highs, clock)
        if highs.getInfo().objective_function_value:  # not the search for a first plan
            raise KeyboardInterrupt
        return ended

    monkeypatch.setattr(milp, "run", interrupted)
    result = necessity(case.model())
    assert result.status == "feasible"
    assert result.value == pytest.approx(case.best_on_grid("necessity"), abs=1e-3)


@pytest.mark.parametrize("time_limit", [1, None])
def test_a_conflict_beside_a_hard_problem_is_found_without_solving_that(time_limit):
    weights = np.random.default_rng(0).integers(0, 100, (5, 40)).tolist()
    m = pyo.ConcreteModel()
    m.x, m.k = pyo.Var(range(40), within=pyo.Binary), pyo.Var(within=pyo.Integers)

    @m.Constraint(range(5))
    def split(m, i):
        return pyo.sum_product(weights[i], m.x) == sum(weights[i]) // 2

    m.odd = pyo.Constraint(expr=4 * m.k == 10)
    m.f = fr.FuzzyRandomObjective(expr=m.k + m.x[0], goal=fr.Goal(worst=9, best=0))
    with pytest.raises(fr.InfeasibleError, match="the constraints 'odd', with"):
        necessity(m, time_limit=time_limit)


def test_a_floor_that_time_ran_out_on_asks_for_more_time(monkeypatch):
    case = CASES["LP"]
    Solvers(monkeypatch, OutOfTimeError).stop_at(5)
    m = case.model()
    with pytest.raises(fr.InfeasibleError, match="higher time_limit"):
        necessity(m, at_least=dict.fromkeys(m.f.values(), 1.0))


def test_no_time_for_a_first_plan_is_not_blamed_on_the_goals(crop, monkeypatch):
    monkeypatch.setattr("pyomo_fuzzyrandom.algorithm.preparation._GRACE_SECONDS", 0)
    with pytest.raises(
        fr.FuzzyRandomError, match=r"time limit.*first feasible"
    ) as caught:
        necessity(crop, time_limit=0)
    assert "Goal" not in str(caught.value)
