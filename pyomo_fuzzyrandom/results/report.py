"""A result as text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Callable, Hashable, Iterator
from html import escape

from pyomo_fuzzyrandom.fuzzy.risk.counting import WorstCase
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import (
    Statistics,
    by_component,
    slack,
    soft_limits,
    variables_by_component,
)

_MOST_ROWS, _MOST_LIMITS = 20, 5
_MOST_PLAN_ROWS = 60
_GIVEN_UP = (
    "A scenario is given up when its degree is 0, so that it no longer influences the "
    "plan. To protect such scenarios, relax the goal's worst value, or pass a cautious "
    "attitude: risk=WorstCase(), or risk=CVaR(share=...) with about their probability."
)
_SOURCES = {
    "given": "given",
    "payoff": "from the payoff table",
    "range": "the range of the outcomes",
    "support": "worst from the least favourable outcome",
}
# A heading, the rows of a table, and a remark under it.
Section = tuple[str, list[list[str]], str]


def label(scenario: Hashable) -> str:
    """Return a scenario's name as it is shown."""
    if isinstance(scenario, tuple):
        return ", ".join(map(label, scenario))
    return f"{scenario:g}" if isinstance(scenario, float) else str(scenario)


def role(result: Record, name: str) -> str:
    """Return "maximise", "minimise" or "soft limit"."""
    if name not in result.objectives:
        return "soft limit"
    return (
        "maximise" if result.goals[name].best > result.goals[name].worst else "minimise"
    )


def priority_of(result: Record, name: str) -> int | None:
    """Return an objective's place among the priorities, from 1."""
    places = (i for i, group in enumerate(result.priorities, 1) if name in group)
    return next(places, None)


def judged_by(result: Record, name: str) -> str:
    """Return a label for an objective's score, such as "expected necessity"."""
    measure = result.measures[name]
    return (
        f"expected {measure}"
        if result.risks[name].is_neutral
        else f"{result.risks[name]} of {measure}"
    )


def score_name(result: Record) -> str:
    """Return a word for the scores of all the objectives."""
    neutral = all(result.risks[name].is_neutral for name in result.objectives)
    return "expected degree" if neutral else "score"


def text(result: Record) -> str:
    """Return the report as plain text."""
    paragraphs = []
    for heading, rows, remark in _sections(result):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        paragraphs.append(
            "\n".join([heading, *lines, *([f"  {remark}"] if remark else [])])
        )
    paragraphs += [textwrap.fill(f"Note: {note}", 88) for note in _notes(result)]
    return "\n\n".join(paragraphs)


def html(result: Record) -> str:
    """Return the report as HTML, with every name escaped."""
    parts = []
    for heading, rows, remark in _sections(result):
        cells = (
            "".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row)
            for row in rows
        )
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        parts.append(f"<p><b>{escape(heading)}</b></p><table>{body}</table>")
        parts += [f"<p>{escape(remark)}</p>"] if remark else []
    parts += [f"<p>Note: {escape(note)}</p>" for note in _notes(result)]
    return f"<div>{''.join(parts)}</div>"


def _notes(result: Record) -> list[str]:
    """Return the result's notes, and a hint if the plan gives up on some scenarios.

    The hint stays out of ``Result.notes``, since programs take a note as a sign of
    trouble.
    """
    for name in result.objectives:
        shares = result.probabilities[name]
        lost = sum(
            shares[s] for s, degree in result.degrees[name].items() if degree < 1e-9
        )
        if 0 < lost < 1 - 1e-9 and not isinstance(result.risks[name], WorstCase):
            return [*result.notes, _GIVEN_UP]
    return list(result.notes)


def _sections(result: Record) -> Iterator[Section]:
    lowest = "lowest " if len(result.objectives) > 1 else ""
    rows = [["value", f"{result.value:.6f} (the {lowest}{score_name(result)})"]]
    if result.reference:
        shortfall = max(
            level - result.scores[n] for n, level in result.reference.items()
        )
        rows.append(
            [
                "shortfall",
                f"{shortfall:.6f} (from the reference levels; gap {result.gap:.6f})",
            ]
        )
    elif result.priorities:
        order = ", then ".join(" and ".join(group) for group in result.priorities)
        rows.append(["priorities", f"{order} (largest gap {result.gap:.6f})"])
    elif result.weights:
        mean = sum(weight * result.scores[n] for n, weight in result.weights.items())
        c = result.compensation
        blend = f"{(1 - c) * result.value + c * mean:.6f}"
        rows.append(["weighted", f"{blend} (compensation {c:g}; gap {result.gap:.6f})"])
    else:
        rows.append(["bound", f"{result.bound:.6f} (gap {result.gap:.6f})"])
    rows.append(["solver", result.solver])
    yield f"Status: {result.status}", rows, ""
    yield from (_criterion(result, name) for name in result.objectives)
    limits = soft_limits(result)
    if len(limits) > _MOST_LIMITS:
        yield _soft_limits(result, limits)
    else:
        yield from (_criterion(result, name) for name in limits)
    yield _plan(result)
    if result.duals:
        yield _limits(result)


