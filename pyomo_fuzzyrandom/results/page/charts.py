"""The page's charts, as Vega-Lite specifications and the data that page.js feeds them.

A name from the user's model appears only as data or as an axis title. It is never a
field name or part of an expression, which Vega would interpret.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.results.page.sentences import (
    amount,
    expected_outcome,
    percent,
    scenario_heading,
)
from pyomo_fuzzyrandom.results.record import CORNERS, GoalRecord, Record
from pyomo_fuzzyrandom.results.wording import label, role

Spec = dict[str, Any]

# More scenarios are drawn as a band, from the lowest outcome to the highest.
MOST_BARS = 16
_BAND_POINTS = 40
_GREEN = "#bfe3c6"
_COLOR = {
    "field": "role",
    "type": "nominal",
    "legend": None,
    "scale": {
        "domain": ["picked", "pinned", "other", "excluded"],
        "range": ["#1b5e9b", "#c2571a", "#8793a0", "#e1e5ea"],
    },
}
_FRAME = {
    "width": "container",
    "autosize": {"type": "fit-x", "contains": "padding", "resize": True},
    "data": {"name": "rows"},
    "config": {
        "aria": False,
        "font": "system-ui, sans-serif",
        "view": {"stroke": None},
        "axis": {
            "labelFontSize": 12,
            "titleFontSize": 12,
            "titleFontWeight": "normal",
            "labelColor": "#44505c",
            "titleColor": "#44505c",
            "gridColor": "#e9ecf0",
            "domain": False,
            "ticks": False,
            "labelPadding": 6,
            "labelOverlap": True,
            "labelSeparation": 8,
        },
    },
}
_TIP = {"field": "tip"}


def outcome_chart(plans: Sequence[Record], name: str) -> Spec:
    """Return the chart of one objective's outcomes against its goal, with rows for each plan."""
    goal, count = plans[0].goals[name], len(plans[0].outcomes[name])
    as_bars = count <= MOST_BARS
    rows = [(_bars if as_bars else _band)(plan, name) for plan in plans]
    # One axis serves all the plans, so that a change of plan shows as a movement.
    ends = [row[end] for own in rows for row in own for end in ("low", "high")]
    least, most = min(goal.worst, goal.best, *ends), max(goal.worst, goal.best, *ends)
    margin = 0.03 * (most - least)
    scale: Spec = {
        "domain": [least - margin, most + margin],
        "nice": False,
        "zero": False,
    }

    def across(start: str, end: str | None = None) -> Spec:
        axis = {"title": None, "tickCount": 5, "format": ",~f"}
        x = {"field": start, "type": "quantitative", "scale": scale, "axis": axis}
        return {"x": x} | ({"x2": {"field": end}} if end else {})

    axis: Spec
    marks: list[tuple[Spec, tuple[str, ...]]]
    if as_bars:
        axis = {"title": None, "labelLimit": {"expr": "containerSize()[0] * 0.38"}}
        y = {"field": "scenario", "type": "nominal", "sort": None, "axis": axis}
        y["scale"] = {"paddingInner": 0.4, "paddingOuter": 0.2}
        place = {"y": y, "yOffset": {"field": "role"}}
        marks = [
            ({"type": "rule", "strokeWidth": 3, "strokeCap": "round"}, ("low", "high")),
            ({"type": "rule", "strokeWidth": 10}, ("core_low", "core_high")),
            ({"type": "circle", "size": 100, "opacity": 1}, ("middle",)),
        ]
    else:
        axis = {
            "title": "Share of cases, the lowest first",
            "format": "%",
            "tickCount": 5,
        }
        y = {"field": "share", "type": "quantitative", "axis": axis}
        place = {"y": y}
        marks = [
            (
                {"type": "area", "opacity": 0.25, "orient": "horizontal"},
                ("low", "high"),
            ),
            ({"type": "line", "orient": "horizontal"}, ("middle",)),
        ]
    shared = place | {"color": _COLOR, "tooltip": _TIP}
    layers = [
        {"mark": mark, "encoding": shared | across(*ends)} for mark, ends in marks
    ]
    layers = [*_goal_layers(goal, scale["domain"], across), *layers]
    height = 38 * count if as_bars else 240
    return {"spec": _FRAME | {"height": height, "layer": layers}, "rows": rows}


