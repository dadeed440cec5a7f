"""The random side: named scenarios and their probabilities."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, unknown
from pyomo_fuzzyrandom.fuzzy.checks import real, whole
from pyomo_fuzzyrandom.fuzzy.containers import labelled_vector
from pyomo_fuzzyrandom.fuzzy.history.grouping import Grouping, grouped
from pyomo_fuzzyrandom.fuzzy.history.rows import as_they_are
from pyomo_fuzzyrandom.fuzzy.labels import distinct
from pyomo_fuzzyrandom.fuzzy.probabilities import (
    can_change,
    checked_probabilities,
    pairs_from_list,
)

MOST_GENERATED = 10_000
_TAIL_ERROR = 0.1  # the share by which a tail may be larger than was asked for


class Scenarios(Sequence[Hashable]):
    """A finite set of named scenarios with their probabilities.

    Exactly one of the scenarios will occur. Pass the set to `FuzzyRandom` to give a
    coefficient a value in each. It can also index a Pyomo component, as in
    ``pyo.Var(weather)``.

    Two sets with the same names and probabilities, in any order, are equal and stand
    for the same random event. For two independent events, ``a * b`` is the set of all
    pairs of their scenarios. A product may have at most 10,000 scenarios.

    Parameters
    ----------
    probabilities : dict, Series or sequence
        The probability of each scenario, by name. A list of numbers gives the
        probabilities of scenarios named 0, 1, and so on. A list of names, or a Pyomo
        Set, gives equally likely scenarios. A probability may be a mutable Param, which
        is read again at each solve. The sum must be 1. If it is off only by rounding,
        the probabilities are rescaled, with a warning.

    Attributes
    ----------
    names : tuple
        The names of the scenarios, in the order in which they were given.
    values : numpy.ndarray, DataFrame or None
        The value or the mean observation in each scenario, if the set was made by
        ``from_distribution`` or ``from_observations``.

    Examples
    --------
    >>> weather = Scenarios({"wet": 0.6, "dry": 0.4})
    >>> len(weather * Scenarios([0.2, 0.3, 0.5]))
    6
    """

    _params: tuple[Any, ...] = ()
    # If the scenarios stand for a distribution, its probabilities below and above each.
    _tails: Array | None = None
    _grouping: Grouping | None = None

    def __init__(self, probabilities: Mapping[Any, Any] | Iterable[Any]) -> None:
        given: Any = labelled_vector(probabilities)
        if hasattr(given, "isordered"):  # a Pyomo Set, whose numbers are names too
            pairs = [(name, 1 / len(given)) for name in given]
        elif hasattr(given, "items"):
            pairs = list(given.items())
        elif np.iterable(given) and not isinstance(given, str | Set):
            pairs = pairs_from_list(given)
        else:
            pairs = []
        if not pairs:
            raise FuzzyRandomError(
                "Scenarios takes a dict of probabilities by name, such as "
                f"{{'wet': 0.6, 'dry': 0.4}}, or a list of names, not {given!r}."
            )
        self.names: tuple[Hashable, ...] = distinct((n for n, _ in pairs), "scenario")
        self.values: Any = None
        self._factors: tuple[Scenarios, ...] = ()
        shares = [share for _, share in pairs]
        if any(can_change(share) for share in shares):
            self._params = tuple(shares)
        vars(self)["probabilities"] = checked_probabilities(self.names, shares)

    @property
    def probabilities(self) -> Array:
        """The probabilities as an array in the order of ``names``, with any Params evaluated."""
        if self._params:
            return checked_probabilities(self.names, self._params)
        if any(factor._params for factor in self._factors):
            shares = (factor.probabilities for factor in self._factors)
            return functools.reduce(np.multiply.outer, shares).ravel()
        return vars(self)["probabilities"]  # where pickles of every release hold them

    @classmethod
    def from_distribution(
        cls, distribution: Any, points: int = 20, *, method: str = "quantile"
    ) -> Scenarios:
        """Approximate a probability distribution by scenarios, each named by its value.

        Parameters
        ----------
        distribution : frozen scipy.stats distribution
            A distribution of one variable, such as ``scipy.stats.norm(90, 8)``.
        points : int
            How many points to take, at most 10,000. Equal points become one scenario.
        method : {"quantile", "quadrature"}
            ``"quantile"`` cuts the distribution into slices of equal probability, and
            takes the median of each. ``"quadrature"`` takes Gauss-Legendre points and
            weights on the quantile function, which reach further into the tails.

        Returns
        -------
        Scenarios
            Its attribute ``values`` holds the points.

        Notes
        -----
        The points say nothing about what lies beyond them. A `ChanceConstraint` warns
        if there are too few to place the tail that its ``probability`` asks about.
        """
        count = whole(points, "points", 1, MOST_GENERATED)
        if method == "quantile":
            shares, weights = (np.arange(count) + 0.5) / count, np.ones(count)
        elif method == "quadrature":
            from scipy.special import roots_sh_legendre

            shares, weights = roots_sh_legendre(count)
        else:
            raise unknown("method", method, ["quantile", "quadrature"])
        try:
            drawn = np.asarray(distribution.ppf(shares), dtype=float)
        except (AttributeError, TypeError, ValueError):
            drawn = np.array(np.nan)
        if drawn.shape != shares.shape or not np.isfinite(drawn).all():
            raise FuzzyRandomError(
                "from_distribution needs a frozen scipy.stats distribution of one "
                "variable with valid parameters, such as scipy.stats.norm(90, 8)."
            )
        values, place = np.unique(drawn, return_inverse=True)
        merged = np.bincount(place, weights / weights.sum())
        scenarios = cls(dict(zip(values.tolist(), merged, strict=True)))
        scenarios.values = values
        if hasattr(distribution, "cdf"):
            below = distribution.cdf(values - 1e-9 * np.abs(values) - 1e-300)
            scenarios._tails = np.array([below, 1 - distribution.cdf(values)])
        return scenarios

    @classmethod
    def from_observations(
        cls, rows: Any, reduce_to: int | None = None, keep: Any = (), seed: int = 0
    ) -> Scenarios:
        """Make scenarios from historical data: one for each row, or for each group of rows.

        ``FuzzyRandom.from_observations`` then gives each group its mean and its range.

        Parameters
        ----------
        rows : table, or a list or dict of tables
            One observation in each row, such as a day with a column for each hour. A
            table is a DataFrame, Series, array, DataArray, polars or Arrow table, or a
            dict by row. Rows without labels are numbered from 0. Several tables must have
            the same rows, and share one grouping. A dict of Series is by row if its keys
            are dates or numbers.
        reduce_to : int, optional
            The number of scenarios, including those of ``keep``. Similar rows are grouped
            by k-means, after each column has been standardised, so its units do not
            matter. The groups are named "group 1", "group 2" and so on, the largest
            first, and their probabilities are their shares of the rows.
        keep : list, optional
            The labels of rows that stay scenarios of their own, under those names. A
            boolean for each row serves too.
        seed : int
            Seeds the grouping.

        Returns
        -------
        Scenarios
            Its attribute ``members`` holds the labels of each scenario's rows, and
            ``values`` holds a copy of the rows or the groups' means.

        Examples
        --------
        >>> Scenarios.from_observations([40, 90, 44, 48, 300], reduce_to=3, keep=[4]).members
        {'group 1': (0, 2, 3), 'group 2': (1,), 4: (4,)}
        """
        is_plain = reduce_to is None and isinstance(keep, tuple) and not keep
        if is_plain and (values := as_they_are(rows)) is not None:
            has_labels = hasattr(values, "iloc")
            labels = values.index if has_labels else range(len(values))
            names = distinct(labels, "scenario")
            grouping = Grouping(names, np.arange(len(names)), names, has_labels)
        else:
            grouping, values = grouped(rows, reduce_to, keep, seed)
        shares = grouping.sizes / len(grouping.labels)
        scenarios = cls(dict(zip(grouping.names, shares.tolist(), strict=True)))
        scenarios.values, scenarios._grouping = values, grouping
        return scenarios

    @functools.cached_property
    def members(self) -> dict[Hashable, tuple[Hashable, ...]] | None:
        """The labels of each scenario's rows, if the set was made by ``from_observations``."""
        return self._grouping.members if self._grouping else None

    def __mul__(self, other: Scenarios) -> Scenarios:
        if not isinstance(other, Scenarios):
            return NotImplemented
        if len(self) * len(other) > MOST_GENERATED:
            raise FuzzyRandomError(
                f"The product of {len(self)} and {len(other)} scenarios has "
                f"{len(self) * len(other):,}; the limit is {MOST_GENERATED:,}. "
                "Use fewer points, or merge similar scenarios."
            )
        factors = factors_of(self) + factors_of(other)
        names = itertools.product(*(factor.names for factor in factors))
        shares = np.outer(self.probabilities, other.probabilities).ravel()
        product = Scenarios(dict(zip(names, shares, strict=True)))
        product._factors = factors
        return product

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.names)

    def __getitem__(self, position: Any) -> Any:
        return self.names[position]  # Pyomo keeps the order of a Sequence only

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenarios):
            return NotImplemented
        if self is other:
            return True
        if set(self.names) != set(other.names):
            return False
        own = self.probabilities[_positions(self, other.names)]
        return np.allclose(own, other.probabilities, rtol=0, atol=1e-12)

    def __hash__(self) -> int:
        return hash(frozenset(self.names))

    def __repr__(self) -> str:
        shares = [str(p) for p in self._params[:8]] or [
            f"{p:.6g}" for p in self.probabilities[:8]
        ]
        shown = ", ".join(
            f"{name!r}: {p}" for name, p in zip(self.names, shares, strict=False)
        )
        return f"Scenarios({{{shown}{', ...' if len(self) > 8 else ''}}})"


