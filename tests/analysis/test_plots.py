import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, instance, land, necessity, price, profit


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_coefficient():
    _, ax = plt.subplots()
    assert fr.plot_coefficient(price(right=3)["wheat"], ax) is ax
    assert [(line.get_xdata().min(), line.get_xdata().max()) for line in ax.lines] == [
        (9, 13),
        (-1, 3),
    ]


@pytest.mark.parametrize("name", ["profit", "time"])
def test_each_degree_is_marked_on_the_goal_in_the_users_units(crop, name):
    result = necessity(crop, load_solutions=False)
    ax, goal = fr.plot_outcome(crop.component(name), result), result.goals[name]
    marks = np.array(
        [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "o"]
    )
    assert marks[:, 1] == approx(list(result.degrees[name].values()))
    assert marks[:, 0] == approx(goal.worst + marks[:, 1] * (goal.best - goal.worst))
    dotted = [line.get_xydata() for line in ax.lines if line.get_linestyle() == ":"]
    assert [
        np.interp(h, *d[::-1, ::-1].T) for d, h in zip(dotted, marks[:, 1], strict=True)
    ] == approx(marks[:, 0])


def test_plans(crop):
    table = fr.compare(crop)
    assert [bar.get_width() for bar in fr.plot_plans(table).patches] == approx(
        table["plan"].to_numpy().ravel()
    )
    assert (
        len(fr.plot_plans({"one": necessity(instance("planning_50").model())}).patches)
        == 25
    )


def test_fronts(crop):
    two = fr.pareto_front(crop, measure="necessity", points=4)
    assert fr.plot_front(two).lines[0].get_xydata() == approx(two.to_frame().to_numpy())
    three = fr.pareto_front(
        instance("planning_10").model(), measure="necessity", points=4
    )
    assert np.array(
        [line.get_ydata() for line in fr.plot_front(three).lines]
    ) == approx(three.to_frame().to_numpy())


def test_names_stay_text():
    m, odd = land(), r"$\nonsense{$"
    gain = fr.FuzzyRandom(
        fr.Scenarios({odd: 0.5, "_quiet": 0.5}), index=[odd], center=8, left=1, right=1
    )[odd]
    m.add_component(odd, objective := profit(gain * m.area["wheat"]))
    result = necessity(m)
    for ax in (
        fr.plot_coefficient(gain),
        fr.plot_outcome(objective, result),
        fr.plot_plans({odd: result, "_quiet": result}),
    ):
        ax.figure.canvas.draw()
        first, second = (text.get_text() for text in ax.get_legend().get_texts()[:2])
        assert (first.startswith(odd), second.startswith("_quiet")) == (True, True)


def test_refusals():
    result, changed = necessity(farm()), farm(left=2)
    for draw, message in [
        (lambda: fr.plot_coefficient(price()), "one coefficient"),
        (lambda: fr.plot_outcome(changed.profit, result), "has changed"),
        (lambda: fr.plot_outcome("profit", result), "one objective"),
        (lambda: fr.plot_plans(result), "results by label"),
        (lambda: fr.plot_front([result]), "pareto_front"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            draw()
