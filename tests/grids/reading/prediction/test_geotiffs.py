"""Synthetic GeoTIFFs of 3 x 4 cells."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from grids import GridError, open_bottom

ALBERS = Affine(2000, 0, -800_000, 0, -2000, 1_000_000)
MAP = np.arange(1.0, 13).reshape(3, 4)


def write(path, *bands, crs="EPSG:3338", transform=ALBERS, nodata=None, mask=None, **details):
    values = np.array(bands)
    size = dict(zip(("count", "height", "width"), values.shape, strict=True))
    place = {"crs": crs, "transform": transform, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", dtype=values.dtype, **size, **place) as file:
        file.write(values)
        for name, each in details.items():
            setattr(file, name, each)
        if mask is not None:
            file.write_mask(mask)
    return path


def test_bands_are_years_in_any_order(tmp_path):
    packed = np.where(MAP == 1, -5, MAP * 10).astype(np.int16)
    path = write(
        tmp_path / "ebs_summer_temperature.tif",
        *(packed, np.where(MAP == 2, -5, packed)),
        nodata=-5,
        descriptions=("X2004", "2001"),
        scales=(0.1, 0.2),
        offsets=(273.15, 273.15),
        units=("K", "K"),
    )
    bottom = open_bottom(path)
    expected = np.where([MAP > 2, MAP > 1], [2 * MAP, MAP], np.nan)
    assert bottom["temperature"].chunks and bottom.attrs["time_step"] == "year"
    assert bottom["time"].dt.year.values.tolist() == [2001, 2004]
    np.testing.assert_allclose(bottom["temperature"], expected, rtol=1e-5)
    assert (bottom["water"] == (MAP > 1)).all()
    assert bottom["area"].values == pytest.approx(4, rel=1e-6)
    assert (bottom["x"][0], bottom["y"][0]) == (-799_000, 999_000)


def test_an_empty_band_is_an_absent_year(tmp_path):
    path = write(tmp_path / "temp.tif", MAP, MAP * np.nan, descriptions=("2019", "2020"))
    assert open_bottom(path)["time"].dt.year.values.tolist() == [2019]


def test_a_folder_has_a_file_for_each_variable_and_year(tmp_path):
    for year in (2001, 2002):
        write(tmp_path / f"temp_{year}.tif", MAP + year - 2000)
    write(tmp_path / "gebco_2023.tif", MAP - 3.5 - 7 * (MAP < 11) - 9 * (MAP == 11))
    write(tmp_path / "bed.tif", MAP, 2 * MAP, descriptions=("slope", "grain"))
    bottom = open_bottom(tmp_path, needed=["grain"], years=[2002])
    water = MAP < 12
    assert (bottom["water"] == water).all() and bottom["depth"][0, 0] == 9.5
    assert (bottom["temperature"].values[0, water] == MAP[water] + 2).all()
    assert (bottom["grain"].values[water] == 2 * MAP[water]).all()


@pytest.mark.parametrize(
    ("name", "values", "details", "depths"),
    [
        ("elevation", MAP - 3, {}, [2, 1]),
        ("bathymetry", MAP - 11, {}, range(10, 0, -1)),
        ("depth", np.where(MAP > 2, 0, MAP), {}, [1, 2]),
        ("depth", np.where(MAP > 2, -9999, -MAP), {}, [1, 2]),
        ("depth", np.where(MAP > 2, -3.4e38, MAP), {}, [1, 2]),
        ("depth_fathoms", MAP, {"mask": MAP < 3}, [1.8288, 3.6576]),
    ],
)
def test_land_is_not_water(tmp_path, name, values, details, depths):
    bottom = open_bottom(write(tmp_path / f"{name}.tif", values, **details))
    assert bottom["depth"].values[bottom["water"]] == pytest.approx(list(depths))


@pytest.mark.parametrize(
    ("crs", "transform", "km2"),
    [
        ("EPSG:3857", Affine(2000, 0, 0, 0, -2000, 8_402_738), 1),
        ("EPSG:3338", ALBERS @ Affine.rotation(30), 4),
        ("EPSG:4326", Affine(0.1, 0, 190, 0, -0.1, 60.15), 11.1195**2 / 2),
        ("EPSG:2248", Affine(3280.83, 0, 1.5e6, 0, -3280.83, 2e5), 1),
    ],
)
def test_areas_are_true_in_any_system(tmp_path, crs, transform, km2):
    own = open_bottom(write(tmp_path / "depth.tif", MAP, crs=crs, transform=transform))
    assert own["area"].values == pytest.approx(km2, rel=0.005)
    bare = write(tmp_path / "depth.tif", MAP, crs=None, transform=transform)
    np.testing.assert_allclose(open_bottom(bare, crs=crs)["longitude"], own["longitude"])


@pytest.mark.parametrize(
    ("name", "bands", "details", "options", "message"),
    [
        ("depth", [MAP], {"crs": None}, {}, "State it as crs"),
        ("depth", [MAP], {}, {"crs": "EPSG:32603"}, "contradicts"),
        ("depth", [MAP, MAP], {}, {}, "nothing tells band 1 from band 2"),
        ("bathymetry", [10 * MAP - 35], {}, {}, "either sign"),
        ("oxygen", [MAP], {}, {}, "has no units"),
        ("surface_temperature", [MAP], {}, {"needed": ["temperature"]}, "nothing that looks"),
        ("anomaly_temperature", [MAP], {}, {"needed": ["temperature"]}, "nothing that looks"),
        ("depth", [MAP], {"descriptions": ["slope"]}, {"needed": ["depth"]}, "nothing that looks"),
        ("temperature", [MAP + 273], {}, {}, "units may be wrong"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, bands, details, options, message):
    with pytest.raises(GridError, match=message):
        open_bottom(write(tmp_path / f"{name}.tif", *bands, **details), **options).compute()


def test_files_must_share_their_cells_and_their_years(tmp_path):
    write(tmp_path / "temperature.tif", MAP, MAP, descriptions=("2001", "2002"))
    write(tmp_path / "salinity_2001.tif", MAP)
    with pytest.raises(GridError, match="no map for 2002"):
        open_bottom(tmp_path)
    write(tmp_path / "depth.tif", MAP, transform=ALBERS @ Affine.translation(0.5, 0))
    with pytest.raises(GridError, match="on one grid"):
        open_bottom(tmp_path)


def test_a_changed_or_huge_file_is_named(tmp_path):
    bottom = open_bottom(path := write(tmp_path / "temperature.tif", MAP))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(GridError, match=r"temperature\.tif.*changed"):
        bottom.compute()
    with pytest.raises(GridError, match=r"temperature\.tif.*damaged"):
        open_bottom(path)
    size = {"width": 4000, "height": 4000, "count": 1, "dtype": "uint8", "sparse_ok": True}
    rasterio.open(path, "w", "GTiff", crs="EPSG:3338", transform=ALBERS, **size).close()
    with pytest.raises(GridError, match="limit is 10,000,000"):
        open_bottom(path)


@pytest.mark.parametrize("code", ["epsg2193", "EPSG_2154", "epsg-2157"])
def test_the_code_of_a_coordinate_system_is_no_year(tmp_path, code):
    assert open_bottom(write(tmp_path / f"temp_{code}.tif", MAP)).attrs["time_step"] == "static"
    paths = [write(tmp_path / f"temp_{year}_{code}.tif", MAP + year % 2) for year in (2018, 2019)]
    assert open_bottom(paths)["time"].dt.year.values.tolist() == [2018, 2019]
