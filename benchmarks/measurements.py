"""Each function measures one thing, and yields the rows of its table."""

from __future__ import annotations

import itertools
import tempfile
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import pyomo_fuzzyrandom as fr
from benchmarks.baselines import Baselines
from benchmarks.instances import (
    PAPER_SIZES,
    depots,
    planning,
    portfolio,
    random_dense,
    read_folder,
    sparse_planning,
)
from benchmarks.timing import (
    SPAWN,
    Rows,
    figures,
    in_new_process,
    peak_megabytes,
    timed,
)
from benchmarks.tiny import TinyModel
from models import crop_planning

MEASURES = ("possibility", "necessity")


def quality(settings: Namespace) -> Rows:
    """Solve each instance of the folder, beside its best known value."""
    for instance in read_folder(settings.folder):
        for measure in MEASURES:
            seconds, result = timed(
                partial(fr.solve, instance.model(), measure=measure)
            )
            short = instance.known.get(measure, np.nan) - result.value
            yield {
                "instance": instance.name,
                "measure": measure,
                "value": result.value,
            } | {
                "short of best known": short,
                "bound": result.bound,
                "status": result.status,
                "seconds": seconds,
            }


def robustness(settings: Namespace) -> Rows:
    """Solve generated instances, beside a search with another seed and five times the effort."""
    for make, size in [
        *((random_dense, n) for n in PAPER_SIZES),
        (planning, 50),
        (planning, 250),
    ]:
        for measure in MEASURES:
            instance = make(size)
            solve = partial(fr.solve, instance.model(), measure=measure)
            seconds, result = timed(solve)
            short = max(0.0, solve(seed=1, effort=5).value - result.value)
            yield {
                "instance": instance.name,
                "size": size,
                "measure": measure,
                "value": result.value,
            } | {
                "short of effort 5": short,
                "seconds": seconds,
            }


def baselines(settings: Namespace) -> Rows:
    """Run every method on the same instances."""
    instances = {instance.name: instance for instance in read_folder(settings.folder)}
    instances |= {
        instance.name: instance for instance in map(random_dense, PAPER_SIZES)
    }
    for name in settings.race:
        for measure in MEASURES:
            model = instances[name].model()
            solve = partial(fr.solve, model, measure=measure, load_solutions=False)
            runs = [timed(partial(solve, effort=effort), 3) for effort in (0.1, 0.3, 1)]
            others = Baselines(model, measure, settings.starts)
            traces = {
                "solve": [(seconds, result.value) for seconds, result in runs],
                "constrOptim": others.constr_optim(),
                "Ipopt": others.ipopt(),
                "SCIP": [others.scip(settings.scip_seconds)[:2]],
            }
            for method, trace in traces.items():
                if trace:
                    yield {
                        "instance": name,
                        "size": len(model.x),
                        "measure": measure,
                        "method": method,
                    } | {
                        "value": trace[-1][1],
                        "seconds": trace[-1][0],
                        "times ours": trace[-1][0] / runs[-1][0],
                        "trace": trace,
                    }


def crop(settings: Namespace) -> Rows:
    """Time the crop plan against one Ipopt run, other shapes, its front and its proof."""
    for measure in MEASURES:
        model = crop_planning.build_model()
        solve = partial(fr.solve, model, measure=measure)
        one = timed(solve, 7)[0]
        cases = {
            "solve": one,
            "one Ipopt run": Baselines(model, measure, 30).ipopt()[-1][0] / 30,
            "20-point front": timed(
                partial(fr.pareto_front, model, measure=measure), 3
            )[0],
            "certify": timed(partial(solve, certify=True), 3)[0],
        }
        for name, shape in [
            ("Power(2)", fr.Power(2)),
            ("Power(0.5)", fr.Power(0.5)),
            ("trapezoids", None),
        ]:
            for objective, file in [
                (model.profit, "profit.csv"),
                (model.time, "working_time.csv"),
            ]:
                table = pd.read_csv(crop_planning.DATA / file)
                if shape is None:
                    center = table.pop("center")
                    table = table.assign(
                        core_low=0.98 * center, core_high=1.02 * center
                    )
                objective.expr = fr.read_table(table, shape=shape) @ model.area
            cases[name] = timed(solve, 7)[0]
        for name, seconds in cases.items():
            yield {
                "case": name,
                "measure": measure,
                "seconds": seconds,
                "times solve": seconds / one,
            }


