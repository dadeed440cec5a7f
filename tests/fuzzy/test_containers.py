import dask.dataframe as dd
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import pyomo_fuzzyrandom as fr
from tests.cases import CROPS, land, necessity, price, profit, weather

CENTERS = {("wet", "wheat"): 1, ("wet", "millet"): 2, ("dry", "wheat"): 3}
CENTERS["dry", "millet"] = 4
ARRAY = xr.DataArray([[1, 2], [3, 4]], {"year": ["wet", "dry"], "crop": CROPS})
SORTED = ARRAY.sortby(["year", "crop"])
BY_SCENARIO = {"millet": [4, 2], "year": ["dry", "wet"], "wheat": [3, 1]}
BY_ITEM = {"crop": ["millet", "wheat"], "dry": [4, 3], "wet": [2, 1]}


def centers(coefficient):
    return {
        (scenario, item): coefficient[item].alpha_cut(1, scenario)[0]
        for scenario in coefficient.scenarios
        for item in coefficient
    }


@pytest.mark.parametrize(
    "data",
    [
        SORTED,
        SORTED.T,
        ARRAY.sortby("year").drop_vars("crop"),
        ARRAY.sortby("crop").drop_vars("year").T,
        ARRAY.drop_vars(["year", "crop"]),
        SORTED.to_dataset("crop"),
        [SORTED.sel(year="wet"), SORTED.sel(year="dry")],
        *(make(t) for make in (pl.DataFrame, pa.table) for t in (BY_SCENARIO, BY_ITEM)),
        pl.DataFrame({"millet": [2, 4], "wheat": [1, 3]}),
        pl.LazyFrame(BY_SCENARIO),
        pa.table({"dry": [3, 4], "wet": [1, 2]}),
    ],
)
def test_labels_decide(data):
    assert centers(price(center=data)) == CENTERS


@pytest.mark.parametrize(
    "data", [SORTED, SORTED.T, pl.DataFrame(BY_SCENARIO), pa.table(BY_SCENARIO)]
)
def test_the_centres_supply_the_index(data):
    assert centers(price(center=data, index=None)) == CENTERS


def test_vectors_by_scenario_and_by_item():
    by_year = SORTED.sel(crop="wheat")
    one = fr.FuzzyRandom(weather(), center=by_year, left=0, right=0)
    assert one.alpha_cut(1) == {"wet": (1, 1), "dry": (3, 3)}
    assert centers(price(center=by_year))["wet", "millet"] == 1
    assert centers(price(center=SORTED.sel(year="wet")))["dry", "millet"] == 2
    assert fr.Scenarios(by_year / 4) == fr.Scenarios({"wet": 0.25, "dry": 0.75})
    assert fr.Scenarios.from_observations(SORTED).names == ("dry", "wet")


def test_a_data_array_as_an_operand():
    m = land()
    m.profit = profit((price(center=0) + SORTED.sel(year="dry")) @ m.area, 0, 10)
    assert necessity(m).variables["area[millet]"] == pytest.approx(1)


def test_more_dimensions_make_tuples():
    cube = xr.concat([SORTED, 10 * SORTED], "site").assign_coords(site=["n", "s"])
    found = centers(price(center=cube, index=None))
    assert (found["wet", ("s", "millet")], found["dry", ("n", "wheat")]) == (20, 3)


def test_headings_that_are_numbers_in_the_model():
    table = pl.DataFrame({"scenario": [1, 0], "7": [1, 0], "5": [8, 9]})
    found = fr.FuzzyRandom(
        fr.Scenarios([0.5, 0.5]), index=[5, 7], center=table, left=0, right=0
    )
    assert centers(found) == {(0, 5): 9, (1, 5): 8, (0, 7): 0, (1, 7): 1}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ARRAY.assign_coords(year=["wet", "arid"]), "lacks 'dry'"),
        (pl.DataFrame(BY_SCENARIO | {"year": ["wet", "arid"]}), "lacks 'dry'"),
        (pa.table(BY_SCENARIO | {"wheat": [3, None]}), "'wheat' in scenario 'wet'"),
        (pa.table(BY_SCENARIO | {"note": ["a", "b"]}), "could each name the rows"),
        (pl.DataFrame({"wheat": [1], "millet": [2]}), "1 rows"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        price(center=data)


def test_read_table_takes_them_too():
    rows = {
        "scenario": ["a"],
        "probability": [1],
        "low": [1],
        "center": [2],
        "high": [4],
    }
    for table in (pl.DataFrame(rows), pa.table(rows)):
        assert fr.read_table(table).alpha_cut(0, "a") == (1, 4)


def numbered(data):
    both = fr.Scenarios({1: 0.5, 2: 0.5})
    return centers(fr.FuzzyRandom(both, index=[1, 2], center=data, left=0, right=0))


def test_dimensions_go_by_their_names():
    by_plant = xr.DataArray([[11, 21], [12, 22]], {"plant": [1, 2], "scenario": [1, 2]})
    expected = {(k, j): 10 * k + j for k in (1, 2) for j in (1, 2)}
    for data in (by_plant, by_plant.T, by_plant.drop_vars(["plant", "scenario"])):
        assert numbered(data) == expected
    assert numbered(by_plant.sel(plant=1))[2, 2] == 21
    assert numbered(by_plant.sel(plant=1).drop_vars("scenario"))[2, 1] == 21
    with pytest.raises(fr.FuzzyRandomError, match="Rename the one that does"):
        numbered(by_plant.rename(scenario="year"))


def test_coordinates_that_are_no_index_label_too():
    names = {"name": ("crop", CROPS[::-1]), "kind": ("year", ["dry", "wet"])}
    data = xr.DataArray([[4, 3], [2, 1]], names, dims=["year", "crop"])
    for each in (data, data.T, data.assign_coords(year=[1, 2])):
        assert centers(price(center=each)) == CENTERS
    assert centers(price(center=data, index=None)) == CENTERS
    assert fr.Scenarios(data[:, 0] / 6).names == ("dry", "wet")


def test_arrows_copy_of_a_frames_index_is_no_item():
    frame = pd.DataFrame(
        {"scenario": ["x", "dry", "wet"], "wheat": [0, 3, 1], "millet": [0, 4, 2]}
    )
    table = pa.Table.from_pandas(frame.iloc[[2, 1]].set_axis([7, 3]))
    assert centers(price(center=table, index=None)) == CENTERS


@pytest.mark.parametrize("use", [lambda data: price(center=data), fr.read_table])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pa.table([[1, 2], [3, 4]], names=["wheat", "wheat"]), "two columns 'wheat'"),
        (pa.table({"wheat": [[1], [2]], "millet": [1, 2]}), "'wheat' holds lists"),
        (
            pl.DataFrame({"wheat": [{"a": 1}] * 2, "millet": [1, 2]}),
            "'wheat' holds lists",
        ),
        (pd.DataFrame({"wheat": [[1], [2]], "millet": 1}, ["wet", "dry"]), "'wheat'"),
        (dd.from_pandas(pd.DataFrame({"wheat": [1, 2]})), r"compute\(\)"),
    ],
    ids=["repeated", "Arrow lists", "polars records", "pandas lists", "Dask"],
)
def test_what_is_not_supported_gets_our_error(data, message, use):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        use(data)
