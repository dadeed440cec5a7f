"""What a call found, as plain data that holds no model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pyomo.common.gc_manager import PauseGC

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.fuzzy.shapes import shape_name, shape_named
from pyomo_fuzzyrandom.reading.names import Key, keys_of
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment
from pyomo_fuzzyrandom.results.basis import Basis
from pyomo_fuzzyrandom.results.descriptions import Description, of_problem
from pyomo_fuzzyrandom.results.labels import storable
from pyomo_fuzzyrandom.results.levels import Levels, all_levels
from pyomo_fuzzyrandom.results.older import with_keys
from pyomo_fuzzyrandom.results.stages import StageRecord

T = TypeVar("T")
CORNERS = ("low", "core_low", "core_high", "high")  # of an outcome


class ByName(dict[str, T]):
    """A dict keyed by component name, which also accepts the component as a key."""

    def __missing__(self, key: Any) -> T:
        if getattr(key, "name", None) in self:
            return self[key.name]
        raise KeyError(f"{getattr(key, 'name', key)!r} is not among {listing(self)}")


@dataclass(frozen=True)
class GoalRecord:
    """A goal as it was used: ``source`` is as for `FixedGoal`."""

    worst: float
    best: float
    source: str
    shape: str

    def restored(self) -> FixedGoal | None:
        """Return the goal itself, or ``None`` if its shape was one of the user's own."""
        shape = shape_named(self.shape)
        return FixedGoal(self.worst, self.best, shape, self.source) if shape else None


@dataclass(frozen=True, repr=False, kw_only=True)
class Record:
    """The fields of `Result`, which describes them."""

    status: str
    value: float
    expectations: dict[str, float]
    degrees: dict[str, dict[Hashable, float]]
    probabilities: dict[str, dict[Hashable, float]]
    goals: dict[str, GoalRecord]
    measures: dict[str, str]
    objectives: tuple[str, ...]
    reference: dict[str, float]
    at_least: dict[str, float]
    variables: dict[str, float]
    bound: float
    gap: float
    solver: str
    notes: tuple[str, ...]
    # The first release had none of the fields below, so each needs a default.
    scores: dict[str, float] = field(default_factory=dict)
    risks: dict[str, Attitude] = field(default_factory=dict)
    outcomes: dict[str, dict[Hashable, tuple[float, ...]]] = field(default_factory=dict)
    duals: dict[str, float] = field(default_factory=dict)
    indices: dict[str, Levels] = field(default_factory=dict)
    priorities: tuple[tuple[str, ...], ...] = ()
    weights: dict[str, float] = field(default_factory=dict)
    compensation: float = 0.0
    equivalents: dict[str, float | None] = field(default_factory=dict)
    reliabilities: dict[str, float] = field(default_factory=dict)
    unserved: tuple[Hashable, ...] = ()
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    confidence: float | None = None
    stages: StageRecord = field(default_factory=StageRecord)
    descriptions: dict[str, Description] = field(default_factory=dict)
    keys_by_name: dict[str, Key] = field(default_factory=dict)
    levels: dict[str, float] = field(default_factory=dict)
    amounts: dict[str, dict[Hashable, float]] = field(default_factory=dict)
    signs: dict[str, int] = field(default_factory=dict)
    basis: Basis = field(default_factory=Basis)

    def __post_init__(self) -> None:
        state = vars(self)
        if not self.keys_by_name:
            state |= with_keys(state)
        state["signs"] = self.signs or {
            name: 1 if goal.worst > goal.best else -1
            for name, goal in self.goals.items()
        }
        state["scores"] = self.scores or self.expectations
        state["risks"] = self.risks or dict.fromkeys(self.expectations, Expectation())
        state["equivalents"] = self.equivalents or {
            name: self._equivalent(name) for name in self.objectives
        }
        for name, value in state.items():
            if isinstance(value, dict):
                state[name] = ByName(value)

    def _equivalent(self, name: str) -> float | None:
        """Compute what an older release did not store."""
        if not all(name in part for part in (self.goals, self.scores, self.risks)):
            return None  # the file is damaged, which its reader reports
        goal = self.goals[name].restored()
        return goal.equivalent(self.scores[name], self.risks[name]) if goal else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, with defaults for the fields that an older release lacked."""
        Record.__init__(self, **state)


def plan_fields(stages: StageAssignment, x: Array) -> dict[str, Any]:
    """Return the fields of a result that hold the plan. ``x`` is NaN where it has no value."""
    usage, problem = stages.usage, stages.usage.problem
    with PauseGC():
        plan, reliabilities = problem.plan(x), problem.constraints.reliabilities(x)
        fields, variables = variable_fields(problem, plan), [v for v, _ in plan]
    fields["keys_by_name"] |= keys_by_name(each.owner for each in reliabilities)
    names = dict(zip(usage.places_of(variables), fields["variables"], strict=True))
    return fields | {
        "basis": Basis.of(problem, x),
        "stages": StageRecord.of(stages, names),
        "descriptions": of_problem(problem, variables),
        "reliabilities": {each.owner.name: each.probability for each in reliabilities},
    }


def variable_fields(
    problem: Problem, plan: Sequence[tuple[Any, float]]
) -> dict[str, Any]:
    """Return the fields that hold some variables' values, with their keys and levels."""
    variables = {problem.name_of(variable): variable for variable, _ in plan}
    keys = dict(
        zip(variables, map(_stored, problem.keys_of([v for v, _ in plan])), strict=True)
    )
    examples = {keys[n].component: v for n, v in variables.items() if keys[n].labels}
    return {
        "variables": {
            name: value for name, (_, value) in zip(variables, plan, strict=True)
        },
        "indices": {".".join(path): all_levels(v) for path, v in examples.items()},
        "keys_by_name": keys | keys_by_name(problem.selection.members),
    }


