"""What the page calls each part of a model, and in which units it gives its amounts."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.reading.names import title_of
from pyomo_fuzzyrandom.results.numbers import figure, percent, rounded
from pyomo_fuzzyrandom.results.older import parsed_key
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.wording import label

_NOISE = 1e-6  # of the width of a goal


class Names:
    """Looks a name up in the user's ``labels`` and ``units``, and then in the model's own."""

    def __init__(self, plans: Sequence[Record], labels: Any, units: Any) -> None:
        self._result, self._places = plans[0], dict(plans[0].stages.places)
        self._keys = {n: key for plan in plans for n, key in plan.keys_by_name.items()}
        self._plans, self._spans = plans, dict[str, float]()
        self._shares: dict[str, bool] = {}
        self._described = {t: d for plan in plans for t, d in plan.descriptions.items()}
        self._labels, self._units = _by_name(labels, "labels"), _by_name(units, "units")
        for argument, given in [("labels", labels), ("units", units)]:
            if given:
                self._warn_of_misspellings(argument, given)

    def of(self, name: str) -> str:
        """Return the label of a component, or that of a member with its index."""
        if name in self._labels:
            return self._labels[name]
        title = self._title(name)
        described = self._described.get(title)
        own = self._given(self._labels, name) or (described and described.label)
        if not own:
            return name
        return (
            own if name == title else f"{own}: {self.of_index(self._keys[name].labels)}"
        )

    def quoted(self, name: str) -> str:
        """Return the label of a constraint for use in a sentence, since it may be one itself."""
        return f"“{self.of(name)}”"

    def of_member(self, name: str) -> str:
        """Return the label of a member under its Var's heading, and under any scenario's."""
        if name in self._labels:
            return self.of(name)
        return self.of_index(self.labels(name)) or self.of(self._title(name))

    def labels(self, name: str, axis: int | None = None) -> list[Hashable]:
        """Return a variable's index, without the name of its scenario and without an axis."""
        component, labels = self._keys[name]
        scenario = range(*self._places.get(component, (0, 0)))
        return [
            label
            for i, label in enumerate(labels)
            if i != axis and len(component) + i not in scenario
        ]

    def of_index(self, labels: Iterable[Hashable]) -> str:
        """Return the parts of an index, or of a scenario's name, as text."""
        return ", ".join(self._labels.get(text, text) for text in map(label, labels))

    def of_scenario(self, name: str, scenario: Hashable) -> str:
        """Return a scenario of an objective with its probability, unless nothing is random."""
        shares = self._result.probabilities[name]
        if tuple(shares) == CERTAIN.names:
            return "in any scenario"
        return f"{self.of_case(scenario)} ({percent(shares[scenario])})"

    def of_case(self, scenario: Hashable) -> str:
        """Return a scenario's name, which a bare number does not show to be one."""
        text = self.of_index([scenario])
        return f"scenario {text}" if text.isdecimal() else text

    def of_axis(self, name: str, axis: int) -> str:
        """Return the label of the set behind one place in a variable's index."""
        levels = self._result.indices.get(self._title(name), ())
        level = levels[axis] if axis < len(levels) else None
        return self._labels.get(level, level) if level else "position in the index"

    def unit(self, name: str) -> str:
        """Return the unit of a component or a member, or ""."""
        described = self._described.get(self._title(name))
        given = self._given(self._units, name)
        return given if given is not None else described.unit if described else ""

    def is_share(self, name: str) -> bool:
        """Return whether the user wants it in percent, and its values are shares of 1."""
        if self._given(self._units, name) != "%":
            return False
        if (title := self._title(name)) not in self._shares:
            own = [n for n, key in self._keys.items() if key.title == title]
            values = [plan.variables.get(n, 0.0) for plan in self._plans for n in own]
            values += [end for n in own for end in self._ends(n)]
            self._shares[title] = max(map(abs, values), default=0.0) <= 1 + _NOISE
        return self._shares[title]

    def figure(self, name: str, value: float, digits: int = 5) -> str:
        """Return a number with the unit of ``name``."""
        return self._with_unit(name, figure(self._scale(name) * value, digits))

    def amount(self, name: str, *values: float) -> str:
        """Return an outcome of an objective, or a range of two, with its unit."""
        scale, span = self._scale(name), self._span(name)
        texts = dict.fromkeys(
            rounded(scale * value, scale * span, 3) for value in values
        )
        return self._with_unit(name, " to ".join(texts))

    def _scale(self, name: str) -> int:
        return 100 if self.is_share(name) else 1

    def _with_unit(self, name: str, text: str) -> str:
        unit = self.unit(name)
        return text + unit if unit in ("", "%") else f"{text} {unit}"

    def _ends(self, name: str) -> list[float]:
        outcomes = (
            own for p in self._plans for own in p.outcomes.get(name, {}).values()
        )
        return [end for own in outcomes for end in own]

    def _span(self, name: str) -> float:
        """Return the smallest range that an objective's amounts must resolve."""
        if name not in self._spans:
            ends = self._ends(name) or [0.0]
            goal = self._result.goals.get(name)
            width = abs(goal.worst - goal.best) if goal else max(map(abs, ends)) or 1.0
            spans = width, max(ends) - min(ends), max(map(abs, ends))
            self._spans[name] = min(span for span in spans if span > _NOISE * width)
        return self._spans[name]

    def _title(self, name: str) -> str:
        return self._keys[name].title if name in self._keys else name

    def _given(self, given: dict[str, str], name: str) -> str | None:
        """Return the entry for a member, for its component, or for that in every block."""
        keys = name, name.rpartition("[")[0], self._title(name)
        return next((given[key] for key in keys if key in given), None)

    def _warn_of_misspellings(self, argument: str, given: Any) -> None:
        """Warn of a key that nearly names a component. Any other may name what is not shown."""
        titles = {key.title for key in self._keys.values()}
        for key in (key for key, _ in given.items() if isinstance(key, str)):
            nearest = difflib.get_close_matches(key, titles, n=1, cutoff=0.75)
            if (
                nearest
                and parsed_key(key).title not in titles
                and not self._is_label(key)
            ):
                warn(
                    f"{argument} has {key!r}, which is not on the page. "
                    f"Did you mean {nearest[0]!r}?"
                )

    def _is_label(self, text: str) -> bool:
        indices = (key.labels for key in self._keys.values())
        scenarios = self._result.probabilities.values()
        groups = scenarios, indices, self._result.indices.values()
        return any(text in labels for group in groups for labels in group)


def _by_name(given: Any, argument: str) -> dict[str, str]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise FuzzyRandomError(
            f"{argument} must be a dict of texts by component or by name, not a "
            f"{type(given).__name__}."
        )
    texts = {}
    for key, text in given.items():
        name = key.name if hasattr(key, "ctype") else label(key)
        texts[name] = "" if text is None else str(text)
        if hasattr(key, "ctype") and key.parent_component() is key:
            # A Var of one scenario's block stands for those of all.
            texts.setdefault(title_of(key), texts[name])
    return texts
