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

from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown, warn
from pyomo_fuzzyrandom.fuzzy.measures import CONSTRAINT_MEASURES
from pyomo_fuzzyrandom.modeling.algebra.inequality import Inequality
from pyomo_fuzzyrandom.modeling.chance.attainment import attained_frame
from pyomo_fuzzyrandom.modeling.chance.generation import declared, generate, naming
from pyomo_fuzzyrandom.modeling.chance.precision import (
    LEAK_ADVICE,
    leak_risk,
    warn_of_coarse_tails,
)
from pyomo_fuzzyrandom.modeling.chance.rows import Record
from pyomo_fuzzyrandom.modeling.components import FuzzyRandomObjective

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = ("expr", "rule", "measure", "level", "probability", "joint")
_ARGUMENTS = (*_SETTINGS, "name", "doc")


class ChanceConstraintData(BlockData):
    """One member of a `ChanceConstraint`: a block of ordinary constraints."""

    _record: Record | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        _refuse_new_setting(self, name)
        super().__setattr__(name, value)

    def to_frame(self) -> pd.DataFrame:
        """Return the measure that this member attains in each scenario, as a one-row table."""
        return attained_frame([self])


@ModelComponentFactory.register("An inequality between fuzzy random expressions.")
class ChanceConstraint(pyo.Block):
    """A constraint with fuzzy random coefficients, which must hold surely enough.

    When coefficients are vague, an inequality is not simply true or false. In each
    scenario, a *measure* from 0 to 1 says how surely it holds. This constraint requires
    the measure to reach ``level`` in scenarios whose probabilities add up to at least
    ``probability``.

    Each member is a Block of ordinary Pyomo constraints, which are linear if the
    inequality is. So any Pyomo solver can solve the model, and it needs no
    `FuzzyRandomObjective`.

    Those constraints follow later changes of mutable Params. However, the signs of the
    variables and any big-M constants are taken from the variables' bounds at
    construction. If you widen those bounds, declare the constraint again. If they
    are so wide that another solver could break the constraint within its tolerances,
    you get a warning.

    Parameters
    ----------
    *indices : Set
        The index sets, as for ``pyo.Constraint``.
    expr : inequality, equation, tuple or dict
        An inequality such as ``supply >= demand``, an equation, or a range
        ``(lower, body, upper)``. An indexed constraint takes a dict of them by index.
    rule : callable
        An alternative to ``expr``, which returns the same or ``Constraint.Skip``.
    measure : {"possibility", "necessity", "credibility", "expected interval"}
        How the inequality is judged within a scenario. The Notes explain the choices.
        ``measure``, ``level`` and ``probability`` may each also be a dict by index, an
        indexed component or a rule.
    level : float, Param or Var
        The value that the measure must reach, above 0 and at most 1. A higher level is
        stricter. The expected interval also accepts 0. It may be a variable with bounds
        from 0 to 1, which under credibility must lie on one side of 1/2. The level 1/2 then
        counts to that side. It needs `Linear` shapes, except under the expected interval. Its
        product with a binary variable is written in linear rows, and that with any other
        makes the constraints bilinear.
    probability : float or Param
        Above 0 and at most 1. The default, 1, means every scenario that can happen. A
        lower value adds binary variables, unless the constraint is one inequality, is
        not joint, and differs between the scenarios only in its constant term.
    joint : bool
        If true, all the members must hold together in one set of scenarios that has the
        ``probability``. By default each member may fail in different scenarios.

    Notes
    -----
    A coefficient's membership function says how plausible each of its values is, from 0
    to 1. At the level h, the measures require the following.

    ``"possibility"``
        The inequality holds for some values whose membership is at least h. This is
        optimistic.
    ``"necessity"``
        It holds for all values whose membership is above 1 - h. This is cautious, and
        cannot be used for an equation.
    ``"credibility"``
        The mean of the possibility and the necessity is at least h (Liu and Liu, 2002).
    ``"expected interval"``
        Each fuzzy number is replaced by the interval between the means of its lower and
        its upper ends. The inequality holds at the point that lies the share h of the
        way from the favourable end to the unfavourable one (Jiménez and others, 2007).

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
        if measure is None or level is None:
            raise FuzzyRandomError(
                "A ChanceConstraint needs measure= and level=, such as measure='necessity', "
                f"level=0.8. The measures are {', '.join(map(repr, CONSTRAINT_MEASURES))}."
            )
        if probability is None:
            raise FuzzyRandomError(
                "probability must be above 0 and at most 1, not None. Leave it out "
                "for a constraint that holds in every scenario."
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
        """Build the ordinary constraints of each member. Pyomo calls this."""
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
        """Add the members for new points of a ContinuousSet. ``pyomo.dae`` calls this."""
        if self._joint:
            raise FuzzyRandomError(
                f"The joint constraint {self.name!r} cannot gain members. Declare it after "
                "the discretisation."
            )
        self._add_members()

    def to_frame(self) -> pd.DataFrame:
        """Return the measure that each member attains at the variables' present values.

        Returns
        -------
        pandas.DataFrame
            A row for each member, active or not, and a column for each scenario. A
            member holds in a scenario if its entry there is at least its ``level``.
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
        members = [self[index] for index in records]
        warn_of_coarse_tails(members)
        # `solve` copes with any big-M, and a fuzzy objective needs `solve`.
        if (risk := leak_risk(members)) and not _has_fuzzy_objective(self.model()):
            warn(f"{risk} {LEAK_ADVICE}")


class ScalarChanceConstraint(ChanceConstraintData, ChanceConstraint):
    """A `ChanceConstraint` without an index."""

    def __init__(self, **keywords: Any) -> None:
        BlockData.__init__(self, component=self)
        ChanceConstraint.__init__(self, **keywords)
        self._data[None] = self
        self._index = UnindexedComponent_index


class IndexedChanceConstraint(ChanceConstraint):
    """A `ChanceConstraint` with an index."""

    def __setattr__(self, name: str, value: Any) -> None:
        _refuse_new_setting(self, name)
        super().__setattr__(name, value)


def _has_fuzzy_objective(model: Any) -> bool:
    objectives = model.component_objects(FuzzyRandomObjective, active=True)
    return next(objectives, None) is not None


def _refuse_new_setting(component: Any, name: str) -> None:
    """Raise an error for an assignment that a Block would accept to no effect."""
    if name not in _SETTINGS:
        return
    remedy = "Declare the constraint again"
    if name in ("level", "probability"):
        remedy += f" with a mutable Param as {name}=, and change that Param's value"
    raise FuzzyRandomError(
        f"The {name} of the ChanceConstraint {component.name!r} cannot be assigned, "
        f"because its rows are already built. {remedy}."
    )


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
        raise FuzzyRandomError(
            f"{name}= has no entry for this index: add one."
        ) from None
