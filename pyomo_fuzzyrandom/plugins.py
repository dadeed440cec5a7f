"""The solvers and the transformation that the package registers with Pyomo."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from packaging.version import Version
from pyomo.opt import TerminationCondition

from pyomo_fuzzyrandom.algorithm.options import OPTIONS, Options
from pyomo_fuzzyrandom.algorithm.solve import three_steps
from pyomo_fuzzyrandom.algorithm.transform import starts_at_a_plan, transform
from pyomo_fuzzyrandom.errors import InfeasibleError, SolverError, UnboundedError
from pyomo_fuzzyrandom.modeling import units
from pyomo_fuzzyrandom.results.record import is_in_units
from pyomo_fuzzyrandom.solvers.checks import check_model
from pyomo_fuzzyrandom.solvers.clock import Stop
from pyomo_fuzzyrandom.solvers.interface import Answer, InProcessSolver
from pyomo_fuzzyrandom.solvers.nlp.ipopt import Ipopt
from pyomo_fuzzyrandom.solvers.nlp.local import EXACT_BOUNDS, WARM_START
from pyomo_fuzzyrandom.version import __version__

_WITHOUT_A_PLAN = {
    InfeasibleError: TerminationCondition.infeasible,
    UnboundedError: TerminationCondition.unbounded,
    SolverError: TerminationCondition.solverFailure,
}
_WITH_A_PLAN = {
    "optimal": TerminationCondition.optimal,
    "locally_optimal": TerminationCondition.locallyOptimal,
    "feasible": TerminationCondition.solverFailure,
    Stop.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Stop.INTERRUPT: TerminationCondition.userInterrupt,
}

_SHORT_RUN = {"max_iter": 300}
_STALLED = (
    TerminationCondition.maxIterations,
    TerminationCondition.minStepLength,
    TerminationCondition.error,
)

units.register()


@pyo.SolverFactory.register(Ipopt.name, doc="Ipopt in process, through cyipopt.")
class BlockIpopt(Ipopt):
    """The solver ``fuzzyrandom.ipopt``: Ipopt in this process, through cyipopt.

    On a model that ``fuzzyrandom.maximin`` has transformed, it warm-starts from the
    plan that the transformation found. The NLP has a local optimum for each set of
    scenarios in which the goals are partly met, and Ipopt's own defaults could end at
    any of them.
    """

    def _answer(
        self, model: Any, options: dict[str, Any], keywords: dict[str, Any]
    ) -> Answer:
        check_model(model)
        if not starts_at_a_plan(model):
            return super()._answer(model, options, keywords)
        defaults = WARM_START | EXACT_BOUNDS
        answer = super()._answer(model, defaults | _SHORT_RUN | options, keywords)
        if answer.results.solver.termination_condition in _STALLED:
            # If every degree can reach 1, a whole face is optimal. Ipopt then stalls
            # with the small barrier parameter of a warm start.
            defaults |= {"mu_strategy": "adaptive"}
            return super()._answer(model, defaults | options, keywords)
        return answer


@pyo.TransformationFactory.register(
    "fuzzyrandom.maximin",
    doc="Replace fuzzy random objectives by a smooth maximin NLP, or at a level by an LP.",
)
class MaximinTransformation(pyo.Transformation):
    """The transformation ``fuzzyrandom.maximin``, which adds a `MaximinBlock` to a model.

    Its keywords are ``measure`` and options of `solve`.
    """

    def _apply_to(self, model: Any, **keywords: Any) -> None:
        transform(model, **keywords)


@pyo.SolverFactory.register(
    "fuzzyrandom", doc="The maximin plan for fuzzy random objectives."
)
class FuzzyRandomSolver(InProcessSolver):
    """The solver ``fuzzyrandom``, which runs `solve` through Pyomo's SolverFactory.

    Pass the arguments of `solve` as keywords, or set them in ``options``. The results
    object that it returns has the attribute ``result``, which is the `Result`, or
    ``None`` if no plan was found.
    """

    name = "fuzzyrandom"

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._capabilities.update({"integer": True, "sos1": True, "sos2": True})

    def version(self) -> tuple[int, ...]:
        """Return the package's version."""
        return Version(__version__).release

    def _answer(
        self, model: Any, options: dict[str, Any], keywords: dict[str, Any]
    ) -> Answer:
        arguments = options | keywords
        measure = arguments.pop("measure", None)
        try:
            solved = three_steps(
                model, measure, Options.among(["measure", *OPTIONS], arguments)
            )
        except (InfeasibleError, UnboundedError, SolverError) as error:
            results = self._results(_WITHOUT_A_PLAN[type(error)], str(error))
            vars(results)["result"] = None
            return Answer(results)
        result = solved.result
        condition = _WITH_A_PLAN[solved.stopped or result.status]
        results = self._results(condition, " ".join(result.notes) or result.status)
        problem = results.problem
        is_cost = is_in_units(result) and result.signs[result.objectives[0]] > 0
        problem.sense = pyo.minimize if is_cost else pyo.maximize
        problem.lower_bound, problem.upper_bound = sorted([result.value, result.bound])
        vars(results)["result"] = result  # not a section, which Pyomo writes as YAML
        return Answer(results, solved.values, solved.suffixes)
