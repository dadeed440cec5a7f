from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models.crop_planning import DATA
from tests.cases import instance, necessity
from tests.oracles import GOAL_SHAPES, MEASURES, SHAPES, plan_of, random_case


def check_against_the_grid(case, measure, points, **options):
    result = fr.solve(case.model(), measure=measure, **options)
    grid, x = case.expectations(case.grid(points), measure), plan_of(result)
    ours = np.array(list(result.expectations.values()))
    assert (case.A @ x <= case.b + 1e-8).all()
    assert (x[: case.integers] % 1 == 0).all()
    assert ours == approx(case.expectations(x[None], measure)[0], abs=3e-4)
    assert grid.min(axis=1).max() <= result.value + 1e-6
    assert result.bound - result.value == approx(result.gap, abs=1e-9)
    assert (result.status == "optimal") == (result.gap <= 1e-4)
    assert not (
        (grid >= ours - 1e-9).all(axis=1) & (grid.sum(axis=1) > ours.sum() + 1e-5)
    ).any()
    assert not [note for note in result.notes if "out of reach" not in note]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(24))
def test_never_beaten_by_a_grid(seed, measure):
    size = 2 + seed % 2
    case = random_case(
        seed,
        size,
        objectives=1 + seed % 3,
        scenarios=3 + seed % 5,
        width=[0.05, 0.15][seed // 12],
    )
    check_against_the_grid(case, measure, points={2: 300, 3: 50}[size])


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("curved_goal", [False, True])
def test_no_shape_is_beaten_by_a_grid(shape, measure, curved_goal):
    seed = list(SHAPES).index(shape)
    goal_shape = GOAL_SHAPES[1 + seed % 5] if curved_goal else "linear"
    case = replace(random_case(seed, width=0.4), shape=shape, goal_shape=goal_shape)
    if case.maximize[0] == case.maximize[1]:  # one objective of each sense
        flip = np.array([1, -1])
        case.center, case.worst, case.best = (
            case.center * flip[:, None, None],
            case.worst * flip,
            case.best * flip,
        )
        case.maximize[1] ^= True
    check_against_the_grid(case, measure, points=150)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "kind",
    [
        {"size": 14, "integers": 14},
        {"size": 8, "integers": 6},
        {"size": 4, "integers": 4, "top": 6.0},
        {"size": 9, "integers": 9, "shape": "round"},
    ],
    ids=["binary", "mixed", "general", "curved"],
)
def test_integer_problems_against_enumeration(kind, seed):
    check_against_the_grid(
        random_case(seed, objectives=2 + seed // 4, width=0.5, **kind),
        MEASURES[seed % 2],
        40,
        effort=0.3,
    )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("kind", ["round", "pointed", "trapezoid"])
def test_the_crop_plan_in_other_shapes(crop, kind, measure):
    import pandas as pd

    for objective, name in [
        (crop.profit, "profit.csv"),
        (crop.time, "working_time.csv"),
    ]:
        table = pd.read_csv(DATA / name)
        if kind == "trapezoid":
            center = table.pop("center")
            table = table.assign(core_low=center - 2, core_high=center + 2)
        objective.expr = (
            fr.read_table(table, shape=SHAPES.get(kind, [None])[0]) @ crop.area
        )
    found = fr.solve(crop, measure=measure)
    proved = fr.solve(crop, measure=measure, certify=True, gap=1e-3)
    assert (found.solver, found.notes, proved.status) == ("ipopt", (), "optimal")
    assert found.value >= proved.value - 1e-6


class TestInvariance:
    CASE = replace(instance("planning_10"), worst=None, best=None)

    def check(self, case):
        assert necessity(case.model()).value == approx(
            self.CASE.known["necessity"], abs=1e-6
        )

    @pytest.mark.parametrize("factor", [1e-5, 1e6])
    @pytest.mark.parametrize(
        "scaled",
        [
            "center left right",
            "A b",
            "b upper",
            "center left right A",
            "center left right b upper",
        ],
    )
    def test_units(self, scaled, factor):
        case = replace(
            self.CASE,
            **{name: getattr(self.CASE, name) * factor for name in scaled.split()},
        )
        self.check(
            replace(case, upper=case.upper / factor) if scaled.endswith("A") else case
        )

    @pytest.mark.parametrize("seed", range(3))
    def test_a_unit_for_each_variable_row_and_objective(self, seed):
        rng, case = np.random.default_rng(seed), self.CASE
        columns, rows, goals = (
            10 ** rng.uniform(-5, 6, n) for n in (10, len(case.b), 3)
        )
        parts = {
            n: getattr(case, n) * columns * goals[:, None, None]
            for n in ("center", "left", "right")
        }
        self.check(
            replace(
                case,
                A=case.A * columns * rows[:, None],
                b=case.b * rows,
                upper=case.upper / columns,
                **parts,
            )
        )

    def test_order(self):
        case = self.CASE
        parts = {
            name: getattr(case, name)[::-1, ::-1, ::-1]
            for name in ("center", "left", "right")
        }
        self.check(
            replace(
                case,
                A=case.A[:, ::-1],
                probability=case.probability[::-1, ::-1],
                maximize=case.maximize[::-1],
                **parts,
            )
        )

    def test_split_and_impossible_scenarios(self):
        case = self.CASE
        parts = {
            n: np.concatenate([a := getattr(case, n), a, 9 * a], axis=1)
            for n in ("center", "left", "right")
        }
        self.check(
            replace(
                case,
                probability=np.hstack(
                    [case.probability / 2] * 2 + [0 * case.probability]
                ),
                **parts,
            )
        )

    def test_loose_bounds_and_rows(self, crop):
        crop.area.setub(1e15)
        crop.loose = pyo.Constraint(expr=sum(crop.area.values()) <= 1e12)
        crop.tiny = pyo.Constraint(expr=crop.area["tomato"] >= 1e-12)
        assert necessity(crop).value == approx(0.467676, abs=1e-6)


def test_a_seed_fixes_the_plan():
    first, second = (
        necessity(instance("random_60").model(), seed=5, effort=0.2) for _ in range(2)
    )
    assert first == second
