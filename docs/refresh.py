"""Rewrite what the docs print, their pictures, and the notebooks' outputs."""

from __future__ import annotations

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import nbformat
import numpy as np
from nbclient import NotebookClient

import pyomo_fuzzyrandom as fr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
_EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n.*?```\n)?", re.DOTALL)


def run_page(text: str) -> str:
    """Run a page's code in order, and return the page with what each part printed."""
    names: dict[str, Any] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(example[1], names)
        printed = "".join(
            f"{line.rstrip()}\n" for line in stream.getvalue().splitlines()
        )
        return f"```python\n{example[1]}```\n" + (
            printed and f"\n```text\n{printed}```\n"
        )

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "models" / "data", "models/data")
        return _EXAMPLE.sub(run, text)


def run_notebook(path: Path) -> Any:
    """Return the notebook with new outputs."""
    notebook = nbformat.read(path, as_version=4)
    folder = {"metadata": {"path": path.parent}}
    return NotebookClient(
        notebook,
        timeout=300,
        record_timing=False,
        coalesce_streams=True,
        resources=folder,
    ).execute()


def draw_pictures(folder: Path) -> None:
    """Draw the manual's pictures, except the benchmark's."""
    from models.crop_planning import build_model

    m = build_model()
    ax = fr.plot_outcome(m.profit, fr.solve(m, measure="possibility"))
    ax.figure.savefig(folder / "outcome.png", dpi=90)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
    fr.plot_plans(fr.compare(m), left)
    fr.plot_front(fr.pareto_front(m, measure="necessity", points=7), right)
    figure.savefig(folder / "decision.png", dpi=90)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    values, profits = np.linspace(78, 106, 561), np.linspace(5, 11, 601)
    shapes = {
        "Linear()": fr.Linear(),
        "Power(2)": fr.Power(2),
        "Exponential(3)": fr.Exponential(3),
        "PiecewiseLinear([(0.5, 0.9)])": fr.PiecewiseLinear([(0.5, 0.9)]),
    }
    for name, shape in shapes.items():
        number = fr.FuzzyRandom(
            fr.Scenarios([1]), low=80, core_low=88, core_high=92, high=104, shape=shape
        )
        left.plot(values, number.membership(values, 0))
        right.plot(profits, shape(np.maximum(10 - profits, 0) / 4), label=name)
    left.set(title="low=80, core 88 to 92, high=104", ylabel="membership")
    right.set(title="Goal(worst=6, best=10)", ylabel="satisfaction")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(folder / "shapes.png", dpi=90)
    draw_attitudes(m).savefig(folder / "risk.png", dpi=90)


def draw_attitudes(m: Any) -> Any:
    """Draw each scenario's degree in the plans of docs/risk.md, sized by its probability."""
    attitudes = [
        *(fr.Expectation(), fr.WorstCase(), fr.CVaR(0.2), fr.Ambiguity(0.1)),
        *(fr.MeanVariance(5), fr.Fractile(0.9), fr.Chance(0.45)),
    ]
    figure, panels = plt.subplots(
        1, 2, figsize=(10, 3.4), sharex=True, sharey=True, layout="constrained"
    )
    for row, risk in enumerate(attitudes):
        result = fr.solve(m, measure="necessity", risk=risk)
        for ax, name in zip(panels, result.objectives, strict=True):
            table = result.to_frame("scenarios").loc[name]
            ax.scatter(
                table.degree,
                [row] * len(table),
                600 * table.probability,
                "C0",
                alpha=0.5,
            )
            (mean,) = ax.plot(result.expectations[name], row, "k|", ms=18)
            ax.set_title(name)
    figure.supxlabel(
        "necessity; a dot's area is its scenario's probability", size="medium"
    )
    panels[0].set_yticks(range(len(attitudes)), map(str, attitudes))
    panels[0].set_ylim(len(attitudes) - 0.3, -0.7)
    panels[1].legend(
        [mean], ["expectation"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    return figure


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    for page in PAGES:
        page.write_text(run_page(page.read_text("utf-8")), "utf-8")
    draw_pictures(ROOT / "docs" / "images")
    for path in NOTEBOOKS:
        nbformat.write(run_notebook(path), path)
