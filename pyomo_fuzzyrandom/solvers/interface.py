"""The base class of this package's in-process solvers in Pyomo's `SolverFactory`."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import (
    OptSolver,
    Solution,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.solvers.checks import check_kind

Pairs = list[tuple[Any, float]]  # a number for each of some components

# The duals of constraints, and the reduced costs of variables.
SUFFIXES = ("dual", "rc")
# Drivers such as GDPopt pass these to every solver.
_ABOUT_FILES = {
    *("keepfiles", "symbolic_solver_labels", "file_determinism", "io_options"),
    *("logfile", "solnfile", "report_timing", "warmstart", "solver_io"),
}


@dataclass
class Answer:
    """The results of a solve, with the variables' values and the `SUFFIXES` by name."""

    results: SolverResults
    values: Pairs | None = None
    suffixes: Mapping[str, Pairs] = field(default_factory=dict)


class InProcessSolver(OptSolver):
    """A solver that accepts Pyomo's usual keywords, and writes no files.

    A subclass implements ``_answer``.
    """

    name: str

    def __init__(
        self, options: Mapping[str, Any] | None = None, **keywords: Any
    ) -> None:
        keywords.pop("solver_io", None)  # frameworks pass a file format to every solver
        super().__init__(type=self.name, options={**(options or {}), **keywords})
        self._capabilities.update({"linear": True, "quadratic_constraint": True})

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        """Solve ``model``, and by default load the solution into it.

        Parameters
        ----------
        model : Block
            A concrete model, or one block of it.
        **keywords
            Pyomo's ``options``, ``options_string``, ``timelimit``, ``tee``,
            ``suffixes`` and ``load_solutions``, and any keywords of this solver.

        Returns
        -------
        SolverResults
            With ``load_solutions=False``, it holds the solution for
            ``model.solutions.load_from``.
        """
        check_kind(model)
        options = {**self.options, **(keywords.pop("options", None) or {})}
        options |= Bunch(keywords.pop("options_string", None) or "")
        if unknown := set(keywords.pop("suffixes", None) or ()) - {*SUFFIXES, ".*"}:
            raise FuzzyRandomError(
                f"{self.name} cannot fill the suffixes {listing(unknown)}: ask for "
                f"{listing(SUFFIXES)} only."
            )
        wants_loading = keywords.pop(
            "load_solutions", options.pop("load_solutions", True)
        )
        started = time.perf_counter()
        answer = self._answer(model, _modernised(options), _modernised(keywords))
        answer.results.solver.wallclock_time = time.perf_counter() - started
        if answer.values is not None and wants_loading:
            load(model, answer.values, answer.suffixes)
        elif answer.values is not None:
            _store(answer)
        return answer.results

    def _answer(
        self, model: Any, options: dict[str, Any], keywords: dict[str, Any]
    ) -> Answer:
        raise NotImplementedError

    def _results(self, condition: TerminationCondition, message: str) -> SolverResults:
        results = SolverResults()
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = message
        return results


def load_values(values: Iterable[tuple[Any, float]]) -> None:
    """Give variables their values, and mark all others as stale, as Pyomo's solvers do."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def _modernised(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Accept the older spelling ``timelimit``, and drop what concerns files."""
    return {
        "time_limit" if name == "timelimit" else name: value
        for name, value in keywords.items()
        if name not in _ABOUT_FILES
    }


def wants_duals(model: Any) -> bool:
    """Return whether the model has one of the `SUFFIXES`, to take a solver's values."""
    return any(suffix.local_name in SUFFIXES for suffix in _importing(model))


def load(model: Any, values: Pairs, suffixes: Mapping[str, Pairs]) -> None:
    """Load the variables' values, and replace the contents of the importing suffixes.

    As in Pyomo, one that this solve does not fill is emptied, since it would be stale.
    """
    load_values(values)
    for suffix in _importing(model):
        suffix.clear_all_values()
        suffix.update(suffixes.get(suffix.local_name, []))


def _importing(model: Any) -> list[Any]:
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=False)
    return [suffix for suffix in suffixes if suffix.import_enabled()]


def _store(answer: Answer) -> None:
    """Put the point into the results, for ``model.solutions.load_from``."""
    solution, symbols, results = Solution(), SymbolMap(), answer.results
    solution._cuid = False  # load_from requires this; the keys are names
    names: dict[int, str] = {}
    for table, key, pairs in [
        (solution.variable, "Value", answer.values or []),
        (solution.variable, "Rc", answer.suffixes.get("rc", [])),
        (solution.constraint, "Dual", answer.suffixes.get("dual", [])),
    ]:
        for component, number in pairs:
            if (name := names.get(id(component))) is None:
                name = component.name
                # Unique names need no map, and also fit a copy of the model.
                while name in table:
                    name, results._smap = f"{name}'", symbols
                names[id(component)], table[name] = name, {}
                symbols.addSymbol(component, name)
            table[name][key] = number
    if results.solver.status == SolverStatus.error:  # load_from would refuse the plan
        results.solver.status = SolverStatus.warning
    results.solution.insert(solution)
