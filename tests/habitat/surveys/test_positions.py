"""Positions in degrees and minutes. Every expected value is worked out here from its parts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from habitat import Column, read_survey
from habitat.errors import InputError
from habitat.surveys.positions.choice import choose_positions, position_headers
from habitat.surveys.variables import read_covariates
from habitat.tables import read_table

AXES = ["latitude", "longitude"]
NORTH, WEST = 37 + 30.5 / 60, -(76 + 5.25 / 60)


def table_of(tmp_path: Path, cells: dict[str, list[object]]):
    rows = len(next(iter(cells.values())))
    frame = pd.DataFrame({**cells, "depth": [7.5] * rows, "spot": range(rows)}, dtype=object)
    frame.to_csv(tmp_path / "tows.csv", index=False)
    return read_table(tmp_path / "tows.csv", expected=["spot"])


def read(tmp_path: Path, cells: dict[str, list[object]], **columns: str | Column):
    table = table_of(tmp_path, cells)
    return read_covariates(table, covariates=AXES, columns=columns).to_numpy(), table


@pytest.mark.parametrize(
    ("north", "west"),
    [
        ("37°30.5'N", "76°05.25'W"),
        ("37° 30' 30\" N", "076° 05' 15\" W"),
        ("37º30\N{PRIME}30\N{DOUBLE PRIME}", "\N{MINUS SIGN}76º5\N{PRIME}15\N{DOUBLE PRIME}"),
        ("N 37 30.5", "W 076 05.25"),
        ("37-30-30", "-76-05-15"),
        ('37-30-30"N', '76-05-15"W'),
        ("37:30:30.0N", "76:05:15.0w"),
        ("37 30,5 North", "76 5,25 West"),
        ("37N30.5", "76W05.25"),
        ("37d30m30sN", "76d05m15sW"),
        ("3730.5N", "07605.25W"),
        ("3730.50", "-7605.25"),
        ("373030", "-760515"),
        ("37.50833333333N", "76.0875 W"),
    ],
)
def test_spellings(tmp_path, north, west):
    places, _ = read(tmp_path, {"lat": [north, None], "lon": [west, None]})
    np.testing.assert_allclose(places, [[NORTH, WEST], [np.nan, np.nan]], rtol=1e-11)


@pytest.mark.parametrize(
    ("north", "west", "units"),
    [
        ("37.305", "76.0525", "DD.MM"),
        ("37.3030", "76.0515", "DD.MMSS"),
        ("373050", "760525", "DDMMmm"),
        ("3730500", "7605250", "DDMMmmm"),
        ("3730300", "7605150", "DDMMSSs"),
        ("37 30 500", "76 05 25", "DD MM mm"),
        ("37-30-300", "76-05-15", "DD MM SS"),
    ],
)
def test_stated_forms_are_read_without_a_remark(tmp_path, north, west, units):
    columns = {"latitude": Column("A", units), "longitude": Column("B", f"{units} west")}
    places, table = read(tmp_path, {"A": [north], "B": [west]}, **columns)
    np.testing.assert_allclose(places, [[NORTH, WEST]])
    assert not table.notes


@pytest.mark.parametrize(
    "headers",
    [
        "LatD LatM LatS LonD LonM LonS",
        "StartLatDegrees StartLatMinutes StartLatSeconds StartLongDegrees StartLongMinutes "
        "StartLongSeconds",
        "lat lat_min lat_sec long long_min long_sec",
        "LatDeg LatMin LatSec LongDec LongMin LongSec",
        "deg_lat min_lat sec_lat deg_lon min_lon sec_lon",
        "lat_deg_start lat_min_start lat_sec_start lon_deg_start lon_min_start lon_sec_start",
    ],
)
def test_parts_in_columns_of_their_own(tmp_path, headers):
    cells = dict(zip(headers.split(), [[37], [30], [30], [76], [5], [15]], strict=True))
    places, table = read(tmp_path, cells | {"EW": ["W"]})
    np.testing.assert_allclose(places, [[NORTH, WEST]])
    assert position_headers(table) == {*cells, "EW"}
    assert not table.cautions


def test_parts_under_any_headers_can_be_named(tmp_path):
    cells = {"a": [37], "b": [30.5], "c": [76], "d": [5.25], "e": ["W"]}
    names = [*AXES[:1], "latitude_minutes", *AXES[1:], "longitude_minutes", "longitude_hemisphere"]
    places, _ = read(tmp_path, cells, **dict(zip(names, cells, strict=True)))
    np.testing.assert_allclose(places, [[NORTH, WEST]])


def test_the_bounds_of_a_box_are_not_minutes(tmp_path):
    cells = {"lat": [37], "lat_min": [36.5], "lat_max": [37.5], "lon": [-76]}
    assert read(tmp_path, cells)[0].tolist() == [[37, -76]]


@pytest.mark.parametrize(
    "cells",
    [
        {"lon": ["-0 30.0", "0 30.0"]},
        {"lon": ["-0°30'", "0°30'"]},
        {"lon_deg": ["-0", "0"], "lon_min": [30, 30]},
        {"lon_deg": [0, 0], "lon_min": [-30, 30]},
    ],
)
def test_minus_zero_degrees_keep_their_sign(tmp_path, cells):
    north = {"lat": [50.5, 50.5]} if "lon" in cells else {"lat_deg": [50.5, 50.5]}
    assert read(tmp_path, north | cells)[0][:, 1].tolist() == [-0.5, 0.5]


def test_a_quadrant_signs_longitudes_that_are_packed_like_their_latitudes(tmp_path):
    cells = {
        "HAULING_QUADRANT": [1, 1, 1],
        "HAULING_LATITUDE": [3900.0] * 3,
        "HAULING_LONGITUDE": [100.0] * 3,
        "SHOOTING_QUADRANT": [7, 1, 5],
        "SHOOTING_LATITUDE": [3830.0, 3915.0, 3845.0],
        "SHOOTING_LONGITUDE": [12.0, 45.0, 130.0],
    }
    expected = [[38.5, -0.2], [39.25, 0.75], [-38.75, -1.5]]
    np.testing.assert_allclose(read(tmp_path, cells)[0], expected)


@pytest.mark.parametrize(
    ("packed", "decimal"),
    [("LAT LONG", "LAT_DD LONG_DD"), ("BEGLAT BEGLON", "DECDEG_BEGLAT DECDEG_BEGLON")],
)
def test_decimal_degrees_are_preferred(tmp_path, packed, decimal):
    values = [[3730.5], [7605.25], [37.51], [-76.09]]
    cells = dict(zip(f"{packed} {decimal}".split(), values, strict=True))
    places, table = read(tmp_path, cells)
    assert places.tolist() == [[37.51, -76.09]]
    assert decimal.split()[0] in table.notes[0]


def test_decimal_degrees_with_gaps_give_the_sign_of_full_columns(tmp_path):
    cells = {"BEGLAT": [3730.5] * 2, "BEGLON": [7605.25] * 2}
    cells |= {"DECDEG_BEGLAT": [37.51, None], "DECDEG_BEGLON": [-76.09, None]}
    places, table = read(tmp_path, cells)
    np.testing.assert_allclose(places, [[NORTH, WEST]] * 2)
    assert "degrees west" in " ".join(table.notes)


def test_fish_are_not_positions(tmp_path):
    cells = {"flathead_sole": [3], "longfin_smelt": [4], "plate": [1], "long_rough_dab": [2]}
    assert choose_positions(table_of(tmp_path, cells)) == {}


def test_minutes_without_a_hemisphere_are_cautioned_and_never_flipped(tmp_path):
    cells = {"lat": ["37 30.5"], "lon": ["76 05.25"]}
    places, table = read(tmp_path, cells)
    assert places[0, 1] == pytest.approx(-WEST)
    assert 'longitude = { name = "lon", units = "west" }' in table.cautions[0]
    for side, sign in (("west", 1), ("east", -1)):
        places, table = read(tmp_path, cells, longitude=Column("lon", side))
        assert places[0, 1] == pytest.approx(sign * WEST)
        assert not table.cautions


@pytest.mark.parametrize(
    ("written", "meant"),
    [([76.5, 75.5], [-76.5, -75.5]), ([-76.5, 75.5], [-76.5, -75.5]), ([1.5, -0.5], [-1.5, 0.5])],
)
def test_degrees_west(tmp_path, written, meant):
    cells = {"lat": [50.7, 50.8], "lon": written}
    assert read(tmp_path, cells, longitude=Column("lon", "degrees_west"))[0][:, 1].tolist() == meant


def test_a_header_may_say_west(tmp_path):
    places, table = read(tmp_path, {"Lat (°N)": [37.7], "Long (°W)": [76.7]})
    assert places.tolist() == [[37.7, -76.7]]
    assert "the header says west" in " ".join(table.notes)


def test_minutes_that_pass_for_decimals_are_cautioned(tmp_path):
    random = np.random.default_rng(1)
    true = {"lat": random.uniform(37, 39, 200), "lon": -random.uniform(75, 77, 200)}
    assert not read(tmp_path, {name: list(each) for name, each in true.items()})[1].cautions
    dotted = {name: list(np.trunc(each) + np.fmod(each, 1) * 0.6) for name, each in true.items()}
    places, table = read(tmp_path, dotted)
    np.testing.assert_allclose(places[:, 0], dotted["lat"])
    assert "DD.MM" in table.cautions[0]
    places, table = read(tmp_path, dotted, latitude=Column("lat", "DD.MM"))
    np.testing.assert_allclose(places.T, list(true.values()))
    assert not read(tmp_path, dotted, latitude=Column("lat", "degrees"))[1].cautions


def test_a_bay_within_one_degree_is_not_doubted(tmp_path):
    part = np.linspace(0, 0.59, 100)
    assert not read(tmp_path, {"lat": list(37 + part), "lon": list(-76 - part)})[1].notes


@pytest.mark.parametrize(
    ("cells", "seconds"), [(["100", "590"], [10, 59]), (["100", "900"], [6, 54])]
)
def test_three_digits_after_the_minutes_are_cautioned(tmp_path, cells, seconds):
    written = {"lat": [f"38-03-{each}" for each in cells], "lon": ["121 30 W"] * 2}
    places, table = read(tmp_path, written)
    np.testing.assert_allclose(places[:, 0], 38.05 + np.array(seconds) / 3600)
    assert "DD MM mm" in table.cautions[0]


@pytest.mark.parametrize(
    ("north", "message"),
    [
        (["37 30.5", "37 75.0"], r"row 3: .* more than 60 minutes"),
        (["37 30.5 N", "76 05.2 W"], r"row 3: .* is not a latitude"),
        (["37 30.5 N", "-37 30.5 N"], r"row 3: .* is not a latitude"),
        (["37 30.5", "97 30.5"], r"row 3: .* beyond 90"),
        (["37 30.5", "-9"], r"row 3: .* list it in missing"),
        (["3730.5", "-9"], r"row 3: .* list it in missing"),
        (["3730.5", "9999"], r"row 3: .* list it in missing"),
        (["3730.5", "37.508"], r"row 3: .* far from the other rows"),
        (["37 30 S", "37 30 N", "37 30"], r"row 4: .* no hemisphere"),
        ([5399.07, 5345.79, 5471.2], r"give \[survey\] a crs"),
        ([5399065, 5345796], r"give \[survey\] a crs"),
    ],
)
def test_bad_positions_are_refused(tmp_path, north, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {"lat": north, "lon": [-76.7] * len(north)})


def test_unknown_units_are_refused(tmp_path):
    with pytest.raises(InputError, match="not a form of latitude"):
        read(tmp_path, {"lat": [37.7], "lon": [-76.7]}, latitude=Column("lat", "DDMM west"))


def test_a_survey_keeps_positions_that_no_formula_needs(tmp_path):
    path = table_of(tmp_path, {"SLAT": [3730.5], "SLONG": [-7605.25]}).path
    survey = read_survey(path, species=["spot"])
    np.testing.assert_allclose(survey.tows[AXES], [[NORTH, WEST]])
    assert "degrees and decimal minutes: 3730.5 in row 2 is 37.50833" in " ".join(survey.notes)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Latitude S": [43.5], "Longitude E": [176.7]}, [-43.5, 176.7]),
        ({"lat_s": [43.5], "lon_s": [176.7], "lat_e": [43.6], "lon_e": [176.8]}, [43.5, 176.7]),
        (
            {"lat_s": [4330.0], "NorS_s": ["S"], "long_s": [17830.0], "EorW_s": ["W"]},
            [-43.5, -178.5],
        ),
        ({"Lat (DD.MM)": [37.3], "Long (DD.MM)": [-76.15]}, [37.5, -76.25]),
        ({"lat": [35.1], "lon": [-76.7], "quadrant": ["SE"]}, [35.1, -76.7]),
        ({"lat": [35.1], "lon": [16.7], "quadrant": [5]}, [35.1, 16.7]),
    ],
)
def test_what_headers_say(tmp_path, cells, expected):
    np.testing.assert_allclose(read(tmp_path, cells)[0], [expected])


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"geometry": ["POINT (-76.1 37.5)"]}, "seems to hold positions, which are not read"),
        ({"lat": [37.7, 0], "lon": [-76.7, 0]}, "at 0, 0, far from the rest (such as row 3)"),
        ({"lat": ["37 30.5", "37 75"], "lon": [-76.7] * 2}, "Left out latitude"),
    ],
)
def test_lost_positions_are_reported(tmp_path, cells, said):
    assert said in " ".join(read_survey(table_of(tmp_path, cells).path, species=["spot"]).notes)
