"""Run one way to a bound by itself, from a plan that it is not allowed to improve."""

from dataclasses import replace

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.pool import Pool


def task_of(model, measure, route=None, risk=None, **wishes):
    """Return a model's task, and a feasible plan."""
    run = Run.of(model, measure, Options(risk=risk, rho=0, **wishes))
    task = run.task()
    return replace(task, route=route or task.route), run.prepared.starts[0]


class Stuck(Pool):
    """Takes no better plan, so that every bound must do without one."""

    def add(self, x):
        pass


def bound_at(task, start):
    return Bound(task, Stuck(task, [start]), Budget(task, 1.0), 1e-4)


def tighten(bound, method, allowance):
    """Run a method for one allowance, which is never renewed."""
    list(bound.budget.run(method(bound).tighten(), allowance, gap=lambda: 1.0))
    return bound
