"""Synthetic tables of cells, whose areas and values are known on paper."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from grids import GridError, open_bottom, raster_of, zone_masks
from grids.geometry.lattice import Lattice

UTM_KM = "+proj=utm +zone=9 +datum=WGS84 +units=km"
# UTM shrinks lengths to 0.9996 along its middle.
CELL_KM2 = 4 / 0.9996**2


def island(angle=0.0, size=12):
    """A ring of cells of 2 km, in no order, each with a depth of its own."""
    row, column = np.indices((size, size)).reshape(2, -1) - (size - 1) / 2
    away = np.hypot(row, column)
    place = 2 * (column + 1j * row)[(away > size / 6) & (away < size / 2)]
    place = place * np.exp(1j * np.radians(angle))
    table = pd.DataFrame({"X": 500 + place.real, "Y": 5700 + place.imag})
    return table.assign(depth=10.0 + table.index).sample(frac=1, random_state=0)


def in_degrees(table, decimals):
    degrees = pyproj.Transformer.from_crs(UTM_KM, 4326, always_xy=True).transform(table.X, table.Y)
    lon, lat = np.round(degrees, decimals)
    return pd.DataFrame({"Lon": lon, "Lat": lat, "depth": table.depth})


def wet(bottom, name):
    """A variable on the water cells, in the order of their depths."""
    water = bottom["water"]
    values = bottom[name].broadcast_like(water).transpose(..., *water.dims).values
    return values[..., water.values][..., np.argsort(bottom["depth"].values[water.values])]


def yearly():
    cells = island()
    return pd.concat([cells.assign(year=y, temp=cells.depth / 50 + y - 2000) for y in (2003, 2001)])


@pytest.mark.parametrize("angle", [0, 1, 20, 45])
@pytest.mark.parametrize("decimals", [1, 6])
def test_a_lattice_is_found_however_it_is_turned_or_rounded(angle, decimals):
    table = island(angle).round(decimals).sort_index()
    bottom = open_bottom(table.sample(frac=1, random_state=1), crs=UTM_KM, needed=["x", "depth"])
    assert bottom["water"].ndim == 2 and bottom.attrs["time_step"] == "static"
    assert wet(bottom, "area") == pytest.approx(CELL_KM2, rel=0.01)
    assert wet(bottom, "x") == pytest.approx(table.X, abs=0.3)
    assert wet(bottom, "latitude") == pytest.approx(in_degrees(table, 8).Lat, abs=0.003)


@pytest.mark.parametrize("crs", [None, UTM_KM])
def test_degrees_may_hide_a_projected_lattice(crs):
    bottom = open_bottom(in_degrees(island(size=60), 3), crs=crs)
    assert bottom["water"].shape == (60, 60) and ("crs" in bottom.attrs) == bool(crs)
    assert wet(bottom, "area") == pytest.approx(CELL_KM2, rel=0.003)


@pytest.mark.slow
def test_a_lattice_as_wide_as_a_sea_is_found_in_degrees():
    row, column = np.indices((250, 200))
    albers = pyproj.Transformer.from_crs(3338, 4326, always_xy=True)
    lon, lat = np.round(albers.transform(7000 * column - 1.6e6, 7000 * row + 3e5), 4)
    sea = np.sin(column / 9) + np.cos(row / 11) > 0.2
    bottom = open_bottom(pd.DataFrame({"lon": lon[sea], "lat": lat[sea], "depth": 5}))
    assert wet(bottom, "area") == pytest.approx(49, rel=0.002)


def test_staggered_rows_have_their_whole_area():
    row, column = np.indices((9, 9)).reshape(2, -1)
    table = pd.DataFrame({"x": 490 + 2 * column + row % 2, "y": 5700 + row * 3**0.5, "depth": 9})
    area = wet(open_bottom(table, crs=UTM_KM), "area")
    assert area == pytest.approx(2 * 3**0.5, rel=0.002)


def test_a_lattice_in_degrees_crosses_the_date_line():
    lon, lat = np.meshgrid([178.5, 179.5, -179.5], [-0.5, 0.5])
    bottom = open_bottom(pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel(), "depth_ft": 100}))
    assert bottom["longitude"].values.tolist() == [178.5, 179.5, -179.5]
    assert bottom["area"].values == pytest.approx(111.195**2, rel=1e-3)
    assert bottom["depth"].values == pytest.approx(30.48)


@pytest.mark.parametrize(
    ("name", "value", "km2"),
    [
        ("area", 3, 3),
        ("Area", 4e6, 4),
        ("area", 400, 4),
        ("Area (nmi2)", 1, 3.4299),
        ("area_ha", 5, 0.05),
    ],
)
def test_a_stated_area_wins(name, value, km2):
    bottom = open_bottom(island().assign(**{name: value}), crs=UTM_KM)
    assert wet(bottom, "area") == pytest.approx(km2, rel=1e-4)


def test_years_and_absent_cells():
    table = yearly().query("not (year == 2003 and depth == 10)")
    bottom = open_bottom(table, crs=UTM_KM)
    expected = wet(bottom, "depth") / 50 + [[1], [3]]
    expected[1, 0] = np.nan
    assert bottom.attrs["time_step"] == "year" and bottom["depth"].dims == ("y", "x")
    assert bottom["time"].dt.year.values.tolist() == [2001, 2003]
    np.testing.assert_allclose(wet(bottom, "temperature"), expected, rtol=1e-6)
    assert np.argwhere(wet(bottom, "dry")).tolist() == [[1, 0]]
    assert "different areas" in bottom.attrs["notes"]


def test_rows_of_land_are_not_water():
    table = island().sort_index().rename(columns={"depth": "elevation"})
    table["elevation"] = [-5, -7, np.nan, *table["elevation"][3:]]
    assert wet(open_bottom(table, crs=UTM_KM), "depth").tolist() == [5, 7]


def test_frames_and_zones_take_cells_by_their_centres():
    table = island(angle=20)
    halves = [shapely.box(400, 5600, 500, 5800), shapely.box(500, 5600, 600, 5800)]
    zones = geopandas.GeoDataFrame({"name": ["west", "east"]}, geometry=halves, crs=UTM_KM)
    bottom = open_bottom(table, crs=UTM_KM)
    west = bottom["depth"].values[zone_masks(bottom, zones).sel(zone="west")]
    assert sorted(west) == sorted(table.depth[table.X < 500])


def test_months_make_monthly_fields_or_a_climatology():
    table = yearly().assign(month=lambda rows: rows.year - 1995)
    july = open_bottom(table, crs=UTM_KM, months=[8])
    assert (july.attrs["time_step"], str(july["time"].values[0])[:7]) == ("month", "2003-08")
    assert open_bottom(table.drop(columns="year"), crs=UTM_KM).attrs["time_step"] == "climatology"


def test_a_fingerprint_follows_its_own_year():
    changed = yearly().assign(temp=lambda rows: rows.temp + (rows.year == 2003))
    one, other = (open_bottom(t, crs=UTM_KM).encoding["fingerprints"] for t in (yearly(), changed))
    assert one[2001, 1] == other[2001, 1] and one[2003, 1] != other[2003, 1]


def test_a_csv_file_with_classes(tmp_path):
    table = island().assign(bed=lambda rows: np.where(rows.depth > 11, "sand", "mud"))
    table.to_csv(tmp_path / "cells.csv")
    bottom = open_bottom(tmp_path / "cells.csv", crs=UTM_KM)
    assert bottom["bed"].attrs["classes"] == ["mud", "sand"]
    assert wet(bottom, "bed")[:4].tolist() == [0, 0, 1, 1]


def test_scattered_cells_have_one_dimension_and_a_raster():
    shifts = np.random.default_rng(0).uniform(-0.6, 0.6, (len(island()), 2))
    table = island() + np.column_stack([shifts, 0 * shifts[:, 0]])
    with pytest.raises(GridError, match=r"no lattice.*area_km2"):
        open_bottom(table, crs=UTM_KM)
    bottom = open_bottom(table.assign(area=4), crs=UTM_KM)
    assert bottom["water"].dims == ("cell",) and "triangles" not in bottom
    raster = raster_of(bottom)
    image = raster.resample(bottom["depth"].values)

    def at(places):
        rows, columns = (
            (raster.north - places.Lat) / raster.height,
            (places.Lon - raster.west) / raster.width,
        )
        return image[rows.astype(int), columns.astype(int)]

    assert at(in_degrees(table, 8)).tolist() == table.depth.tolist()
    assert np.isnan(at(in_degrees(table.assign(X=500, Y=5700), 8))).all()
    links = Lattice.of(bottom).links()
    lengths = np.hypot(*(np.diff(bottom[name].values[links], axis=0) for name in "xy"))
    assert len(np.unique(links)) == len(table) and lengths.max() < 3.01


def test_a_raster_refuses_a_transposed_map():
    bottom = open_bottom(island().query("X < 505"), crs=UTM_KM)
    with pytest.raises(GridError, match="shape"):
        raster_of(bottom).resample(bottom["depth"].values.T)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (island(), {"crs": None}, "coordinate system of x and y is not given"),
        (island(), {"crs": "EPSG:32609"}, r"\+units=km"),
        (island().rename(columns={"X": "Y", "Y": "X"}), {}, "swapped"),
        (island().join(in_degrees(island(), 5)[["Lon", "Lat"]] - 1), {}, "own longitudes"),
        (island(), {"years": [2001]}, "has no years"),
        (yearly(), {"months": [7]}, "has no months"),
        (island(), {"calendar": "noleap"}, "calendar has no use"),
        (yearly().drop(columns="year"), {}, "same cell"),
        (pd.concat([yearly(), yearly()[:1] + 1e-9 * (yearly().columns == "X")]), {}, "same year"),
        (yearly().assign(depth=lambda rows: rows.year), {}, "one depth"),
        (yearly().assign(area=lambda rows: rows.year - 1999), {}, "same area"),
        (island().assign(area=610), {}, "true units"),
        (island().replace({500 + 1: np.nan}), {}, 'column "X", row'),
        (island().assign(depth=lambda rows: -rows.depth).replace({-10: -999}), {}, "missing data"),
        (island().assign(temp=np.nan), {}, "empty in every cell"),
        (island().assign(depth=lambda rows: rows.depth - 40), {}, "either sign"),
        (island(), {"needed": ["slope"]}, 'no variable "slope"'),
    ],
)
def test_what_would_be_misread_is_refused(table, options, message):
    with pytest.raises(GridError, match=message):
        open_bottom(table, **{"crs": UTM_KM} | options)
