"""Measure quality and speed. With no part named, all are run: about three hours."""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd

import pyomo_fuzzyrandom as fr
from benchmarks import (
    analyses,
    budgets,
    elsewhere,
    existing,
    levels,
    measurements,
    pictures,
    transport,
    two_stage,
)
from models import crop_planning

HERE = Path(__file__).parent
PARTS = {
    measure.__name__: measure
    for measure in (
        levels.levels,
        levels.levels_by_scenario,
        levels.network,
        budgets.budgets,
        budgets.budgets_with_goals,
        budgets.portfolio,
        measurements.quality,
        measurements.robustness,
        measurements.crop,
        measurements.tiny,
        measurements.proofs,
        measurements.risk,
        existing.mps,
        existing.varied,
        existing.energy,
        existing.features,
        measurements.growth,
        two_stage.stages,
        two_stage.variations,
        measurements.executors,
        elsewhere.solvers,
        elsewhere.ranks,
        elsewhere.hedging,
        transport.chance,
        analyses.backtests,
        analyses.simulations,
        analyses.coverage,
        analyses.sensitivities,
        analyses.repeated,
        analyses.history,
        measurements.tables,
        measurements.baselines,
    )
}


def main(arguments: list[str] | None = None) -> None:
    """Print a table for each part, and save the tables and the picture."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument(
        "--folder",
        type=Path,
        default=HERE / "reference",
        help="instances as .npz files",
    )
    parser.add_argument("--mps", type=Path, help="a folder of LPs and MILPs")
    parser.add_argument(
        "--classics", type=Path, help="a folder of classic two-stage problems"
    )
    parser.add_argument(
        "--race",
        nargs="+",
        default=["random_10", "random_60", "random_250"],
        help="instances for the baselines: from the folder, or dense_10 ... dense_250",
    )
    parser.add_argument(
        "--starts", type=int, default=30, help="for constrOptim and Ipopt"
    )
    parser.add_argument("--scip-seconds", type=float, default=60)
    parser.add_argument("--output", type=Path, default=HERE / "results")
    settings = parser.parse_args(arguments)
    if unknown := set(settings.parts) - set(PARTS):
        parser.error(
            f"unknown part {', '.join(unknown)}; choose from {', '.join(PARTS)}"
        )
    settings.mps_files = sorted(settings.mps.glob("*.mps")) if settings.mps else []
    settings.output.mkdir(parents=True, exist_ok=True)
    # A first call, so that no import is timed.
    fr.solve(crop_planning.build_model(), measure="necessity")
    tables = {}
    for part in settings.parts or PARTS:
        measure = PARTS[part]
        print(f"\n{part}: {measure.__doc__}", flush=True)
        tables[part] = table = pd.DataFrame(measure(settings))
        table.to_csv(settings.output / f"{part}.csv", index=False)
        print(
            table.drop(columns="trace", errors="ignore")
            .round(6)
            .to_string(index=False),
            flush=True,
        )
    if tables.keys() & {"baselines", "robustness"}:
        pictures.draw(tables, settings.output / "benchmark.png")


if __name__ == "__main__":
    main()
