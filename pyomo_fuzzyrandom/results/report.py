"""A result as text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from html import escape

import numpy as np

from pyomo_fuzzyrandom.errors import listing
from pyomo_fuzzyrandom.fuzzy.risk.counting import WorstCase
from pyomo_fuzzyrandom.results import sections
from pyomo_fuzzyrandom.results.numbers import figure, percent
from pyomo_fuzzyrandom.results.promises import (
    averages,
    case_word,
    failures,
    left_out,
    meaning_of_score,
    unserved_probability,
    worst_case,
)
from pyomo_fuzzyrandom.results.record import Record, is_in_units, is_simulation
from pyomo_fuzzyrandom.results.sections import MOST_LIMITS, MOST_ROWS, Section
from pyomo_fuzzyrandom.results.statistics import (
    drawn_outcomes,
    missed_share,
    statistics,
    unserved_share,
)
from pyomo_fuzzyrandom.results.summary import kept_components, soft_limits
from pyomo_fuzzyrandom.results.wording import (
    counted,
    judged_by,
    label,
    role,
    score_name,
    unsure_stages,
)

_GIVEN_UP = (
    "A scenario is given up when its degree is 0, so that it no longer influences the "
    "plan. To protect such scenarios, relax the goal's worst value, or pass a cautious "
    "attitude: risk=WorstCase(), or risk=CVaR(share=...) with about their probability."
)
_CELL_STYLE = "text-align:left;padding:0.15em 1.2em 0.15em 0"
_SOURCES = {
    "given": "given",
    "payoff": "from the payoff table",
    "range": "the range of the outcomes",
    "werners": "by the method of Werners",
    "support": "worst from the least favourable outcome",
}


def text(result: Record) -> str:
    """Return the report as plain text."""
    paragraphs = []
    for heading, rows, remark in _sections(result):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        paragraphs.append("\n".join([heading, *lines, *_wrapped(remark)]))
    paragraphs += [textwrap.fill(f"Note: {note}", 88) for note in _notes(result)]
    return "\n\n".join(paragraphs)


def _wrapped(text: str) -> list[str]:
    """Return the indented lines of some paragraphs."""
    return [
        f"  {line}" for part in text.splitlines() for line in textwrap.wrap(part, 86)
    ]


def html(result: Record) -> str:
    """Return the report as HTML, with every name escaped."""
    parts = []
    for heading, rows, remark in _sections(result):
        cells = (
            "".join(f'<td style="{_CELL_STYLE}">{escape(cell)}</td>' for cell in row)
            for row in rows
        )
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        title, *lines = map(escape, heading.split("\n  "))
        lead = "<br>".join([f"<b>{title}</b>", *lines])
        parts.append(f"<p>{lead}</p><table>{body}</table>")
        parts += [f"<p>{escape(line)}</p>" for line in remark.splitlines() if line]
    parts += [f"<p>Note: {escape(note)}</p>" for note in _notes(result)]
    return f"<div>{''.join(parts)}</div>"


def _notes(result: Record) -> list[str]:
    """Return the result's notes, and a hint if the plan gives up on some scenarios.

    A guess at the stages gets a hint too. The hints stay out of ``Result.notes``, since
    programs take a note as a sign of trouble, and the plan does not depend on that guess.
    """
    notes = list(result.notes)
    if result.stages.unsure:
        notes.append(unsure_stages(result.stages.unsure))
    if result.levels:
        return notes
    gives_up = (
        0 < missed_share(result, name) < 1 - 1e-9
        for name in result.objectives
        if not isinstance(result.risks[name], WorstCase)
    )
    return [*notes, _GIVEN_UP] if any(gives_up) and not result.confidence else notes


def printed_value(result: Record, value: float) -> str:
    """Return a result's value or its bound, which is either an amount or a score."""
    if not is_in_units(result):
        return f"{value:.6f}"
    return "none" if math.isnan(value) else f"{value:.10g}"


