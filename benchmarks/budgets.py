"""A budget of uncertainty: what it costs in time, and what it gains on real returns."""

from __future__ import annotations

import importlib.util
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import pyomo_fuzzyrandom as fr
from benchmarks.mps import MpsModel
from benchmarks.timing import Rows, figures, timed

_TEST_WEEKS, _WINDOWS, _CAP = 26, 60, 0.15
_RISK = fr.CVaR(share=0.1, weight=0.5)


def budgets(settings: Namespace) -> Rows:
    """Solve the portfolio of Bertsimas and Sim (2004), beside the same rows by hand."""
    pyo.SolverFactory("highs").solve(_by_hand(*_returns(5), 1))  # no import is timed
    for count in (150, 1000, 5000):
        data, budget = _returns(count), np.sqrt(count)
        seconds, result = timed(partial(_solved, *data, budget), repeats=3)
        plain, value = timed(partial(_solved_by_hand, *data, budget), repeats=3)
        row = {"items": count} | figures(result, seconds)
        row |= {"off by": abs(result.value - value), "plain solves": seconds / plain}
        if importlib.util.find_spec("rsome"):
            seconds, value = timed(partial(_solved_by_rsome, *data, budget))
            row |= {"RSOME: value": value, "RSOME: seconds": seconds}
        yield row


def budgets_with_goals(settings: Namespace) -> Rows:
    """Solve the models of --mps with shared spreads and a wide goal, under a budget of 3."""
    for path in settings.mps_files:
        source = MpsModel(path)
        (without, _), (seconds, result) = (
            timed(partial(fr.solve, source.model("wide", budget), measure="necessity"))
            for budget in (None, 3)
        )
        row = {"model": path.stem} | figures(result, seconds)
        yield row | {"times the solve without": seconds / without}


def _returns(count: int) -> tuple[Any, Any]:
    i = np.arange(1, count + 1)
    return 1.15 + 0.05 * i / count, 0.05 / 3 * np.sqrt(2 * i * (count + 1) / count)


def _shares(count: int, cap: float | None = None) -> Any:
    m = pyo.ConcreteModel()
    m.share = pyo.Var(range(count), bounds=(0, cap))
    m.whole = pyo.Constraint(expr=pyo.quicksum(m.share.values()) == 1)
    return m


def _solved(centers: Any, spreads: Any, budget: float) -> fr.Result:
    m = _shares(len(centers))
    gain = fr.FuzzyRandom(index=m.share, center=centers, left=spreads, right=spreads)
    m.gain = fr.FuzzyRandomObjective(
        expr=gain.with_budget(budget) @ m.share, sense=pyo.maximize
    )
    return fr.solve(m, measure="necessity", level=1)


def _by_hand(centers: Any, spreads: Any, budget: float) -> Any:
    m, items = _shares(len(centers)), range(len(centers))
    centers, spreads = centers.tolist(), spreads.tolist()
    m.z, m.p = pyo.Var(bounds=(0, None)), pyo.Var(items, bounds=(0, None))
    m.off = pyo.Constraint(
        items, rule=lambda m, j: m.z + m.p[j] >= spreads[j] * m.share[j]
    )
    gain = pyo.quicksum(centers[j] * m.share[j] - m.p[j] for j in items)
    m.gain = pyo.Objective(expr=gain - budget * m.z, sense=pyo.maximize)
    return m


def _solved_by_hand(centers: Any, spreads: Any, budget: float) -> float:
    pyo.SolverFactory("highs").solve(m := _by_hand(centers, spreads, budget))
    return pyo.value(m.gain)


def _solved_by_rsome(centers: Any, spreads: Any, budget: float) -> float:
    import rsome
    from rsome import ro

    m = ro.Model()
    share, off = m.dvar(len(centers)), m.rvar(len(centers))
    allowed = rsome.norm(off, np.inf) <= 1, rsome.norm(off, 1) <= budget
    m.maxmin((centers + spreads * off) @ share, *allowed)
    m.st(share.sum() == 1, share >= 0)
    m.solve(display=False)
    return m.get()


def portfolio(settings: Namespace) -> Rows:
    """Plan portfolios on past weeks of skfolio's 20 stocks, and judge them on the next 26."""
    if not (package := importlib.util.find_spec("skfolio")):
        return
    path = Path(package.origin).parent / "datasets" / "data" / "sp500_dataset.csv.gz"
    prices = pd.read_csv(path, index_col=0, parse_dates=True).resample("W").last()
    returns = 100 * prices.pct_change().dropna().to_numpy()
    starts = len(returns) - _TEST_WEEKS * np.arange(_WINDOWS, 0, -1)
    for weeks in (26, 52, 156):
        scores = pd.DataFrame(
            _tested(returns[i - weeks : i], returns[i : i + _TEST_WEEKS])
            for i in starts
        )
        for method, own in scores.items():
            row = {"weeks": weeks, "method": method, "score": own.mean()}
            if (lead := scores["budget"] - own).any():
                low, high = stats.ttest_1samp(lead, 0).confidence_interval()
                row |= {"budget's lead from": low, "to": high}
            yield row


def _tested(past: Any, later: Any) -> dict[str, float]:
    """Return each method's score on the later weeks. No setting depends on those."""
    count = past.shape[1]
    errors = 2 * past.std(axis=0, ddof=1) / np.sqrt(len(past))
    models = {
        "plain": _portfolio(past),
        "capped": _portfolio(past, cap=_CAP),
        "equal": _portfolio(past, cap=1 / count),
        "all spreads": _portfolio(past, errors),
        "budget": _portfolio(past, errors, budget=np.sqrt(count)),
    }
    judged = {"measure": "necessity", "level": 1, "risk": _RISK}
    test = _portfolio(later)
    scores = {}
    for method, m in models.items():
        fr.solve(m, **judged).load(test)
        scores[method] = fr.evaluate(test, **judged).value
    return scores


def _portfolio(
    returns: Any,
    spreads: Any = 0,
    cap: float | None = None,
    budget: float | None = None,
) -> Any:
    m, weeks = _shares(returns.shape[1], cap), fr.Scenarios.from_observations(returns)
    spreads = np.broadcast_to(spreads, returns.shape)
    gain = fr.FuzzyRandom(
        weeks, index=m.share, center=returns, left=spreads, right=spreads
    )
    gain = gain if budget is None else gain.with_budget(budget)
    m.gain = fr.FuzzyRandomObjective(expr=gain @ m.share, sense=pyo.maximize)
    return m
