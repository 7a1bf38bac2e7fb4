"""Each doubt, on a synthetic bay with one fault planted, and on seas that only look faulty."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import open_bottom
from grids.checks.doubts import grid_doubts
from grids.checks.sample import take_sample

SPACE = ("lat", "lon")
NORTH, EAST = np.meshgrid(np.linspace(0, 1, 20), np.linspace(0, 1, 12), indexing="ij")
SHORE = EAST > 0.8


def bay(days=3):
    noise = np.random.default_rng(0).normal(0, 0.1, (3, days, *NORTH.shape))
    fields = {
        "temp": (18 + 6 * NORTH + noise[0], "degC"),
        "salt": (30 - 20 * NORTH + noise[1], "psu"),
        "oxygen": (250 - 100 * EAST + noise[2], "mmol/m3"),
    }
    variables = {n: (("time", *SPACE), v, {"units": units}) for n, (v, units) in fields.items()}
    variables["h"] = (SPACE, 4 + 30 * EAST + NORTH, {"units": "m"})
    axes = {"lat": 37 + NORTH[:, 0], "lon": -76 + EAST[0]}
    return xr.Dataset(variables, {"time": pd.date_range("2020-07-01", periods=days), **axes})


@pytest.fixture
def doubts(tmp_path):
    def find(dataset, **changes):
        for name, values in changes.items():
            dataset[name].values[:] = values
        dataset.to_netcdf(tmp_path / "bay.nc")
        found = grid_doubts(take_sample(open_bottom(tmp_path / "bay.nc"), strict=True))
        return [each.text for each in found]

    return find


def put(name, where, value):
    return {name: np.where(where, value, bay()[name])}


LAST_DAY = np.arange(3)[:, None, None] == 2
FAULTS = {
    "is 12 degC in every water cell": {"temp": 12},
    "is 0 mg/L in every water cell at 2020-07-03. The record": put("oxygen", LAST_DAY, 0),
    "has no value in any cell at 2020-07-03": put("salt", LAST_DAY, np.nan),
    "has no value in 75% of the water cells": put("salt", ~SHORE, np.nan),
    "frozen in time": {"temp": bay()["temp"][0]},
    "exactly 0 degC in 25%": put("temp", SHORE, 0),
    "exactly 0 mg/L in 25%": put("oxygen", SHORE, 0),
    "exactly 0 in 25%": put("salt", SHORE, 0),
    "exactly 0 m in 25%": put("h", SHORE, 0),
    "exactly -0.288 mg/L (-9 in the file)": put("oxygen", SHORE & (NORTH < 0.2), -9),
    "exactly 3.17 mg/L (99 in the file)": put("oxygen", SHORE, 99),
    "exactly 99 m": put("h", SHORE & (NORTH < 0.2), 99),
    "exactly 7.5 degC": put("temp", SHORE, 7.5),
    'units = "degF"': {"temp": bay()["temp"] + 25},
    'units = "kg/kg"': {"salt": bay()["salt"] / 1000},
    'units = "mg/L"': {"oxygen": bay()["oxygen"] * 0.032},
    "too warm for the bottom": {"h": bay()["h"] * 100},
    "over 5 m above the sea": put("h", SHORE, -20 - 30 * NORTH),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_planted_fault_is_the_one_doubt(doubts, words):
    (said,) = doubts(bay(), **FAULTS[words])
    assert words in said and said.startswith("bay.nc: ")


JITTER = bay()["temp"].values - 18 - 6 * NORTH
NATURAL = {
    "nothing": {},
    "anoxia": {"oxygen": np.maximum(250 - 500 * EAST + JITTER, 0)},
    "a river": {"salt": np.maximum(30 - 50 * NORTH + JITTER, 0)},
    "a lake": {"salt": 0.15 + JITTER / 10},
    "a freezing shelf": {"temp": np.maximum(3 - 9 * NORTH + JITTER, -1.8)},
    "a shelf under ice": {"temp": -1.8},
    "a freezing river": {"temp": np.maximum(3 - 6 * NORTH + JITTER, 0)},
    "whole degrees about zero": {"temp": np.round(3 - 5 * NORTH + JITTER)},
    "a least depth": {"h": np.maximum(bay()["h"], 20)},
    "whole metres": {"h": np.round(96 + 6 * EAST)},
    "a salty lagoon": put("salt", SHORE & (NORTH < 0.5), 55 + JITTER),
}


@pytest.mark.parametrize("sea", NATURAL)
def test_nature_raises_no_doubt(doubts, sea):
    assert doubts(bay(), **NATURAL[sea]) == []


def test_the_deep_red_sea_is_warm(doubts):
    moved = bay().assign_coords(lat=20 + NORTH[:, 0], lon=38 + EAST[0])
    assert doubts(moved, h=bay()["h"] * 100) == []


def with_fields(bottom, **changes):
    sample = take_sample(bottom.assign(changes))
    return [each.text for each in grid_doubts(sample)]


@pytest.mark.parametrize(
    ("factor", "words"), [(0.25, "0.25 times.*thinned"), (1e6, "m2 read as km2"), (1.1, None)]
)
def test_area_against_the_coordinates(tmp_path, factor, words):
    bay().to_netcdf(tmp_path / "bay.nc")
    bottom = open_bottom(tmp_path / "bay.nc")
    said = pd.Series(with_fields(bottom, area=bottom["area"] * factor), dtype=str)
    assert said.str.contains(words or "").tolist() == [True] * bool(words)


def test_columns_that_repeat_others_count_twice(tmp_path):
    bay().to_netcdf(tmp_path / "bay.nc")
    bottom = open_bottom(tmp_path / "bay.nc")
    east = np.append(bottom["longitude"][:-1], bottom["longitude"][0])
    (said,) = with_fields(bottom.assign_coords(longitude=("lon", east)))
    assert "20 water cells have the position of another" in said


@pytest.mark.parametrize(
    ("levels", "factor", "words"),
    [
        (np.arange(1, 100, 2), 1, None),
        (np.arange(1, 100, 2), 3.281, 'units = "feet"'),
        (np.arange(1, 100, 2), 0.3, "rock is filled with numbers"),
        ([1, 3, 90, 99], 1, "has its deepest level far above the bed"),
        ([1, 3, 90, 99], None, "may have its deepest level far above the bed"),
        (np.arange(1, 100, 2), None, None),
    ],
)
def test_depth_against_the_levels(doubts, levels, factor, words):
    flat = bay()
    depth = xr.DataArray(levels, {"depth": levels}, attrs={"units": "m", "positive": "down"})
    layered = flat[["temp", "salt"]].where(depth < flat["h"]).assign_coords(depth=depth)
    layered = layered.transpose("time", "depth", ...)
    if factor:
        layered["deptho"] = (flat["h"] * factor).assign_attrs(units="m")
    assert [words in each for each in doubts(layered)] == [True] * bool(words)


def test_only_the_sampled_steps_are_read_and_every_month_is_among_them(tmp_path, monkeypatch):
    from grids.reading import daily_fields

    bay(200).to_netcdf(tmp_path / "bay.nc")
    bottom, records = open_bottom(tmp_path / "bay.nc"), []
    read = daily_fields._read_block

    def counted(file, block, *rest):
        records.extend(block.days)
        return read(file, block, *rest)

    monkeypatch.setattr(daily_fields, "_read_block", counted)
    sample = take_sample(bottom)
    assert len(records) == 12
    labels = [step.label for step in sample.steps]
    assert {"2020-07-01", "2021-01-16", *(f"2020-{n:02}-15" for n in range(7, 13))} <= set(labels)
    expected = bottom["oxygen"].sel(time=labels).values.reshape(12, -1)
    np.testing.assert_array_equal(sample.fields["oxygen"], expected)
