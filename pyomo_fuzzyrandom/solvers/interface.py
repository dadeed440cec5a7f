"""What Pyomo's users expect of any object that `SolverFactory` returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.opt import Solution, SolverResults, TerminationCondition

# Drivers such as GDPopt and the pyomo command pass these to every solver.
_ABOUT_FILES = ("keepfiles", "symbolic_solver_labels", "report_timing", "warmstart")


class SolverInterface:
    """Default ``options``, availability, use in a ``with`` block, and results."""

    name: str

    def __init__(self, options: Mapping[str, Any] | None = None, **more: Any) -> None:
        self.options = Bunch(**{**(options or {}), **more})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        """Return whether the solver can run."""
        return True

    def set_options(self, text: str) -> None:
        """Take options as ``"name=value ..."``, as `SolverFactory` passes ``solver=``."""
        self.options.update(Bunch(text))

    def license_is_valid(self) -> bool:
        """Return True: no licence is needed."""
        return True

    @staticmethod
    def _modernised(keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Accept the older spelling ``timelimit``, and drop what concerns files."""
        return {
            "time_limit" if name == "timelimit" else name: value
            for name, value in keywords.items()
            if name not in _ABOUT_FILES
        }

    def _results(
        self,
        condition: TerminationCondition,
        message: str,
        unloaded: Mapping[str, float] | None = None,
    ) -> SolverResults:
        """Return Pyomo's results; ``unloaded`` is for ``model.solutions.load_from``."""
        results = SolverResults()
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = message
        if unloaded is not None:
            solution = Solution()
            solution._cuid = False  # load_from insists on it: the keys are names
            for name, value in unloaded.items():
                solution.variable[name] = {"Value": value}
            results.solution.insert(solution)
        return results
