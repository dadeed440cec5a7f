"""LPs and MILPs from .mps files, each given an invented uncertain cost."""

from __future__ import annotations

import time
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
from scipy import sparse

import pyomo_fuzzyrandom as fr

# Each goal's measure, and how far its worst lies above the plain optimum, as a share
# of the sum of that plan's cost terms. Its best lies `_BEST` below.
GOALS = {"wide": ("necessity", 0.30), "narrow": ("possibility", 0.05)}
_BEST = 0.15
_SCENARIOS = fr.Scenarios([0.1, 0.2, 0.4, 0.2, 0.1])


class MpsModel:
    """A minimisation as HiGHS reads it; ``seconds`` is HiGHS's time to solve it as it is."""

    def __init__(self, path: Path) -> None:
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise SystemExit(f"HiGHS cannot read {path}.")
        self._lp = lp = highs.getLp()
        self._cost = int(lp.sense_) * np.array(lp.col_cost_)
        began = time.perf_counter()
        highs.run()
        self.seconds = time.perf_counter() - began
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SystemExit(f"{path} has no optimum.")
        self._terms = self._cost * highs.getSolution().col_value

    def model(self, goal: str) -> pyo.ConcreteModel:
        """Return it in Pyomo, with five scenarios of cost that share their spreads."""
        m, cost = self._constraints(), self._cost
        rng, count = np.random.default_rng(0), len(_SCENARIOS)
        trend = np.linspace(-0.1, 0.1, count)[:, None]
        centers = cost + np.abs(cost) * (
            trend + rng.uniform(-0.1, 0.1, (count, len(cost)))
        )
        spreads = np.abs(cost) * rng.uniform(0.05, 0.2, len(cost))
        spreads[np.array(self._lp.col_lower_) < 0] = 0.0
        used = np.flatnonzero(cost).tolist()
        price = fr.FuzzyRandom(
            _SCENARIOS,
            index=used,
            center=centers[:, used],
            left=spreads[used],
            right=spreads[used],
        )
        optimum, size = self._terms.sum(), np.abs(self._terms).sum()
        m.cost = fr.FuzzyRandomObjective(
            expr=price @ [m.x[j] for j in used],
            goal=fr.Goal(
                worst=optimum + GOALS[goal][1] * size, best=optimum - _BEST * size
            ),
        )
        return m

    def _constraints(self) -> pyo.ConcreteModel:
        lp, m = self._lp, pyo.ConcreteModel()
        bounds = list(zip(lp.col_lower_, lp.col_upper_, strict=True))
        m.x = pyo.Var(range(lp.num_col_), bounds=lambda _, j: bounds[j])
        for j, kind in enumerate(lp.integrality_):
            if kind == highspy.HighsVarType.kInteger:
                m.x[j].domain = pyo.Integers
        a = lp.a_matrix_
        matrix = sparse.csc_array(
            (a.value_, a.index_, a.start_), (lp.num_row_, lp.num_col_)
        )
        rows, m.rows = matrix.tolil(), pyo.ConstraintList()
        for columns, values, lower, upper in zip(
            rows.rows, rows.data, lp.row_lower_, lp.row_upper_, strict=True
        ):
            if columns:
                body = pyo.quicksum(
                    v * m.x[j] for j, v in zip(columns, values, strict=True)
                )
                m.rows.add((lower, body, upper))
        return m
