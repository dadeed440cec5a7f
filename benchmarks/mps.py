"""LPs and MILPs from .mps files, each given an invented uncertain cost."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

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


def _centers(cost: Any, scenarios: int, rng: np.random.Generator) -> Any:
    """Return costs that rise from the first scenario to the last, each with some noise."""
    trend = np.linspace(-0.1, 0.1, scenarios)[:, None]
    return cost + np.abs(cost) * (
        trend + rng.uniform(-0.1, 0.1, (scenarios, len(cost)))
    )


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
        self._plan = np.array(highs.getSolution().col_value)
        self._used = np.flatnonzero(self._cost)
        # A variable that may be negative gets no spread, which would need a binary.
        self._is_vague = np.array(lp.col_lower_) >= 0

    def model(self, goal: str, budget: float | None = None) -> pyo.ConcreteModel:
        """Return it in Pyomo, with five scenarios of cost that share their spreads."""
        m, cost, rng = self._constraints(), self._cost, np.random.default_rng(0)
        centers = _centers(cost, len(_SCENARIOS), rng)
        spreads = np.abs(cost) * rng.uniform(0.05, 0.2, len(cost))
        used = self._used
        m.cost = fr.FuzzyRandomObjective(
            expr=self._outcome(m, _SCENARIOS, centers[:, used], spreads[used], budget),
            goal=self._goal(cost[used], GOALS[goal][1], _BEST),
        )
        return m

    def varied(self, scenarios: int, objectives: int, seed: int = 1) -> Any:
        """Return it with equally likely scenarios, each with spreads of its own.

        The first objective has the wide goal. The second has the same variables, with
        each cost multiplied by a random factor.
        """
        m, rng = self._constraints(), np.random.default_rng(seed)
        equally_likely = fr.Scenarios([1 / scenarios] * scenarios)

        def objective(cost: Any, above: float, below: float) -> Any:
            centers = _centers(cost, scenarios, rng)
            spreads = np.abs(centers) * rng.uniform(0.05, 0.2, len(cost))
            return fr.FuzzyRandomObjective(
                expr=self._outcome(m, equally_likely, centers, spreads),
                goal=self._goal(cost, above, below),
            )

        cost = self._cost[self._used]
        m.cost = objective(cost, GOALS["wide"][1], _BEST)
        if objectives == 2:
            m.co2 = objective(cost * rng.uniform(0.3, 1.7, len(cost)), 0.2, 0.25)
        return m

    def _outcome(
        self,
        m: Any,
        scenarios: Any,
        centers: Any,
        spreads: Any,
        budget: float | None = None,
    ) -> Any:
        used, spreads = self._used.tolist(), spreads * self._is_vague[self._used]
        price = fr.FuzzyRandom(
            scenarios, index=used, center=centers, left=spreads, right=spreads
        )
        m.prices.append(price)
        price = price if budget is None else price.with_budget(budget)
        return price @ [m.x[j] for j in used]

    def _goal(self, cost: Any, above: float, below: float) -> fr.Goal:
        """Return a goal around the plain plan's cost, in shares of the sum of its terms."""
        terms = cost * self._plan[self._used]
        total, size = terms.sum(), np.abs(terms).sum()
        return fr.Goal(worst=total + above * size, best=total - below * size)

    def _constraints(self) -> pyo.ConcreteModel:
        lp, m = self._lp, pyo.ConcreteModel()
        m.prices = []  # the estimates of each objective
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