def check_is_scenarios(scenarios: Any) -> None:
    """Raise an error unless the argument is a `Scenarios`."""
    if not isinstance(scenarios, Scenarios):
        raise FuzzyRandomError(
            f"Expected Scenarios, not a {type(scenarios).__name__}: wrap the "
            "probabilities in Scenarios(...)."
        )


def grouping_of(scenarios: Any) -> Grouping:
    """Return the rows behind the scenarios, or raise an error if they have none."""
    check_is_scenarios(scenarios)
    if scenarios._grouping is None:
        raise FuzzyRandomError(
            "These scenarios do not know their rows. Make them with "
            "Scenarios.from_observations; for a product of scenarios, use over() afterwards."
        )
    return scenarios._grouping


def factors_of(scenarios: Scenarios) -> tuple[Scenarios, ...]:
    """Return the independent sets of a product, or else the set itself."""
    return scenarios._factors or (scenarios,)


def at_present(scenarios: Scenarios) -> Scenarios:
    """Return the scenarios with their Params evaluated, so that a call reads them once."""
    if not any(part._params for part in (scenarios, *scenarios._factors)):
        return scenarios
    fixed = copy.copy(scenarios)
    vars(fixed).update(probabilities=scenarios.probabilities, _params=(), _factors=())
    return fixed


