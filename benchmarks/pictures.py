"""Value against time, and time against size as in the paper's Figure 19."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.instances import PAPER_SIZES

PAPER_SECONDS = (34.08, 106.26, 116.95, 309.49, 515.94, 741.12, 769.94)  # its Table 7


def draw(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """Draw both panels from whichever tables were measured."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    colours = {"solve": "C0", "constrOptim": "C3", "Ipopt": "C1", "SCIP": "C2"}
    if "baselines" in tables:
        race = tables["baselines"].query("measure == 'necessity'")
        largest = race.loc[race["size"].idxmax(), "instance"]
        for row in race[race["instance"] == largest].itertuples():
            left.step(
                *np.transpose(row.trace),
                ".-",
                where="post",
                color=colours[row.method],
                label=row.method,
            )
        left.set_title(f"{largest}, necessity", parse_math=False)
        left.legend()
        for method in ("constrOptim", "Ipopt"):
            rows = race[race["method"] == method].sort_values("size")
            if rows.empty:  # R may not be installed
                continue
            right.plot(
                rows["size"],
                rows["seconds"],
                "o-",
                color=colours[method],
                label=f"{method}, all starts",
            )
    if "robustness" in tables:
        ours = tables["robustness"].query(
            "measure == 'necessity' and instance.str.startswith('dense')"
        )
        right.plot(
            ours["size"], ours["seconds"], "o-", color=colours["solve"], label="solve"
        )
    right.plot(
        PAPER_SIZES,
        PAPER_SECONDS,
        "o:",
        color="grey",
        label="the paper, on its machine",
    )
    left.set(xscale="log", xlabel="seconds", ylabel="best value so far")
    right.set(
        yscale="log", xlabel="variables", ylabel="seconds", title="Time against size"
    )
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=90)
