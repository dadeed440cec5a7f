"""Recognise currencies and units. None is ever converted; differing ones are refused."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.tables.column import Column, Formatted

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


_UNIT_HEADING = re.compile(
    r"units?(?: of measure(?:ment)?)?|uom|currency|ccy|einheit|währung|unité", re.I
)
_Aspect = Callable[[Unit], object]
# What the figures of one item agree on. A unit may say less, as EUR does beside EUR/t.
_ASPECTS: list[_Aspect] = [
    lambda unit: unit.scale or "1",
    lambda unit: unit.measures,
    lambda unit: "money" if unit.currency else unit.measures and "no money",
]
_REMEDY = "Nothing is converted, so write all the figures in one"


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


def _may_be_same(first: str, second: str) -> bool:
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


def split_off_units(keys: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns that name the items, and those that hold their units.

    A column headed "unit" may list power stations, so its cells must look like units too.
    """

    def holds_units(key: Column) -> bool:
        cells = [cell for cell in key.compact().values if cell != ""]
        are_units = 2 * sum(unit_of(cell) is not None for cell in cells) >= len(cells)
        return are_units and (len(keys) > 1 or len(cells) == 1)

    units = [k for k in keys if _UNIT_HEADING.fullmatch(k.heading()) and holds_units(k)]
    return [key for key in keys if key not in units], [key.filled() for key in units]


def check_units(
    figures: Sequence[Column], units: Sequence[Column], items: Array
) -> None:
    """Check the columns of figures and of units; ``items`` numbers the item of each row.

    Money must be the same throughout. Other units may differ from item to item.
    """
    stated = [_of_headings(column) for column in figures]
    in_cells = [_of_cells(column) for column in units]
    _check_currencies([*stated, *in_cells, *figures])
    _check_alike([*stated, *in_cells], np.zeros_like(items), _scale_of_money, "")
    for columns in (stated, *([column] for column in in_cells)):
        for aspect in _ASPECTS:
            _check_alike(columns, items, aspect, " for one item")


def _of_cells(column: Column) -> Column:
    units = [unit_of(v) or Unit(str(v), measures=(str(v),)) for v in column.values]
    return column.holding(units, column.codes)


def _of_headings(column: Column) -> Column:
    """Return the unit that each cell's heading or the name of its sheet states, or ``None``."""
    units = [
        unit_in(heading) or unit_in(origin.partition(", sheet ")[2])
        for origin, heading in column.homes
    ]
    return column.holding(units, column.home)


def _check_currencies(columns: Sequence[Column]) -> None:
    seen: list[str] = []
    for column in columns:
        shown = np.full(len(column.values), "", dtype=object)
        shown[column.written] = [_currency(column.values[i]) for i in column.written]
        firsts = pd.Series(shown[column.codes]).drop_duplicates()
        for position, currency in firsts[firsts != ""].items():
            if others := [c for c in seen if not _may_be_same(c, currency)]:
                message = f"{currency} and {others[0]} are mixed. {_REMEDY} currency."
                raise column.error(position, message)
            seen.append(currency)


def _currency(cell: object) -> str:
    if isinstance(cell, Unit):
        return cell.currency
    text = cell.sign if isinstance(cell, Formatted) else cell
    is_text = isinstance(text, str) and not text.replace(".", "", 1).isdecimal()
    return currency_in(str(text)) if is_text else ""


def _scale_of_money(unit: Unit) -> str:
    return unit.currency and (unit.scale or "1")


def _check_alike(
    units: list[Column], groups: Array, aspect: _Aspect, scope: str
) -> None:
    """Refuse two units in one group of rows that both have an aspect, and differ in it."""
    if len({aspect(u) for each in units for u in each.values if u and aspect(u)}) < 2:
        return
    firsts: dict[int, Unit] = {}
    for column in units:
        cells = np.flatnonzero(column.where(lambda unit: unit and aspect(unit)))
        pairs = pd.Series(groups[cells] * len(column.values) + column.codes[cells])
        for i in cells[~pairs.duplicated()].tolist():
            unit = column.cell(i)
            if aspect(first := firsts.setdefault(groups[i], unit)) != aspect(unit):
                mixed = f"{unit.text} and {first.text} are mixed{scope}"
                raise column.error(i, f"{mixed}. {_REMEDY} unit.")
