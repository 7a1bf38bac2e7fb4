"""A grid against the tows' readings: a synthetic bay, and real fields with real casts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import open_bottom
from grids.checks.doubts import grid_doubts
from grids.checks.sample import take_sample
from habitat.surveys import read_survey
from habitat.surveys.overlap import overlap_cautions
from habitat.surveys.projected import placed_on
from habitat.surveys.readings import reading_doubts


def water(north, east, month):
    return {
        "temperature": 15 - 10 * np.cos((month - 1) * np.pi / 6) + north + 0 * east,
        "salinity": 30 - 20 * north + 0 * (east + month),
        "oxygen": 9 - 3 * east + 0 * north + month / 20,
        "depth": 4 + 30 * east + north,
    }


def make_tows(year=2020):
    random = np.random.default_rng(0)
    north, east = random.random((2, 400))
    month = random.integers(4, 11, 400)
    tows = pd.DataFrame(water(north, east, month)) + random.normal(0, 0.3, (400, 4))
    return tows.assign(latitude=37 + north, longitude=east - 76, year=year, month=month)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    time = pd.date_range("2020-01-01", periods=12, freq="MS") + pd.Timedelta(days=14)
    axes = {"time": time, "lat": np.linspace(37, 38, 20), "lon": np.linspace(-76, -75, 20)}
    grid = xr.Dataset(coords=axes)
    fields = water(grid["lat"] - 37, grid["lon"] + 76, grid["time"].dt.month)
    for (name, field), units in zip(fields.items(), ("degC", "psu", "mg/L", "m"), strict=True):
        grid[name] = field.transpose(*axes, missing_dims="ignore").assign_attrs(units=units)
    grid.to_netcdf(path := tmp_path_factory.mktemp("readings") / "bay.nc")
    return take_sample(open_bottom(path))


def said(sample, tows):
    return [each.text for each in reading_doubts(sample, tows)]


TOWS = make_tows()
DIFFERENCES = {
    'units = "feet"': {"depth": TOWS["depth"] * 0.3048},
    'units = "fathoms"': {"depth": TOWS["depth"] * 1.8288},
    'units = "mL/L"': {"oxygen": TOWS["oxygen"] * 1.429},
    "the surface's": {"oxygen": np.maximum(TOWS["oxygen"] - 7, 0)},
    "epoch or calendar": {"month": TOWS["month"] - 3},
    "reversed against the coordinates": {"latitude": 75 - TOWS["latitude"]},
}


@pytest.mark.parametrize("year", [2020, 1990])
@pytest.mark.parametrize("words", DIFFERENCES)
def test_a_difference_names_its_cause_in_any_year(sample, words, year):
    (text,) = said(sample, make_tows(year).assign(**DIFFERENCES[words]))
    assert words in text and text.startswith("bay.nc: ")


def test_an_ordinary_bias_is_no_doubt(sample):
    biased = TOWS + pd.Series(
        {"temperature": 2, "salinity": 4, "oxygen": -1.5, "depth": 3}
    ).reindex(TOWS.columns, fill_value=0)
    assert said(sample, biased) == said(sample, TOWS) == []


def test_tows_with_no_time_are_compared_by_place(sample):
    timeless = TOWS.drop(columns=["year", "month"])
    assert said(sample, timeless) == []
    assert "at whatever season" in said(sample, timeless.assign(temperature=4.0))[0]


def test_tows_elsewhere_or_nowhere_are_not_compared(sample):
    wrong = TOWS.assign(depth=TOWS["depth"] * 10)
    assert said(sample, wrong)
    for tows in (wrong.assign(latitude=50.0), wrong.assign(latitude=np.nan), wrong[["depth"]]):
        assert said(sample, tows) == []


@pytest.mark.reference
@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda grid: grid, None),
        (lambda grid: grid.roll(month=2), "epoch or calendar"),
        (
            lambda grid: grid.assign(O2_bottom=grid["O2_bottom"] * 0 + 9.5 + grid.lat / 99),
            "surface",
        ),
        (lambda grid: grid.assign(O2_bottom=grid["O2_bottom"] * 0.032), 'units = "mg/L"'),
        (lambda grid: grid.assign(salinity_bottom=grid["salinity_bottom"] / 1000), "kg/kg"),
    ],
)
def test_the_chesapeake_atlas_against_real_casts(shared, tmp_path, change, words):
    casts = pd.read_csv(shared / "data/grids/ches_cbp_bottom_stations/bottom_tsdo.csv")
    casts = casts.rename(columns={"wtemp": "temperature", "do": "oxygen"})
    atlas = xr.load_dataset(shared / "data/grids/ches_romsecb_climatology/ches_atlas_monthly.nc")
    with xr.set_options(keep_attrs=True):
        changed = change(atlas)
    changed["O2_bottom"].attrs = atlas["O2_bottom"].attrs
    changed.to_netcdf(tmp_path / "atlas.nc")
    sample = take_sample(open_bottom(tmp_path / "atlas.nc"))
    texts = [*(each.text for each in grid_doubts(sample)), *said(sample, casts)]
    assert any(words in each for each in texts) if words else texts == []


@pytest.mark.reference
@pytest.mark.slow
@pytest.mark.parametrize("filled", [0, {"O2_bottom": 0}])
def test_zeros_on_the_atlas_land_are_not_read_as_water(shared, tmp_path, filled):
    path = shared / "data/grids/ches_romsecb_climatology/ches_atlas_monthly.nc"
    xr.load_dataset(path).fillna(filled).to_netcdf(tmp_path / "atlas.nc")
    bottom = open_bottom(tmp_path / "atlas.nc")
    xr.testing.assert_allclose(bottom, open_bottom(path))
    assert "are taken as land" in bottom.attrs["notes"]


@pytest.fixture(scope="module")
def cells():
    """A synthetic triangle of sea, with cells 2 km apart."""
    row, column = np.nonzero(np.tri(20))
    return pd.DataFrame({"x": 5e5 + 2000 * column, "y": 41e5 + 2000 * row, "depth": 5.0 + row})


@pytest.mark.parametrize("scale", [1, 0.001])
def test_tows_with_only_x_and_y_are_compared_in_the_grids_system(cells, scale, tmp_path):
    cells.assign(x=cells.x * scale, y=cells.y * scale, fish=1).to_csv(tmp_path / "t.csv")
    survey = read_survey(tmp_path / "t.csv", species=["fish"], covariates=["depth"])
    in_feet = open_bottom(cells.assign(depth=cells.depth / 0.3048), crs="EPSG:32618")
    tows = placed_on(survey.tows, in_feet, notes := [])
    assert 'units = "feet"' in said(take_sample(in_feet), tows)[0] and "are taken" in notes[0]


def test_tows_that_cannot_be_placed_are_said_not_to_be_compared(cells):
    bottom = open_bottom(cells, crs="EPSG:32618")
    for tows in (cells.assign(x=cells.x + 1e5), cells[["depth"]]):
        assert "longitude" not in placed_on(tows, bottom, notes := [])
        assert "not checked" in notes[0]


def test_a_map_that_is_upside_down_is_cautioned_and_tows_ashore_are_not(cells):
    bottom = open_bottom(cells, crs="EPSG:32618")
    flipped = open_bottom(cells.assign(y=cells.y.max() + cells.y.min() - cells.y), crs="EPSG:32618")
    tows = placed_on(cells, bottom, [])
    assert "if its rows were reversed" in overlap_cautions(tows, flipped)[0]
    anywhere = cells.assign(x=np.random.default_rng(0).uniform(5e5, 5.38e5, len(cells)))
    for each in (tows, placed_on(anywhere, bottom, [])):
        assert overlap_cautions(each, bottom) == []
