"""The manual's pictures that no page's own code draws, except the benchmark's."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyomo_fuzzyrandom as fr
from models import crop_planning


def draw_all(folder: Path) -> None:
    """Save every picture in the folder."""
    outcome_against_goal().savefig(folder / "outcome.png", dpi=100)
    shapes().savefig(folder / "shapes.png", dpi=90)
    attitudes().savefig(folder / "risk.png", dpi=90)
    photograph_page(folder / "page.png")


def outcome_against_goal() -> Figure:
    """Draw the dry year of the README's example, with both measures."""
    low, center, high, worst, best = 4200, 5000, 5800, 3000, 7000
    possibility = (high - worst) / (best - worst + high - center)
    necessity = (center - worst) / (best - worst + center - low)

    figure = Figure(figsize=(8.6, 2.9), layout="constrained")
    ax = figure.subplots()
    ax.fill([low, center, high], [0, 1, 0], color="C0", alpha=0.2)
    ax.plot([low, center, high], [0, 1, 0], color="C0")
    ax.plot([low, center], [1, 0], ":", color="C0")
    ax.plot([2300, worst, best, 7700], [0, 0, 1, 1], color="C2", linewidth=2)
    ax.text(center, 1.04, "The outcome: about 5,000", color="C0", ha="center")
    ax.text(7700, 1.04, "The goal: 7,000 is all we want", color="C2", ha="right")
    ax.text(2350, 0.13, "3,000 is\nunacceptable", color="C2")
    for degree, label, place in [
        (possibility, "Possibility {:.2f}:\nit could go this well", (6150, 0.3)),
        (necessity, "Necessity {:.2f}:\nit should go at least this well", (2450, 0.62)),
    ]:
        point = worst + degree * (best - worst), degree
        ax.plot(*point, "ko")
        ax.annotate(label.format(degree), point, place, arrowprops={"arrowstyle": "-"})
    ax.set(xlim=(2300, 7700), ylim=(0, 1.17), yticks=[0, 0.5, 1])
    ax.set(xlabel="profit in a dry year", ylabel="plausibility, satisfaction")
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def shapes() -> Figure:
    """Draw a coefficient and a goal in each of the four shapes."""
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    values, profits = np.linspace(78, 106, 561), np.linspace(5, 11, 601)
    by_name = {
        "Linear()": fr.Linear(),
        "Power(2)": fr.Power(2),
        "Exponential(3)": fr.Exponential(3),
        "PiecewiseLinear([(0.5, 0.9)])": fr.PiecewiseLinear([(0.5, 0.9)]),
    }
    for name, shape in by_name.items():
        number = fr.FuzzyRandom(
            fr.Scenarios([1]), low=80, core_low=88, core_high=92, high=104, shape=shape
        )
        left.plot(values, number.membership(values, 0))
        right.plot(profits, shape(np.maximum(10 - profits, 0) / 4), label=name)
    left.set(title="low=80, core 88 to 92, high=104", ylabel="membership")
    right.set(title="Goal(worst=6, best=10)", ylabel="satisfaction")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def attitudes() -> Figure:
    """Draw each scenario's degree under each attitude to risk, sized by its probability."""
    m = crop_planning.build_model()
    risks = [
        *(fr.Expectation(), fr.WorstCase(), fr.CVaR(0.2), fr.Ambiguity(0.1)),
        *(fr.MeanVariance(5), fr.Fractile(0.9), fr.Chance(0.45)),
    ]
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for row, risk in enumerate(risks):
        result = fr.solve(m, measure="necessity", risk=risk)
        for ax, name in zip(panels, result.objectives, strict=True):
            table = result.to_frame("scenarios").loc[name]
            areas = 600 * table.probability
            ax.scatter(table.degree, [row] * len(table), areas, "C0", alpha=0.5)
            (mean,) = ax.plot(result.expectations[name], row, "k|", ms=18)
            ax.set_title(name)
    figure.supxlabel(
        "necessity; a dot's area is its scenario's probability", size="medium"
    )
    panels[0].set_yticks(range(len(risks)), map(str, risks))
    panels[0].set_ylim(len(risks) - 0.3, -0.7)
    panels[1].legend(
        [mean], ["expectation"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    return figure


def photograph_page(path: Path) -> None:
    """Take a screenshot of the crop plan's front as a web page, in Chromium."""
    from tests.browser.chromium import chromium

    front = fr.pareto_front(crop_planning.build_model(), measure="necessity", points=9)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        file = Path(folder, "front.html")
        front.to_html(file, units=crop_planning.UNITS)
        page = browser.new_page(viewport={"width": 1300, "height": 860})
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.click("#pin")
        page.click("#previous", click_count=2)
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=path)
