"""The sign that a number format shows beside a number, by ECMA-376, part 1, 18.8.31."""

from __future__ import annotations

import operator
import re
from functools import lru_cache

from pyomo_fuzzyrandom.tables.column import LITERAL_PERCENT, PERCENT
from pyomo_fuzzyrandom.tables.units import currency_in

# Formats that a workbook uses by number. Those of money are in dollars unless it defines them.
BUILT_IN = dict.fromkeys([9, 10], "0%") | dict.fromkeys([5, 6, 7, 8, 42, 44], "$0")
_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)" | \\(?P<escaped>.) | [_*].  # _ and * pad with the next character
    | \[\$(?P<currency>[^]-]*)[^]]*] | \[(?P<relation><>|[<>]=?|=)(?P<bound>[^]]+)]
    | \[[^]]*] | (?P<bare>.)  # any other bracket holds a colour or the like
    """,
    re.VERBOSE,
)
_Section = tuple[str, tuple[str, float] | None]  # a sign and a condition
_RELATIONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq}
_RELATIONS |= {">": operator.gt, ">=": operator.ge, "<>": operator.ne}


def sign_of(code: str, number: float) -> str:
    """Return a percent sign, a currency or ``""``, from the section that shows the number."""
    sections = _sections(code)
    # Without conditions, they are for positive numbers, negative numbers and zero.
    usual = [(">=" if len(sections) == 2 else ">", 0.0), ("<", 0.0)]
    for (sign, condition), default in zip(sections[:-1], usual, strict=False):
        relation, bound = condition or default
        if _RELATIONS[relation](number, bound):
            return sign
    return sections[-1][0]


def with_signs(codes: list[str]) -> dict[int, str]:
    """Return the formats that matter, by position. Currencies do only if there are several."""
    signs = [{sign for sign, _ in _sections(code)} - {""} for code in codes]
    currencies = set().union(*signs) - {PERCENT, LITERAL_PERCENT}
    idle = currencies if len(currencies) == 1 else set()
    return {style: code for style, code in enumerate(codes) if signs[style] - idle}


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """Return each section but the fourth, which is for text."""
    sections: list[_Section] = []
    text, is_scaled, condition = "", False, None
    for token in _TOKEN.finditer(code + ";"):
        if token["bare"] == ";":
            sign = LITERAL_PERCENT if "%" in text else currency_in(text)
            sections.append((PERCENT if is_scaled else sign, condition))
            text, is_scaled, condition = "", False, None
        elif token["relation"]:
            condition = token["relation"], float(token["bound"])
        elif token.lastgroup:
            text += token[token.lastgroup]
            is_scaled |= token["bare"] == "%"
    return sections[:3] or [("", None)]
