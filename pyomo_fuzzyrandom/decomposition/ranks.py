"""The processes of an MPI run, which must succeed or fail together."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, TypeVar

from pyomo_fuzzyrandom.errors import FuzzyRandomError, require

T = TypeVar("T")


def mpisppy(module: str) -> ModuleType:
    """Import a module of mpi-sppy, and hide the banner that it prints."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return require(
                f"mpisppy.{module}", extra="mpi", purpose="solve_by_scenario"
            )
    except RuntimeError as error:  # mpi4py looks for the library when it is imported
        raise FuzzyRandomError(
            "solve_by_scenario needs an MPI library, and mpi4py could not load one. Load "
            "the cluster's MPI module, or on a single machine run: pip install mpich"
        ) from error


def split(scenarios: int, ranks: int) -> list[range]:
    """Return the positions of each rank's scenarios.

    mpi-sppy's own split uses floating point, and loses the last scenario for some counts.
    """
    return [
        range(rank * scenarios // ranks, (rank + 1) * scenarios // ranks)
        for rank in range(ranks)
    ]


class Ranks:
    """All the ranks of a communicator. Each must call the same methods in the same order."""

    def __init__(self, communicator: Any = None) -> None:
        self.communicator = communicator or mpisppy("MPI").COMM_WORLD
        self.count: int = self.communicator.Get_size()
        self.own: int = self.communicator.Get_rank()

    def gather(self, work: Callable[[], T]) -> list[T]:
        """Run ``work`` on every rank, and return each rank's value on all of them.

        If it raises an error on any rank, that error is raised on all.
        """
        failure, cause, value = None, None, None
        try:
            value = work()
        except Exception as error:  # noqa: BLE001 - the others would wait for ever
            is_ours = isinstance(error, FuzzyRandomError)
            kind = type(error) if is_ours else FuzzyRandomError
            message = str(error) if is_ours else f"{type(error).__name__}: {error}"
            failure, cause = (kind, message), error
        parts: list[tuple[Any, Any]] = [(failure, value)]
        if self.count > 1:
            parts = self.communicator.allgather(parts[0])
        for rank, (failure, _) in enumerate(parts):
            if failure:
                where = f"On rank {rank}: " if self.count > 1 else ""
                raise failure[0](where + failure[1]) from cause
        return [value for _, value in parts]


@contextlib.contextmanager
def naming(scenario: object) -> Iterator[None]:
    """Name the scenario in whatever goes wrong."""
    try:
        yield
    except FuzzyRandomError as error:
        raise type(error)(f"In the scenario {scenario!r}: {error}") from error
    except Exception as error:
        raise FuzzyRandomError(
            f"The scenario {scenario!r} failed ({type(error).__name__}: {error})."
        ) from error
