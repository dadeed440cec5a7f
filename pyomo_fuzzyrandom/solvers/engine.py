"""A feasible set together with the solvers that optimise over it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.external.program import ExternalProgram
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.highs.milp import IntegerProgram
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver
from pyomo_fuzzyrandom.solvers.nlp.program import NonlinearProgram, SignedProgram
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.programs.branching import Factory, IndicatorProgram
from pyomo_fuzzyrandom.solvers.programs.program import Program, Watcher
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns


@dataclass(frozen=True, eq=False)
class Engine:
    """Creates programs over a region, each with a suitable solver.

    ``nonlinear`` holds any nonlinear constraints, and ``solver`` solves the problems
    that have them. ``watcher`` is called with every point that a program finds.
    ``signs`` lists the binaries that only choose the sign of a factor; if there are no
    other integers, a local NLP solver is enough. An ``external`` LP or MILP solver
    replaces HiGHS. ``has_stages`` says that the rows fall into scenarios' blocks.
    """

    region: Region
    clock: Clock
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    nonlinear: NonlinearRows | None = None
    solver: LocalSolver | MixedSolver | None = None
    watcher: Watcher | None = None
    signs: SignColumns | None = None
    external: ExternalSolver | None = None
    has_stages: bool = False

    @property
    def is_milp(self) -> bool:
        """Whether there are integer variables, and only linear constraints."""
        return bool(self.region.integer.any()) and not self.nonlinear

    @property
    def runs_on_scip(self) -> bool:
        """Whether SCIP is the solver, so that a proof costs no more than a search."""
        return isinstance(self.solver, MixedSolver) and self.solver.own is None

    @property
    def solver_name(self) -> str:
        """The name of the solver that handles all the constraints."""
        if self.nonlinear and self.solver:
            return self.solver.name
        return self.external.name if self.external else "highs"

    @property
    def is_portable(self) -> bool:
        """Whether it holds only arrays, so that it can go to another thread or process."""
        return not (self.nonlinear or self.external)

    def program(self, allowance: float = math.inf) -> Program:
        """Return a new program that honours every constraint."""
        region = self.region
        clock = self.clock
        rows = self.nonlinear
        solver = self.solver
        if not (rows and solver):
            program = self.linear_program()
            program.allowance = allowance
        elif self.signs and region.integer.any() and isinstance(solver, LocalSolver):
            program = SignedProgram(region.big_m_form, clock, rows, solver, self.signs)
            program.watcher = self.watcher
        else:
            program = self._honouring_indicators(
                lambda part: NonlinearProgram(part, clock, rows, solver)
            )
        return program

    def linear_program(self) -> Program:
        """Return a new program that leaves out the nonlinear constraints."""
        return (
            self.integer_program() if self.region.integer.any() else self.relaxation()
        )

    def integer_program(self) -> Program:
        """Return a `linear_program` whose auxiliary variables may be integer too."""
        return self._honouring_indicators(self._milp)

    def relaxation(self) -> Program:
        """Return a new program that leaves out integrality as well."""
        program = self._lp(self.region.big_m_form)
        program.watcher = self.watcher
        return program

    def _honouring_indicators(self, solver: Factory) -> Program:
        if self.region.indicators is None:
            program = solver(self.region)
        else:
            program = IndicatorProgram(self.region, self.clock, solver, self._lp)
        program.watcher = self.watcher
        return program

    def _milp(self, region: Region) -> Program:
        if self.external:
            return ExternalProgram(region, self.clock, self.external, integral=True)
        return IntegerProgram(region, self.clock, self.highs_options)

    def _lp(self, region: Region) -> Program:
        if self.external:
            return ExternalProgram(region, self.clock, self.external, integral=False)
        program = LinearProgram(region, self.clock, self.highs_options)
        program.prefers_primal = self.has_stages
        return program

    def admits(self, x: Array) -> bool:
        """Return whether ``x`` is feasible, at a tighter tolerance than the final check."""
        violations = [self.region.row_violations(x), self.region.column_violations(x)]
        if self.nonlinear:
            violations.append(self.nonlinear.violations(x, self.region))
        return all((amounts <= 1e-7).all() for amounts in violations)