def _sections(result: Record) -> Iterator[Section]:
    lowest = "lowest " if len(result.objectives) > 1 else ""
    what = (
        result.objectives[0]
        if is_in_units(result)
        else f"the {lowest}{score_name(result)}"
    )
    rows = [["value", f"{printed_value(result, result.value)} ({what})"]]
    if result.confidence:
        rows.append(_test_row(result))
        if result.stages.first:
            rows.append(["kept", listing(kept_components(result), MOST_ROWS)])
    elif result.reference:
        shortfall = max(r - result.scores[n] for n, r in result.reference.items())
        remark = f"from the reference levels; gap {result.gap:.6f}"
        rows.append(["shortfall", f"{shortfall:.6f} ({remark})"])
    elif result.priorities:
        order = ", then ".join(" and ".join(group) for group in result.priorities)
        rows.append(["priorities", f"{order} (largest gap {result.gap:.6f})"])
    elif result.weights:
        mean = sum(weight * result.scores[n] for n, weight in result.weights.items())
        c = result.compensation
        blend = f"{(1 - c) * result.value + c * mean:.6f}"
        rows.append(["weighted", f"{blend} (compensation {c:g}; gap {result.gap:.6f})"])
    elif math.isfinite(result.bound):
        rows.append(
            ["bound", f"{printed_value(result, result.bound)} (gap {result.gap:.6f})"]
        )
    rows.append(["solver", result.solver])
    yield "\n".join([f"Status: {result.status}", *_wrapped(_lead(result))]), rows, ""
    yield from (_criterion(result, name) for name in result.objectives)
    limits = soft_limits(result)
    if len(limits) > MOST_LIMITS:
        yield sections.many_soft_limits(result, limits)
    else:
        yield from (_criterion(result, name) for name in limits)
    if result.reliabilities:
        yield sections.reliabilities(result)
    yield from sections.plan(result)
    if result.duals:
        yield sections.duals(result)


def _lead(result: Record) -> str:
    """Return any failures, the amounts, and what the score that follows means."""
    lines = [failures(result) if result.confidence else ""]
    if not is_in_units(result):
        lines += [averages(result), meaning_of_score(result, "0", "1")]
    return "\n".join(lines)


def _test_row(result: Record) -> list[str]:
    unserved = counted(len(result.unserved), f"unserved {case_word(result)}")
    if result.unserved:
        unserved += f" ({percent(unserved_probability(result))})"
    if not is_simulation(result):
        return ["backtest", unserved]
    draws = counted(len(result.probabilities[result.objectives[0]]), "draw")
    return ["simulation", f"{draws}, {result.basis.distribution}; {unserved}"]


def _criterion(result: Record, name: str) -> Section:
    lines = [*_mean_and_worst(result, name), _judgement(result, name)]
    if (interval := result.intervals.get(name)) and not math.isnan(interval[0]):
        confidence = f"{100 * (result.confidence or 0):g}% confidence interval"
        if name in result.goals:
            lines.append(
                f"{confidence} of that score: {interval[0]:.4f} to {interval[1]:.4f}"
            )
        else:
            lines.append(
                f"{confidence} of that: {interval[0]:.6g} to {interval[1]:.6g}"
            )
    heading = f"{name} ({role(result, name)}): " + "\n  ".join(lines)
    remark = ""
    if goal := result.goals.get(name):
        shape = "" if goal.shape == "Linear()" else f", {goal.shape}"
        ends = f"worst {goal.worst:.7g}, best {goal.best:.7g}"
        remark = f"goal: {ends} ({_SOURCES[goal.source]}{shape})"
    if is_simulation(result):
        return heading, _quantile_rows(result, name), remark
    if result.basis.budgets.get(name) or result.reliabilities:
        remark += f"\n{left_out(result, name)}"
    return heading, _scenario_rows(result, name), remark


