"""Which plan? The chart of a front, on which the reader picks one."""

from __future__ import annotations

from collections.abc import Sequence

from pyomo_fuzzyrandom.results.page.charts import Axis, Points
from pyomo_fuzzyrandom.results.page.outcomes import Outcomes
from pyomo_fuzzyrandom.results.record import Record


def front_chart(plans: Sequence[Record], objectives: Sequence[Outcomes]) -> Points:
    """Return two objectives' mean outcomes against each other, or parallel axes of scores."""
    if len(objectives) == 2 and all(own.has_amounts for own in objectives):
        xs, ys = (own.likeliest("mean") for own in objectives)
        x = Axis.around(xs, objectives[0].is_share)
        y = Axis.around(ys, objectives[1].is_share)
        across, up = (_title(own) for own in objectives)
        places = [[(x.at(a), y.at(b))] for a, b in zip(xs, ys, strict=True)]
        return Points(x, y, [across], up, places)
    scores = [[plan.scores[own.name] for own in objectives] for plan in plans]
    y = Axis.around((score for own in scores for score in own), is_share=True)
    columns = [
        round(100 * (i + 0.5) / len(objectives), 2) for i in range(len(objectives))
    ]
    places = [list(zip(columns, map(y.at, own), strict=True)) for own in scores]
    return Points(None, y, [own.label for own in objectives], "Score", places)


def _title(objective: Outcomes) -> str:
    direction = "more" if objective.is_gain else "less"
    return f"{objective.caption} ({direction} is better)"
