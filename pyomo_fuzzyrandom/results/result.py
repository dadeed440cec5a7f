"""What a call returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.reading.names import variables_by_name
from pyomo_fuzzyrandom.results import export, report, storage
from pyomo_fuzzyrandom.results.files import File
from pyomo_fuzzyrandom.results.page.render import write_page
from pyomo_fuzzyrandom.results.record import Record
from pyomo_fuzzyrandom.results.workbook import write_workbook

if TYPE_CHECKING:
    import pandas as pd


class Result(Record):
    """A plan and its figures. ``print`` gives a report.

    Attributes
    ----------
    status : str
        "optimal" (proved to within the gap), "locally_optimal", or "feasible"
        (stopped by a limit or a solver's failure). `evaluate` has two more.
    value : float
        The lowest score of an objective.
    expectations, scores : dict
        For each objective and soft limit, by name: the expected degree, and the degrees
        as its attitude to risk sums them up. By default the two are the same.
    degrees, probabilities : dict
        By name, then by scenario.
    outcomes : dict
        By name, then by scenario: low, core_low, core_high and high, in the user's units.
    goals : dict
        By name: ``worst``, ``best``, the name of the ``shape``, and the ``source``,
        which is "given"; the goal rule, "payoff" or "range"; or "support", the fallback
        of "payoff" when no other objective conflicts.
    measures, risks : dict
        The measure and the attitude, by name.
    objectives : tuple of str
        The names that are objectives; the others are soft limits.
    reference, at_least : dict
        The levels and the floors that applied.
    priorities : tuple of tuple of str
        The groups of objectives in their order, if there were priorities.
    weights : dict
        The objectives' weights, scaled to sum to 1, if there were any.
    compensation : float
        The share of the weighted mean in what was maximised; 0 without weights.
    variables : dict
        The plan, by name, such as ``"area[wheat]"``.
    indices : dict
        What ``to_frame`` needs to know of the indexed variables. Its form is private.
    duals : dict
        If the model has a Suffix ``dual``: the change in ``value`` per unit of each
        constraint's limit where that is not 0, the limits that matter most first.
    bound : float
        No plan that meets the floors has a higher value.
    gap : float
        How much better the quantity that was optimised might be. For the plain maximin
        that is ``bound - value``. With reference levels it refers to the largest shortfall,
        with weights to their mixture, and with priorities to whichever has most room.
    solver : str
        What converged the plan: "ipopt", "ipopt executable", "highs", "scip" or your own.
    notes : tuple of str
        Whatever else you should know.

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

    def load(self, model: Any) -> None:
        """Give the variables of ``model``, or of a copy, this plan's values.

        Parameters
        ----------
        model : Block
            Nothing changes if it lacks a variable, or has one fixed at another value.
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
                f"{listing(fixed)}: fixed at other values than the plan's. Unfix first."
            )
        for variable, value in pairs:
            variable.set_value(value, skip_validation=True)

    def to_frame(self, table: Any = "plan") -> pd.DataFrame:
        """Return one of the result's tables, or one variable's plan.

        Parameters
        ----------
        table : {"plan", "objectives", "scenarios", "duals"}, or a Var or its name

        Returns
        -------
        DataFrame
            Indexed by variable, by objective, by objective and scenario, or by
            constraint. A Var has its own index levels, and the column ``value``.
        """
        return export.frame(self, table)

    def to_excel(self, path: File) -> None:
        """Write a workbook with a summary, the tables and each indexed variable (extra ``excel``).

        Parameters
        ----------
        path : path-like or binary file
        """
        write_workbook(self, path)

    def to_html(self, path: File | None = None) -> str:
        """Return one web page that opens offline and can be sent by mail (extra ``html``).

        It says in plain words what the plan achieves and how sure that is, draws each
        objective's outcomes against its goal, and shows the plan. If the model has a Suffix
        ``dual``, it also shows the constraints that matter most.

        Parameters
        ----------
        path : path-like or open file, optional
            A file to write it to as well.

        Returns
        -------
        str
        """
        return write_page([self], path)

    def to_json(self, path: File | None = None) -> str:
        """Return the whole result as JSON, with a format version.

        Parameters
        ----------
        path : path-like or open file, optional
            A file to write it to as well.

        Returns
        -------
        str
        """
        return storage.dump(self, path)

    @classmethod
    def from_json(cls, source: File) -> Result:
        """Read what `to_json` wrote.

        Parameters
        ----------
        source : str, path-like or open file
            The JSON text, or its file.

        Returns
        -------
        Result
        """
        return cls(**vars(storage.load(source)))

    def __str__(self) -> str:
        return report.text(self)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, value {self.value:.6f}>"

    def _repr_html_(self) -> str:
        return report.html(self)
