import datetime
import io
import json
import pickle
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import DATA, farm, land, necessity, profit, values


def named(*scenarios, name="profit"):
    m = land()
    shares = fr.Scenarios(dict.fromkeys(scenarios, 1 / len(scenarios)))
    gain = fr.FuzzyRandom(
        shares, center=np.linspace(5, 9, len(scenarios)), left=1, right=1
    )
    m.add_component(name, profit(gain * m.area["wheat"]))
    return necessity(m)


def test_it_is_plain_data():
    result = necessity(farm())
    assert pickle.loads(pickle.dumps(result)) == result
    assert b"pyomo.core" not in pickle.dumps(result)
    assert b"numpy" not in pickle.dumps(result)


def test_a_long_report_is_abridged():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(500), bounds=lambda m, j: (0, j % 2))
    gain = fr.FuzzyRandom(
        fr.Scenarios([0.01] * 100), center=np.linspace(1, -1, 100), left=0, right=0
    )
    m.f = profit(gain * sum(m.x.values()), 0, 1000)
    report = str(necessity(m, solver="highs", effort=0.1))
    assert len(report.splitlines()) < 60
    assert "50 given up" in report
    assert "500 values, 250 non-zero" in report


def test_html_escapes_names():
    page = named("<script>", "a&b", name="<b>")._repr_html_()
    assert "<table>" in page
    assert "<script>" not in page
    assert "a&amp;b" in page
    assert "&lt;b&gt;" in page


def test_frames():
    result = necessity(farm())
    assert result.to_frame()["value"].to_dict() == result.variables
    assert result.to_frame("objectives").loc[
        "profit", ["role", "worst", "best"]
    ].tolist() == ["maximise", 6, 10]
    assert result.to_frame("scenarios").loc[("profit", "wet")].tolist() == approx(
        [0.6, 0.8, 9, 10, 10, 11]
    )
    with pytest.raises(fr.FuzzyRandomError, match="Did you mean 'scenarios'"):
        result.to_frame("scenario")


