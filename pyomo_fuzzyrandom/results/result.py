"""The result that `solve`, `evaluate`, `backtest` and `pareto_front` return."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.reading.names import variables_by_name
from pyomo_fuzzyrandom.results import export, report, storage
from pyomo_fuzzyrandom.results.analyses import Analyses
from pyomo_fuzzyrandom.results.files import File
from pyomo_fuzzyrandom.results.page.render import write_page
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.workbook import write_workbook

if TYPE_CHECKING:
    import pandas as pd


class Result(Record):
    """A plan, which is a value for each variable, and how well it meets the goals.

    `solve`, `evaluate`, `backtest`, `simulate` and `solve_by_scenario` return a result,
    and `pareto_front` returns several. Print one to get a report. A result holds no
    reference to the model, so it can be pickled or stored as JSON.

    In each scenario, an objective meets its goal to a *degree* from 0 to 1. Its *score*
    combines the degrees of all scenarios, and is by default their expectation. A *soft
    limit* is a `FuzzyRandomConstraint`, which has degrees and a score too. Where an
    attribute is a dict by name, the Pyomo component itself also works as a key.

    At a level, an objective has an *amount* in each scenario, and its *equivalent*
    combines those. A goal turns that into a score, which may lie below 0. One objective
    without a goal has no entry in ``goals``, ``degrees``, ``expectations`` or ``scores``.
    Then ``value``, ``bound``, ``duals`` and ``intervals`` are in its own units.

    Attributes
    ----------
    status : str
        ``"optimal"`` if the plan is proved to be the best, within the ``gap`` that was
        asked for. ``"locally_optimal"`` if the search converged without that proof.
        ``"feasible"`` if a limit, an interrupt or a solver's failure stopped the
        search. `evaluate` and `backtest` only judge a plan, and give ``"feasible"``,
        ``"infeasible"`` or ``"unchecked"``.
    value : float
        The lowest score of any objective, which is at most 1.
    variables : dict
        The value of each variable, by a name such as ``"area[wheat]"``.
    scores : dict
        The score of each objective and soft limit, by name.
    expectations : dict
        The expected degree of each objective and soft limit, by name. It equals the
        score unless ``risk`` chose another attitude to risk.
    degrees : dict
        The degree in each scenario, as ``degrees[name][scenario]``.
    probabilities : dict
        The probability of each scenario, as ``probabilities[name][scenario]``.
    outcomes : dict
        The fuzzy value that an objective or soft limit takes under this plan, in its
        own units. ``outcomes[name][scenario]`` is the tuple
        ``(low, core_low, core_high, high)``. Values from ``low`` to ``high`` are
        possible, and those from ``core_low`` to ``core_high`` are the most plausible.
    levels : dict
        The level of each objective and soft limit, by name. It is empty if none was given.
    amounts : dict
        At a level, ``amounts[name][scenario]`` is the least t for which ``outcome <= t``
        has the measure at that level, or the greatest with ``outcome >= t`` if maximised.
    equivalents : dict
        The certainty equivalent of each objective, by name: the sure amount, in the
        objective's own units, whose degree equals the score. It is ``None`` if the
        score is 0, 1 or the probability of a `Chance`. At a level, it is the attitude to
        risk applied to the amounts, and ``None`` only for a probability.
    reliabilities : dict
        For each member of a `ChanceConstraint`, by name, the probability with which the
        plan reaches its level, which is not the likelihood that it holds in practice. In a
        simulation, it is the share of the draws in which it holds. A joint constraint also
        has an entry of its own, for all its members together.
    unserved : tuple
        The scenarios of a `backtest` in which no second stage is feasible. They have
        no entry in ``outcomes`` or ``amounts``. They have the degree 0, and at a level
        all figures leave them out.
    intervals : dict
        In a `backtest`, a confidence interval ``(low, high)`` for the score of each
        objective, by name.
    confidence : float or None
        The confidence level of those intervals.
    goals : dict
        The goal that was used, by name. Each has the attributes ``worst``, ``best``,
        ``shape`` (as text) and ``source``. The source is ``"given"`` for your own
        `Goal`, and otherwise the ``goal_rule`` that computed it: ``"payoff"``,
        ``"range"`` or ``"werners"``. It is ``"support"`` if the payoff rule gave no range
        because no other objective conflicts with this one. ``worst`` is then the least
        favourable value that is possible at the objective's own optimum.
    measures : dict
        The measure that was used, such as ``"necessity"``, by name.
    risks : dict
        The attitude to risk that was used, such as `Expectation`, by name.
    objectives : tuple of str
        The names of the objectives. Any other name in ``scores`` is a soft limit.
    reference : dict
        The reference level of each objective. It is empty if none were given.
    at_least : dict
        The minimum score that was required, for each name that had one.
    priorities : tuple of tuple of str
        The groups of objectives, the most important first. It is empty without
        priorities.
    weights : dict
        The weight of each objective, scaled to sum to 1. It is empty without weights.
    compensation : float
        The share that the weighted mean of the scores had in what was maximised. The
        lowest score had the rest. It is 0 without weights.
    duals : dict
        The dual (shadow price) of each constraint, by name: how much the maximised
        quantity, by default ``value``, changes per unit of the right-hand side. It is
        filled only if the model has a Suffix named ``dual``. Duals of 0 are left out,
        and the constraints that matter most come first.
    bound : float
        A bound on ``value``. No feasible plan that reaches the minimum scores in
        ``at_least`` has a better value. Without a goal, it is infinite if none is known.
    gap : float
        How far the optimised quantity may be from its optimum. By default that quantity
        is the lowest score, and the gap is ``bound - value``. With reference levels it
        is the largest shortfall from them. With weights it is the mixture of the lowest
        score and the weighted mean. With priorities, the largest gap of any group is
        reported. Without a goal, it is relative to the larger of the value's size and 1.
    solver : str
        The solver that finished the plan: ``"ipopt"``, ``"ipopt executable"``,
        ``"highs"``, ``"scip"`` or the one that you chose. `evaluate` gives ``"none"``.
    notes : tuple of str
        Sentences about anything that needs your attention, such as a time limit that
        stopped the search.
    keys_by_name, indices, stages, descriptions, signs, basis : object
        The component and the index behind each name, the names of the index sets, the
        stage of each variable, the components' ``doc`` and units, the objectives'
        senses, and the model's name and assumptions. Their form is private.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_fuzzyrandom as fr
    >>> m = pyo.ConcreteModel()
    >>> m.make = pyo.Var(bounds=(0, 10))
    >>> market = fr.Scenarios({"slow": 0.3, "brisk": 0.7})
    >>> price = fr.FuzzyRandom(market, center=[6, 9], left=1, right=1)
    >>> m.profit = fr.FuzzyRandomObjective(
    ...     expr=price * m.make, sense=pyo.maximize, goal=fr.Goal(worst=0, best=100)
    ... )
    >>> result = fr.solve(m, measure="necessity")
    >>> result.variables, result.outcomes["profit"]["slow"]
    ({'make': 10.0}, (50.0, 60.0, 60.0, 70.0))
    >>> fr.Result.from_json(result.to_json()) == result
    True
    """

    def statistics(self, share: float = 0.1, threshold: Any = None) -> pd.DataFrame:
        """Return what each objective comes to on average and in bad cases, in its own units.

        The outcomes are fuzzy numbers, and so is each statistic. It may lie anywhere
        from ``low`` to ``high``, and most plausibly from ``core_low`` to ``core_high``.

        Parameters
        ----------
        share : float
            The probability of the bad tail, above 0 and at most 1.
        threshold : float or dict, optional
            An amount, or one for each of some objectives. The default is the ``worst``
            of each goal. With neither, the row ``"probability_worse"`` is left out.

        Returns
        -------
        DataFrame
            It is indexed by objective and statistic. ``"mean"`` is the expected
            outcome, and ``"worst"`` the outcome in the worst scenario that can happen.
            ``"quantile"`` is the best outcome within the worst ``share`` of cases (the
            value at risk), and ``"tail_mean"`` is the mean of those cases (the CVaR).
            ``"probability_worse"`` is the probability of an outcome that is strictly
            worse than ``threshold``.

            All of them leave out the ``unserved`` scenarios of a backtest. The name of
            the columns then says so.
        """
        return export.statistics_frame(self, share, threshold)

    def load(self, model: Any) -> None:
        """Set the variables of a model to this plan's values.

        Parameters
        ----------
        model : Block
            The model that was solved, or a copy of it. Variables are matched by name.

        Raises
        ------
        FuzzyRandomError
            If the model lacks a variable of the plan, or has one fixed at another
            value. No variable is changed in that case.
        """
        variables = variables_by_name(model)
        # A Var that is not dense may not have made these members yet.
        for name in self.variables.keys() - variables.keys():
            if (variable := model.model().find_component(name)) is not None:
                variables[name] = variable
        if missing := [name for name in self.variables if name not in variables]:
            raise FuzzyRandomError(
                f"The model has no variable {listing(missing)}. Load the result into the "
                "model that it came from, or a copy of it."
            )
        pairs = [(variables[name], value) for name, value in self.variables.items()]
        if fixed := [v.name for v, value in pairs if v.fixed and v.value != value]:
            raise FuzzyRandomError(
                f"The variables {listing(fixed)} are fixed at other values than the "
                "plan's. Unfix them before you load the result."
            )
        for variable, value in pairs:
            variable.set_value(value, skip_validation=True)

    def to_frame(self, table: Any = "plan") -> pd.DataFrame:
        """Return a part of the result as a pandas DataFrame.

        Parameters
        ----------
        table : str or Var
            Which table to return. ``"plan"`` has a row for each variable.
            ``"objectives"`` has a row for each objective and soft limit, with its score
            and goal. ``"scenarios"`` has a row for each of those in each scenario, with
            its degree or amount and its outcome. ``"duals"`` has a row for each constraint in
            ``duals``. For a simulation, ``"violations"`` has a row for each draw and a column
            for each chance constraint, with the total by which its members fail. That is NaN
            where one is enforced and the draw is unserved. A Var, or the name of an indexed
            one, gives that variable's values in the column ``value``, under its own index.

        Returns
        -------
        DataFrame
        """
        return export.frame(self, table)

    def to_excel(
        self,
        path: File,
        *,
        backtest: Result | None = None,
        simulation: Result | None = None,
        sensitivity: pd.DataFrame | None = None,
        near_optimal: pd.DataFrame | None = None,
    ) -> None:
        """Write the result to an Excel workbook.

        The workbook has a summary sheet, a sheet for each table of ``to_frame`` that
        has rows, and a sheet for each indexed variable. Further sheets hold the
        statistics, the equivalents with any intervals, the reliabilities, the worth of
        the constraints, the unserved scenarios, and the analyses that are passed. This needs
        ``pyomo-fuzzyrandom[excel]``.

        Parameters
        ----------
        path : path-like or binary file
            Where to write it. A path must end in ``.xlsx``.
        backtest, simulation : Result, optional
            What `backtest` and `simulate` returned for this plan. Any failures in them lead
            the summary.
        sensitivity, near_optimal : DataFrame, optional
            What the functions of those names returned.
        """
        analyses = Analyses.of(self, backtest, simulation, sensitivity, near_optimal)
        write_workbook(self, path, analyses)

    def to_html(
        self,
        path: File | None = None,
        *,
        title: str | None = None,
        labels: Any = None,
        units: Any = None,
        backtest: Result | None = None,
        simulation: Result | None = None,
        sensitivity: pd.DataFrame | None = None,
        near_optimal: pd.DataFrame | None = None,
    ) -> str:
        """Return the result as one web page, which opens offline and can be mailed or printed.

        The page answers four questions in plain words: what do we do, what do we earn,
        how bad can it get, and how sure is that? If the model has a Suffix named
        ``dual``, it also says what the constraints that matter most are worth. This
        needs ``pyomo-fuzzyrandom[html]``.

        Parameters
        ----------
        path : path-like or open file, optional
            If given, the page is also written to this file.
        title : str, optional
            The heading of the page. The default is the model's name.
        labels, units : dict, optional
            What to call a variable, objective or constraint, and the unit of its amounts.
            A key is a component, one of its members, or the name of either. ``labels``
            also takes the name of a scenario or a label in an index. The defaults are a
            component's ``doc`` and its Pyomo units. The unit ``"%"`` shows a share such as
            0.25 as 25%, unless some value exceeds 1 and so is a percentage already.
        backtest, simulation : Result, optional
            What `backtest` and `simulate` returned for this plan. Any failures in them lead
            the page.
        sensitivity, near_optimal : DataFrame, optional
            What the functions of those names returned.

        Returns
        -------
        str
            The HTML of the page.
        """
        analyses = Analyses.of(self, backtest, simulation, sensitivity, near_optimal)
        return write_page([self], path, title, labels, units, analyses)

    def to_json(self, path: File | None = None) -> str:
        """Return the whole result as JSON, which ``from_json`` reads back.

        The JSON carries a format version, so that later releases can read it too.

        Parameters
        ----------
        path : path-like or open file, optional
            If given, the JSON is also written to this file.

        Returns
        -------
        str
            The JSON text.
        """
        return storage.dump(self, path)

    @classmethod
    def from_json(cls, source: File) -> Result:
        """Read a result that ``to_json`` wrote.

        Parameters
        ----------
        source : str, path-like or open file
            The JSON text, or the file that holds it.

        Returns
        -------
        Result

        Raises
        ------
        FuzzyRandomError
            If the source is not a complete result, or has a newer format than this
            release reads.
        """
        return cls(**vars(storage.load(source)))

    def __str__(self) -> str:
        return report.text(self)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, value {report.printed_value(self, self.value)}>"
        )

    def _repr_html_(self) -> str:
        return report.html(self)
