"""The errors that the package raises on purpose, and their common wording."""

from __future__ import annotations

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType


class FuzzyRandomError(Exception):
    """The base class of every error that the package raises on purpose.

    It is raised directly for invalid data or arguments. Catching it also catches
    `InfeasibleError` and `UnboundedError`.

    Examples
    --------
    >>> import pyomo_fuzzyrandom as fr
    >>> try:
    ...     fr.Scenarios({"wet": 0.6, "dry": 0.6})
    ... except fr.FuzzyRandomError as error:
    ...     print(str(error).partition(". ")[0])
    The probabilities sum to 1.2, not 1
    """


class InfeasibleError(FuzzyRandomError):
    """The constraints cannot all hold, or no plan was found that reaches the minimum scores.

    The minimum scores are those set by ``at_least``, in `solve` or on a
    `FuzzyRandomConstraint`. Where it can, the message names what conflicts.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(bounds=(0, 1))
    >>> m.order = pyo.Constraint(expr=m.x >= 2)
    >>> m.cost = fr.FuzzyRandomObjective(expr=m.x, goal=fr.Goal(worst=9, best=0))
    >>> try:
    ...     fr.solve(m, measure="necessity")
    ... except fr.InfeasibleError as error:
    ...     print(str(error).partition(". ")[0])
    The model is infeasible
    """


class UnboundedError(FuzzyRandomError):
    """An objective has no finite optimum, so a goal that was left out cannot be computed.

    Missing goals are computed by optimising each objective on its own. Bound the
    variables, or give that objective a `Goal`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var()
    >>> m.cost = fr.FuzzyRandomObjective(expr=m.x)
    >>> try:
    ...     fr.solve(m, measure="necessity")
    ... except fr.UnboundedError as error:
    ...     print(str(error).partition(",")[0])
    The expected centre of 'cost' is unbounded
    """


class SolverError(FuzzyRandomError):
    """A solver failed, which says nothing about the model's feasibility."""


def unknown(kind: str, given: object, choices: Iterable[object]) -> FuzzyRandomError:
    """Return the error for a word that is not among the choices."""
    words = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(given), words, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return FuzzyRandomError(
        f"Unknown {kind} {given!r}.{hint} Choose from {listing(words, most=20)}."
    )


def listing(items: Iterable[object], most: int = 6) -> str:
    """Return the first few items as text for a message, with a count of the rest."""
    items = list(items)
    shown = ", ".join(repr(item) for item in items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def install_command(extra: str) -> str:
    """Return the command that installs one of the package's extras."""
    return f'pip install "pyomo-fuzzyrandom[{extra}]"'


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise FuzzyRandomError(
            f"{purpose} needs {module.partition('.')[0]}: {install_command(extra)}"
        ) from error


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").startswith(__package__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
