"""Show which estimates matter, by taking each in turn as known exactly."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.engines import check_solver
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.estimates.kept import KeptPlan
from pyomo_fuzzyrandom.analysis.estimates.replanned import Replanner
from pyomo_fuzzyrandom.analysis.estimates.uses import Use, Uses
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.fuzzy.numbers import POINTS
from pyomo_fuzzyrandom.reading.values import keeping_stale_flags
from pyomo_fuzzyrandom.solvers.clock import STOPS, OutOfTimeError, Stop

if TYPE_CHECKING:
    import pandas as pd

_FAR = 1e300


@keeping_stale_flags
def sensitivity(
    model: Any,
    estimates: Mapping[Any, Any],
    *,
    measure: str | Mapping[Any, str] | None = None,
    replan: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Find the value that each estimate would give if it were known exactly.

    One estimate at a time is put at its lowest possible value, at its centre and at its
    highest possible value, in every scenario and wherever the model uses it. The goals
    and all the other estimates stay as they are. The estimates whose values differ most
    are those that are worth sharpening. The model does not change.

    Parameters
    ----------
    model : Block
        A model with one or more active `FuzzyRandomObjective` components.
    estimates : dict
        A `FuzzyRandom`, or one of its items, for the label of each row. It may be used in
        objectives, soft limits and chance constraints, also through `substitute`. What
        `expected_value` has turned into numbers is not changed.
    measure : str or dict
        As for `solve`.
    replan : bool
        Whether to find the best plan for each case. Otherwise the plan that the variables
        hold is kept, which is much faster. A warning then says where that plan would
        break a chance constraint or a soft limit.
    **options
        The options of `solve`. After the ``time_limit`` or Ctrl-C, the remaining cells
        are NaN. If the model's own proof is long and only confirms a local search, the new
        plans come from that search, without a bound. ``certify=True`` proves each.

    Returns
    -------
    DataFrame
        The columns ``low``, ``center`` and ``high`` hold the `Result.value` in the three cases,
        or NaN if no plan is feasible. The centre of a trapezoid is the middle of its
        core. The rows are sorted by their swing, which is their largest value minus
        their smallest. ``attrs["value"]`` is the value with no estimate changed.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> price = fr.FuzzyRandom(low=7, center=9, high=10)
    >>> cost = fr.FuzzyRandom(low=2.5, center=3, high=3.5)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=(price - cost) * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> table = fr.sensitivity(m, {"cost": cost, "price": price}, measure="necessity")
    >>> list(table.index), table.loc["price"].round(2).to_dict()
    (['price', 'cost'], {'low': 0.38, 'center': 0.57, 'high': 0.67})
    """
    import pandas as pd

    settings = Options.of_analysis(["measure", "replan"], options)
    if replan not in (True, False):
        raise FuzzyRandomError(f"replan must be True or False, not {replan!r}.")
    if not hasattr(estimates, "items") or not len(estimates):
        raise FuzzyRandomError(
            "estimates must be a dict by label, as in {'wheat price': price['wheat']}."
        )
    check_solver(settings)
    run = Run.of(model, measure, settings)
    index = Uses(run.problem)
    uses = {label: index.of(label, estimate) for label, estimate in estimates.items()}
    try:
        judge = Replanner(run) if replan else KeptPlan(run)
    except OutOfTimeError:
        raise FuzzyRandomError(
            "The time limit passed before the model itself was solved. Raise time_limit, "
            "or pass replan=False."
        ) from None
    cells = _cells(judge, uses, run)
    labels = pd.Index(list(uses), name="estimate", tupleize_cols=False)
    table = pd.DataFrame(cells, labels, list(POINTS))
    # A case without a plan counts as the value 0, or at a level as the worst there can be.
    without_plan = run.goals[0].reported(max(run.preference.no_floor, -_FAR))
    swings = np.ptp(
        np.nan_to_num(cells, nan=without_plan, posinf=_FAR, neginf=-_FAR), axis=1
    )
    table = table.iloc[np.argsort(-swings, kind="stable")]
    table.attrs["value"] = judge.value
    return table


def _cells(judge: KeptPlan | Replanner, uses: dict[Hashable, Use], run: Run) -> Array:
    """Return the values by estimate and point, and warn of what is amiss with any."""
    cells, done = np.full((len(uses), len(POINTS)), np.nan), 0
    infeasible, breaking = [], []
    with Progress("Sensitivity", wanted=not run.options.tee) as progress:
        try:
            for row, (label, use) in zip(cells, uses.items(), strict=True):
                for i, point in enumerate(POINTS):
                    run.clock.remaining()
                    row[i], broken = judge.at(use, point)
                    case, done = f"{label} at {point}", done + 1
                    infeasible += [case] if np.isnan(row[i]) else []
                    breaking += [f"{name} with {case}" for name in broken]
                    run.options.say(f"{case}: value {row[i]:.6f}")
                    progress.advance(1 / cells.size)
        except STOPS as stop:
            warn(
                f"The analysis was stopped by {Stop.of(stop)}, after {done} of "
                f"{cells.size} cases. The others are NaN."
            )
    if infeasible:
        warn(
            f"No feasible plan was found with {listing(infeasible)}, so the value is NaN."
        )
    if breaking:
        warn(
            f"The plan that is kept would break {listing(breaking)}. Pass replan=True."
        )
    return cells
