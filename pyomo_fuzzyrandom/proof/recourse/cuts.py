"""L-shaped cuts: upper bounds on each scenario's degree, as functions of the first stage.

With the first stage x fixed, let phi(x, h) be the largest margin -F that a scenario's
recourse can give at the level h. It is concave in x and convex in h, and the degree
reaches h exactly where phi >= 0. At a point whose degree is h, the duals of three LPs
give affine functions v >= phi(., h), v0 >= phi(., 0) and v1 >= phi(., 1). By convexity
in h, the unclipped degree at every x is at most

    h + v / D+   where v >= 0,    with D+ = (v - v1) / (1 - h),
    h + v / D-   where v <= 0,    with D- = (v0 - v) / h.

A margin falls at least as fast as the level rises, so 1 may replace a smaller D.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.proof.relaxations.ranges import EDGE, SAFETY, snapped
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

_MOST_POINTS = 40  # beyond this, the oldest point's cuts are dropped
_NEW_FEASIBILITY_CUTS = 5


class Lines(NamedTuple):
    """Affine functions of the first stage, by point and by scenario."""

    slopes: Array
    constants: Array

    def at(self, x: Array) -> Array:
        """Return their values."""
        return self.slopes @ x + self.constants

    def range(self, box: Array) -> tuple[Array, Array]:
        """Return their least and their greatest values in a box."""
        middle = self.at(box.mean(axis=0))
        radius = np.abs(self.slopes) @ ((box[1] - box[0]) / 2)
        return middle - radius, middle + radius


class RecourseCuts:
    """The cuts of one criterion, from all the points at which its subproblems were solved.

    ``places`` gives, for each of the task's variables, its place in the first stage or -1.
    """

    def __init__(self, subproblems: Subproblems, places: Array) -> None:
        self._subproblems, self._criterion = subproblems, subproblems.criterion
        self._places, self._size = places[subproblems.originals], places.max() + 1
        self._is_fixed = self._places >= 0
        # For each point and scenario: h; and v, D+ and D- with their constants last.
        self._levels = np.empty((0, len(self._criterion.core)))
        self._functions = np.empty((3, *self._levels.shape, self._size + 1))

    @property
    def cells(self) -> int:
        """The number of coefficients in all the cuts."""
        return self._functions.size

    @property
    def slopes(self) -> Array:
        """The gradients of all the functions v."""
        return self._functions[0, ..., :-1].reshape(-1, self._size)

    def add(self, x: Array, guess: Array) -> Array | None:
        """Add the cuts at a first stage, given a guess of its degrees.

        Return the optimal values of the copies, or ``None`` if the LP has no optimum.
        """
        program, solved = self._subproblems.pricing.program, []

        def minimize_excess(levels: Array) -> Array | None:
            v, solution = self._margin_bounds(program, x, h := snapped(levels))
            solved.append((h, v))
            return None if v is None else solution.x

        copies = self._subproblems.highest_degrees(
            guess, minimize_excess, lambda a, b: np.abs(a - b).max() < 10 * tuning.ROUGH
        )
        if copies is None:
            return None
        h, v = solved[-1]
        v0, v1 = (self._margin_bounds(program, x, 0 * h + end)[0] for end in (0, 1))
        if v is None or v0 is None or v1 is None:
            return None
        # At h = 0 or 1, the side that is missing is clipped away, so any D serves there.
        chord, inner = v0 - v1, np.clip(h, EDGE, 1 - EDGE)[:, None]
        is_end = ((h == 0) | (h == 1))[:, None]
        above = np.where(is_end, chord, (v - v1) / (1 - inner))
        below = np.where(is_end, chord, (v0 - v) / inner)
        new = np.array([v, above, below])[:, None]
        self._levels = np.vstack([self._levels, h])[-_MOST_POINTS:]
        self._functions = np.hstack([self._functions, new])[:, -_MOST_POINTS:]
        return copies

    def feasibility_cuts(self, x: Array) -> Affine:
        """Return functions that are at most 0 at every feasible first stage, but not at x.

        Each is below the distance from a first stage to those that one scenario allows.
        """
        program, distance = self._elastic
        bounds, _ = self._affine_bounds(program, x, -distance)
        cuts = -bounds if bounds is not None else np.empty((0, self._size + 1))
        violations = cuts @ np.append(x, 1.0)
        worst = np.argsort(-violations)[:_NEW_FEASIBILITY_CUTS]
        cuts = cuts[worst[violations[worst] > tuning.SAME]]
        return Affine(cuts[:, :-1], cuts[:, -1])

    def degrees(self, x: Array) -> Array:
        """Return the least bound that the cuts put on each degree at a first stage."""
        v, above, below = (lines.at(x) for lines in self._lines())
        g = self._levels + v / np.maximum(np.where(v > 0, above, below), 1.0)
        return np.clip(g.min(axis=0, initial=1.0), 0.0, 1.0)

    def secants(self, axes: Array, box: Array, highest: Array) -> Lines:
        """Return, for each cut, an affine function that is above it and 0 within a box.

        With the least D+ and the greatest D- in the box, a cut that is clipped at 0 is
        convex in v. So its secant lies above it, up to where it passes ``highest``.
        The box and the functions are in coordinates y, with x = ``axes`` @ y.
        """
        turned = (
            Lines(slopes @ axes, constants) for slopes, constants in self._lines()
        )
        (v, above, below), h = turned, self._levels
        shallow = np.maximum(below.range(box)[1], 1.0)
        steep = np.clip(above.range(box)[0], 1.0, shallow)

        def cut(margin: Array) -> Array:
            return np.maximum(h + margin / np.where(margin > 0, steep, shallow), 0.0)

        least, most = v.range(box)
        at_highest = (highest - h) * np.where(highest > h, steep, shallow)
        most = np.maximum(np.minimum(most, at_highest), least)
        slope = (cut(most) - cut(least)) / np.where(most > least, most - least, 1.0)
        constants = cut(least) + slope * (v.constants - least)
        return Lines(slope[..., None] * v.slopes, constants)

    def _lines(self) -> list[Lines]:
        return [Lines(part[..., :-1], part[..., -1]) for part in self._functions]

    def _margin_bounds(
        self, program: Program, x: Array, h: Array
    ) -> tuple[Array | None, Solution]:
        """Return an affine bound on each scenario's phi(., h), and the LP's solution."""
        margins = -self._criterion.excess(h)
        total = np.ones(len(margins)) @ margins
        bounds, solution = self._affine_bounds(program, x, total)
        if bounds is not None:
            bounds = bounds[: len(margins)]
            bounds[:, -1] += margins.constant
        return bounds, solution

    def _affine_bounds(
        self, program: Program, x: Array, total: Affine
    ) -> tuple[Array | None, Solution]:
        """Maximise with the first stage fixed, and split the dual bound by scenario.

        Each scenario gets a row with the slopes and then the constant of a bound on its
        part of ``total``, less that part's constant. It holds for every first stage.
        """
        subproblems, fixed = self._subproblems, np.flatnonzero(self._is_fixed)
        lower, upper = program.region.bounds
        lower[fixed] = upper[fixed] = x[self._places[fixed]]
        program.confine(lower, upper)
        solution = program.minimize(-total)
        if (terms := program.dual_terms(solution)) is None:
            return None, solution
        of_column = subproblems.block_of_column
        # The elastic LP has two more columns for each copy of the first stage.
        of_column = np.r_[of_column, np.tile(of_column[fixed], 2)][: len(lower)]
        bounds = np.zeros((of_column.max() + 1, self._size + 1))
        cells = of_column[fixed], self._places[fixed]
        np.add.at(bounds, cells, terms.reduced_costs[fixed])
        np.add.at(bounds[:, -1], subproblems.block_of_row, terms.rows)
        np.add.at(
            bounds[:, -1], np.delete(of_column, fixed), np.delete(terms.columns, fixed)
        )
        bounds *= program.region.size_of(total)
        bounds[:, -1] += SAFETY
        return (bounds if np.isfinite(bounds).all() else None), solution

    @cached_property
    def _elastic(self) -> tuple[Program, Affine]:
        """The LP in which the copies may leave the first stage, and their distance from it."""
        engine, fixed = self._subproblems.pricing.engine, self._is_fixed
        region = engine.region
        moves, units = region.matrix[:, fixed], np.tile(region.units[fixed], 2)
        elastic = Region(
            sparse.hstack([region.matrix, moves, -moves], "csr"),
            region.row_lower,
            region.row_upper,
            np.append(region.lower, 0 * units),
            np.append(region.upper, np.inf * units),
            np.zeros(region.size + len(units), dtype=bool),
            np.append(region.units, units),
        )
        distance = Affine.linear(np.append(np.zeros(region.size), 1 / units)[None])
        return replace(engine, region=elastic).relaxation(), distance