def _quantile_rows(result: Record, name: str) -> list[list[str]]:
    outcomes, shares = drawn_outcomes(result, name), [0, 0.1, 0.5, 0.9, 1]
    if not len(outcomes):
        return []
    amounts = [_corners(*[amount] * 4)[0] for amount in np.quantile(outcomes, shares)]
    return [["lowest", "10%", "median", "90%", "highest"], amounts]


def _judgement(result: Record, name: str) -> str:
    """Return the line with the figure that was optimised, and what was wished for it."""
    wishes = "".join(
        f", {word} {wished[name]:g}"
        for word, wished in [
            ("reference", result.reference),
            ("weight", result.weights),
            ("at least", result.at_least),
        ]
        if name in wished
    )
    text, amount = judged_by(result, name), result.equivalents.get(name)
    sure = "" if amount is None else _corners(*[amount] * 4)[0]
    if result.levels:
        text += f": {sure}" if sure else ""
        return (
            f"{text}; score {result.scores[name]:.6f}{wishes}"
            if name in result.goals
            else text
        )
    text += f" {result.scores[name]:.6f}{wishes}"
    if not result.risks[name].is_neutral:
        text += f"; expected {result.expectations[name]:.6f}"
    return f"{text}, as good as a sure {sure}" if sure else text


def _scenario_rows(result: Record, name: str) -> list[list[str]]:
    shares, outcomes = result.probabilities[name], result.outcomes.get(name, {})
    degrees = {} if result.levels else result.degrees[name]
    lost_word = "goal missed" if result.confidence else "given up"
    columns = ["low", "outcome", "high"] if outcomes else []
    rows = [
        ["scenario", "probability", *columns, "degree" if degrees else "amount", ""]
    ]
    for scenario, share in list(shares.items())[:MOST_ROWS]:
        corners, judged, fate = [""] * len(columns), "", ""
        if degrees:
            judged = f"{degrees[scenario]:.4f}"
            fate = lost_word if degrees[scenario] < 1e-9 else ""
        elif scenario in outcomes:
            judged = _corners(*[result.amounts[name][scenario]] * 4)[0]
        if scenario in outcomes:
            corners = _corners(*outcomes[scenario])
        elif result.unserved:
            fate = "unserved"
        rows.append([label(scenario), f"{share:.4g}", *corners, judged, fate])
    if hidden := len(shares) - len(rows) + 1:
        lost = sum(degree < 1e-9 for degree in list(degrees.values())[MOST_ROWS:])
        blanks = [""] * (len(rows[0]) - 2)
        rows.append(
            [f"{hidden} more", *blanks, f"{lost} {lost_word}" if degrees else ""]
        )
    return rows


def _mean_and_worst(result: Record, name: str) -> list[str]:
    """Return a line with an objective's mean and its worst case, if it has outcomes."""
    if name not in result.objectives or not result.outcomes.get(name):
        return []
    found, parts = statistics(result, name), []
    for word, statistic in [("mean", "mean"), ("worst case", "worst")]:
        if math.isfinite(found[statistic][0]):
            low, core, high = _corners(*found[statistic].tolist())
            support = "" if low == high else f" ({low} to {high})"
            parts.append(f"{word} {core}{support}")
    lines = [
        ", ".join(parts) + (" where served" if unserved_share(result, name) else "")
    ]
    if (
        parts
        and len(shares := result.probabilities[name]) > 1
        and not is_simulation(result)
    ):
        worst = worst_case(result, name)
        lines.append(
            f"the worst scenario is {label(worst)}, with a probability of {shares[worst]:.4g}"
        )
    return lines


def _corners(*corners: float) -> list[str]:
    """Return low, core and high, to six digits of the largest."""
    largest = max(map(abs, corners))
    low, start, end, high = (figure(c, 6, largest).replace(",", "") for c in corners)
    return [low, start if start == end else f"{start} to {end}", high]
