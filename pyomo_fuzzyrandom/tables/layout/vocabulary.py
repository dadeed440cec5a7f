"""The words that headings use."""

from __future__ import annotations

import re
from typing import Any

from pyomo_fuzzyrandom.fuzzy.labels import FULL_WIDTH
from pyomo_fuzzyrandom.tables.units import PERCENT_WORDS

VAGUE_WORDS = (
    "value estimate bestguess bestestimate realistic mostlikelycase base nominal forecast "
    "mean average avg median medium expected"
)
# Each meaning has groups of words, the most certain first. A later group counts only if
# no heading is in an earlier one, since "mode" or "event" may well name an item.
WORDS = {
    "scenario": ("scenario scenarios", "scenarioname scenarioid event"),
    "probability": ("probability probabilities", "prob p pr likelihood chance"),
    "center": (
        "center centre",
        "mode modal mostlikely likely peak mid middle",
        VAGUE_WORDS,
    ),
    "left": ("left leftspread spreadleft", "lowerspread minus beta β down% -%"),
    "right": ("right rightspread spreadright", "upperspread plus gamma γ up% +%"),  # noqa: RUF001
    "spread": ("spread plusminus", "halfwidth tolerance deviation uncertainty"),
    "low": ("low", "lower lowest min minimum"),
    "high": ("high", "upper highest max maximum"),
    "range": ("range", "interval"),
    # For a cost the pessimistic end is the high one, so these come in either order.
    "pessimistic": ("pessimistic worstcase", "worst"),
    "optimistic": ("optimistic bestcase", "best"),
    "core_low": ("corelow", "corelower coremin lowcore"),
    "core_high": ("corehigh", "coreupper coremax highcore"),
}
MEANINGS = {
    word: role for role, tiers in WORDS.items() for word in " ".join(tiers).split()
}
SPREADS = {"left", "right", "spread"}
PLUS_MINUS = re.compile(r"±|\+/?-")
NOT_THE_ENDS = (
    "A part has no probability, and percentiles such as P10 and P90 are not the ends of "
    "what is possible: they are taken as low and high only if you say so."
)
_FILLER = "estimate|guess|value|case|bound|end"  # as in "low estimate"
_STATISTIC = re.compile(
    r"\b(?:p(?:5|\d\d)|q1\b.*q3|\d+th|\w*(?:centile|quantile|quartile|decile)s?|iqr|ci|sem?"
    r"|confidence|sd|std|stdd?ev|standard (?:dev\w*|error)|\d*(?:sigma|σ)|variance)\b"  # noqa: RUF001
)


def key_of(heading: Any) -> str:
    """Reduce a heading to a word of `WORDS` if possible, without what stands in brackets."""
    text = _plain(heading)
    bare = re.sub(r"\(.*?\)|\[.*?\]|\s|%", "", text)
    sign = "plusminus" if text.startswith("±") else bare
    key = re.sub(r"[\W_]", "", bare) or sign
    choices = (
        key,
        f"{key}%" if "%" in text else key,
        re.sub(f"(?<=...)(?:{_FILLER})$", "", key),
    )
    return next((choice for choice in choices if choice in MEANINGS), key)


def words_in(text: Any) -> list[str]:
    """Split a text into words, currency signs and percentages such as 20%."""
    words = re.findall(r"(?:±\s*)?[\d.]*\s*%|\d+\.\d+|[\w$€£¥]+", _plain(text))
    return ["".join(word.split()) for word in words]


def beyond_part(heading: str, part: str) -> list[str]:
    """Return the words of a heading that do not just name this part, or one of its kind."""
    words, rest = words_in(heading), []
    # Over whole fuzzy numbers, "± %" would make shares of spreads that do not show it.
    idle = {"of", "in", "%", *_FILLER.split("|"), "±%" if part in SPREADS else ""}
    while words:
        for count in (3, 2, 1):
            phrase = "".join(words[:count])
            meant = MEANINGS.get(phrase) or MEANINGS.get(phrase + "%")
            is_alike = (meant in SPREADS) == (part in SPREADS) or part not in WORDS
            if phrase in idle or meant == "center" or (meant and is_alike):
                break
        else:
            rest.append(words[0])
        del words[:count]
    return rest


def is_statistic(text: Any) -> bool:
    """Return whether a text speaks of percentiles, confidence or standard deviations."""
    return bool(_STATISTIC.search(_plain(text)))


def _plain(text: Any) -> str:
    plain = str(text).translate(FULL_WIDTH).casefold().replace("\u2212", "-")
    return PERCENT_WORDS.sub("%", PLUS_MINUS.sub("±", plain.replace("_", " ")))
