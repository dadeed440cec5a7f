"""Find the variables that belong to some scenarios of a set: the first two parts of `rule`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, dense
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.stages.index import Reading, ScenarioIndex
from pyomo_fuzzyrandom.reading.stages.membership import (
    Marks,
    are_copies,
    counts,
    is_partial,
    marked,
    masked,
    passed_on,
    scenarios_of_rows,
    spread,
)
from pyomo_fuzzyrandom.reading.stages.usage import Usage


@dataclass(frozen=True)
class OwnVariables:
    """The scenarios of each variable that has some, and which variables are a guess."""

    index: ScenarioIndex
    members: Marks
    is_unsure: Array


def own_variables(
    usage: Usage,
    scenarios: Scenarios,
    named: Marks,
    is_foreign: Array,
    listed: Array | None,
) -> OwnVariables:
    """Find them, given the scenarios for which `per_scenario` has ``named`` each variable.

    ``is_foreign`` marks the variables that it names only for another set of scenarios.
    With a ``listed`` first stage, any other variable that may be a scenario's own is one.
    """
    index = ScenarioIndex(usage.keys, usage.is_users & ~is_foreign, scenarios)
    used, is_unsure = named, np.zeros(len(is_foreign), dtype=bool)
    while index.confirm(used):
        used = (named + passed_on(usage.pattern, index.marks)).sign()
    if len(scenarios) == 1:
        return _of_one_scenario(usage, index, named, listed)
    if not (named.nnz or index.open):
        return OwnVariables(index, named, is_unsure)

    has_others = bool(index.accepted) or is_partial(named).any()
    for readings in index.open.values():
        is_paid = _is_paid_by_others(usage, readings[0])
        is_sure = index.is_evident(readings) and not is_paid
        if is_sure or has_others or (listed is not None and not is_paid):
            index.accepted.append(readings[0])
        # Without a second stage, as many products as numbered scenarios raise no doubt.
        is_one_stage = is_paid and index.is_numbered and not has_others
        is_unsure[readings[0].members] = not (is_sure or is_one_stage)

    is_open = (counts(index.marks) == 0) & ~is_foreign & ~is_unsure
    members = _used_by_some(usage, index.marks, named, is_open)
    is_copy = are_copies(usage.equal_variables(members), members)
    if listed is not None:
        members = _used_by_some(
            usage, index.marks, named, is_open & (is_copy | ~listed)
        )
        return OwnVariables(index, members, is_unsure)
    is_first, is_guess = _without_index(
        usage, index, members, counts(named) > 0, is_copy
    )
    return OwnVariables(index, masked(members, ~is_first), is_unsure | is_guess)


def _used_by_some(usage: Usage, indexed: Marks, named: Marks, is_open: Array) -> Marks:
    """Return the scenarios of the indexed variables, and of the open ones that not all use."""
    used = masked(named + passed_on(usage.pattern, indexed), is_open)
    members = spread(usage.pattern, (indexed + used).sign(), is_open)
    return masked(members, is_partial(members))


def _is_paid_by_others(usage: Usage, reading: Reading) -> bool:
    """Return whether a member counts in the outcome of another scenario than its own."""
    columns = reading.members[usage.is_free[reading.members]]
    if not usage.in_plain_terms[columns].any():
        return False
    width = usage.problem.constraints.region.size
    uses = [terms.uses(width)[:, columns] for terms in usage.problem.terms]
    return any(
        (own.shape[0] == 1 and own.sum()) or own.sum(axis=0).max() > 1 for own in uses
    )


def _without_index(
    usage: Usage, index: ScenarioIndex, members: Marks, is_named: Array, is_copy: Array
) -> tuple[Array, Array]:
    """Judge the variables that only some scenarios use, although their index does not say so.

    They may be nodes of a scenario tree, or a first stage whose zeros were left out of the
    expressions. Return those that are taken for the first stage, and which are a guess.
    """
    pattern, is_plain = usage.pattern, usage.in_plain_terms
    is_indexed, has_scenarios = counts(index.marks) > 0, counts(members) > 0
    is_slack = usage.in_one_equation & ~is_plain & ~is_named
    is_chosen = has_scenarios & usage.is_users & usage.is_free & ~is_indexed & ~is_slack
    if not is_chosen.any():
        return is_chosen, is_chosen
    is_even = _is_used_evenly(usage, masked(members, is_chosen))

    # Decisions of different scenarios do not compete for anything, as crops do for land.
    is_linking = scenarios_of_rows(pattern, members)[1]
    has_total = usage.is_equation & (pattern @ (~has_scenarios & usage.is_free) > 0)
    is_contest = is_linking & ~has_total & (pattern @ ~is_copy > 0)
    is_contested = (is_contest & (pattern @ is_indexed == 0)) @ pattern > 0
    is_later = is_even & ~is_contested & ~is_plain
    is_later |= (
        is_copy  # they keep their scenarios, and are put in the first stage later
    )
    is_guess = is_chosen & ~is_later & (is_even | ~is_plain)

    may_be_later = is_guess & (is_named | ~is_plain)
    has_first_stage = (
        usage.is_users & usage.is_free & (is_copy | ~has_scenarios)
    ).any()
    if has_first_stage and (may_be_later @ members).all():
        is_later |= may_be_later
    return is_chosen & ~is_later, is_guess


def _is_used_evenly(usage: Usage, members: Marks) -> Array:
    """Mark the Vars, of one name in any block, of which each scenario has equally many members."""
    names = np.unique([key.component[-1] for key in usage.keys], return_inverse=True)[1]
    shape = names.max() + 1, len(names)
    loads = marked(names, np.arange(len(names)), shape) @ members
    most = dense(loads.max(axis=1)).ravel()
    return (loads.sum(axis=1) == most * members.shape[1])[names]


def _of_one_scenario(
    usage: Usage, index: ScenarioIndex, named: Marks, listed: Array | None
) -> OwnVariables:
    """Go by the index alone, which cannot tell a copy or a total from a later decision."""
    is_later = is_unsure = counts(index.marks) > 0
    if listed is not None:
        is_later = ~listed
    elif is_later.any():
        has_later = usage.is_equation & (usage.pattern @ is_later > 0)
        is_unsure = is_later | (has_later @ usage.pattern > 0)
    else:
        is_unsure = counts(named) > 0
    return OwnVariables(index, sparse.csr_array(1.0 * is_later[:, None]), is_unsure)
