"""Projected coordinates against geodesic areas and positions that are known on paper."""

import numpy as np
import pyproj
import pytest

from grids import GridError
from grids.geometry.projection import choose_projection, from_grid_mapping, parse_crs

UTM_KM = "+proj=utm +zone=9 +datum=WGS84 +units=km"
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": np.float32(39.25),
    "grid_north_pole_longitude": -162.0,
}


@pytest.mark.parametrize(
    ("crs", "x", "y", "side"),
    [
        ("EPSG:3857", -1.9e7, 8.4e6, 2000),
        ("EPSG:3338", -8e5, 1e6, 5000),
        ("EPSG:2248", 1.5e6, 2e5, 3000),
        ("EPSG:3413", 1e6, -3e6, 25_000),
        (UTM_KM, 750, 5400, 2),
        (ROTATED, -8, 5, 0.11),
    ],
)
def test_areas_are_those_of_geodesic_polygons(crs, x, y, side):
    projection = parse_crs(crs) if isinstance(crs, str) else from_grid_mapping(crs)
    corners = x + side * np.array([-1, 1, 1, -1]) / 2, y + side * np.array([-1, -1, 1, 1]) / 2
    expected, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*projection.degrees(*corners))
    area = projection.unit_areas(np.array([x]), np.array([y])) * side**2
    assert area == pytest.approx(abs(expected) / 1e6, rel=1e-4)


def test_origins_are_where_their_definitions_put_them():
    assert from_grid_mapping(ROTATED).degrees(0, 0) == pytest.approx((18, 50.75))
    assert parse_crs(UTM_KM).degrees(500, 0) == pytest.approx((-129, 0))
    assert parse_crs("32609").scale_from("kilometres") == 1000


@pytest.mark.parametrize(
    ("crs", "x", "y", "message"),
    [
        ("EPSG:32609", 450, 5700, r"zone=9 .*\+units=km"),
        ("+proj=utm +zone=9", 450, 5700, "in km"),
        ("EPSG:3338", -800, 1000, "in km"),
        (UTM_KM, 450e3, 5700e3, "in metres"),
        (UTM_KM, 5700, 450, "swapped"),
        ("EPSG:3338", 1000e3, -800e3, "swapped"),
        (UTM_KM, -126, 49, "degrees"),
        ("EPSG:4326", 49, -126, "swapped"),
    ],
)
def test_slips_of_units_and_axes_are_refused(crs, x, y, message):
    with pytest.raises(GridError, match=message):
        parse_crs(crs).place(x + np.arange(3), y + np.arange(3), [])


def test_a_zone_may_be_used_beyond_its_edge():
    notes = []
    parse_crs("EPSG:32609").place(np.array([900e3]), np.array([5400e3]), notes)
    assert not notes


@pytest.mark.parametrize("text", ["utm", "EPSG:999999", "EPSG:5703", "", "EPSG:32609 +units=km"])
def test_what_is_no_system_is_refused(text):
    with pytest.raises(GridError, match="State it as crs"):
        parse_crs(text)


def test_a_stated_system_must_agree_with_the_files():
    own, x, y = parse_crs("EPSG:32609"), np.array([450e3]), np.array([5700e3])
    assert choose_projection(own, UTM_KM, x, y) is own
    with pytest.raises(GridError, match="contradicts"):
        choose_projection(own, "EPSG:32610", x, y)
