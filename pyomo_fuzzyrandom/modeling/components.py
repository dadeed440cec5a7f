"""The Pyomo components: fuzzy random objectives and constraints.

The underscored members used here (``_data``, ``_constructed``, ``_pprint`` and so
on) are the hooks by which any package, such as ``pyomo.gdp``, defines a component.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, TextIO

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponentData, ModelComponentFactory
from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.indexed_component import ActiveIndexedComponent
from pyomo.core.base.initializer import Initializer

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown, warn
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal, check_direction
from pyomo_fuzzyrandom.modeling.algebra.expressions import (
    FuzzyRandomExpression,
    as_expression,
)
from pyomo_fuzzyrandom.modeling.display import describe
from pyomo_fuzzyrandom.modeling.goal import Goal, parameter, present_value, resolved


class _JudgedData(ActiveComponentData):
    """The base of one objective or soft limit: an expression with a sense and a goal."""

    __slots__ = ("_expr", "_goal", "_sense")

    def __init__(self, component: Any = None) -> None:
        super().__init__(component)
        self._expr: FuzzyRandomExpression | None = None
        self._sense = pyo.minimize
        self._goal: Goal | None = None

    @property
    def expr(self) -> FuzzyRandomExpression | None:
        """The fuzzy random expression."""
        return self._expr

    @expr.setter
    def expr(self, expr: Any) -> None:
        self.set_value(expr)

    @property
    def sense(self) -> Any:
        """``pyo.minimize`` if less is better, ``pyo.maximize`` if more is."""
        return self._sense

    @sense.setter
    def sense(self, sense: Any) -> None:
        if sense not in (pyo.minimize, pyo.maximize):
            raise FuzzyRandomError(
                f"The sense of {self.name!r} must be pyo.minimize or pyo.maximize, not {sense!r}."
            )
        self._sense = pyo.minimize if sense == pyo.minimize else pyo.maximize

    @property
    def goal(self) -> Goal | None:
        """The fuzzy goal, or ``None`` to have it computed."""
        return self._goal

    @goal.setter
    def goal(self, goal: Goal | None) -> None:
        if goal is not None and not isinstance(goal, Goal):
            raise FuzzyRandomError(
                f"The goal of {self.name!r} must be a Goal(worst=..., best=...), not {goal!r}."
            )
        # Params may not have their values yet, so those wait until the solve.
        if goal and isinstance(goal.worst, float) and isinstance(goal.best, float):
            check_direction(goal.worst, goal.best, int(self._sense), self.name)
        self._goal = goal

    def __call__(self, exception: bool = True) -> NoReturn:
        """Refuse `pyomo.environ.value`, which calls this."""
        raise FuzzyRandomError(
            f"{self.name!r} is a fuzzy number in each scenario, not one value. Print "
            "those numbers with its display(), or judge the plan with evaluate(model, "
            "measure=...)."
        )

    def set_value(self, expr: Any) -> None:
        """Replace the expression."""
        try:
            expression = as_expression(expr)
        except FuzzyRandomError as error:
            raise FuzzyRandomError(f"In {self.name!r}: {error}") from None
        parent = self.parent_component()
        if self._expr is None and parent.is_indexed():
            parent._configure(self, self.index())
        unsaid = parent._settings["sense"] is None and self._sense == pyo.minimize
        if expression.was_maximized and unsaid:
            warn(
                f"{self.name!r} is minimised, as is the default, but comes from an "
                "Objective that is maximised. Pass sense=pyo.maximize, or "
                "sense=pyo.minimize if you mean to minimise it."
            )
        self._expr = expression
        if parent is self:
            parent._data[None] = self


class _Judged(ActiveIndexedComponent):
    """The container of `_JudgedData`: construction and printing."""

    _ComponentDataClass: ClassVar[type]
    _SETTINGS: ClassVar[tuple[str, ...]]
    _constructed: bool

    def __init__(self, *indices: Any, **keywords: Any) -> None:
        known = ["expr", "rule", *self._SETTINGS, "name", "doc", "ctype"]
        for name in keywords.keys() - known:
            raise unknown("argument", name, known[:-1])
        expr, rule = keywords.pop("expr", None), keywords.pop("rule", None)
        if expr is not None and rule is not None:
            raise FuzzyRandomError("Give expr= or rule=, but not both.")
        self._rule = Initializer(
            rule if expr is None else expr, treat_sequences_as_mappings=bool(indices)
        )
        self._settings = {
            name: Initializer(
                keywords.pop(name, None), treat_sequences_as_mappings=False
            )
            for name in self._SETTINGS
        }
        super().__init__(*indices, **keywords)

    def __setattr__(self, name: str, value: Any) -> None:
        # The members would never see a setting that was assigned to their container.
        if name in ("expr", *self._SETTINGS) and not isinstance(self, _JudgedData):
            raise FuzzyRandomError(
                f"{self.name!r} is indexed, so {name} must be assigned to each of its "
                f"members, as in {self.local_name}[index].{name} = ..."
            )
        super().__setattr__(name, value)

    def construct(self, data: Any = None) -> None:
        """Build the member for each index. Pyomo calls this."""
        if self._constructed:
            return
        self._constructed = True
        for anonymous in self._anonymous_sets or ():
            anonymous.construct()
        rule, block = self._rule, self.parent_block()
        try:
            if not self.is_indexed():
                self._configure(self, None)
            if rule is not None:
                for index in (
                    rule.indices() if rule.contains_indices() else self.index_set()
                ):
                    self[index] = self._apply(rule, index)
        except Exception:
            # Pyomo would leave the half-built component on the user's model.
            if block is not None:
                block.del_component(self)
            raise

    def display(self, prefix: str = "", ostream: TextIO | None = None) -> None:
        """Print each active member's goal, and its fuzzy value at the variables' values."""
        lines = [f"{self.local_name} : Size={len(self)}, Active={self.active}"]
        for member in self.values():
            if member.active:
                lines.append(
                    f"    {member.name} : {member.sense.name}, {member.goal or 'no goal'}"
                )
                lines += [f"        {line}" for line in describe(member.expr)]
        (ostream or sys.stdout).write("".join(f"{prefix}{line}\n" for line in lines))

    def _apply(self, rule: Callable[[Any, Any], Any], index: Any) -> Any:
        try:
            return rule(self.parent_block(), index)
        except FuzzyRandomError as error:
            place = self.name if index is None else f"{self.name}[{index}]"
            raise FuzzyRandomError(f"In {place!r}: {error}") from None

    def _configure(self, member: Any, index: Any) -> None:
        for name, setting in self._settings.items():
            if setting is None:
                continue
            if setting.contains_indices() and index not in setting.indices():
                raise FuzzyRandomError(
                    f"{name}= has no entry for {member.name!r}: add one."
                )
            setattr(member, name, self._apply(setting, index))

    def _pprint(self) -> tuple[Any, ...]:
        def row(index: Any, member: Any) -> list[Any]:
            settings = [str(getattr(member, name)) for name in self._SETTINGS]
            return [member.active, *settings, str(member.expr)]

        index = self.index_set() if self.is_indexed() else None
        return (
            [("Size", len(self)), ("Index", index), ("Active", self.active)],
            self.items(),
            ("Active", *(name.capitalize() for name in self._SETTINGS), "Expression"),
            row,
        )


class FuzzyRandomObjectiveData(_JudgedData):
    """One objective, with the attributes ``expr``, ``sense`` and ``goal``."""

    __slots__ = ()


@ModelComponentFactory.register("An objective with fuzzy random coefficients.")
class FuzzyRandomObjective(_Judged):
    """An objective with fuzzy random coefficients, and a goal by which it is judged.

    Its value is a fuzzy number in each scenario, so it cannot be optimised directly.
    Instead, `solve` computes the *degree*, from 0 to 1, to which that value meets the
    `Goal` in each scenario. The objective's *score* is by default its expected degree.
    A model may have several objectives. By default `solve` maximises their lowest
    score.

    Parameters
    ----------
    *indices : Set
        The index sets, as for ``pyo.Objective``. Each member is an objective of its
        own. ``sense`` and ``goal`` may then also be dicts by index, or rules.
    expr : expression
        A sum of `FuzzyRandom` coefficients times Pyomo expressions, and of ordinary
        terms. It may be nonlinear in the variables, but must be smooth.
    rule : callable
        An alternative to ``expr``, which returns the expression.
    sense : {pyo.minimize, pyo.maximize}
        The default is to minimise.
    goal : Goal, optional
        Which values are satisfactory. By default it is computed from the payoff table,
        which holds each objective's value at the optimum of each. See ``goal_rule`` in
        `solve`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> m.make.value = 10
    >>> m.profit.display()
    profit : Size=1, Active=True
        profit : maximize, Goal(worst=0.0, best=100.0)
            slow : about 60, between 50 and 70
            brisk : about 90, between 80 and 100
    """

    _ComponentDataClass = FuzzyRandomObjectiveData
    _SETTINGS = ("sense", "goal")

    def __new__(cls, *indices: Any, **keywords: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is FuzzyRandomObjective:
            cls = IndexedFuzzyRandomObjective if indices else ScalarFuzzyRandomObjective
        return super().__new__(cls)

    def __init__(self, *indices: Any, **keywords: Any) -> None:
        super().__init__(*indices, **{"ctype": FuzzyRandomObjective, **keywords})


class ScalarFuzzyRandomObjective(FuzzyRandomObjectiveData, FuzzyRandomObjective):
    """A `FuzzyRandomObjective` without an index."""

    def __init__(self, **keywords: Any) -> None:
        FuzzyRandomObjectiveData.__init__(self, component=self)
        FuzzyRandomObjective.__init__(self, **keywords)
        self._index = UnindexedComponent_index


class IndexedFuzzyRandomObjective(FuzzyRandomObjective):
    """A `FuzzyRandomObjective` with an index."""


class FuzzyRandomConstraintData(_JudgedData):
    """One soft limit, with ``expr``, ``sense``, ``goal`` and ``at_least``."""

    __slots__ = ("_at_least",)

    def __init__(self, component: Any = None) -> None:
        super().__init__(component)
        self._at_least: Any = None

    @property
    def at_least(self) -> Any:
        """The level that the score must reach."""
        return self._at_least

    @at_least.setter
    def at_least(self, level: Any) -> None:
        what = f"at_least of {self.name!r}"
        level = parameter(level, what)
        self._at_least = (
            present_value(level, what, 0, 1) if isinstance(level, float) else level
        )


@ModelComponentFactory.register("A soft limit with fuzzy random coefficients.")
class FuzzyRandomConstraint(_Judged):
    """A soft limit: a fuzzy random quantity that must meet its goal well enough.

    It is scored like a `FuzzyRandomObjective`, by default by the expected degree to
    which it meets its goal. `solve` does not maximise that score, but requires it to
    reach ``at_least``. For an inequality that any Pyomo solver can take, use
    `ChanceConstraint`.

    Parameters
    ----------
    *indices : Set
        The index sets, as for ``pyo.Constraint``.
    expr, rule
        The quantity to limit, as for `FuzzyRandomObjective`. It is not an inequality.
    sense : {pyo.minimize, pyo.maximize}
        ``pyo.minimize``, the default, makes an upper limit, and ``pyo.maximize`` a
        lower one.
    goal : Goal
        The limit is fully kept at ``best`` and fully broken at ``worst``.
    at_least : float or Param
        The minimum score, from 0 to 1.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> water = fr.FuzzyRandom(center=4, left=1, right=1)
    >>> m.water = fr.FuzzyRandomConstraint(
    ...     expr=water * m.make, goal=fr.Goal(worst=40, best=20), at_least=0.5
    ... )
    >>> round(fr.solve(m, measure="necessity").variables["make"], 2)
    6.67
    """

    _ComponentDataClass = FuzzyRandomConstraintData
    _SETTINGS = ("sense", "goal", "at_least")

    def __new__(cls, *indices: Any, **keywords: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is FuzzyRandomConstraint:
            cls = (
                IndexedFuzzyRandomConstraint if indices else ScalarFuzzyRandomConstraint
            )
        return super().__new__(cls)

    def __init__(self, *indices: Any, **keywords: Any) -> None:
        super().__init__(*indices, **{"ctype": FuzzyRandomConstraint, **keywords})
        if self._settings["goal"] is None or self._settings["at_least"] is None:
            raise FuzzyRandomError(
                "A FuzzyRandomConstraint needs both goal=Goal(...) and at_least=, a level "
                "from 0 to 1."
            )


class ScalarFuzzyRandomConstraint(FuzzyRandomConstraintData, FuzzyRandomConstraint):
    """A `FuzzyRandomConstraint` without an index."""

    def __init__(self, **keywords: Any) -> None:
        FuzzyRandomConstraintData.__init__(self, component=self)
        FuzzyRandomConstraint.__init__(self, **keywords)
        self._index = UnindexedComponent_index


class IndexedFuzzyRandomConstraint(FuzzyRandomConstraint):
    """A `FuzzyRandomConstraint` with an index."""


def given_goal(member: Any) -> FixedGoal | None:
    """Return the present goal of an objective or soft limit, checked against its sense."""
    if member.goal is None:
        if isinstance(member, FuzzyRandomConstraintData):
            raise FuzzyRandomError(
                f"The soft limit {member.name!r} has no goal: give it one."
            )
        return None
    goal = resolved(member.goal, f"The goal of {member.name!r}")
    check_direction(goal.worst, goal.best, int(member.sense), member.name)
    return goal