def keys_by_name(members: Iterable[Any]) -> dict[str, Key]:
    """Return the members' keys as they are stored."""
    members = list(members)
    pairs = zip(members, keys_of(members), strict=True)
    return {member.name: _stored(key) for member, key in pairs}


def _stored(key: Key) -> Key:
    if {str, int}.issuperset(map(type, key.labels)):
        return key
    return Key(key.component, tuple(map(storable, key.labels)))


def is_in_units(result: Record) -> bool:
    """Return whether it has one objective and no goal for it, so that its value is an amount."""
    return result.objectives[0] not in result.goals


def is_simulation(result: Record) -> bool:
    """Return whether its scenarios are the draws of `simulate`."""
    return bool(result.basis.distribution)


def figures(
    outcomes: Sequence[Outcome],
    criteria: Sequence[Criterion],
    goals: Sequence[FixedGoal],
    count: int,
    preference: Preference,
    x: Array,
) -> dict[str, Any]:
    """Return the fields of a result that are computed from the plan ``x``.

    The first ``count`` criteria are objectives, and the rest are soft limits.
    """
    names = [criterion.name for criterion in criteria]
    with_goal = [c for c, goal in zip(criteria, goals, strict=True) if goal.exists]
    at_a_level = [c for c in criteria if isinstance(c, AmountCriterion)]
    scores = [criterion.score(x) for criterion in criteria]

    def by_scenario(criterion: Criterion, values: Array) -> dict[Hashable, float]:
        return dict(zip(criterion.scenarios, values.tolist(), strict=True))

    equivalents = [c.equivalent(x) for c in at_a_level] or [
        goal.equivalent(score, criterion.attitude)
        for goal, score, criterion in zip(goals, scores, criteria, strict=True)
    ]
    floors = zip(names, preference.floors.tolist(), strict=True)
    weights = [] if preference.weights is None else preference.weights.tolist()
    return {
        "value": goals[0].reported(min(scores[:count])),
        "scores": {
            n: s for n, s, g in zip(names, scores, goals, strict=True) if g.exists
        },
        "equivalents": dict(zip(names[:count], equivalents, strict=False)),
        "risks": {c.name: c.attitude for c in criteria},
        "expectations": {c.name: c.expectation(x) for c in with_goal},
        "degrees": {c.name: by_scenario(c, c.degrees(x)) for c in with_goal},
        "levels": {c.name: c.level for c in at_a_level},
        "amounts": {
            c.name: by_scenario(c, c.in_units(c.unclipped(x))) for c in at_a_level
        },
        "outcomes": {
            o.name: dict(
                zip(o.scenarios, map(tuple, o.corners(x).tolist()), strict=True)
            )
            for o in outcomes
        },
        "probabilities": {
            c.name: by_scenario(c, outcome.scenarios.probabilities)
            for c, outcome in zip(criteria, outcomes, strict=True)
        },
        "goals": {
            name: GoalRecord(goal.worst, goal.best, goal.source, shape_name(goal.shape))
            for name, goal in zip(names, goals, strict=True)
            if goal.exists
        },
        "signs": {outcome.name: outcome.sign for outcome in outcomes},
        "measures": {c.name: c.measure.name for c in criteria},
        "objectives": tuple(names[:count]),
        "reference": dict(zip(names, preference.reference, strict=False)),
        "priorities": tuple(
            tuple(names[i] for i in group) for group in preference.priorities
        ),
        "weights": dict(zip(names[:count], weights, strict=False)),
        "compensation": preference.compensation,
        "at_least": {
            name: floor for name, floor in floors if floor > preference.no_floor
        },
    }
