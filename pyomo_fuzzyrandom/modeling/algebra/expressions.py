"""Expressions that are linear in their fuzzy random coefficients, and their arithmetic."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import ARG_TYPE, register_arg_type
from pyomo.core.expr.numvalue import NumericValue

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.checks import real
from pyomo_fuzzyrandom.fuzzy.containers import labelled_vector
from pyomo_fuzzyrandom.fuzzy.labels import Finder, values_for
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN
from pyomo_fuzzyrandom.modeling.algebra.inequality import Inequality, refuse_strict
from pyomo_fuzzyrandom.modeling.algebra.products import is_crisp, product
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.solvers.checks import refuse_kernel

_NOT_LINEAR = (
    "A fuzzy random expression must stay linear in its coefficients, so it cannot be "
    "a divisor, part of a power or a function's argument, or be converted to a float. "
    "Give the result of that operation as a FuzzyRandom of its own."
)


class Arithmetic:
    """The operators of coefficients, expressions and vectors of either."""

    __array_ufunc__ = None  # NumPy scalars then defer to the reflected operators
    __pandas_priority__ = 5000  # and so do Series
    __hash__ = None  # type: ignore[assignment]

    _finder: tuple[Finder, list[Hashable]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_finder"}

    def __init_subclass__(cls) -> None:
        # Pyomo's operators then defer too, without asking is_numeric_type.
        register_arg_type(cls, ARG_TYPE.INVALID)

    def _operand(self) -> FuzzyRandomExpression | Vector:
        raise NotImplementedError

    def _own_label(self, label: Any, labels: Collection[Hashable]) -> Hashable:
        """Return the vector's label that matches ``label``, even if it was typed differently."""
        if isinstance(label, Hashable) and label in labels:
            return label
        # Kept, since a sum over the model's index asks for every label in turn.
        find, ordered = self._finder = self._finder or (Finder(labels), list(labels))
        if (place := find(label)) is None:
            raise FuzzyRandomError(
                f"The coefficient has no label {label!r}. Use one of {listing(labels)}."
            )
        return ordered[place]

    def __add__(self, other: Any) -> Any:
        return _combine(_add, self, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return _combine(lambda a, b: _add(a, -b), self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        return _combine(_multiply, self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return _combine(_divide, self, other)

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self

    def __matmul__(self, other: Any) -> FuzzyRandomExpression:
        vector = self._operand()
        if not isinstance(vector, Vector):
            raise FuzzyRandomError(
                "@ needs a FuzzyRandom with an index; for one coefficient use *."
            )
        pairs = zip(vector.entries.values(), vector.matched(other), strict=True)
        return FuzzyRandomExpression(
            [t for a, b in pairs for t in _multiply(a, b).terms]
        )

    __rmatmul__ = __matmul__

    def _nonlinear(self, *arguments: Any) -> NoReturn:
        raise FuzzyRandomError(_NOT_LINEAR)

    __rtruediv__ = __pow__ = __rpow__ = __abs__ = __float__ = _nonlinear

    def __le__(self, other: Any) -> Inequality:
        return Inequality.at_most(_compared(self), _compared(other))

    def __ge__(self, other: Any) -> Inequality:
        return Inequality.at_most(_compared(other), _compared(self))

    __lt__ = __gt__ = refuse_strict

    def __eq__(self, other: object) -> Any:
        if isinstance(other, numbers.Number | NumericValue | Arithmetic):
            # Python reflects `x == fuzzy`, so the original order of the sides is lost.
            return Inequality.equal(_compared(self), _compared(other))
        return NotImplemented

    def with_budget(self, budget: Any) -> Any:
        """Refuse: only a `FuzzyRandom` has items."""
        raise FuzzyRandomError(
            "A budget belongs to the items of one FuzzyRandom, so give it before any "
            "arithmetic, as in (price.with_budget(2) - cost) @ model.x."
        )

    def is_numeric_type(self) -> NoReturn:
        """Refuse: Pyomo asks this before it stores an expression in a component."""
        raise FuzzyRandomError(
            "A fuzzy random expression cannot stand in an ordinary Objective, "
            "Constraint or Expression. Use FuzzyRandomObjective, ChanceConstraint or "
            "FuzzyRandomConstraint, or take its expected_value. To give it a name, "
            "assign it directly: model.revenue = price @ model.x. If an equality "
            "constraint defines the cost, write that with a mutable Param and use "
            "substitute."
        )

    def is_expression_type(self, kind: Any = None) -> NoReturn:
        """Refuse, like `is_numeric_type`."""
        self.is_numeric_type()


class FuzzyRandomExpression(Arithmetic):
    """A sum of terms. It never changes once made."""

    was_maximized = False  # by the Objective that `substitute` made it from

    def __init__(self, terms: list[Term]) -> None:
        self._shared, self._count = terms, len(terms)
        self._witness = next((t for t in terms if t.table and t.table.is_random), None)

    @property
    def terms(self) -> list[Term]:
        """The summands, with substitutions not yet carried out. `present_terms` does that."""
        return self._shared[: self._count]

    @property
    def table(self) -> FuzzyTable | None:
        """The table of one of its random coefficients, which tells its scenarios, if any."""
        return self._witness.table if self._witness else None

    def nargs(self) -> int:
        """Return the number of terms, as `pyomo.environ.quicksum` requires."""
        return self._count

    def arg(self, i: int) -> FuzzyRandomExpression:
        """Return one term, as `pyomo.environ.quicksum` requires."""
        return FuzzyRandomExpression([self._shared[i]])

    def _operand(self) -> FuzzyRandomExpression:
        return self

    def _plus(self, other: FuzzyRandomExpression) -> FuzzyRandomExpression:
        if self._witness and other._witness:
            _check_scenarios(self._witness, other._witness)
        # A sum extends its left operand's list unless another sum already has. That
        # keeps sum() linear in time, as in Pyomo's own expressions.
        terms = self._shared if len(self._shared) == self._count else self.terms
        terms.extend(other.terms)
        total = FuzzyRandomExpression([])
        total._shared, total._count = terms, len(terms)
        total._witness = self._witness or other._witness
        return total

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_shared": self.terms}

    def __str__(self) -> str:
        shown = [_text(term) for term in self._shared[: min(self._count, 8)]]
        more = [f"... ({self._count} terms)"] if self._count > 8 else []
        return " + ".join(shown + more) or "0"

    __repr__ = __str__


class Vector(Arithmetic):
    """A vector of expressions by label, such as ``price - cost``. ``@`` sums it up."""

    def __init__(self, entries: dict[Hashable, FuzzyRandomExpression]) -> None:
        self.entries = entries

    def __getitem__(self, label: Hashable) -> FuzzyRandomExpression:
        return self.entries[self._own_label(label, self.entries)]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.entries)

    def _operand(self) -> Vector:
        return self

    def matched(self, other: Any) -> list[Any]:
        """Return the entries of ``other`` in the order of these labels."""
        labels = list(self.entries)
        other = other._operand() if isinstance(other, Arithmetic) else other
        other = other.entries if isinstance(other, Vector) else labelled_vector(other)
        name = "The other operand"
        if hasattr(other, "index_set"):
            name = repr(other.name)
            check_constructed(other)
            if other.ctype is pyo.Var and other.index_set().isfinite():
                other = {key: other[key] for key in other.index_set()}  # if not dense
        if hasattr(other, "items"):
            other = values_for(other.items(), labels, name, "coefficient's index")
        entries = other if isinstance(other, list | tuple | np.ndarray) else []
        operands = [_scalar(entry) for entry in entries]
        if len(entries) != len(labels) or any(x is None for x in operands):
            raise FuzzyRandomError(
                f"{name} must be an indexed component, dict or list with one number or "
                f"expression for each of {listing(labels)}."
            )
        return operands


def as_expression(value: Any) -> FuzzyRandomExpression:
    """Return one coefficient, expression or number as a fuzzy random expression."""
    if value is NotImplemented:  # what Pyomo's exp, log and so on make of our terms
        raise FuzzyRandomError(_NOT_LINEAR)
    if isinstance(value, Inequality):
        raise FuzzyRandomError(
            "Expected an expression, but got an inequality. Give that to a ChanceConstraint. "
            "An objective or a soft limit takes an expression, with a sense and a goal."
        )
    operand = _scalar(value)
    if operand is None:
        raise FuzzyRandomError(
            f"Expected one expression, not a {type(value).__name__}. Multiply "
            "a vector of coefficients by its variables with @, and use no comparison."
        )
    if isinstance(operand, FuzzyRandomExpression):
        return operand
    return FuzzyRandomExpression([Term(None, 0, None, operand)])


def _compared(value: Any) -> Any:
    if (operand := _scalar(value)) is None:
        raise FuzzyRandomError(
            f"Only single expressions can be compared, not a {type(value).__name__} of "
            "several. Index the ChanceConstraint, and compare one entry in its rule, as in "
            "supply[j] >= demand[j]."
        )
    return operand


def _scalar(value: Any) -> Any:
    """Return a float, a Pyomo expression or one of ours; ``None`` for anything else."""
    if isinstance(value, Arithmetic):
        operand = value._operand()
        return None if isinstance(operand, Vector) else operand
    if isinstance(value, NumericValue):
        refuse_kernel(value)
        return None if value.is_indexed() else value
    is_numeric = isinstance(value, numbers.Number | np.bool_ | np.ndarray)
    if is_numeric and not getattr(value, "ndim", 0):
        return real(value, "A number in a fuzzy random expression")
    return None


def _combine(operation: Callable[[Any, Any], Any], own: Arithmetic, other: Any) -> Any:
    left, right = own._operand(), _scalar(other)
    if isinstance(left, Vector):
        rights = left.matched(other) if right is None else [right] * len(left.entries)
        pairs = zip(left.entries.items(), rights, strict=True)
        return Vector({label: operation(a, b) for (label, a), b in pairs})
    if isinstance(other, Arithmetic) and right is None:
        return _combine(lambda b, a: operation(a, b), other, own)
    return operation(left, as_expression(other) if right is None else right)


def _add(a: FuzzyRandomExpression, b: Any) -> FuzzyRandomExpression:
    if isinstance(b, float) and b == 0:
        return a
    b = as_expression(b)
    return a._plus(b) if a.nargs() >= b.nargs() else b._plus(a)


def _multiply(a: FuzzyRandomExpression, b: Any) -> FuzzyRandomExpression:
    if isinstance(b, FuzzyRandomExpression):
        return _product(a, b)
    return FuzzyRandomExpression(
        [
            Term(table, j, label, b if _is_one(f) else f * b, row, source)
            for table, j, label, f, row, source in a.terms
        ]
    )


def _product(
    a: FuzzyRandomExpression, b: FuzzyRandomExpression
) -> FuzzyRandomExpression:
    orders = sorted([(a, b), (b, a)], key=lambda pair: pair[1].nargs())
    for other, crisp in orders:
        if is_crisp(crisp.terms):
            if a._witness and b._witness:
                _check_scenarios(a._witness, b._witness)
            scenarios = table.scenarios if (table := a.table or b.table) else CERTAIN
            return FuzzyRandomExpression(product(other.terms, crisp.terms, scenarios))
    raise FuzzyRandomError(
        f"Cannot multiply two fuzzy random terms that both have spreads ({a} and {b}): the "
        "result would not keep the shape of their membership functions. Give one of them "
        "spreads of 0, or give the product as a FuzzyRandom of its own. For figures a and b that "
        "are not negative, the usual triangular approximation multiplies point by point: "
        "FuzzyRandom(low=a_low * b_low, center=a_center * b_center, high=a_high * b_high). "
        "Their to_frame() has those points."
    )


def _divide(a: FuzzyRandomExpression, b: Any) -> FuzzyRandomExpression:
    if isinstance(b, float) and b == 0:
        raise FuzzyRandomError(f"Cannot divide {a} by zero.")
    if isinstance(b, Arithmetic):
        raise FuzzyRandomError(
            f"Cannot divide two fuzzy random terms ({a} by {b}). If the divisor has no "
            "spread, multiply by a FuzzyRandom of its reciprocals. Otherwise give the "
            "quotient as a FuzzyRandom of its own."
        )
    return _multiply(a, 1 / b)


def _is_one(factor: Any) -> bool:
    return isinstance(factor, float) and factor == 1


def check_constructed(component: Any) -> None:
    """Refuse a component of an abstract model that has no data yet."""
    if not component.is_constructed():
        raise FuzzyRandomError(
            f"{component.name!r} is not constructed yet. In an AbstractModel, build "
            "fuzzy random coefficients and expressions inside a rule."
        )


def common_table(tables: Iterable[FuzzyTable | None]) -> FuzzyTable | None:
    """Check that the random tables have the same scenarios, and return one of them, if any."""
    total = as_expression(0.0)
    for table in {id(table): table for table in tables if table}.values():
        total += FuzzyRandomExpression([Term(table, 0, None, 1.0)])
    return total.table


def _check_scenarios(first: Term, second: Term) -> None:
    assert first.table
    assert second.table
    ours, theirs = first.table.scenarios, second.table.scenarios
    if ours != theirs:
        raise FuzzyRandomError(
            f"{_text(first)} and {_text(second)} have different scenarios: {ours!r} and "
            f"{theirs!r}. Give both the same Scenarios or, if the two are independent, "
            "make both = first * second and use coefficient.over(both) for each."
        )


def _text(term: Term) -> str:
    if term.table is None and term.source is None:
        return str(term.factor)
    name = "fuzzy" if term.label is None else f"fuzzy[{term.label}]"
    name = str(term.source or name)
    if term.table and term.row is not None:
        where = f"in[{term.table.scenarios.names[term.row]}]"
        name = where if term.table.is_one and not term.source else f"{where}*{name}"
    if _is_one(term.factor):
        return name
    plain = isinstance(term.factor, float) or not term.factor.is_expression_type()
    return f"{name}*{term.factor}" if plain else f"{name}*({term.factor})"
