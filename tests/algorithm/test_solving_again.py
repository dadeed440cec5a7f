"""A problem that has been read is solved again from its basis, as a new model would be."""

import numpy as np
import pytest
from pytest import approx

from models import farmer
from pyomo_fuzzyrandom import solve
from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan
from tests.cases import necessity

YEARS = farmer.random_years(150)


class Solved:
    def __init__(self):
        self.model = farmer.build_model(YEARS)
        self.run = Run.of(self.model, "necessity", Options())
        self.problem, self.prepared = self.run.problem, self.run.prepared
        self.task = None
        self.task, self.first = self.again("necessity")

    def again(self, measure, outcomes=None):
        task = self.run.task(
            self.run.under(measure).criteria(outcomes), after=self.task
        )
        return task, self.value(task, self.prepared.starts[0])

    def value(self, task, start):
        """Return the value, and the work on the user's own LP."""
        before = task.pricing.work
        value = maximin(task, 1, [start], Options()).best.achievement
        return value, task.pricing.work - before


@pytest.fixture
def solved():
    return Solved()


def test_another_objective(solved):
    _, (value, work) = solved.again("possibility")
    assert value == approx(
        solve(farmer.build_model(YEARS), measure="possibility").value
    )
    assert work < solved.first[1] / 2


def test_a_fixed_first_stage(solved):
    areas = np.array([120.0, 80.0, 300.0])
    columns = solved.problem.columns.of(list(solved.model.area.values()))
    task = solved.task.with_fixed(np.array(columns), areas)
    value, _ = solved.value(task, linear_plan(task.engine).x)
    for variable, area in zip(solved.model.area.values(), areas, strict=True):
        variable.fix(area)
    assert value == approx(necessity(solved.model).value)
    assert solved.again("necessity")[1][0] == approx(
        solved.first[0]
    )  # it is free again
