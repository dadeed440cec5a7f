"""Read the argument ``first_stage``, and check it against the model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.reading.arrays.chance import is_generated, users_name
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.stages import Stages


def listed_variables(model: Any, given: Any, argument: str) -> list[Any]:
    """Return the variables that Vars, their members, slices, Blocks or names stand for."""
    if isinstance(given, list | tuple | set):
        return [v for entry in given for v in listed_variables(model, entry, argument)]
    part = given
    if isinstance(part, str):
        part = model.model().find_component(part)
    elif np.iterable(part) and (
        hasattr(part, "expanded_items") or not hasattr(part, "ctype")
    ):
        return listed_variables(model, list(part), argument)
    if getattr(part, "ctype", None) not in (pyo.Var, pyo.Block):
        raise FuzzyRandomError(
            f"{argument} has the entry {getattr(given, 'name', given)!r}, which is no "
            "variable of the model. Give a list of Vars or their members, as in "
            f"{argument}=[model.area]."
        )
    if part.model() is not model.model():  # a model's components serve for its clone
        return listed_variables(model, part.name, argument)
    members = list(part.values()) if part.is_indexed() else [part]
    if part.ctype is pyo.Var:
        return members
    return [v for block in members for v in block.component_data_objects(pyo.Var)]


def users_links(constraints: Constraints, stages: Stages) -> list[Any]:
    """Return the constraints that link scenarios, other than by a required probability."""
    owners = constraints.pattern()[1] if len(stages.linking) else []
    links = (owners[i] for i in stages.linking.tolist())
    return [
        row
        for row in links
        if not (
            is_generated(row) and row.parent_component().local_name == "definitions"
        )
    ]


def check_separation(
    constraints: Constraints, stages: Stages, uses: Matrix, given: Array
) -> None:
    """Raise an error if something besides the ``given`` variables joins all the scenarios."""
    pattern, owners = constraints.pattern()
    lead = "first_stage does not separate the scenarios"
    if links := users_links(constraints, stages):
        raise FuzzyRandomError(
            f"{lead}: the constraint {users_name(links[0])!r} links the "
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
        if is_generated(variables[j]):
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
