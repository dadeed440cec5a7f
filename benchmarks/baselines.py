"""The other ways to solve Step 3. Each gives a trace of (seconds, best value)."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.linalg import block_diag

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.proof.methods.scip import global_form
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.interface import load_values
from pyomo_fuzzyrandom.solvers.nlp import scip

Trace = list[tuple[float, float]]


class Baselines:
    """Runs on one model, under the goals that `solve` would use. Set-up is not timed."""

    def __init__(self, model: Any, measure: str, starts: int) -> None:
        self.model, self.measure = model.clone(), measure
        run = Run.of(self.model, measure, Options())
        self.prepared, self.task = run.prepared, run.task()
        self.starts = self._interior_points(starts) if starts else []

    def constr_optim(self) -> Trace:
        """Run R as the paper did; the trace is empty without R."""
        if not shutil.which("Rscript"):
            print(
                "Rscript was not found (Debian: r-base-core), so constrOptim is skipped."
            )
            return []
        region, criteria = self.task.engine.region, self.task.criteria
        functions = np.vstack([region.matrix.toarray(), np.eye(region.size)])
        limits = np.r_[region.row_upper, region.upper, -region.row_lower, -region.lower]
        tables = {
            "numerator": _as_table([c.numerator for c in criteria]),
            "denominator": _as_table([c.denominator for c in criteria]),
            "weights": block_diag(*(c.probabilities for c in criteria)),
            "rows": np.vstack([functions, -functions])[np.isfinite(limits)],
            "limits": limits[np.isfinite(limits)],
            "starts": self.starts,
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, table in tables.items():
                np.savetxt(Path(folder) / name, table)
            script = Path(__file__).with_name("constr_optim.R")
            printed = subprocess.check_output(["Rscript", script, folder], text=True)
        return _best_so_far(*np.loadtxt(printed.splitlines(), ndmin=2).T)

    def ipopt(self) -> Trace:
        """Run Ipopt with its default options on `MaximinBlock`, from each start."""
        model, problem, seconds, values = self.model, self.prepared.problem, [], []
        goals = dict(zip(problem.selection.names, self.prepared.goals, strict=True))
        for x in self.starts:
            load_values(problem.pairs(x))
            model.step3 = fr.MaximinBlock()
            model.step3.build(measure=self.measure, goals=goals)
            began = time.perf_counter()
            pyo.SolverFactory("fuzzyrandom.ipopt").solve(model)
            seconds.append(time.perf_counter() - began)
            values.append(self.task.judge(problem.columns.values()).achievement)
            model.del_component("step3")
            for objective in problem.selection.members:
                objective.activate()
        return _best_so_far(np.cumsum(seconds), values)

    def scip(self, seconds: float) -> tuple[float, float, float]:
        """Return SCIP's time, value and bound on the form that `certify` uses.

        It starts from an arbitrary feasible plan, and has none of our proof's ranges.
        """
        scratch = global_form(self.task, self.task.judge(self.prepared.starts[0]))
        began = time.perf_counter()
        proof = scip.maximize(scratch.model, Clock.after(seconds), gap=1e-4, tee=False)
        spent = time.perf_counter() - began
        return spent, self.task.judge(scratch.plan()).achievement, min(proof.bound, 1.0)

    def _interior_points(self, count: int) -> Any:
        """Mix random vertices, so many that each variable is off its bounds in one."""
        rng = np.random.default_rng(0)
        program = self.task.engine.program()
        size = self.task.engine.region.size
        costs = np.vstack(
            [-np.eye(size, size + 1), rng.normal(size=(size + 20, size + 1))]
        )
        corners = np.array(
            [program.minimize(cost).x for cost in Affine.linear(costs[:, :-1])]
        )
        return rng.dirichlet(np.ones(len(corners)), count) @ corners


def _best_so_far(seconds: Any, values: Any) -> Trace:
    return list(
        zip(map(float, seconds), np.maximum.accumulate(values).tolist(), strict=True)
    )


def _as_table(parts: list[Affine]) -> Any:
    """Return a row for each function: its coefficients, then its constant."""
    functions = Affine.stack(parts)
    return np.column_stack([functions.matrix, functions.constant])
