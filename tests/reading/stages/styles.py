"""One invented shop, written in many styles, and its answers in plain Pyomo.

Two goods are bought ahead. In each scenario a share of them is fit for sale, more can be
had at a spot price, and what is not sold is thrown away.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

GOODS = ["tea", "jam"]
GOAL = fr.Goal(worst=-1000, best=3000)
CHOICES = {
    "names": ["text", "years", "pairs", "counted"],
    "holder": ["indexed", "scenario last", "blocks", "other blocks", "list"],
    "copies": [None, None, "chain", "mean"],
    "waste": [None, 0, 1, 2],
    "total": [None, 0, 1, 2],
    "spending": [None, 0, 1, 2],
    "revenue": [None, 0, 1, 2],
    "staff": [False, True],
    "packing": [False, True],
    "integer": [False, False, True],
    "bound": [None, 500, 1e9],
}


@dataclass(frozen=True)
class Data:
    """The arrays have a row for each scenario, except ``cost``."""

    shares: np.ndarray
    cost: np.ndarray
    fit: np.ndarray
    demand: np.ndarray
    price: np.ndarray
    spot: np.ndarray

    @classmethod
    def draw(cls, rng, count, zeros=0.0):
        def table(low, high, shape=(count, 2)):
            return rng.integers(low, high, shape) * (rng.random(shape) >= zeros)

        parts = table(1, 3), table(20, 90), table(6, 14), table(5, 12)
        return cls(rng.dirichlet(np.full(count, 5)), table(2, 6, 2), *parts)

    def rows(self, order):
        """Return the scenarios in this order. Repeated ones divide their probability."""
        tables = {
            n: getattr(self, n)[order] for n in ("fit", "demand", "price", "spot")
        }
        shares = self.shares[order] / np.bincount(order)[order]
        return replace(self, shares=shares, **tables)


def draw_style(rng):
    return {
        name: options[rng.integers(len(options))] for name, options in CHOICES.items()
    }


def equation(arrangement, variable, definition):
    """Return ``variable == definition``, arranged in one of three ways."""
    if arrangement == 0:
        return variable == definition
    return definition == variable if arrangement == 1 else definition - variable == 0


def scenario_names(kind, count, start):
    numbers = range(start, start + count)
    return {
        "text": [f"week {k}" for k in numbers],
        "years": [1990 + 2 * k for k in numbers],
        "pairs": [("north", k) if k % 2 else ("south", k) for k in numbers],
        "counted": list(range(count)),
    }[kind]


class Shop:
    """The ``model`` of some data in one style, and its ``first_stage``."""

    def __init__(self, data, style, start=0):
        self.data, self.style, self.model = data, style, pyo.ConcreteModel()
        self.names = scenario_names(style["names"], len(data.shares), start)
        m, self._rows = self.model, range(len(self.names))
        self.weeks = fr.Scenarios(dict(zip(self.names, data.shares, strict=True)))
        m.week, m.rules = pyo.Block(self.weeks), pyo.ConstraintList()
        self._buy, spent = self._buying()
        earned = self._selling()
        by_name = dict(zip(self.names, self._rows, strict=True))
        profit = fr.per_scenario(
            self.weeks, lambda name: earned[by_name[name]] - spent[by_name[name]]
        )
        m.profit = fr.FuzzyRandomObjective(expr=profit, sense=pyo.maximize, goal=GOAL)

    def plan(self, bought):
        """Return the first stage as a dict of values by name."""
        values = {"staff": 30, "spent": self.data.cost @ bought}
        plan = {
            name: value
            for name, value in values.items()
            if self.model.component(name) is not None
        }
        return plan | {own[j].name: bought[j] for own in self._buy for j in (0, 1)}

    def _later(self, name, holder=None, **keywords):
        """Declare a variable for each scenario and good; return them by position."""
        m, keywords = self.model, {"bounds": (0, self.style["bound"])} | keywords
        match holder or self.style["holder"]:
            case "indexed":
                m.add_component(name, v := pyo.Var(self.weeks, GOODS, **keywords))
                return [[v[k, good] for good in GOODS] for k in self.names]
            case "scenario last":
                m.add_component(name, v := pyo.Var(GOODS, self.weeks, **keywords))
                return [[v[good, k] for good in GOODS] for k in self.names]
            case "other blocks":  # whose names are not the scenarios'
                for k in range(len(self.names)):
                    if m.component(f"part_{k}") is None:
                        m.add_component(f"part_{k}", pyo.Block())
                    m.component(f"part_{k}").add_component(
                        name, pyo.Var(GOODS, **keywords)
                    )
                parts = [m.component(f"part_{k}") for k in range(len(self.names))]
                return [list(part.component(name).values()) for part in parts]
            case "blocks":
                for block in m.week.values():
                    block.add_component(name, pyo.Var(GOODS, **keywords))
                return [list(m.week[k].component(name).values()) for k in self.names]
        m.add_component(name, v := pyo.VarList(**keywords))
        return [[v.add() for _ in GOODS] for _ in self.names]

    def _buying(self):
        m, style = self.model, self.style
        domain = pyo.Integers if style["integer"] else pyo.Reals
        if style["copies"]:
            holder = "indexed" if style["holder"] == "list" else None
            buy = self._later("buy", holder, within=domain)
            for k, j in np.ndindex(len(buy), 2):
                mean = sum(own[j] for own in buy) / len(buy)
                if k:
                    other = buy[k - 1][j] if style["copies"] == "chain" else mean
                    m.rules.add(buy[k][j] == other)
        else:
            m.buy = pyo.Var(GOODS, within=domain, bounds=(0, style["bound"]))
            buy = [list(m.buy.values())] * len(self.names)
        self.first_stage = [variable for own in buy for variable in own]
        m.rules.add(sum(buy[0]) <= 90)
        spent = [
            sum(int(c) * x for c, x in zip(self.data.cost, own, strict=True))
            for own in buy
        ]
        if style["spending"] is not None:
            m.spent = pyo.Var()
            m.rules.add(equation(style["spending"], m.spent, spent[0]))
        if style["staff"]:
            m.staff = pyo.Var(bounds=(0, 50))
            m.rules.add(3 * m.staff >= sum(buy[0]))
            self.first_stage.append(m.staff)
        return buy, spent

    def _selling(self):
        m, style, data = self.model, self.style, self.data
        sell, extra = self._later("sell"), self._later("extra")
        waste = style["waste"] is not None and self._later("waste")
        boxes = style["packing"] and self._later("boxes")
        revenue = style["revenue"] is not None and self._later("revenue", bounds=None)
        earned = [0] * len(self.names)
        for k, j in np.ndindex(len(self.names), 2):
            sell[k][j].setub(int(data.demand[k, j]))
            extra[k][j].setub(15)
            left = int(data.fit[k, j]) * self._buy[k][j] + extra[k][j] - sell[k][j]
            m.rules.add(
                equation(style["waste"], waste[k][j], left) if waste else left >= 0
            )
            if boxes:
                m.rules.add(10 * boxes[k][j] >= sell[k][j])
            own = (
                int(data.price[k, j]) * sell[k][j] - int(data.spot[k, j]) * extra[k][j]
            )
            if revenue:
                m.rules.add(equation(style["revenue"], revenue[k][j], own))
            earned[k] += revenue[k][j] if revenue else own
        if style["total"] is not None:
            m.sold = pyo.Var()
            mean = sum(
                p * sum(own) for p, own in zip(data.shares.tolist(), sell, strict=True)
            )
            m.rules.add(equation(style["total"], m.sold, mean))
        return earned


def best_profit(data, k, bought=None, integer=False):
    """Return the best profit in one scenario. Without ``bought``, that is chosen too."""
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(
        [0, 1], bounds=(0, 90), within=pyo.Integers if integer else pyo.Reals
    )
    m.sell = pyo.Var([0, 1], bounds=lambda m, j: (0, data.demand[k, j]))
    m.extra = pyo.Var([0, 1], bounds=(0, 15))
    m.room = pyo.Constraint(expr=m.buy[0] + m.buy[1] <= 90)
    m.stock = pyo.Constraint(
        [0, 1], rule=lambda m, j: m.sell[j] <= data.fit[k, j] * m.buy[j] + m.extra[j]
    )
    m.profit = pyo.Objective(
        expr=sum(
            data.price[k, j] * m.sell[j]
            - data.spot[k, j] * m.extra[j]
            - data.cost[j] * m.buy[j]
            for j in (0, 1)
        ),
        sense=pyo.maximize,
    )
    for j, amount in enumerate(() if bought is None else bought):
        m.buy[j].fix(amount)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(m))
    return pyo.value(m.profit)