def _criterion(result: Record, name: str) -> Section:
    goal, degrees = result.goals[name], result.degrees[name]
    details = [
        _SOURCES[goal.source],
        *([goal.shape] if goal.shape != "Linear()" else []),
    ]
    wishes = [
        f", {word} {levels[name]:g}"
        for word, levels in [
            ("reference", result.reference),
            ("weight", result.weights),
            ("at least", result.at_least),
        ]
        if name in levels
    ]
    heading = f"{name} ({role(result, name)}): {judged_by(result, name)} {result.scores[name]:.6f}"
    heading += "".join(wishes)
    if not result.risks[name].is_neutral:
        heading += f"; expected {result.expectations[name]:.6f}"
    outcomes = result.outcomes.get(name, {})
    rows = [
        [
            "scenario",
            "probability",
            *(["low", "outcome", "high"] if outcomes else []),
            "degree",
            "",
        ]
    ]
    for scenario, degree in list(degrees.items())[:_MOST_ROWS]:
        share = result.probabilities[name][scenario]
        corners = _corners(*outcomes[scenario]) if outcomes else []
        rows.append(
            [
                label(scenario),
                f"{share:.4g}",
                *corners,
                f"{degree:.4f}",
                "given up" * (degree < 1e-9),
            ]
        )
    if hidden := list(degrees.values())[_MOST_ROWS:]:
        lost = sum(degree < 1e-9 for degree in hidden)
        blanks = [""] * (len(rows[0]) - 2)
        rows.append([f"{len(hidden)} more", *blanks, f"{lost} given up"])
    return (
        heading,
        rows,
        f"goal: worst {goal.worst:.7g}, best {goal.best:.7g} ({', '.join(details)})",
    )


def _corners(*corners: float) -> list[str]:
    """Return low, core and high, to six digits of the largest."""
    largest = max(map(abs, corners))
    decimals = max(0, 5 - math.floor(math.log10(largest))) if largest else 0
    low, start, end, high = (f"{round(c, decimals) + 0.0:.12g}" for c in corners)
    return [low, start if start == end else f"{start} to {end}", high]


def _limits(result: Record) -> Section:
    rows = [
        [name, f"{dual:+.4g}"]
        for name, dual in list(result.duals.items())[:_MOST_LIMITS]
    ]
    more = len(result.duals) - len(rows)
    return (
        "Limits that matter most (value per unit)",
        rows,
        f"... and {more} more in duals" if more else "",
    )


def _soft_limits(result: Record, limits: list[str]) -> Section:
    def of_one(name: str) -> str:
        return f"{result.scores[name]:.4f}, at least {result.at_least.get(name, 0):g}"

    def of_many(names: list[str]) -> str:
        scores = Statistics.of([result.scores[name] for name in names])
        slacks = [slack(result, name) for name in names]
        broken = f", {count} broken" if (count := sum(s < 0 for s in slacks)) else ""
        tightest = names[slacks.index(min(slacks))]
        return (
            f"{scores.size:,} limits, {slacks.count(0):,} binding{broken}, scores from "
            f"{scores.least:.4f} to {scores.most:.4f}; the tightest is {tightest}"
        )

    rows, is_whole = _grouped_rows(by_component(limits), of_one, of_many)
    remark = "" if is_whole else 'to_frame("objectives") has them all'
    return "Soft limits (score)", rows, remark


def _plan(result: Record) -> Section:
    def of_many(names: list[str]) -> str:
        values = Statistics.of([result.variables[name] for name in names])
        return (
            f"{values.size:,} values, {values.nonzeros:,} non-zero, sum {values.total:.6g}, "
            f"from {values.least:.6g} to {values.most:.6g}"
        )

    rows, is_whole = _grouped_rows(
        variables_by_component(result),
        lambda name: f"{result.variables[name]:.6g}",
        of_many,
    )
    return "Plan", rows, "" if is_whole else "to_frame() has every value"


def _grouped_rows(
    groups: dict[str, list[str]],
    of_one: Callable[[str], str],
    of_many: Callable[[list[str]], str],
) -> tuple[list[list[str]], bool]:
    """Return a row for each member of the smallest groups, and one for each other group.

    Also return whether every member has a row.
    """
    shown = dict(itertools.islice(groups.items(), _MOST_PLAN_ROWS))
    room, in_full = _MOST_PLAN_ROWS - len(shown), set()
    for title, names in sorted(shown.items(), key=lambda pair: len(pair[1])):
        if len(names) <= min(_MOST_ROWS, room + 1):
            in_full.add(title)
            room -= len(names) - 1
    rows = []
    for title, names in shown.items():
        if title in in_full:
            rows += [[name, of_one(name)] for name in names]
        else:
            rows.append([title, of_many(names)])
    if rest := [
        n for title, names in groups.items() if title not in shown for n in names
    ]:
        rows.append(["all others", of_many(rest)])
    return rows, len(in_full) == len(groups)
