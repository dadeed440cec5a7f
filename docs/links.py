"""A Sphinx extension that links the guides and the reference to each other."""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes

import pyomo_fuzzyrandom as fr

# The guide to each public name.
GUIDES = {
    "existing-models": "substitute",
    "expressions": (
        "FuzzyRandom FuzzyRandomObjective Goal Linear Power Exponential PiecewiseLinear"
    ),
    "estimates": "Scenarios pool plot_coefficient plot_observations",
    "spreadsheets": "read_table",
    "chance-constraints": "ChanceConstraint expected_value",
    "two-stage": "per_scenario",
    "deciding": "FuzzyRandomConstraint pareto_front plot_front plot_plans",
    "risk": "Expectation WorstCase CVaR Ambiguity MeanVariance Fractile Chance",
    "defending": "backtest simulate compare sensitivity near_optimal plot_sensitivity",
    "results": "Result evaluate plot_outcome",
    "solvers": "solve MaximinBlock",
    "clusters": "solve_by_scenario",
    "troubleshooting": "FuzzyRandomError InfeasibleError UnboundedError",
}
_METHODS = {
    "Result": "statistics to_html to_excel to_json from_json",
    "FuzzyRandom": "with_budget over",
    "Scenarios": "from_distribution",
}
_TARGETS = {name: name for name in fr.__all__} | {
    name: f"{owner}.{name}"
    for owner, names in _METHODS.items()
    for name in names.split()
}


def link_to_reference(app: Any, tree: nodes.document) -> None:
    """Turn each public name that stands alone as code, as in ``fr.solve``, into a link."""
    for literal in list(tree.findall(nodes.literal)):
        name = re.sub(r"^fr\.|\(.*\)$", "", literal.astext())
        is_free = isinstance(literal.parent, nodes.paragraph)
        if name in _TARGETS and is_free and "reference/" not in app.env.docname:
            link = addnodes.pending_xref(
                refdomain="py",
                reftype="obj",
                reftarget=f"{fr.__name__}.{_TARGETS[name]}",
            )
            literal.replace_self(link)
            link += literal


def link_to_guide(
    app: Any, what: str, name: str, own: Any, options: Any, lines: list[str]
) -> None:
    """Name an entry's guide after its first sentence."""
    for guide, names in GUIDES.items():
        if name.removeprefix(f"{fr.__name__}.") in names.split():
            lines[1:1] = ["", f"Guide: :doc:`/docs/guides/{guide}`."]


def plain_signature(
    app: Any,
    what: str,
    name: str,
    own: Any,
    options: Any,
    signature: str | None,
    returns: Any,
) -> tuple[str, Any] | None:
    """Leave out what is not for users: a result's constructor, and the catch for misspellings."""
    if not signature:
        return None
    return "" if own is fr.Result else signature.replace(", **others", ""), returns


def setup(app: Any) -> None:
    """Register the three functions."""
    app.connect("doctree-read", link_to_reference)
    app.connect("autodoc-process-docstring", link_to_guide)
    app.connect("autodoc-process-signature", plain_signature)
