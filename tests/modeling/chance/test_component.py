"""A chance constraint as a Pyomo component, in our own calls, and with bad input."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, values
from tests.modeling.chance.oracle import highs
from tests.modeling.chance.test_answers import market, supply, triangle

SURE = {"measure": "necessity", "level": 0.5}


def towns(**options):
    """The town a needs 90, 110 or 140, and b 70, 50 or 30."""
    m = pyo.ConcreteModel()
    m.ship = pyo.Var(["a", "b"], bounds=(0, 500))
    m.cost = pyo.Objective(expr=2 * m.ship["a"] + m.ship["b"])
    demand = market(index=["a", "b"], center=[[80, 60], [100, 40], [130, 20]])
    m.meet = fr.ChanceConstraint(
        ["a", "b"], rule=lambda m, j: m.ship[j] >= demand[j], **SURE | options
    )
    return m


def with_goal(m):
    m.cost.deactivate()
    m.spend = fr.FuzzyRandomObjective(
        expr=m.cost.expr, goal=fr.Goal(worst=1000, best=0)
    )
    return m


@pytest.mark.parametrize(("joint", "cost"), [(False, 270), (True, 290)])
def test_it_is_cloned_and_pickled_though_its_rule_is_a_lambda(joint, cost):
    m = towns(probability=0.8, joint=joint)
    for copy in (m.clone(), pickle.loads(pickle.dumps(m))):
        assert highs(copy) == approx(cost)
        assert copy.meet.to_frame().loc["a"].tolist() == approx([1, 0.5, 0])
    assert m.ship["a"].value is None


def test_any_member_of_a_joint_constraint_can_be_deactivated():
    m = towns(probability=0.8, joint=True)
    m.meet["a"].deactivate()
    assert highs(m) == approx(50)
    assert necessity(with_goal(m.clone())).value == approx(0.95)
    m.meet.deactivate()
    assert highs(m) == approx(0)


@pytest.mark.parametrize("suffix", ["lp", "nl", "mps", "gms", "bar"])
def test_each_writer_takes_it_with_mutable_params(suffix, tmp_path):
    m = supply()
    m.level = pyo.Param(initialize=0.5, mutable=True)
    m.meet = fr.ChanceConstraint(
        expr=m.x >= market(), measure="credibility", level=m.level
    )
    m.level = 0.9
    m.write(str(path := tmp_path / f"model.{suffix}"))
    assert "146" in path.read_text()


def test_an_abstract_model_with_settings_by_index():
    a = pyo.AbstractModel()
    a.towns = pyo.Set()
    a.demand, a.level = pyo.Param(a.towns), pyo.Param(a.towns, mutable=True)
    a.x = pyo.Var(a.towns, within=pyo.NonNegativeReals)
    a.cost = pyo.Objective(rule=lambda a: sum(a.x.values()))

    @a.ChanceConstraint(a.towns, measure="necessity", level=a.level)
    def meet(a, j):
        if not a.demand[j]:
            return pyo.Constraint.Skip
        return a.x[j] >= a.demand[j] * triangle(0.9, 1, 1.2)

    data = {"demand": {1: 10, 2: 0, 3: 20}, "level": {1: 0.5, 2: 1, 3: 1}}
    m = a.create_instance({None: {"towns": {None: [1, 2, 3]}, **data}})
    assert (list(m.meet), highs(m)) == ([1, 3], approx(35))
    m.level[3] = 0.5
    assert highs(m) == approx(33)
    m.meet.pprint(ostream=(text := io.StringIO()))
    assert "meet[3]" in text.getvalue()


def test_a_discretisation_adds_members():
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.t)
    m.meet = fr.ChanceConstraint(
        m.t, rule=lambda m, t: m.x[t] >= t * triangle(1, 2, 4), **SURE
    )
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=4)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    assert highs(m) == approx(3 * 2.5)


def test_it_may_stand_in_a_disjunct():
    m = supply(bounds=(0, 300))
    m.serve, m.leave = gdp.Disjunct(), gdp.Disjunct()
    m.serve.meet = fr.ChanceConstraint(expr=m.x >= market(), **SURE)
    m.leave.fine = pyo.Constraint(expr=m.x >= 200)
    m.either = gdp.Disjunction(expr=[m.serve, m.leave])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert highs(m) == approx(140)


@pytest.mark.parametrize("options", [{}, {"probability": 0.8, "joint": True}])
def test_duals_go_by_the_users_name_with_the_usual_sign(options):
    m = with_goal(towns(**options))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert necessity(m).duals == approx({"meet[a]": -0.002, "meet[b]": -0.001})


def test_an_infeasible_model_names_the_member():
    m = with_goal(towns())
    m.stock = pyo.Constraint(expr=m.ship["a"] <= 100)
    with pytest.raises(fr.InfeasibleError, match=r"constraints 'stock', 'meet\[a\]'\."):
        necessity(m)


@pytest.mark.parametrize(("b", "status"), [(70, "feasible"), (50, "infeasible")])
def test_evaluate_needs_no_values_for_the_binaries(b, status):
    m = with_goal(towns(probability=0.8, joint=True))
    m.ship["a"], m.ship["b"] = 110, b
    before = values(m)
    result = fr.evaluate(m, measure="necessity")
    assert (result.status, values(m)) == (status, before)
    assert status == "feasible" or "'meet[a]', 'meet[b]'" in result.notes[0]


def test_a_front_and_the_transformation_keep_it():
    m = with_goal(towns())
    m.service = fr.FuzzyRandomObjective(
        expr=m.ship["b"], sense=pyo.maximize, goal=fr.Goal(worst=0, best=500)
    )
    front = fr.pareto_front(m, measure="necessity", points=3)
    assert [point.variables["ship[a]"] for point in front] == approx([140] * 3)
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(m, measure="necessity")
    pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
    assert m.ship["a"].value == approx(140)


def test_bounds_that_have_outgrown_the_rows_are_refused():
    m = with_goal(supply(bounds=(5, 10)))
    m.limit = fr.ChanceConstraint(expr=triangle(1, 2, 3) * m.x <= 20, **SURE)
    m.x.setlb(1)
    assert necessity(m).variables["x"] == approx(1)
    m.x.setlb(-1)
    with pytest.raises(fr.FuzzyRandomError, match="In 'limit': x has a wider range"):
        necessity(m)


def test_a_fixed_variable_stays_a_variable():
    m = supply()
    m.y = pyo.Var()
    m.y.fix(2)
    m.limit = fr.ChanceConstraint(expr=triangle(1, 2, 4) * m.y <= m.x, **SURE)
    assert highs(m) == approx(6)
    m.y.fix(-2)
    m.x.setlb(-9)
    assert highs(m) == approx(-3)


def crisp_towns(relation):
    m = pyo.ConcreteModel()
    m.towns = pyo.Set(initialize=["a", "b"])
    m.demand = pyo.Param(m.towns, initialize=1, mutable=True)
    m.ship = pyo.Var(m.towns, bounds=(0, 500))
    m.need = pyo.Expression(m.towns, rule=lambda m, j: m.demand[j])
    m.crisp = pyo.Constraint(m.towns, rule=lambda m, j: relation(m.ship[j], m.need[j]))
    m.cost = pyo.Objective(expr=sum(m.ship.values()))
    return m, fr.FuzzyRandom(index=m.towns, center=[80, 60], left=10, right=20)


@pytest.mark.parametrize(
    "relation",
    [lambda x, d: x >= d, lambda x, d: x == d, lambda x, d: (0, x - d, 99)],
)
@pytest.mark.parametrize("whole", [False, True])
def test_substitute_takes_a_constraint(relation, whole):
    m, demand = crisp_towns(relation)
    options = {"measure": "possibility", "level": 0.5}
    if whole:
        options["expr"] = fr.substitute(m.crisp, {"demand": demand})
    else:
        options["rule"] = lambda m, j: fr.substitute(m.crisp[j], {m.demand: demand})
    m.meet = fr.ChanceConstraint(m.towns, **options)
    m.crisp.deactivate()
    assert highs(m) == approx(130)
    assert necessity(with_goal(m.clone())).value == approx(0.87)


def test_a_substituted_constraint_that_is_left_active_or_changed_is_noticed():
    m, demand = crisp_towns(lambda x, d: x >= d)
    m.meet = fr.ChanceConstraint(
        m.towns, expr=fr.substitute(m.crisp, {m.demand: demand}), **SURE
    )
    with pytest.warns(UserWarning, match=r"'crisp\[a\]', 'crisp\[b\]' still hold"):
        necessity(with_goal(m))
    m.crisp.deactivate()
    m.need["b"] = 2 * m.demand["b"]
    with pytest.raises(fr.FuzzyRandomError, match=r"'meet\[b\]' was substituted from"):
        necessity(m)


def test_a_param_that_no_member_has_is_refused():
    m, demand = crisp_towns(lambda x, d: x >= 1)
    with pytest.raises(fr.FuzzyRandomError, match="'demand' appears nowhere"):
        m.meet = fr.ChanceConstraint(
            m.towns, expr=fr.substitute(m.crisp, {m.demand: demand}), **SURE
        )


def chance(relation=lambda m: m.x >= market(), **options):
    def make(m):
        settings = {k: v(m) if callable(v) else v for k, v in options.items()}
        return fr.ChanceConstraint(expr=relation(m), **SURE | settings)

    return make


def curved():
    return market(shape=fr.Power(2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x >= market()), r"ChanceConstraint\(expr="),
        (lambda m: fr.FuzzyRandomObjective(expr=m.x >= market()), "only in a Chance"),
        (
            lambda m: fr.FuzzyRandomObjective(rule=lambda m: m.x >= market()),
            "got an ineq",
        ),
        (chance(level=80), "In 'bad': The level is 80"),
        (chance(level=0), "every plan has a necessity of at least 0"),
        (chance(level=float("nan")), "The level"),
        (chance(level=None), "needs measure= and level="),
        (chance(probability=None), "Leave it out"),
        (chance(probability=0), "The probability is 0"),
        (chance(probability=95), "Give 95% as 0.95"),
        (chance(probability=lambda m: m.share), "depends on a variable"),
        (chance(measure="credible"), "Did you mean 'credibility'"),
        (chance(levle=1), "Did you mean 'level'"),
        (chance(lambda m: m.x == market()), "An equation cannot be necessary"),
        (
            chance(lambda m: m.x == market(), measure="credibility", level=0.6),
            "at most 0.5",
        ),
        (chance(lambda m: m.x > market()), "strict"),
        (chance(lambda m: 0 <= m.x - market() <= 9), "as the tuple"),
        (chance(lambda m: m.x - market()), "Expected an inequality"),
        (chance(lambda m: market(index=[1], center=1) <= m.x), "compare one entry"),
        (chance(level=lambda m: m.x), r"x has the bounds \(0, None\)"),
        (
            chance(level=lambda m: m.share, measure="credibility"),
            "on one side of",
        ),
        (
            chance(lambda m: m.x >= curved(), level=lambda m: m.share),
            "only with the shape Linear",
        ),
        (
            chance(lambda m: market() * m.x <= 9, probability=0.8),
            "x has no upper bound",
        ),
        (
            chance(lambda m: market() * (1 - m.x) <= 9, measure="possibility"),
            "x has no upper",
        ),
    ],
)
def test_bad_input_is_explained_and_leaves_the_model_as_it_was(make, message):
    m = supply()
    m.share = pyo.Var(bounds=(0, 1))
    with pytest.raises(fr.FuzzyRandomError, match=message):
        m.bad = make(m)
    assert m.component("bad") is None


def test_a_rule_for_an_ordinary_constraint_gets_the_same_advice():
    m = supply()
    with pytest.raises(fr.FuzzyRandomError, match=r"ChanceConstraint\(expr="):
        m.bad = pyo.Constraint([1], rule=lambda m, j: m.x >= market())


def test_credibility_is_no_measure_for_an_objective():
    with pytest.raises(fr.FuzzyRandomError, match="is for a ChanceConstraint"):
        fr.solve(with_goal(towns()), measure="credibility")


def test_the_frame_needs_a_plan_and_forgives_rounding():
    m = towns()
    with pytest.raises(fr.FuzzyRandomError, match=r"'ship\[a\]' has no value"):
        m.meet.to_frame()
    m.ship["a"] = 100 - 1e-9
    m.sharp = fr.ChanceConstraint(expr=m.ship["a"] >= market(left=0, right=0), **SURE)
    assert m.sharp.to_frame().iloc[0].to_dict() == {"slow": 1, "fair": 1, "brisk": 0}


@pytest.mark.parametrize(
    ("text", "options", "label"),
    [
        ("town,low,center,high\na,7,8,10\nb,1,2,3", {}, "a"),
        ("town,demand\na,7/8/10\nb,2 ± 1", {}, "a"),
        ("a,b\n7/8/10,2 ± 1", {}, "a"),
        ("plant,town,low,center,high\np,a,7,8,10\np,b,1,2,3", {}, ("p", "a")),
        ("plant,a,b\np,7/8/10,2 ± 1\nq,1,2", {"scenarios": []}, ("p", "a")),
        ("low,center,high\n7,8,10", {}, None),
    ],
)
def test_a_table_without_scenarios_is_vague_but_not_random(text, options, label):
    read = fr.read_table(io.StringIO(text), **options)
    entry = read if label is None else read[label]
    assert entry.alpha_cut(0.5) == {"certain": (7.5, 9)}
    assert fr.expected_value(entry + market()) == approx(8.25 + 101.5)


@pytest.mark.parametrize("name", ["level", "probability", "measure", "joint", "expr"])
def test_a_setting_cannot_be_assigned_to_no_effect(name):
    m = towns()
    m.one = fr.ChanceConstraint(expr=m.ship["a"] >= market(center=[1, 2, 3]), **SURE)
    for component in (m.meet, m.meet["a"], m.one):
        with pytest.raises(fr.FuzzyRandomError, match=f"{name} of .* Declare"):
            setattr(component, name, 0.9)