def test_names_stay_text_in_a_workbook(tmp_path):
    result = named("=1+1", "#N/A", ("a", 1), "bell\x07", name="=A1")
    result.to_excel(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:5] == ["summary", "plan", "objectives", "scenarios", "area"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {
        "s",
        "n",
    }
    assert [cell.value for cell in book["scenarios"]["B"]] == [
        "scenario",
        "=1+1",
        "#N/A",
        "a, 1",
        "bell\ufffd",
    ]
    assert book["summary"]["B2"].value == approx(result.value)
    with pytest.raises(fr.FuzzyRandomError, match="must end in"):
        result.to_excel(tmp_path / "plan.csv")
    with pytest.raises(fr.FuzzyRandomError, match="Cannot write"):
        result.to_excel(tmp_path / "no" / "plan.xlsx")


def test_json_round_trip(tmp_path):
    dates = datetime.date(2020, 1, 2), pd.Timestamp("2021-03-04"), pd.Period("2022-05")
    dates += (
        np.datetime64("2023-06-07"),
        np.datetime64(5, "ns"),
        pd.Timestamp(7),
        np.timedelta64(4, "ns"),
    )
    dates += (
        pd.Timedelta("1 day 1 ns"),
        datetime.timedelta(hours=-2),
        pd.Interval(0, 2.5, "left"),
    )
    dates += (
        pd.Interval(pd.Timestamp("2020"), pd.Timestamp("2021")),
        pd.Interval(0, np.inf),
    )
    hours = pd.date_range("2023-10-29 01:00", periods=4, freq="h", tz="Europe/Berlin")
    dates += (*hours, hours[2] + pd.Timedelta(1), pd.Interval(hours[0], hours[3]))
    result = named("été", 1, "1", 2.5, ("a", (np.int64(1), 2)), *dates)
    assert fr.Result.from_json(result.to_json(tmp_path / "plan.json")) == result
    assert fr.Result.from_json(tmp_path / "plan.json") == result
    result.to_excel(tmp_path / "plan.xlsx")
    with pytest.raises(fr.FuzzyRandomError, match="no form in JSON"):
        named(frozenset([1])).to_json()


def test_format_version_1_still_opens_whole():
    """Never rewrite that file: it stands for what users have saved."""
    result = fr.Result.from_json(DATA / "result_v1.json")
    assert (result.status, result.objectives) == ("locally_optimal", ("profit",))
    assert result.at_least == {"time": 0.4}
    assert result.degrees["profit"]["cucurbit disease"] == 0.4005325645452506
    assert result.scores == result.expectations
    assert (result.outcomes, result.duals, result.indices) == ({}, {}, {})
    assert result.to_frame("scenarios")["low"].isna().all()
    assert fr.Result.from_json(result.to_json()) == result
    old, new = (
        json.loads((DATA / "result_v1.json").read_text()),
        json.loads(result.to_json()),
    )
    for rows in new["scenarios"].values():
        for row in rows:
            assert row.pop("outcome") == []
    assert {key: new[key] for key in old} == old | {"format_version": 5}
    result.to_excel(io.BytesIO())
    assert "outcome" not in str(result)


def check_nothing_is_lost(result, version):
    old = json.loads((DATA / f"result_v{version}.json").read_text())
    new = json.loads(result.to_json())
    for title, index in old.pop("indices").items():
        assert new["indices"][title] == index["levels"]
        for name, labels in index["members"].items():
            assert new["keys_by_name"][name] == {
                "component": title.split("."),
                "index": labels,
            }
    assert new["stages"].items() >= old.pop("stages", {}).items()
    assert {key: new[key] for key in old} == old | {"format_version": 5}
    assert fr.Result.from_json(result.to_json()) == result


def test_format_version_2_still_opens_whole():
    """Never rewrite that file either."""
    result = fr.Result.from_json(DATA / "result_v2.json")
    assert result.risks == {"profit": fr.CVaR(share=0.2), "time": fr.Expectation()}
    assert (
        result.to_frame("area").loc["tomato", "value"]
        == result.variables["area[tomato]"]
    )
    assert result.duals
    check_nothing_is_lost(result, version=2)
    assert (result.priorities, result.weights, result.compensation) == ((), {}, 0)


def test_format_version_3_still_opens_whole():
    """Nor that one."""
    result = fr.Result.from_json(DATA / "result_v3.json")
    assert result.priorities == (("profit",), ("time",))
    assert result.goals["time"].source == "range"
    check_nothing_is_lost(result, version=3)


def test_format_version_4_still_opens_whole():
    """Nor that one, which is a backtest."""
    result = fr.Result.from_json(DATA / "result_v4.json")
    assert (result.unserved, result.confidence) == (("blight",), 0.95)
    assert result.stages.later_names >= {"trade[lean,buy corn]"}
    assert result.reliabilities == {"water": 1}
    assert "Sown" in result.to_html()
    check_nothing_is_lost(result, version=4)
    assert dict(result.stages.places) == {("trade",): (1, 2)}


def test_format_version_5_opens_whole():
    """Nor that one, which has each variable's component, index and stage."""
    text = (DATA / "result_v5.json").read_text()
    result = fr.Result.from_json(text)
    assert json.loads(result.to_json()) == json.loads(text)
    assert result.stages.first == ("buy",)
    assert result.to_frame("sell")["value"].to_dict() == {"slow": 40, "busy": 80}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace('"format_version": 1', '"format_version": 6'),
            "Upgrade",
        ),
        (lambda text: text.replace('"bound"', '"bond"'), "bound"),
        (lambda text: text[:-20], "cannot be read"),
        (lambda text: "{}", "cannot be read"),
        (lambda text: "nowhere.json", "nowhere.json"),
    ],
)
def test_bad_json(change, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.Result.from_json(change((DATA / "result_v1.json").read_text()))


def test_loading_is_all_or_nothing():
    result, m = necessity(farm()), farm()
    m.area["millet"].fix(0.5)
    with pytest.raises(fr.FuzzyRandomError, match="Unfix"):
        result.load(m)
    with pytest.raises(fr.FuzzyRandomError, match="no variable"):
        result.load(pyo.ConcreteModel())
    assert m.area["wheat"].value is None
    m.area.unfix()
    result.load(m)
    assert values(m) == result.variables


def paths(data, above=()):
    """Yield the way to every part of some JSON."""
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield (*above, key)
            yield from paths(data[key], (*above, key))


@pytest.mark.parametrize("damage", ["missing", float("nan"), float("inf"), None])
@pytest.mark.parametrize("version", [1, 2, 5])
def test_damaged_json_is_never_read_in_silence(version, damage):
    text = (DATA / f"result_v{version}.json").read_text()
    for *way, key in paths(json.loads(text)):
        part = data = json.loads(text)
        for step in way:
            part = part[step]
        if damage == "missing":
            # Nothing else implies those.
            lists = ["variables"], ["at_least"], ["duals"], ["objectives"]
            lists += ["equivalents"], ["stages"], ["signs"]
            if way[:1] in lists or (way[:1] == ["indices"] and len(way) < 3):
                continue
            del part[key]
        elif damage or (isinstance(part[key], float) and way != ["equivalents"]):
            part[key] = damage  # None can be a name, or the lack of an equivalent
        else:
            continue
        is_unknown_version = key == "format_version" and damage != "missing"
        message = "has format version" if is_unknown_version else "cannot be read"
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.Result.from_json(json.dumps(data))


@dataclass(frozen=True)
class Field:
    number: int

    def __str__(self):
        return "field"


def test_indices_that_print_alike_stay_apart():
    m, fields = pyo.ConcreteModel(), [Field(1), Field(2)]
    m.x = pyo.Var(fields, bounds=lambda _, field: (0, field.number))
    m.profit = profit(sum(m.x.values()), 0, 6)
    result = necessity(m, load_solutions=False)
    assert result.variables == {"x[field]": 1, "x[field] #2": 2}
    result.load(copy := m.clone())
    assert [x.value for x in copy.x.values()] == [1, 2]
    table = fr.compare(m, plans={"own": dict.fromkeys(result.variables, 0.75)})
    assert table.loc["own", ("necessity", "min E")] == 0.25
    m.more = fr.FuzzyRandomObjective(fields, rule=lambda m, field: m.x[field])
    with pytest.raises(fr.FuzzyRandomError, match=r"both named 'more\[field\]'"):
        necessity(m)


def test_outcomes_are_in_the_users_units_and_sense():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, -2), initialize=-2)
    number = fr.FuzzyRandom(
        fr.Scenarios(["only"]), low=1, core_low=2, core_high=4, high=9
    )
    m.gain = profit(30 + number * m.x, 0, 100)
    m.cost = fr.FuzzyRandomObjective(
        expr=-number * m.x, goal=fr.Goal(worst=100, best=0)
    )
    for result in (necessity(m), fr.evaluate(m, measure="possibility")):
        assert result.outcomes == {
            "gain": {"only": (12, 22, 26, 28)},
            "cost": {"only": (2, 4, 8, 18)},
        }
        assert "12   22 to 26  28" in str(result)
    result.to_excel(book := io.BytesIO())
    table = pd.read_excel(
        book, sheet_name="scenarios", engine="openpyxl", index_col=[0, 1]
    )
    assert table.loc[("cost", "only"), "low":].tolist() == [2, 4, 8, 18]