def front_chart(plans: Sequence[Record]) -> Spec:
    """Return two objectives' outcomes against each other, or parallel axes for more."""
    names = plans[0].objectives
    shared = {"color": _COLOR, "tooltip": _TIP, "order": {"field": "rank"}}
    rows: list[list[Spec]]
    axes: Spec
    if len(names) == 2:
        has_outcomes = bool(plans[0].outcomes)

        def place(plan: Record, name: str) -> float:
            return expected_outcome(plan, name) if has_outcomes else plan.scores[name]

        def title(name: str) -> str:
            is_cost = has_outcomes and role(plans[0], name) == "minimise"
            return f"{name} ({'less' if is_cost else 'more'} is better)"

        rows = [[{"x": place(p, names[0]), "y": place(p, names[1])}] for p in plans]
        axes = {
            channel: {
                "field": channel,
                "type": "quantitative",
                "scale": {"zero": False, "padding": 12, "nice": False},
                "axis": {"title": title(name), "tickCount": 4, "titleLimit": 200},
            }
            for channel, name in zip("xy", names, strict=True)
        }
        layers = []
    else:
        rows = [
            [{"x": name, "y": plan.scores[name]} for name in names] for plan in plans
        ]
        across = {"title": None, "labelAngle": -25, "labelLimit": 90, "grid": True}
        up = {"title": "Score", "format": "%", "tickCount": 5}
        axes = {
            "x": {"field": "x", "type": "nominal", "sort": None, "axis": across},
            "y": {"field": "y", "type": "quantitative", "axis": up},
        }
        line = {"type": "line", "strokeWidth": 2.5, "cursor": "pointer"}
        paths = {"detail": {"field": "point"}, "color": _COLOR}
        layers = [{"mark": line, "encoding": axes | paths}]
    dot = {"type": "circle", "size": 130, "opacity": 1, "cursor": "pointer"}
    layers.append({"mark": dot, "encoding": axes | shared})
    for number, own in enumerate(rows, 1):
        for row in own:
            row["tip"] = f"Plan {number}"
    return {"spec": _FRAME | {"height": 230, "layer": layers}, "rows": rows}


def _goal_layers(
    goal: GoalRecord, domain: list[float], across: Callable[..., Spec]
) -> list[Spec]:
    """Return the background, which fades from white at the goal's worst to green at its best."""
    step = 1 if goal.best > goal.worst else -1
    bad_edge, good_edge = domain[::step]
    ends = {"bad": bad_edge, "worst": goal.worst, "best": goal.best, "good": good_edge}
    colors = enumerate(["#ffffff", _GREEN][::step])
    stops = [{"offset": offset, "color": color} for offset, color in colors]
    fade = {"gradient": "linear", "x1": 0, "x2": 1, "y1": 0, "y2": 0, "stops": stops}
    rule = {"type": "rule", "color": "#6b9c76", "strokeDash": [4, 3]}
    caption = {"type": "text", "y": -8, "fontSize": 12, "color": "#44505c"}
    bad_side, good_side = ["left", "right"][::step]
    marks: list[tuple[Spec, Spec]] = [
        ({"type": "rect", "color": fade, "opacity": 0.8}, across("worst", "best")),
        ({"type": "rect", "color": _GREEN, "opacity": 0.8}, across("best", "good")),
        (rule, across("worst")),
        (rule, across("best")),
        (caption | {"text": "goal missed", "align": bad_side}, across("bad")),
        (caption | {"text": "goal met", "align": good_side}, across("good")),
    ]
    return [
        {"data": {"values": [ends]}, "mark": mark, "encoding": encoding}
        for mark, encoding in marks
    ]


def _bars(plan: Record, name: str) -> list[Spec]:
    rows, seen = [], Counter[str]()
    for scenario in plan.outcomes[name]:
        text = scenario_heading(plan, name, scenario)
        seen[text] += 1
        distinct = text if seen[text] == 1 else f"{text} #{seen[text]}"
        rows.append(_outcome(plan, name, scenario) | {"scenario": distinct})
    return rows


def _band(plan: Record, name: str) -> list[Spec]:
    """Return the outcomes at evenly spaced quantiles."""
    outcomes, shares = plan.outcomes[name], plan.probabilities[name]
    ordered = sorted(
        (s for s in outcomes if shares[s]), key=lambda s: sum(outcomes[s][1:3])
    )
    reached = np.cumsum([shares[scenario] for scenario in ordered])
    levels = np.linspace(0, 1, _BAND_POINTS + 1)
    places = np.minimum(np.searchsorted(reached, levels), len(ordered) - 1)
    return [
        _outcome(plan, name, ordered[place]) | {"share": level}
        for place, level in zip(places.tolist(), levels.tolist(), strict=True)
    ]


def _outcome(plan: Record, name: str, scenario: Any) -> Spec:
    corners = dict(zip(CORNERS, plan.outcomes[name][scenario], strict=True))
    middle = (corners["core_low"] + corners["core_high"]) / 2
    met = percent(plan.degrees[name][scenario])
    tip = f"{label(scenario)}: about {amount(plan, name, middle)}; goal met to {met}"
    return corners | {"middle": middle, "tip": tip}
