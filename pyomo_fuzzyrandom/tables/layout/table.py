"""A sheet whose headings are understood."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.tables.column import NO_HEADING, Column
from pyomo_fuzzyrandom.tables.files.sheet import Sheet

ESTIMATE = "estimate"  # in the place of a part: the cell has the whole fuzzy number


class Figures(NamedTuple):
    """A column of figures, and what its headings say: an item or scenario, and a part."""

    column: int
    label: tuple[Hashable, ...]
    part: str | None


class Odds(NamedTuple):
    """Cells with probabilities, and the scenario of each."""

    scenario: Column
    probability: Column


@dataclass(eq=False)
class Table:
    """What each column of a sheet holds, and the rows under the headings.

    Attributes
    ----------
    position, heading_rows : int, list of int
        The main row of headings among the sheet's first rows, and all such rows.
    roles : dict
        The columns "scenario", "probability" and "part", where the sheet has them.
    keys : list of int
        The columns that name the item.
    across : bool
        Whether the labels of ``figures`` are scenarios, and not items.
    odds : Odds or None
        Probabilities that stand elsewhere than in a column.
    scenario, part : optional
        What the sheet's name says of all its cells.
    """

    sheet: Sheet
    position: int
    heading_rows: list[int]
    headings: list[str]
    body: pd.DataFrame
    roles: dict[str, int]
    keys: list[int]
    figures: list[Figures] = field(default_factory=list)
    across: bool = False
    odds: Odds | None = None
    scenario: Hashable = None
    part: str | None = None

    @property
    def has_scenarios(self) -> bool:
        """Whether it is known which scenario each figure belongs to."""
        return self.across or "scenario" in self.roles or self.scenario is not None

    @property
    def has_odds(self) -> bool:
        """Whether it holds probabilities."""
        return self.odds is not None or "probability" in self.roles

    @property
    def has_parts(self) -> bool:
        """Whether it is known which part of a fuzzy number each figure is."""
        return bool(
            self.figures and (self.figures[0].part or "part" in self.roles or self.part)
        )

    def column(self, *places: int) -> Column:
        """Return the cells of some columns, row by row."""
        headings = [self.headings[j] or f"number {j + 1}, {NO_HEADING}" for j in places]
        return Column.of(self.body.iloc[:, list(places)], self.sheet.origin, headings)

    def odds_in_row(self, odds: list[Any], row: object, headings: list[str]) -> Odds:
        """Return the scenarios and the probabilities, two lists, as if they stood in one row."""
        rows = (pd.DataFrame([cells], [row], dtype=object) for cells in odds)
        return Odds(*(Column.of(cells, self.sheet.origin, headings) for cells in rows))

    def error(self, message: str) -> FuzzyRandomError:
        """Return an error about the layout, which shows the headings."""
        seen = listing(filter(None, self.headings), most=12)
        return FuzzyRandomError(
            f"{self.sheet.place(self.position)}: {message} The headings are {seen}."
        )