def shipping():
    m = pyo.ConcreteModel()
    m.plants, m.towns = pyo.Set(initialize=["=a", "b,c"]), pyo.RangeSet(2)
    m.routes = pyo.Set(within=m.towns * m.towns, initialize=[(1, 2)])
    m.ship = pyo.Var(m.plants, m.towns, bounds=lambda _, p, t: (0, len(p) * t))
    m.Plan = pyo.Var(m.routes, bounds=(0, 1))
    m.year = pyo.Block([datetime.date(2026, 1, 1), datetime.date(2027, 1, 1)])
    for day, block in m.year.items():
        block.stock = pyo.Var(m.towns, bounds=(0, day.year))
    m.total, m.idle = pyo.Var(bounds=(0, 1)), pyo.Var([1])
    used = (v for v in m.component_data_objects(pyo.Var) if v is not m.idle[1])
    m.f = profit(sum(used), 0, 10_000)
    return m


def test_a_variable_comes_with_its_own_index_levels():
    result = necessity(m := shipping())
    table = result.to_frame(m.ship)
    assert table["value"].unstack("towns").to_dict("index") == {
        "=a": {1: 2, 2: 4},
        "b,c": {1: 3, 2: 6},
    }
    assert table.index.names == ["plants", "towns"]
    stored = fr.Result.from_json(result.to_json())
    assert stored == result
    pd.testing.assert_frame_equal(stored.to_frame("ship"), table)
    assert result.to_frame(m.Plan).index.names == ["towns_1", "towns_2"]
    stock = result.to_frame(pyo.Reference(m.year[:].stock[:]))
    assert stock["value"].to_dict() == stored.to_frame("year.stock")["value"].to_dict()
    assert stock.loc[(datetime.date(2027, 1, 1), 2), "value"] == 2027
    assert result.to_frame(m.total)["value"].to_dict() == {"total": 1}
    for wrong, message in [
        (m.idle, "no value for 'idle'"),
        ("shop", "mean 'ship'"),
        (m.f, "'f'"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            result.to_frame(wrong)


def test_the_workbook_has_a_sheet_for_each_indexed_variable():
    necessity(shipping()).to_excel(stream := io.BytesIO())
    book = openpyxl.load_workbook(stream)
    assert book.sheetnames[4:7] == ["ship", "Plan 2", "year.stock"]
    assert list(book["ship"].values)[:2] == [("plants", "towns", "value"), ("=a", 1, 2)]
    assert book["ship"]["A2"].data_type == "s"


def test_open_files():
    result = necessity(farm())
    for stream in (io.StringIO(), io.BytesIO()):
        result.to_json(stream)
        stream.seek(0)
        assert fr.Result.from_json(stream) == result
    with pytest.raises(fr.FuzzyRandomError, match='mode "wb"'):
        result.to_excel(io.StringIO())


def test_a_union_of_sets_draws_no_warning_from_pyomo(caplog):
    m = pyo.ConcreteModel()
    m.hot, m.cold, m.t = (pyo.Set(initialize=[name]) for name in ("a", "b", 1))
    m.x = pyo.Var(m.hot | m.cold, m.t, bounds=(0, 1))
    m.f = fr.FuzzyRandomObjective(expr=sum(m.x.values()), goal=fr.Goal(worst=2, best=0))
    assert necessity(m).to_frame("x").index.names == [None, "t"]
    assert not caplog.records
