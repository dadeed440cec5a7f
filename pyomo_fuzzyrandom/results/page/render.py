"""Put the sentences, tables and charts into the template, with all that the page needs."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require
from pyomo_fuzzyrandom.results.analyses import Analyses
from pyomo_fuzzyrandom.results.files import File, write
from pyomo_fuzzyrandom.results.numbers import whole_percent
from pyomo_fuzzyrandom.results.page import evidence, limits, sentences
from pyomo_fuzzyrandom.results.page.choice import front_chart
from pyomo_fuzzyrandom.results.page.decisions import Decisions
from pyomo_fuzzyrandom.results.page.names import Names
from pyomo_fuzzyrandom.results.page.outcomes import Outcomes
from pyomo_fuzzyrandom.results.promises import failures, meaning_of_score
from pyomo_fuzzyrandom.results.record import Record, is_simulation
from pyomo_fuzzyrandom.results.summary import soft_limits

_MOST_OBJECTIVES, _MOST_LIMITS = 12, 5  # that get a chart of their own
_HEADINGS = {
    "backtest": "A backtest on fresh data",
    "simulation": "A simulation with values drawn from the estimates",
    "sensitivity": "The estimates that matter most",
    "near_optimal": "How far each decision can move",
}


def write_page(
    plans: Sequence[Record],
    path: File | None,
    title: str | None,
    labels: Any,
    units: Any,
    analyses: Analyses,
) -> str:
    """Return the page for one plan or several, and write it to ``path`` if that is given."""
    jinja2 = require("jinja2", extra="html", purpose="Writing a web page")
    if not plans:
        raise FuzzyRandomError("This front has no plans to show.")
    first, texts = plans[0], list[list[str]]()
    names = Names(plans, labels, units)

    def register(by_plan: list[str]) -> int:
        """Keep a text that changes with the plan, and return its number for the script."""
        texts.append(by_plan)
        return len(texts) - 1

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html.jinja").render(
        **_content(plans, names),
        **_evidence(first, analyses, names),
        own_title=title or first.basis.title[:1].upper() + first.basis.title[1:],
        register=register,
        texts=texts,
        style=_asset("page.css"),
        script=_asset("page.js"),
    )
    if path is not None:
        write(path, page)
    return str(page)


def _content(plans: Sequence[Record], names: Names) -> dict[str, Any]:
    first, soft = plans[0], soft_limits(plans[0])
    objectives = [
        Outcomes(plans, n, names) for n in first.objectives[:_MOST_OBJECTIVES]
    ]
    charted = [Outcomes(plans, n, names) for n in soft if len(soft) <= _MOST_LIMITS]
    shown = {own.name for own in [*objectives, *charted]}
    others = [name for name in first.scores if name not in shown]
    return {
        "count": len(plans),
        # A front opens at the plan whose lowest score is highest.
        "start": max(range(len(plans)), key=lambda i: plans[i].value),
        "front": front_chart(plans, objectives) if len(plans) > 1 else None,
        # A floor is compared with a score as it is listed.
        "scores": [
            [whole_percent(p.scores[own.name]) for own in objectives]
            for p in plans
            if len(plans) > 1
        ],
        "meaning_of_score": meaning_of_score(first),
        "is_simulation": is_simulation(first),
        "has_goals": bool(first.goals),
        "at_a_level": bool(first.levels),
        "achievement": [
            sentences.achievement(p, names, len(plans) == 1) for p in plans
        ],
        "decisions": Decisions(plans, names),
        "objectives": objectives,
        "soft_limits": charted,
        "others": limits.score_table(plans, others, names) if others else None,
        "reliabilities": limits.reliability_table(plans, names),
        "unserved": sentences.unserved(first, names),
        "proof": [sentences.proof(plan, len(plans) > 1) for plan in plans],
        "kept": sentences.kept(first, names),
        "intervals": sentences.intervals(first, names),
        "aim": sentences.aim(first, names) if len(plans) == 1 else "",
        "judgement": sentences.judgement(first, names, first.measures),
        "notes": [sentences.notes(plan) for plan in plans],
        "worth": limits.worth_table(plans, names),
    }


def _evidence(result: Record, analyses: Analyses, names: Names) -> dict[str, Any]:
    """Return the analyses by their headings, and the failures that the headline must state."""
    parts = {
        kind: evidence.of_test(result, test, names)
        for kind, test in analyses.tests.items()
    }
    if analyses.sensitivity:
        parts["sensitivity"] = evidence.of_sensitivity(
            result, analyses.sensitivity, names
        )
    if analyses.near_optimal:
        parts["near_optimal"] = evidence.of_near_optimal(
            result, analyses.near_optimal, names
        )
    tests = [test for test in (result, *analyses.tests.values()) if test.confidence]
    return {
        "analyses": [(kind, _HEADINGS[kind], own) for kind, own in parts.items()],
        "failures": " ".join(
            filter(None, (failures(test, names.quoted) for test in tests))
        ),
    }


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")
