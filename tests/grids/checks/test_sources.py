"""Doubts and remedies that depend on the kind of file. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from grids import GridError, open_bottom
from grids.checks.doubts import grid_doubts
from grids.checks.sample import take_sample
from habitat.extraction import extract

YEARS = np.arange(1990, 2020)
ROW, COLUMN = np.indices((6, 8))


def maps():
    return np.random.default_rng(0).uniform(6, 9, (len(YEARS), *ROW.shape))


def raster(folder, values):
    size = {"count": len(YEARS), "height": 6, "width": 8, "dtype": "float64"}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, -170, 0, -0.1, 60)}
    with rasterio.open(folder / "temp.tif", "w", "GTiff", **size, **place) as file:
        file.write(values)
        file.descriptions = tuple(map(str, YEARS))
    return folder / "temp.tif"


def table(folder, values):
    year, row, column = np.indices(values.shape).reshape(3, -1)
    cells = {"lon": -170 + column / 10, "lat": 60 - row / 10, "year": YEARS[year]}
    pd.DataFrame(cells | {"temp": values.ravel()}).to_csv(folder / "cells.csv", index=False)
    return folder / "cells.csv"


def doubts(path, **options):
    return [each.text for each in grid_doubts(take_sample(open_bottom(path, **options)))]


@pytest.mark.parametrize("write", [raster, table])
def test_every_constant_year_is_named_though_it_is_not_sampled(tmp_path, write, monkeypatch):
    monkeypatch.setattr("grids.reading.prediction.geotiff._VALUES_AT_ONCE", 500)
    values = maps()
    values[[1, 4]], values[6], values[7, :2], values[7, 2:] = 0, 5, 7, np.nan
    values[9, :2], values[9, 2:], values[1, 0, 0] = 7, 8, np.nan
    path = write(tmp_path, values)
    assert not {1991, 1994, 1996} & {step.year for step in take_sample(open_bottom(path)).steps}
    (said,) = doubts(path)
    assert (
        "is 0 degC in every water cell at 1991, 1994 and 5 degC in every water cell at 1996 "
        in said
    )
    assert "7 degC in every water cell at 1997. " in said
    assert doubts(path, years=[1990, 1992]) == []


@pytest.mark.parametrize(
    ("write", "remedy"), [(raster, "nodata"), (table, "delete the land's rows")]
)
def test_the_remedy_for_land_fits_the_source(tmp_path, write, remedy):
    (said,) = doubts(write(tmp_path, np.where(COLUMN < 2, 0, maps())))
    assert remedy in said and "grid_file" not in said and "missing_value" not in said


def test_a_table_on_no_lattice_says_so():
    east, north = np.random.default_rng(0).uniform(0, 1, (2, 30))
    cells = pd.DataFrame({"lon": east, "lat": north, "area_km2": 300, "depth": 50 + east})
    assert "No lattice was found" in open_bottom(cells).attrs["notes"]


@pytest.mark.parametrize(
    ("scale", "offset", "words"),
    [(1, 273, '"K"'), (1.8, 50, '"degF"'), (30, -190, "no usual unit")],
)
def test_only_a_unit_that_makes_the_values_possible_is_suggested(
    tmp_path, roms, save, scale, offset, words
):
    model = roms()
    model["temp"][:] = np.linspace(6, 9, 3) * scale + offset
    for path in save(model), raster(tmp_path, maps() * scale + offset):
        with pytest.raises(GridError, match=words):
            open_bottom(path)["temperature"].compute()


def test_a_level_of_roms_is_doubted_unless_something_shows_it_to_be_the_bottom(roms, save):
    model = roms()[["temp", "h", "mask_rho", "pm", "pn", "lon_rho", "lat_rho"]]
    model["Cs_r"] = ("s_rho", [-0.97, -0.6, -0.2, -0.01])
    top = model.isel(s_rho=-1, drop=True)
    (said,) = doubts(save(top, "top.nc"))
    assert '"temp", so it may be the surface' in said
    assert doubts(save(top.rename(temp="temp_bottom"), "named.nc")) == []
    assert doubts(save(model.isel(s_rho=0, drop=True), "stretched.nc")) == []
    assert doubts(save(top.assign_coords(s_rho=-0.975), "labelled.nc")) == []


@pytest.mark.parametrize(("order", "count"), [(1, 0), (-1, 1)])
@pytest.mark.parametrize("absent", [[], ["salt"], ["temp"]])
def test_unlabelled_levels_with_the_light_water_first_are_upside_down(
    roms, save, order, count, absent
):
    model = roms().isel(xi_rho=[0, 1, 2] * 2).drop_vars(["s_rho", "oxygen"])
    model["lon_rho"][:] = -76 + np.arange(6) / 100
    model["salt"][:] = 30 - 2 * np.arange(4)[:, None, None] + np.arange(6) / 10
    model["temp"][:] = 40 - model["salt"].values
    model = model.drop_vars(absent)
    said = doubts(save(model.isel(s_rho=slice(None, None, order))))
    assert sum("upside down" in each for each in said) == count


@pytest.mark.parametrize("level", [0, [0]])
def test_a_file_of_one_level_says_how_deep_it_is(regular, save, level):
    model = regular()[["temperature_bottom"]].rename(temperature_bottom="thetao")
    model = model.expand_dims(depth=[6.2], axis=1).isel(depth=level)
    model["depth"].attrs["units"] = "m"
    with pytest.raises(GridError, match="has only one level, at 6 m"):
        open_bottom(save(model))


def test_an_extract_remembers_a_constant_year(tmp_path):
    values = maps()
    values[1] = 0
    extract(raster(tmp_path, values), tmp_path / "bottom.nc")
    (said,) = doubts(tmp_path / "bottom.nc")
    assert "0 degC in every water cell at 1991" in said
    assert doubts(tmp_path / "bottom.nc", years=[1990, 1992]) == []
