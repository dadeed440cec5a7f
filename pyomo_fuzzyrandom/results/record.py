"""What a call found, as plain data that holds no model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.risk.attitude import Attitude
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.fuzzy.shapes import shape_name
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.indices import IndexRecord, index_records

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
    """A goal as it was used: ``source`` is "given", "payoff", "range" or "support"."""

    worst: float
    best: float
    source: str
    shape: str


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
    indices: dict[str, IndexRecord] = field(default_factory=dict)
    priorities: tuple[tuple[str, ...], ...] = ()
    weights: dict[str, float] = field(default_factory=dict)
    compensation: float = 0.0

    def __post_init__(self) -> None:
        state = vars(self)
        state["scores"] = self.scores or self.expectations
        state["risks"] = self.risks or dict.fromkeys(self.expectations, Expectation())
        for name, value in state.items():
            if isinstance(value, dict):
                state[name] = ByName(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, with defaults for the fields that an older release lacked."""
        Record.__init__(self, **state)


def plan_fields(problem: Problem, x: Array) -> dict[str, Any]:
    """Return the fields of a result that hold the plan."""
    plan = problem.plan(x)
    return {
        "variables": plan,
        "indices": index_records((name, problem.named(name)) for name in plan),
    }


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
    expectations = [criterion.expectation(x) for criterion in criteria]
    scores = [criterion.score(x) for criterion in criteria]

    def by_scenario(criterion: Criterion, values: Array) -> dict[Hashable, float]:
        return dict(zip(criterion.scenarios, values.tolist(), strict=True))

    floors = zip(names, preference.floors.tolist(), strict=True)
    weights = [] if preference.weights is None else preference.weights.tolist()
    return {
        "value": min(scores[:count]),
        "scores": dict(zip(names, scores, strict=True)),
        "risks": {c.name: c.attitude for c in criteria},
        "expectations": dict(zip(names, expectations, strict=True)),
        "degrees": {c.name: by_scenario(c, c.degrees(x)) for c in criteria},
        "outcomes": {
            o.name: dict(
                zip(o.scenarios, map(tuple, o.corners(x).tolist()), strict=True)
            )
            for o in outcomes
        },
        "probabilities": {c.name: by_scenario(c, c.probabilities) for c in criteria},
        "goals": {
            name: GoalRecord(goal.worst, goal.best, goal.source, shape_name(goal.shape))
            for name, goal in zip(names, goals, strict=True)
        },
        "measures": {
            c.name: "possibility" if c.optimistic else "necessity" for c in criteria
        },
        "objectives": tuple(names[:count]),
        "reference": dict(zip(names, preference.reference, strict=False)),
        "priorities": tuple(
            tuple(names[i] for i in group) for group in preference.priorities
        ),
        "weights": dict(zip(names[:count], weights, strict=False)),
        "compensation": preference.compensation,
        "at_least": {name: floor for name, floor in floors if floor > 0},
    }
