"""Settle the stages of a model, from its structure and from ``first_stage``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, Matrix, marked_in_every_row
from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.arrays.chance import chance_scenarios, is_generated
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.first_stage import check_separation, users_links
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.scenario_index import ScenarioIndex
from pyomo_fuzzyrandom.reading.stages import Stages, has_recourse, scenario_uses


def read_stages(
    problem: Problem, outcomes: Sequence[Outcome], first: list[Any] | None
) -> Stages | None:
    """Return the stages, or ``None`` if every variable is in the first.

    ``first`` holds the variables that the user put in the first stage, if they did.
    """
    scenarios, uses = scenarios_and_uses(problem, outcomes)
    if len(scenarios) == 1:
        return None
    is_by_scenario = any(terms.is_by_scenario for terms in problem.terms)
    if first is not None:
        stages = _given(problem.constraints, scenarios, uses, first)
    elif is_by_scenario or has_recourse(uses):
        stages = _inferred(problem, scenarios, uses)
        if len(stages.linking) and not stages.first.any():
            # All the variables compete for something, as crops do for land.
            by_index = _indexed(problem.constraints, scenarios, ~stages.first)
            return stages if is_by_scenario and by_index.nnz else None
    else:
        return _without_costs(problem.constraints, scenarios, uses)
    return None if stages.first.all() else stages


def scenarios_and_uses(
    problem: Problem, outcomes: Sequence[Outcome]
) -> tuple[Scenarios, Matrix]:
    """Return `scenario_uses`. If no outcome has scenarios, a chance constraint's may serve."""
    scenarios, uses = scenario_uses(outcomes)
    if len(scenarios) == 1:
        constraints, everything = (
            problem.constraints,
            np.ones(uses.shape[1], dtype=bool),
        )
        for own in chance_scenarios(constraints.chance):
            if len(own) > 1 and _indexed(constraints, own, everything).nnz:
                return own, sparse.csr_array(uses)[np.zeros(len(own), dtype=int)]
    return scenarios, uses


def stages_of(constraints: Constraints, scenarios: Scenarios, uses: Matrix) -> Stages:
    """Return the stages, given some of the variables that belong to each scenario."""
    region = constraints.region.with_big_m_rows(cap=np.inf)
    return Stages.of(scenarios, region, constraints.pattern()[0], uses)


def with_indexed_rows(constraints: Constraints, stages: Stages) -> Stages:
    """Give a constraint on the first stage alone to the one scenario that indexes it.

    Whole numbers may index anything. They count as scenarios only if another member of
    the same constraint has later variables.
    """
    (pattern, owners), index = constraints.pattern(), ScenarioIndex(stages.scenarios)
    is_users = [
        getattr(o, "ctype", None) is pyo.Constraint and not is_generated(o)
        for o in owners
    ]
    has_later = pattern @ ~stages.first > 0
    # A scenario's own copy of the first stage has placed its constraints already.
    has_copy = pattern @ (np.bincount(stages.decisions)[stages.decisions] > 1) > 0
    are_numbers = all(isinstance(name, Integral) for name in stages.scenarios)
    with_recourse = {_family(owners[i]) for i in np.flatnonzero(has_later & is_users)}
    cells = [
        (k, i)
        for i in np.flatnonzero(~has_later & ~has_copy & is_users).tolist()
        if not are_numbers or _family(owners[i]) in with_recourse
        if (k := index.of(owners[i])) is not None
    ]
    scenarios, placed = np.array(cells, dtype=int).reshape(-1, 2).T
    rows = sparse.hstack([stages.rows, stages.nonlinear_rows], "csr")
    rows = rows @ sparse.diags_array(1.0 * ~np.isin(np.arange(len(owners)), placed))
    rows += sparse.csr_array((np.ones(len(cells)), (scenarios, placed)), rows.shape)
    count = stages.rows.shape[1]
    return replace(stages, rows=rows[:, :count], nonlinear_rows=rows[:, count:])


def describe(stages: Stages | None, names: Sequence[str]) -> str:
    """Return a line for the log, given the names of the model's variables."""
    if stages is None:
        return "Stages: there is no recourse, so every variable is in the first stage"
    first, sharing = stages.first[: len(names)], stages.sharing[: len(names)]
    chosen = [names[j] for j in np.flatnonzero(first).tolist()]
    parts = [f"{len(chosen)} variables in the first stage ({listing(chosen)})"]
    if between := np.count_nonzero(~first & (sharing > 1)):
        parts.append(f"{between} in later stages that several scenarios share")
    parts.append(f"{np.count_nonzero(sharing == 1)} in {stages.count} single scenarios")
    if len(stages.linking):
        parts.append(f"{len(stages.linking)} constraints that link scenarios")
    return f"Stages: {'; '.join(parts)}"