def shares_as_given(scenarios: Scenarios) -> list[Any]:
    """Return the probabilities, keeping any mutable Params as Pyomo expressions."""
    if scenarios._params:
        return [
            p if can_change(p) else real(p, "A probability") for p in scenarios._params
        ]
    if any(factor._params for factor in scenarios._factors):
        shares = itertools.product(*map(shares_as_given, scenarios._factors))
        return [math.prod(own) for own in shares]
    return list(scenarios.probabilities.tolist())


def coarse_tail(scenarios: Scenarios, probability: float) -> str:
    """Return a sentence if the points of a distribution cannot place a quantile, or "".

    They cannot if the distribution exceeds the points' quantile, at either end, a
    tenth more often than ``probability`` allows.
    """
    for source in factors_of(scenarios):
        if source._tails is None or probability >= 1:
            continue
        shares, (below, above) = source.probabilities, source._tails
        upper = np.searchsorted(np.cumsum(shares), probability - 1e-9)
        lower = np.searchsorted(np.cumsum(shares[::-1]), probability - 1e-9)
        missed = max(above[upper], below[::-1][lower])
        if missed > (1 - probability) * (1 + _TAIL_ERROR) + 1e-9:
            needed = math.ceil(round(0.5 / _TAIL_ERROR / (1 - probability), 6))
            return (
                f"The {len(source)} points of from_distribution cannot place the tail "
                f"for the probability {probability:g}: what holds in that share of the "
                f"points may hold for only {1 - missed:.4g} of the distribution. Pass "
                f"points={min(max(needed, 2 * len(source)), MOST_GENERATED)} or more."
            )
    return ""


def rows_within(source: Scenarios, target: Scenarios) -> Array:
    """Return the row of ``source`` that holds in each scenario of ``target``.

    ``target`` equals ``source`` or is a product that has it as a factor.
    """
    if source == target:
        return _positions(source, target.names)
    places = [_place(factor, target) for factor in factors_of(source)]
    tuples: Any = target.names
    parts = [tuple(name[place] for place in places) for name in tuples]
    return _positions(source, parts if source._factors else [p[0] for p in parts])


def _positions(scenarios: Scenarios, names: Iterable[Hashable]) -> Array:
    position = {name: row for row, name in enumerate(scenarios.names)}
    return np.array([position[name] for name in names])


def _place(factor: Scenarios, product: Scenarios) -> int:
    # Identity first: two independent sources may happen to be equal.
    places = [i for i, f in enumerate(product._factors) if f is factor] or [
        i for i, f in enumerate(product._factors) if f == factor
    ]
    if len(places) != 1:
        raise FuzzyRandomError(
            f"{factor!r} must be exactly one factor of {product!r}. Make one "
            "Scenarios object for each independent source, and multiply them."
        )
    return places[0]


CERTAIN = Scenarios({"certain": 1.0})  # of an expression with no random coefficient
