"""The Pyomo component for chance constraints."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ModelComponentFactory
from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.initializer import Initializer
from pyomo.dae import ContinuousSet

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.measures import CONSTRAINT_MEASURES
from pyomo_fuzzyrandom.modeling.chance.attainment import attained_frame
from pyomo_fuzzyrandom.modeling.chance.generation import declared, generate, naming
from pyomo_fuzzyrandom.modeling.chance.rows import Record
from pyomo_fuzzyrandom.modeling.inequality import Inequality

if TYPE_CHECKING:
    import pandas as pd

_ARGUMENTS = ("expr", "rule", "measure", "level", "probability", "joint", "name", "doc")


class ChanceConstraintData(BlockData):
    """One member of a `ChanceConstraint`: a block of ordinary constraints."""

    _record: Record | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return the measure that the present plan attains, with a column a scenario."""
        return attained_frame([self])


@ModelComponentFactory.register("An inequality between fuzzy random expressions.")
class ChanceConstraint(pyo.Block):
    """An inequality between fuzzy random expressions that must hold surely enough.

    Its ``measure`` must reach ``level`` in scenarios that together have ``probability``.
    Each member is a block of ordinary Pyomo constraints, which are linear if the
    inequality is, so any solver takes the model.

    The rows follow mutable Params. Signs and big-Ms come from the bounds that the variables
    have when the component is constructed, so declare it again if you widen those.

    Parameters
    ----------
    *indices : Set
    expr : inequality, equation, tuple or dict
        Such as ``supply >= demand``, or the range ``(lower, body, upper)``; or a dict of
        them by index.
    rule : callable
        Returns the inequality or ``Constraint.Skip``, in place of ``expr``.
    measure : {"possibility", "necessity", "credibility", "expected interval"}
        How the inequality is judged within a scenario. This and the next two arguments
        may also be dicts by index, indexed components, or rules.
    level : float, Param or Var
        Above 0 and at most 1; the expected interval also takes 0. It can be a variable
        with bounds in that range under possibility or necessity, if the sides of the
        fuzzy numbers are straight.
    probability : float or Param
        Above 0 and at most 1. Below 1 it needs binary variables, unless the constraint is
        a single inequality whose scenarios differ only in the constant term.
    joint : bool
        Whether all the members must hold in the same scenarios.

    Examples
    --------
    >>> from pyomo_fuzzyrandom import FuzzyRandom, Scenarios
    >>> market = Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> demand = FuzzyRandom(market, center=[80, 100], left=10, right=20)
    >>> m = pyo.ConcreteModel()
    >>> m.supply = pyo.Var(initialize=116)
    >>> m.meet = ChanceConstraint(expr=m.supply >= demand, measure="necessity", level=0.8)
    >>> print(m.meet.rows[0].expr)
    116.0  <=  supply
    >>> m.meet.to_frame()
    scenario  slow  brisk
    meet       1.0    0.8
    """

    _ComponentDataClass = ChanceConstraintData
    _constructed: bool

    def __new__(cls, *indices: Any, **keywords: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is ChanceConstraint:
            cls = IndexedChanceConstraint if indices else ScalarChanceConstraint
        return super().__new__(cls)

    def __init__(
        self,
        *indices: Any,
        expr: Any = None,
        rule: Any = None,
        measure: Any = None,
        level: Any = None,
        probability: Any = 1,
        joint: bool = False,
        **keywords: Any,
    ) -> None:
        for name in keywords.keys() - _ARGUMENTS:
            raise unknown("argument", name, _ARGUMENTS)
        if (expr is None) == (rule is None):
            raise FuzzyRandomError("A ChanceConstraint needs expr= or rule=, not both.")
        if measure is None or level is None or probability is None:
            raise FuzzyRandomError(
                "A ChanceConstraint needs measure= and level=, such as measure='necessity', "
                f"level=0.8. The measures are {', '.join(map(repr, CONSTRAINT_MEASURES))}."
            )
        if joint not in (True, False):
            raise FuzzyRandomError(f"joint must be True or False, not {joint!r}.")
        super().__init__(*indices, dense=False, **keywords)
        self._joint = joint
        self._arguments: dict[str, Any] = {
            "expr": rule if expr is None else expr,
            "measure": measure,
            "level": level,
            "probability": probability,
        }

    def construct(self, data: Any = None) -> None:
        """Apply the rule to each index, and write the rows."""
        if self._constructed:
            return
        super().construct(data)
        try:
            self._add_members()
        except Exception:
            # Pyomo would leave the half-built component on the user's model.
            if (parent := self.parent_block()) is not None:
                parent.del_component(self)
            raise
        if not any(s.ctype is ContinuousSet for s in self._index_sets()):
            self._arguments = {}  # a lambda would keep the model from being pickled

    def update_after_discretization(self) -> None:
        """Add the members for new points of a ContinuousSet. `pyomo.dae` calls this."""
        if self._joint:
            raise FuzzyRandomError(
                f"The joint constraint {self.name!r} cannot gain members. Declare it after "
                "the discretisation."
            )
        self._add_members()

    def to_frame(self) -> pd.DataFrame:
        """Return the measure that the present plan attains, by member and scenario.

        Returns
        -------
        pandas.DataFrame
            A row for each member, active or not, and a column for each scenario. A member
            holds in the scenarios in which its entry reaches its level.
        """
        return attained_frame(list(self.values()))

    def _index_sets(self) -> Iterable[Any]:
        return self.index_set().subsets() if self.is_indexed() else ()

    def _add_members(self) -> None:
        given = {name: _by_index(value) for name, value in self._arguments.items()}
        rule, parent, records = given["expr"], self.parent_block(), {}
        for index in rule.indices() if rule.contains_indices() else self.index_set():
            if index in self and self[index]._record:
                continue
            with naming(self, index):
                if (relation := rule(parent, index)) is pyo.Constraint.Skip:
                    continue
                settings = {
                    name: _entry(name, setting, parent, index)
                    for name, setting in given.items()
                    if name != "expr"
                }
                records[index] = declared(relation, **settings)
        generate(self, records, self._joint)
        for index, record in records.items():
            self[index]._record = record


class ScalarChanceConstraint(ChanceConstraintData, ChanceConstraint):
    """A `ChanceConstraint` without an index."""

    def __init__(self, **keywords: Any) -> None:
        BlockData.__init__(self, component=self)
        ChanceConstraint.__init__(self, **keywords)
        self._data[None] = self
        self._index = UnindexedComponent_index


class IndexedChanceConstraint(ChanceConstraint):
    """A `ChanceConstraint` with an index."""


def _by_index(argument: Any) -> Any:
    """Return one of Pyomo's initializers, which take a rule, a dict or one value."""
    if type(argument) is tuple or isinstance(argument, Inequality):
        return Initializer(lambda *_: argument)
    return Initializer(argument, treat_sequences_as_mappings=False)


def _entry(name: str, setting: Any, parent: Any, index: Hashable) -> Any:
    try:
        return setting(parent, index)
    except KeyError:
        if not setting.contains_indices():
            raise
        raise FuzzyRandomError(f"{name}= has no entry for it: add one.") from None
