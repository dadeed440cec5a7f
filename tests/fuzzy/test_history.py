"""Groups of observations, and their triangles."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyomo.environ as pyo
import pytest
import xarray as xr
from pytest import approx
from scipy.spatial import distance

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, profit

DAYS = pd.date_range("2024-01-01", periods=60)


def history(seed=0):
    values = np.random.default_rng(seed).gamma(2, 10, (len(DAYS), 3)).round()
    return pd.DataFrame(values, DAYS, ["fish", "lamb", "steak"])


def points(coefficient):
    """Return low, centre and high, by scenario and item."""
    items = (
        [coefficient[i] for i in coefficient.index]
        if coefficient.index
        else [coefficient]
    )
    cuts = np.array([[list(i.alpha_cut(a).values()) for a in (0, 1)] for i in items])
    return cuts[:, 0, :, 0].T, cuts[:, 1, :, 0].T, cuts[:, 0, :, 1].T


@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 5), (2, 12), (3, 60)])
def test_the_mean_and_the_extremes_are_kept(seed, count):
    rows = history(seed)
    days = fr.Scenarios.from_observations(rows, reduce_to=count, seed=seed)
    demand = fr.FuzzyRandom.from_observations(days, rows)
    assert sorted(day for own in days.members.values() for day in own) == list(DAYS)
    assert days.probabilities * 60 == approx(
        [len(own) for own in days.members.values()]
    )
    assert demand.expected_center() == approx(rows.mean().to_dict())
    groups = [rows.loc[list(own)] for own in days.members.values()]
    for found, statistic in zip(points(demand), ["min", "mean", "max"], strict=True):
        assert found == approx(np.array([group.agg(statistic) for group in groups]))
    assert days.values.to_numpy() == approx(points(demand)[1])
    assert pickle.loads(pickle.dumps(days)).members == days.members


def test_clear_clusters_are_found_whatever_the_units():
    rng = np.random.default_rng(0)
    kinds = rng.integers(4, size=5000)
    rows = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[kinds] + rng.normal(
        0, 0.05, (5000, 2)
    )
    for factors in ([1, 1], [1e9, -1e-9]):
        days = fr.Scenarios.from_observations(rows * factors + [5, 0], reduce_to=4)
        assert [len(set(kinds[list(own)])) for own in days.members.values()] == [1] * 4


def test_the_same_seed_and_other_units_give_the_same_groups():
    rows = history()
    first = fr.Scenarios.from_observations(rows, reduce_to=7, seed=3)
    assert (
        fr.Scenarios.from_observations(rows * [1000, 0.3, 1] + 32, 7, seed=3).members
        == first.members
    )


@pytest.mark.parametrize("coverage", [0, 0.3, 0.8, 0.95])
def test_the_ends_enclose_the_central_share(coverage):
    rows = history()
    days = fr.Scenarios.from_observations(rows, reduce_to=4)
    low, center, high = points(fr.FuzzyRandom.from_observations(days, rows, coverage))
    for k, own in enumerate(days.members.values()):
        group, tail = rows.loc[list(own)].to_numpy(), (1 - coverage) / 2
        assert center[k] == approx(group.mean(axis=0))
        if coverage:
            assert ((group < low[k] - 1e-9).mean(axis=0) <= tail + 1e-9).all()
            assert ((group > high[k] + 1e-9).mean(axis=0) <= tail + 1e-9).all()
            assert ((group >= high[k] - 1e-9).mean(axis=0) > tail)[
                high[k] > center[k]
            ].all()
        else:
            assert (low[k] == high[k]).all()


def test_a_fully_necessary_constraint_holds_in_every_row():
    rows = history()
    demand = fr.FuzzyRandom.from_observations(
        fr.Scenarios.from_observations(rows, 5), rows
    )
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(list(rows), bounds=(0, 500))
    m.meet = fr.ChanceConstraint(
        list(rows),
        rule=lambda m, i: m.stock[i] >= demand[i],
        measure="necessity",
        level=1,
    )
    m.saving = profit(-sum(m.stock.values()), -1500, 0)
    assert list(necessity(m).variables.values()) == approx(rows.max().tolist())


def test_a_mask_is_not_read_as_the_labels_0_and_1():
    rows = np.array([40, 41, 60, 61, 300])
    assert 4 in fr.Scenarios.from_observations(rows, reduce_to=3, keep=rows > 200)
    with pytest.raises(fr.FuzzyRandomError, match="mask of 2 booleans"):
        fr.Scenarios.from_observations(rows, reduce_to=3, keep=[True, False])


@pytest.mark.parametrize(
    "keep",
    [
        [DAYS[7], DAYS[2]],
        ["2024-01-08", "2024-01-03"],
        DAYS[[2, 7]],
        DAYS.isin(DAYS[[2, 7]]),
        pd.Series(DAYS.isin(DAYS[[2, 7]]), DAYS)[::-1],
    ],
)
def test_kept_rows_are_scenarios_of_their_own(keep):
    days = fr.Scenarios.from_observations(history(), reduce_to=5, keep=keep)
    assert days.names == ("group 1", "group 2", "group 3", DAYS[2], DAYS[7])
    assert days.members[DAYS[7]] == (DAYS[7],)
    demand = fr.FuzzyRandom.from_observations(days, history())
    assert demand["fish"].alpha_cut(0, DAYS[7]) == (history().loc[DAYS[7], "fish"],) * 2
    m = pyo.ConcreteModel()
    m.x = pyo.Var(days, bounds=(0, 1))
    m.f = profit(fr.per_scenario(days, lambda day: demand["fish"] * m.x[day]), 0, 50)
    result = necessity(m)
    assert fr.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    "join", [list, lambda pair: dict(zip("ab", pair, strict=True))]
)
def test_several_tables_share_one_grouping(join):
    rows = history()
    price, demand = rows["fish"], rows[["lamb", "steak"]].iloc[::-1]
    days = fr.Scenarios.from_observations(join([price, demand]), reduce_to=6)
    assert days.members == fr.Scenarios.from_observations(rows, reduce_to=6).members
    whole = points(fr.FuzzyRandom.from_observations(days, rows))
    assert points(fr.FuzzyRandom.from_observations(days, demand))[2] == approx(
        whole[2][:, 1:]
    )
    assert fr.FuzzyRandom.from_observations(days, price).index is None


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: rows.to_numpy(),
        lambda rows: rows.to_numpy().tolist(),
        lambda rows: rows.astype("Int64"),
        lambda rows: rows.to_dict("index"),
        lambda rows: rows.to_dict("records"),
        lambda rows: rows.stack().to_dict(),
        lambda rows: pl.from_pandas(rows),
        lambda rows: pl.from_pandas(rows.rename_axis("day").reset_index()),
        lambda rows: pa.table(rows.to_dict("list")),
        lambda rows: xr.DataArray(rows),
        lambda rows: xr.DataArray(rows).expand_dims({"site": ["a"]}, 1),
    ],
)
@pytest.mark.parametrize("count", [4, None])
def test_any_container(convert, count):
    rows = history()
    expected = fr.FuzzyRandom.from_observations(
        fr.Scenarios.from_observations(rows, count), rows
    )
    days = fr.Scenarios.from_observations(convert(rows), count)
    found = fr.FuzzyRandom.from_observations(days, convert(rows))
    assert np.array(points(found)) == approx(np.array(points(expected)))


def test_constant_columns_and_repeated_rows_are_ordinary():
    rows = pd.DataFrame({"a": [0.1] * 5000, "b": [1.0] * 4998 + [2, 3]})
    days = fr.Scenarios.from_observations(rows, reduce_to=3)
    assert days.probabilities * 5000 == approx([4998, 1, 1])
    assert fr.FuzzyRandom.from_observations(days, rows)["a"].alpha_cut(
        0, "group 1"
    ) == (0.1, 0.1)
    assert len(fr.Scenarios.from_observations(rows, reduce_to=2)) == 2


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (
            history().mask(history().index.to_series() == DAYS[3], axis=0),
            {},
            "missing.*'fish'.*2024-01-04",
        ),
        (
            history().assign(sky="sunny"),
            {},
            "no numbers in the column 'sky', such as 'sunny'",
        ),
        (history().reset_index(), {}, "no numbers in the column 'index'"),
        (pl.DataFrame({"a": [1, 2, None]}), {}, "missing.*'a', in the row 2"),
        ([[1, 2], [3]], {}, "equally long"),
        ([1, 1, 2, 2], {"reduce_to": 3}, "only 2 distinct rows"),
        ([], {}, "empty"),
        (history(), {"reduce_to": 0}, "at least 1"),
        (history(), {"keep": ["2025-01-01"]}, "keep has '2025-01-01'"),
        (history(), {"keep": DAYS[:2]}, "Ask for 3 or more"),
        ([history(), history().iloc[1:]], {}, "table 1 lacks Timestamp"),
        (history().iloc[[0, 0, 1]], {}, "Duplicate row label"),
    ],
)
def test_bad_observations(rows, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.Scenarios.from_observations(rows, **{"reduce_to": 2} | options)


def test_rows_that_do_not_fit_the_scenarios():
    days = fr.Scenarios.from_observations(history(), reduce_to=3)
    for arguments, message in [
        ((days, history().reset_index(drop=True)), "lacks Timestamp"),
        ((days, np.ones(59)), "59 rows, but 60"),
        ((days, history(), 90), "from 0 to 1"),
        ((days * fr.Scenarios(["a", "b"]), history()), "use over"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.FuzzyRandom.from_observations(*arguments)


def test_the_picture_has_every_row_under_its_triangle():
    rows = history()
    demand = fr.FuzzyRandom.from_observations(
        fr.Scenarios.from_observations(rows, 4), rows
    )
    ax = fr.plot_observations(demand["lamb"], rows)
    (dots,) = ax.lines
    assert dots.get_xdata().tolist() == rows["lamb"].tolist()
    for triangle in ax.patches:
        x, y = triangle.get_xy().T
        own = dots.get_xdata()[np.ceil(dots.get_ydata()) == y.min()]
        assert (own.min(), own.max()) == approx((x.min(), x.max()))
    with pytest.raises(fr.FuzzyRandomError, match="one coefficient"):
        fr.plot_observations(demand, rows)


# In Berlin, 02:00 comes twice on this day.
CLOCK_CHANGE = pd.date_range(
    "2023-10-29 01:00", periods=3, freq="h", tz="Europe/Berlin"
)
LABELS = {
    "dates": list(DAYS[:3].date),
    "timestamps": list(DAYS[:3]),
    "clock change": list(CLOCK_CHANGE),
    "times": [datetime.time(hour) for hour in range(3)],
    "durations": [datetime.timedelta(hours=hour) for hour in range(3)],
    "digits": ["101", "102", "103"],
}
TABLES = {
    "pandas": lambda frame: frame.set_index("when"),
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "xarray": lambda frame: xr.DataArray(frame.set_index("when")),
    "xarray cube": lambda frame: xr.DataArray(frame.set_index("when")).expand_dims(
        {"site": ["a"]}, 1
    ),
}


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_tables_in_opposite_orders_are_paired_by_label(labels, make, count):
    demands = make(pd.DataFrame({"when": labels, "demand": [1, 2, 9]}))
    prices = make(pd.DataFrame({"when": labels[::-1], "price": [90, 20, 10]}))
    days = fr.Scenarios.from_observations(demands, count)
    demand, price = (
        points(fr.FuzzyRandom.from_observations(days, table))[1].ravel()
        for table in (demands, prices)
    )
    assert days.probabilities @ (demand * price) == approx((10 + 40 + 810) / 3)
    assert np.ravel(days.values).tolist() == [1, 2, 9]


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame])
def test_dates_never_pass_for_numbers(make):
    with pytest.raises(fr.FuzzyRandomError, match="no numbers in the column 'day'"):
        fr.Scenarios.from_observations(make({"day": [DAYS[0].date()] * 2, "a": [1, 2]}))
    plain = fr.Scenarios.from_observations(make({"a": [1, 2], "b": [3, 4]}))
    assert plain.values[:, 1].tolist() == [3, 4]


@pytest.mark.parametrize("kind", ["pandas", "Arrow", "polars"])
def test_the_hour_that_comes_twice(kind):
    frame = pd.DataFrame({"when": CLOCK_CHANGE, "load": [1, 2, 9]})
    hours = fr.Scenarios.from_observations(TABLES[kind](frame))
    other = TABLES[kind](frame[::-1])
    load = fr.FuzzyRandom(hours, center=other, left=0, right=0)["load"]
    for moments in (CLOCK_CHANGE, CLOCK_CHANGE.to_pydatetime()):
        assert [load.alpha_cut(1, moment)[0] for moment in moments] == [1, 2, 9]
    estimates = frame.assign(spread=1).set_axis(
        ["scenario", "center", "spread"], axis=1
    )
    read = fr.read_table(pa.Table.from_pandas(estimates[::-1]), scenarios=hours)
    assert list(read.alpha_cut(1).values()) == [(1, 1), (2, 2), (9, 9)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(hours, bounds=(0, 1))
    m.f = profit(fr.per_scenario(hours, lambda hour: load * m.x[hour]), 0, 10)
    result = necessity(m)
    again = fr.Result.from_json(result.to_json())
    assert again == result
    assert [again.degrees["f"][hour] for hour in hours] == approx([0.1, 0.2, 0.9])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("tariff", [0.21, -2.1e-9, 1234.56])
def test_rounding_errors_do_not_decide_the_groups(tariff, precision, make):
    kinds = np.repeat([50, 100, 150], 60)
    load = np.random.default_rng(0).normal(kinds, 5).astype(precision)
    rows = {"load": load, "tariff": precision(tariff) * load / load}
    assert len(set(rows["tariff"])) > 1
    days = fr.Scenarios.from_observations(make(rows), reduce_to=3)
    assert [set(kinds[list(own)]) for own in days.members.values()] == [
        {50},
        {100},
        {150},
    ]


@pytest.mark.parametrize(
    ("base", "step"), [(1e9, 1), (2**23, 1), (50, 1e-8), (0, 1e-300)]
)
def test_a_small_real_difference_counts(base, step):
    days = fr.Scenarios.from_observations(base + step * np.array([0, 1, 0]), 2)
    assert list(days.members.values()) == [(0, 2), (1,)]


@pytest.mark.parametrize("make", [lambda row: row, xr.DataArray])
@pytest.mark.parametrize("count", [4, None])
@pytest.mark.parametrize(
    "keys", [DAYS, DAYS.date, DAYS.astype(str), DAYS.to_period(), range(60)]
)
def test_a_dict_of_days_has_a_row_for_each(keys, count, make):
    rows = history().set_axis(keys)
    by_day = {day: make(row.sort_values()) for day, row in rows.iterrows()}
    days = fr.Scenarios.from_observations(by_day, count)
    assert days.members == fr.Scenarios.from_observations(rows, count).members
    demand = fr.FuzzyRandom.from_observations(days, by_day)
    assert demand.expected_center() == approx(rows.mean().to_dict())


def test_a_dict_of_series_under_names():
    rows = history()
    expected = fr.Scenarios.from_observations(rows, 2).members
    assert fr.Scenarios.from_observations(dict(rows.items()), 2).members == expected
    numbered = dict(rows.reset_index(drop=True).items())
    assert len(fr.Scenarios.from_observations(numbered, 5)) == 5
    week = {"mon": [1, 2], "tue": [1, 3], "sat": [9, 9]}
    with pytest.warns(UserWarning, match="'sat' were taken for the observed rows"):
        days = fr.Scenarios.from_observations(
            {day: pd.Series(hours) for day, hours in week.items()}, 2
        )
    assert list(days.members.values()) == [("mon", "tue"), ("sat",)]


def test_seeding_measures_each_row_once_for_each_group(monkeypatch):
    cdist, pairs = distance.cdist, []

    def counted(centers, rows, metric):
        pairs.append(len(centers) * len(rows))
        return cdist(centers, rows, metric)

    monkeypatch.setattr(distance, "cdist", counted)
    rows = np.random.default_rng(0).normal(size=(1000, 3))
    assert len(fr.Scenarios.from_observations(rows, reduce_to=300)) == 300
    assert 0 < sum(pairs) <= 1000 * 300