def _given(
    constraints: Constraints, scenarios: Scenarios, uses: Matrix, first: list[Any]
) -> Stages:
    given = np.zeros(constraints.region.size, dtype=bool)
    given[constraints.columns.known(first)] = True
    known = marked_in_every_row(uses, given) != 0
    stages = stages_of(constraints, scenarios, known)
    # A variable that affects no outcome can be placed only by its index.
    unplaced = stages.first & ~np.isin(stages.decisions, stages.decisions[given])
    if (by_index := _indexed(constraints, scenarios, unplaced)).nnz:
        stages = stages_of(constraints, scenarios, (known + by_index) != 0)
    check_separation(constraints, stages, uses, given)
    return stages


def _inferred(problem: Problem, scenarios: Scenarios, uses: Matrix) -> Stages:
    """Infer the stages. A coefficient that is 0 in some scenarios makes no recourse."""
    constraints = problem.constraints
    stages = stages_of(constraints, scenarios, uses)
    in_all = np.zeros(constraints.region.size, dtype=bool)
    for terms in problem.terms:
        in_all[terms.columns_in_all(scenarios)] = True
    in_all &= ~stages.first
    in_all[_indexed(constraints, scenarios, in_all).indices] = False
    in_all |= _outside_any_tree(stages)
    if not in_all.any():
        return stages
    return stages_of(constraints, scenarios, marked_in_every_row(uses, in_all) != 0)


def _without_costs(
    constraints: Constraints, scenarios: Scenarios, uses: Matrix
) -> Stages | None:
    """Return the stages if the only recourse affects no outcome, so that its index must tell."""
    is_unused = np.asarray(uses.sum(axis=0)).ravel() == 0
    if not (by_index := _indexed(constraints, scenarios, is_unused)).nnz:
        return None
    known = marked_in_every_row(uses, ~is_unused) + by_index
    stages = stages_of(constraints, scenarios, known != 0)
    # An index only looks like the scenarios if a constraint joins its members, or if each
    # member depends on other decisions.
    pattern = constraints.pattern()[0]
    scenarios_of_rows = pattern @ by_index.T.astype(float)
    dependants = ((pattern.T @ scenarios_of_rows) > 0).sum(axis=1)
    is_recourse = (dependants[stages.first] > 1).any()
    return stages if is_recourse and not users_links(constraints, stages) else None


def _outside_any_tree(stages: Stages) -> Array:
    """Mark the variables of some scenarios that cannot be a node of a scenario tree.

    A node has a sibling: a decision of several scenarios, none of which it shares.
    """
    between = ~stages.first & (stages.sharing > 1)
    decisions = np.unique(stages.decisions[between])
    marks = stages.scenarios_of_decisions[decisions]
    sets = np.split(marks.indices, marks.indptr[1:-1]) if len(decisions) else []
    firsts: dict[bytes, int] = {}
    kinds = [firsts.setdefault(own.tobytes(), i) for i, own in enumerate(sets)]
    distinct = np.array(list(firsts.values()), dtype=int)
    overlaps = np.diff(sparse.csr_array(marks[distinct] @ marks[distinct].T).indptr)
    lonely = np.isin(kinds, distinct[overlaps == len(distinct)])
    return np.isin(stages.decisions, decisions[lonely])


def _indexed(
    constraints: Constraints, scenarios: Scenarios, marked: Array
) -> sparse.csr_array:
    """Return, for each scenario, those of the marked variables that it indexes."""
    variables, index = constraints.columns.variables, ScenarioIndex(scenarios)
    columns = np.flatnonzero(marked[: len(variables)]).tolist()
    # All the members of a Var are indexed alike, so one of them rules most Vars out.
    examples = {id(variables[j].parent_component()): variables[j] for j in columns}
    indexed = {
        key for key, example in examples.items() if index.of(example) is not None
    }
    columns = [j for j in columns if id(variables[j].parent_component()) in indexed]
    cells = [(k, j) for j in columns if (k := index.of(variables[j])) is not None]
    places = np.array(cells, dtype=int).reshape(-1, 2).T
    shape = len(scenarios), len(marked)
    return sparse.csr_array((np.ones(len(cells), dtype=bool), tuple(places)), shape)


def _family(row: Any) -> tuple[int, str]:
    """Identify a Constraint, and those of the same name in the other members of its Block."""
    return id(row.parent_block().parent_component()), row.parent_component().local_name
