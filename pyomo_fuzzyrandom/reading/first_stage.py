"""Read the argument ``first_stage``, check it against the model, and describe the stages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.reading.chance import users_name
from pyomo_fuzzyrandom.reading.constraints import Constraints
from pyomo_fuzzyrandom.reading.stages import Stages, has_recourse, scenario_uses


def first_stage_variables(model: Any, first_stage: Any) -> list[Any]:
    """Return the variables that Vars, their members, slices, Blocks or names stand for."""
    if isinstance(first_stage, list | tuple | set):
        return [v for entry in first_stage for v in first_stage_variables(model, entry)]
    part = first_stage
    if isinstance(part, str):
        part = model.model().find_component(part)
    elif hasattr(part, "expanded_items") or not hasattr(part, "ctype"):
        if not np.iterable(part):
            raise _not_variables(first_stage)
        return first_stage_variables(model, list(part))
    if getattr(part, "ctype", None) not in (pyo.Var, pyo.Block):
        raise _not_variables(first_stage)
    if (
        part.model() is not model.model()
    ):  # the components of a model serve for its clone
        return first_stage_variables(model, part.name)
    members = list(part.values()) if part.is_indexed() else [part]
    if part.ctype is pyo.Var:
        return members
    return [v for block in members for v in block.component_data_objects(pyo.Var)]


def read_stages(
    constraints: Constraints, outcomes: Sequence[Outcome], first: list[Any] | None
) -> Stages | None:
    """Return the stages, or ``None`` if there is no recourse.

    ``first`` holds the variables that the user put in the first stage, if they did.
    """
    uses = scenario_uses(outcomes)
    if first is None and not has_recourse(uses):
        return None
    region, (pattern, owners) = constraints.region, _pattern(constraints)
    given = np.zeros(region.size, dtype=bool)
    given[constraints.columns.known(first or [])] = True
    in_every = sparse.csr_array(given[None])[np.zeros(uses.shape[0], dtype=int)]
    all_uses = (sparse.csr_array(uses) + in_every) != 0
    stages = Stages.of(region.with_big_m_rows(cap=np.inf), pattern, all_uses)
    if first is not None and stages.count > 1:
        _check_separation(constraints, stages, pattern, owners, uses, given)
    return stages if has_recourse(all_uses) else None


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


def _not_variables(entry: Any) -> FuzzyRandomError:
    return FuzzyRandomError(
        f"first_stage has the entry {getattr(entry, 'name', entry)!r}, which is no "
        "variable of the model. Give a list of Vars or their members, as in "
        "first_stage=[model.area]."
    )


def _pattern(constraints: Constraints) -> tuple[sparse.csr_array, list[Any]]:
    """Return the variables of each linear and then each nonlinear row, and its component."""
    region, curved = constraints.region, constraints.nonlinear
    pattern = abs(region.with_big_m_rows(cap=np.inf).matrix).sign()
    if not curved:
        return pattern, constraints.owners
    pattern = sparse.vstack([pattern, curved.pattern(region.size)], "csr")
    return pattern, [*constraints.owners, *(row.owner for row in curved.rows)]


def _check_separation(
    constraints: Constraints,
    stages: Stages,
    pattern: sparse.csr_array,
    owners: list[Any],
    uses: Matrix,
    given: Array,
) -> None:
    """Raise an error if something besides the ``given`` variables joins all the scenarios."""
    lead = "first_stage does not separate the scenarios"
    if len(stages.linking):
        raise FuzzyRandomError(
            f"{lead}: the constraint {users_name(owners[stages.linking[0]])!r} links the "
            "variables of several. Add those variables to first_stage, or leave "
            "first_stage out."
        )
    is_settled = _determined(
        constraints, np.isin(stages.decisions, stages.decisions[given])
    )
    with_own = pattern @ (stages.sharing == 1) > 0
    matters = (with_own @ pattern > 0) | (np.asarray(uses.sum(axis=0)).ravel() > 0)
    variables = constraints.columns.variables
    for j in np.flatnonzero((stages.sharing == stages.count) & matters & ~is_settled):
        if j >= len(variables) or j in constraints.columns.stand_ins:
            continue
        if users_name(variables[j]) != variables[j].name:
            continue  # a chance constraint generated it from the user's variables
        rows = pattern[:, [j]].nonzero()[0]
        place = "the objectives"
        if len(rows):
            place = (
                f"the constraint {users_name(owners[rows[with_own[rows].argmax()]])!r}"
            )
        raise FuzzyRandomError(
            f"{lead}: they all share {variables[j].name!r}, which links them through "
            f"{place}. Add it to first_stage, or leave first_stage out."
        )


def _determined(constraints: Constraints, known: Array) -> Array:
    """Add the variables that equations define in terms of the ``known`` ones."""
    region = constraints.region
    equations = abs(region.matrix[region.row_lower == region.row_upper]).sign()
    while True:
        more = known | ((equations @ ~known == 1) @ equations > 0)
        if (more == known).all():
            return known
        known = more
