"""Put the sentences, tables and charts into the template, with all that the page needs."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from importlib import resources
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.page import charts, sentences, tables
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.summary import soft_limits

_MOST_OBJECTIVES, _MOST_LIMITS = 12, 5  # that get a chart of their own


def write_page(plans: Sequence[Record], path: File | None, title: str | None) -> str:
    """Return the page for one plan or several, and write it to ``path`` if that is given."""
    jinja2 = require("jinja2", extra="html", purpose="Writing a web page")
    if not plans:
        raise FuzzyRandomError("This front has no plans to show.")
    texts: list[list[str]] = []

    def register(by_plan: list[str]) -> int:
        """Keep a text that changes with the plan, and return its number for the script."""
        texts.append(by_plan)
        return len(texts) - 1

    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.from_string(_asset("page.html.jinja")).render(
        **_content(plans),
        own_title=title,
        register=register,
        texts=texts,
        style=_asset("page.css"),
        script=_asset("page.js"),
        vega=_vega(),
    )
    if path is not None:
        write(path, page)
    return str(page)


def _content(plans: Sequence[Record]) -> dict[str, Any]:
    first, limits = plans[0], soft_limits(plans[0])
    objectives = first.objectives[:_MOST_OBJECTIVES]
    charted = [*objectives, *(limits if len(limits) <= _MOST_LIMITS else ())]
    others = [name for name in first.scores if name not in charted]
    goals = [_goal(plans, name) for name in charted]
    return {
        "count": len(plans),
        # A front opens at the plan whose lowest score is highest.
        "start": max(range(len(plans)), key=lambda i: plans[i].value),
        "achievement": [sentences.achievement(plan) for plan in plans],
        "proof": [sentences.proof(plan) for plan in plans],
        "aim": sentences.aim(first) if len(plans) == 1 else "",
        "judgement": sentences.judgement(first),
        "notes": [" ".join(plan.notes) for plan in plans],
        "goals": goals,
        "objectives": goals[: len(objectives)],
        "others": tables.score_table(plans, others) if others else None,
        "plan": tables.plan_tables(plans),
        "constraints": tables.constraint_table(plans),
        "scores": [[plan.scores[name] for name in objectives] for plan in plans],
        "front": charts.front_chart(plans) if len(plans) > 1 else None,
    }


def _goal(plans: Sequence[Record], name: str) -> dict[str, Any]:
    """Return what the page says about one objective or soft limit."""
    first, has_outcomes = plans[0], all(plan.outcomes for plan in plans)
    return {
        "name": name,
        "is_limit": name not in first.objectives,
        "goal": sentences.goal_of(first, name),
        "summed_up": sentences.summed_up(first, name),
        "score": [sentences.percent(plan.scores[name]) for plan in plans],
        "outlook": [sentences.outlook(plan, name) for plan in plans],
        "expected": [
            sentences.amount(plan, name, sentences.expected_outcome(plan, name))
            for plan in plans
            if has_outcomes
        ],
        "chart": charts.outcome_chart(plans, name) if has_outcomes else None,
        "has_bars": len(first.degrees[name]) <= charts.MOST_BARS,
        "scenarios": tables.scenario_table(plans, name),
    }


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


@functools.cache
def _vega() -> str:
    """Return Vega, Vega-Lite and Vega-Embed as one script, which needs no network."""
    vl_convert = require("vl_convert", extra="html", purpose="Writing a web page")
    return str(vl_convert.javascript_bundle())