def proofs(settings: Namespace) -> Rows:
    """Solve the depot model by default, and certify random instances within a time limit."""
    instances = {instance.name: instance for instance in read_folder(settings.folder)}
    certify = {"certify": True, "time_limit": settings.scip_seconds}
    cases = [(depots(), {})]
    cases += [
        (instances[n].model(), certify)
        for n in ("random_10", "random_30", "random_250")
        if n in instances
    ]
    for model, options in cases:
        for measure in MEASURES:
            seconds, result = timed(
                partial(fr.solve, model, measure=measure, **options)
            )
            yield {"instance": model.name, "measure": measure} | figures(
                result, seconds
            )


def risk(settings: Namespace) -> Rows:
    """Solve a portfolio of 50 assets under each attitude, beside the expectation."""
    attitudes = [
        fr.Expectation(),
        fr.WorstCase(),
        fr.CVaR(share=0.1),
        fr.Ambiguity(radius=0.1),
        fr.MeanVariance(weight=5),
        fr.Fractile(confidence=0.9),
        fr.Chance(degree=0.6),
    ]
    for scenarios, measure in itertools.product((50, 1000), MEASURES):
        solve = partial(fr.solve, portfolio(scenarios).model(), measure=measure)
        first = None
        for attitude in attitudes:
            seconds, result = timed(partial(solve, risk=attitude))
            first = first or seconds
            row = {
                "scenarios": scenarios,
                "measure": measure,
                "risk": type(attitude).__name__,
            }
            yield (
                row
                | figures(result, seconds)
                | {"times the expectation": seconds / first}
            )


def tiny(settings: Namespace) -> Rows:
    """Solve 200 models of two or three variables that combine the features at random."""
    for seed in range(200):
        drawn = TinyModel.draw(seed)
        seconds, result = timed(partial(fr.solve, drawn.build(), **drawn.options()))
        row = {"seed": seed, "nonlinear": drawn.product or drawn.disc}
        yield row | figures(result, seconds)


def growth(settings: Namespace) -> Rows:
    """Solve larger models, goals included, each in a new process for its peak memory."""
    makers = [
        partial(random_dense, 250),
        partial(random_dense, 2500),
        partial(random_dense, 250, 100),
        sparse_planning,
    ]
    first = None
    for make in makers:
        row = in_new_process(_with_memory, make)
        first = first or row["seconds"]
        yield row | {"times the first": row["seconds"] / first}


def _with_memory(make: Callable[[], Any]) -> dict[str, Any]:
    instance = make()
    seconds, result = timed(partial(fr.solve, instance.model(), measure="necessity"))
    return {
        "instance": instance.name,
        "value": result.value,
        "seconds": seconds,
        "peak MB": peak_megabytes(),
    }


def executors(settings: Namespace) -> Rows:
    """Time a solve and a front alone and on two workers, once those have started."""
    model = random_dense(100).model()
    calls = {
        "solve": partial(fr.solve, model, measure="necessity"),
        "solve, effort 4": partial(fr.solve, model, measure="necessity", effort=4),
        "20-point front": partial(fr.pareto_front, model, measure="necessity"),
    }
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(2, SPAWN) as pool,
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        choices = {
            "alone": None,
            "threads": threads,
            "process pool": pool,
            "Dask": client.get_executor(pure=False),
        }
        for case, call in calls.items():
            yield {"case": case} | {
                name: timed(partial(call, executor=e), 3)[0]
                for name, e in choices.items()
            }


def tables(settings: Namespace) -> Rows:
    """Read tables of 100 scenarios in which every number differs."""
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            frame = pd.DataFrame(
                np.random.default_rng(0).uniform(1, 999, (rows, 3)).round(4),
                columns=["center", "left", "right"],
            )
            frame = frame.assign(
                scenario=np.arange(rows) % 100,
                probability=0.01,
                item=[f"item {i // 100}" for i in range(rows)],
            )
            row = {"rows": rows}
            for kind, write in [
                ("csv", frame.to_csv),
                ("xlsx", frame.to_excel),
                ("parquet", frame.to_parquet),
            ]:
                write(path := Path(folder) / f"table.{kind}", index=False)
                row[f"{kind} seconds"] = timed(partial(fr.read_table, path))[0]
            yield row
