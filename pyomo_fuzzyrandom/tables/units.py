"""Recognise currencies and units. None is ever converted; differing ones are refused."""

from __future__ import annotations

import re
from typing import NamedTuple

_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW MXN MYR "
    "NGN NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_SYMBOLS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "zł": "PLN"}
_SYMBOLS |= {"US$": "USD", "R$": "BRL", "C$": "CAD", "A$": "AUD", "Kč": "CZK"}
# Each of these stands for any of several currencies.
_SHARED = {
    "$": {"ARS", "AUD", "CAD", "CLP", "COP", "HKD", "MXN", "NZD", "SGD", "TWD", "USD"},
    "¥": {"CNY", "JPY", "RMB"},
    "kr": {"DKK", "NOK", "SEK"},
}
CURRENCY = "|".join(map(re.escape, [*_CODES.split(), *_SYMBOLS, *_SHARED]))
_CURRENCY = re.compile(rf"(?<![A-Za-z])(?:{CURRENCY})(?![A-Za-z])")

_SCALES = {
    "thousand": "k t tsd thousand thousands 000 000s",
    "million": "m mn mm mio million millions",
    "billion": "b bn mrd billion billions",
    "hundredth": "c ct cent cents",
}
_SCALE_OF = {word: scale for scale, words in _SCALES.items() for word in words.split()}
_MEASURES = (
    "g kg t kt mt lb oz l ml hl m3 gal bbl bu mm cm m km mi m2 ha acre s min h day week month "
    "year wh kwh mwh gwh twh w kw mw gw j kj mj gj tj mmbtu piece pack box pallet"
)
_ALIKE = {
    "t": "ton tons tonne tonnes",
    "l": "litre litres liter liters",
    "h": "hr hrs hour hours",
    "min": "minute minutes",
    "day": "d days",
    "year": "a yr years",
    "piece": "pc pcs pieces each ea unit units item",
    "lb": "lbs",
}
_MEASURE_OF = {word: word for word in _MEASURES.split()} | {
    word: measure for measure, words in _ALIKE.items() for word in words.split()
}
PERCENT_WORDS = re.compile(r"[%\uff05]|(?<![a-z])(?:per ?cent|pct)\b", re.I)
IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SCALED_MONEY = re.compile(rf"([a-z]*?)(euros?|dollars?|{CURRENCY})([a-z]*)", re.I)
_WORDS = {"euro": "EUR", "euros": "EUR", "dollar": "$", "dollars": "$"}


class Unit(NamedTuple):
    """A unit such as kEUR/t: its text, a scale, a currency, and its other measures."""

    text: str
    scale: str = ""
    currency: str = ""
    measures: tuple[str, ...] = ()


def unit_of(text: object) -> Unit | None:
    """Return the unit that a text consists of, if it is one."""
    plain = str(text).replace("²", "2").replace("³", "3").strip(" ()[]")
    above, *below = re.split(r"\s*/\s*|\s+per\s+", plain)
    words, scale, currency, measures = re.findall(r"[^\s'’.]+", above), "", "", []  # noqa: RUF001
    words = [word for word in words if word.casefold() not in ("in", "of", "±")]
    has_money = any(map(_money, words))
    for word in words:
        lower = word.casefold()
        if money := _money(word):
            scale, currency = money[0] or scale, money[1]
        elif lower in _SCALE_OF and (has_money or lower not in _MEASURE_OF):
            scale = _SCALE_OF[lower]
        elif lower in _MEASURE_OF:
            measures.append(_MEASURE_OF[lower])
        else:
            return None
    if not words or (below and not currency and not measures and not scale):
        return None
    measures += [_MEASURE_OF.get(word.casefold(), word.casefold()) for word in below]
    return Unit(plain, scale, currency, tuple(measures))


def unit_in(heading: str) -> Unit | None:
    """Return the unit in a heading's brackets."""
    units = map(unit_of, reversed(IN_BRACKETS.findall(heading)))
    return next(filter(None, units), None)


def says_percent(heading: str) -> bool:
    """Return whether a heading has a percent sign, or a word for it."""
    return bool(PERCENT_WORDS.search(heading))


def currency_in(text: str) -> str:
    """Return the code or the symbol of the first currency in a text, or ``""``."""
    match = _CURRENCY.search(text)
    return _SYMBOLS.get(match[0], match[0]) if match else ""


def may_be_same(first: str, second: str) -> bool:
    """Return whether two currencies can be one, as $ and USD can."""
    either = (_SHARED.get(currency, {currency}) for currency in (first, second))
    return bool(set.intersection(*either))


def _money(word: str) -> tuple[str, str] | None:
    """Return the scale and the currency of a word such as kEUR or $m."""
    if not (match := _SCALED_MONEY.fullmatch(word)):
        return None
    scale, name = (match[1] + match[3]).casefold(), match[2]
    if scale and scale not in _SCALE_OF:
        return None
    currency = _WORDS.get(name.casefold()) or currency_in(name) or name.upper()
    return _SCALE_OF.get(scale, ""), currency
