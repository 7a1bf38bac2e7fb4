"""GDAL opens the files of a projected grid in that grid's own system, with each cell in place."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from grids import open_bottom
from habitat import open_run, run_study
from habitat.extraction import extract

UTM_KM = "+proj=utm +zone=9 +datum=WGS84 +units=km"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
PLACES = {
    UTM_KM: (450, 5700, 2),
    "EPSG:3338": (-1_400_000, 1_000_000, 5000),
    "EPSG:3857": (-8_400_000, 4_400_000, 3000),
    "EPSG:2248": (1_500_000, 200_000, 3000),
    ROTATED: (-8, 5, 0.1),
}


def write_cells(folder, crs, turn=1, scatter=0.0):
    west, south, side = PLACES[crs]
    row, column = np.indices((5, 7)).reshape(2, -1)[:, 1:]
    place = side * turn * (column + 1j * row + scatter * np.sin(np.arange(len(row)) ** 2))
    cells = pd.DataFrame({"x": west + place.real, "y": south + place.imag})
    cells = cells.assign(depth=20.0 + 5 * cells.index, temperature=cells.index / 2)
    (cells.assign(area_km2=4) if scatter else cells).to_csv(folder / "cells.csv", index=False)
    return cells


def at_cells(name, cells, crs):
    with rasterio.open(name) as file:
        assert file.crs.is_projected == pyproj.CRS(crs).is_projected
        own = pyproj.Transformer.from_crs(crs, file.crs.to_wkt(version="WKT2_2019"), always_xy=True)
        return np.array(list(file.sample(zip(*own.transform(cells.x, cells.y), strict=True))))[:, 0]


@pytest.mark.parametrize("crs", PLACES)
@pytest.mark.parametrize("suffix", ["nc", pytest.param("zarr", marks=pytest.mark.slow)])
def test_an_extract_lies_in_place_and_reads_back(tmp_path, crs, suffix):
    cells = write_cells(tmp_path, crs)
    original = extract(tmp_path / "cells.csv", out := tmp_path / f"bottom.{suffix}", crs=crs)
    name = f'NETCDF:"{out}":depth' if suffix == "nc" else f'ZARR:"{out}":/depth'
    assert at_cells(name, cells, crs).tolist() == cells.depth.tolist()
    again = open_bottom(out, crs=crs)
    xr.testing.assert_allclose(again, original)
    assert pyproj.CRS(again.attrs["crs"]) == pyproj.CRS(original.attrs["crs"])


def test_an_extract_keeps_scattered_cells_and_their_classes(tmp_path):
    write_cells(tmp_path, UTM_KM, scatter=0.3)
    cells = pd.read_csv(path := tmp_path / "cells.csv")
    cells.assign(bed=np.where(cells.depth > 50, "sand", "mud")).to_csv(path, index=False)
    original = extract(path, tmp_path / "bottom.nc", crs=UTM_KM, variables={"bed": "bed"})
    again = open_bottom(tmp_path / "bottom.nc", needed=["bed"])
    xr.testing.assert_allclose(again, original)
    assert again["bed"].attrs["classes"] == ["mud", "sand"]


@pytest.mark.slow
@pytest.mark.parametrize(("turn", "scatter"), [(1, 0), (np.exp(0.4j), 0), (1, 0.3)])
def test_a_study_on_a_table_of_cells(tmp_path, turn, scatter):
    cells = write_cells(tmp_path, UTM_KM, turn, scatter)
    random = np.random.default_rng(0)
    tows = cells.sample(300, replace=True, random_state=0)
    tows["cod"] = random.poisson(np.exp(1 + tows.depth / 100 - (tows.x - 450) / 10))
    tows.to_csv(tmp_path / "tows.csv", index=False)
    (tmp_path / "study.toml").write_text(
        '[survey]\npath = "tows.csv"\n[species.cod]\nformula = "cod ~ depth + x"\n'
        f'[grid]\npaths = "cells.csv"\ncrs = "{UTM_KM}"\n'
    )
    run_study(tmp_path / "study.toml", out := tmp_path / "results")
    expected = open_run(out).model("cod").predict(cells)["suitability"]
    index = pd.read_csv(out / "tables" / "annual_hsi.csv")["hsi"]
    assert index.tolist() == pytest.approx([4 * np.sum(expected)], rel=0.002)
    if turn == 1 and not scatter:
        found = at_cells(f'NETCDF:"{out / "monthly.nc"}":suitability', cells, UTM_KM)
        assert found == pytest.approx(np.asarray(expected), rel=1e-3)
    for image in (out / "maps").glob("*.tif"):
        assert np.isfinite(at_degrees(image, cells)).all()


def at_degrees(path, cells):
    degrees = pyproj.Transformer.from_crs(UTM_KM, 4326, always_xy=True).transform(cells.x, cells.y)
    with rasterio.open(path) as file:
        return np.array(list(file.sample(zip(*degrees, strict=True))))[:, 0]
