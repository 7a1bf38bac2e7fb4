"""Projected positions. pyproj, called directly, gives the expected values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Transformer

from habitat import Column, open_run, read_survey, run_study
from habitat.errors import InputError
from niche_models import load_model

METRES, KILOMETRES = "EPSG:32618", "+proj=utm +zone=18 +datum=WGS84 +units=km"
FEET, ALBERS = "EPSG:2284", "EPSG:5070"
DEGREES = ["longitude", "latitude"]


def project(crs, frame):
    return Transformer.from_crs(4326, crs, always_xy=True).transform(*frame[DEGREES].to_numpy().T)


@pytest.fixture
def truth():
    random = np.random.default_rng(3)
    east, north = random.uniform(-76.3, -75.7, 150), random.uniform(37, 37.6, 150)
    mean = np.exp(2 + 2 * (east + 76) - 3 * (north - 37.3))
    return pd.DataFrame({"longitude": east, "latitude": north, "spot": random.poisson(mean)})


def read(tmp_path, table, **options):
    table.to_csv(tmp_path / "tows.csv", index=False)
    return read_survey(tmp_path / "tows.csv", species=["spot"], **options)


def projected(truth, crs, headers=("x", "y"), scale=1.0):
    axes = (each * scale for each in project(crs, truth))
    return truth[["spot"]].assign(**dict(zip(headers, axes, strict=True)))


@pytest.mark.parametrize(
    ("crs", "headers", "scale"),
    [
        (METRES, ("x", "y"), 1),
        (KILOMETRES, ("X", "Y"), 1),
        (FEET, ("Easting", "Northing"), 1),
        (METRES, ("x_km", "y_km"), 1e-3),
        (METRES, ("UTM_E", "UTM_N"), 1),
    ],
)
def test_x_and_y_give_degrees(tmp_path, truth, crs, headers, scale):
    table = projected(truth, crs, headers, scale)
    survey = read(tmp_path, table, crs=crs, covariates=["latitude", "x"])
    np.testing.assert_allclose(survey.tows[DEGREES], truth[DEGREES], atol=1e-7)
    np.testing.assert_allclose(survey.tows["x"], project(crs, truth)[0])
    assert not survey.cautions


def test_projected_columns_may_be_headed_lon_and_lat(tmp_path, truth):
    table = projected(truth, KILOMETRES, ("lon", "lat"))
    with pytest.raises(InputError, match='write x = "lon"'):
        read(tmp_path, table, crs=METRES)
    columns = {"x": Column("lon", "km"), "y": Column("lat", "km")}
    tows = read(tmp_path, table, crs=METRES, columns=columns).tows
    np.testing.assert_allclose(tows[DEGREES], truth[DEGREES], atol=1e-7)
    with pytest.raises(InputError, match=r"Give \[survey\] a crs"):
        read(tmp_path, table, columns=columns)


def test_degrees_give_x_and_y_where_those_are_lacking(tmp_path, truth):
    both = truth.join(projected(truth, METRES)[["x", "y"]][5:])
    for table in (truth, both):
        tows = read(tmp_path, table, crs=METRES, covariates=["x", "y"]).tows
        np.testing.assert_allclose(tows[["x", "y"]].T, project(METRES, truth))


@pytest.mark.parametrize(
    ("written", "headers", "stated", "message"),
    [
        (KILOMETRES, ("x", "y"), METRES, r"If they are in km, write: crs = .*\+units=km"),
        (METRES, ("x", "y"), KILOMETRES, "They seem to be in metres"),
        (METRES, ("y", "x"), METRES, "swapped"),
        (METRES, ("a", "b"), METRES, "has no x and y"),
        (METRES, ("x", "y"), "zone 18", r"State it as crs in \[survey\],"),
    ],
)
def test_a_crs_that_cannot_be_right_is_refused(tmp_path, truth, written, headers, stated, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, projected(truth, written, headers), crs=stated)


def test_a_crs_must_agree_with_the_degrees_beside_it(tmp_path, truth):
    table = truth.join(projected(truth, METRES)[["x", "y"]])
    with pytest.raises(InputError, match=r"53\d km from the table's own"):
        read(tmp_path, table, crs="EPSG:32617")
    survey = read(tmp_path, table.assign(longitude=-truth["longitude"]), crs=METRES)
    np.testing.assert_allclose(survey.tows[DEGREES], truth[DEGREES], atol=1e-7)
    assert "wrong sign" in " ".join(survey.notes)
    table.loc[3, "latitude"] += 1
    assert "(row 5: 111 km)" in read(tmp_path, table, crs=METRES).cautions[0]


def test_doubtful_places_are_cautioned(tmp_path, truth):
    table = projected(truth, METRES)
    assert "outside the region" in read(tmp_path, table, crs="EPSG:3005").cautions[0]
    table.loc[0, ["x", "y"]] = 0
    assert "far from the rest (row 2" in read(tmp_path, table, crs=METRES).cautions[0]


def write_study(tmp_path, truth, survey_crs, grid_crs, stated):
    """Returns the grid's cells, a lattice in `grid_crs`, with their degrees."""
    projected(truth, KILOMETRES).to_csv(tmp_path / "tows.csv", index=False)
    own = project(grid_crs, truth)
    axes = (np.linspace(*np.quantile(each, [0.3, 0.7]), 4) for each in own)
    x, y = (each.ravel() for each in np.meshgrid(*axes))
    names = DEGREES if grid_crs == "EPSG:4326" else ["x", "y"]
    pd.DataFrame({names[0]: x, names[1]: y, "depth": 5}).to_csv(tmp_path / "grid.csv", index=False)
    (tmp_path / "study.toml").write_text(
        f'[survey]\npath = "tows.csv"\n{survey_crs}\n[grid]\npaths = "grid.csv"\n'
        + f'crs = "{grid_crs}"\n' * stated
        + '[species.spot]\nformula = "spot ~ x + y"\nfamily = "poisson"\n'
        + "[output]\nindices = true\n"
    )


@pytest.mark.parametrize(
    ("grid_crs", "stated"),
    [
        (ALBERS, True),
        pytest.param("EPSG:4326", False, marks=pytest.mark.slow),
        pytest.param(METRES, True, marks=pytest.mark.slow),
        pytest.param(KILOMETRES, True, marks=pytest.mark.slow),
        pytest.param(KILOMETRES, False, marks=pytest.mark.slow),
    ],
)
def test_a_formula_in_x_and_y_is_predicted_on_any_grid(tmp_path, truth, grid_crs, stated):
    write_study(tmp_path, truth, f'crs = "{KILOMETRES}"', grid_crs, stated)
    run_study(tmp_path / "study.toml", out := tmp_path / "results", report=False)
    with xr.open_dataset(out / "monthly.nc") as maps:
        cells = maps["suitability"].to_dataframe().reset_index().dropna(subset="suitability")
    assert len(cells) == 16
    x, y = project(KILOMETRES, cells)
    expected = load_model(out / "models/spot.json").predict(pd.DataFrame({"x": x, "y": y}))
    np.testing.assert_allclose(cells["suitability"], expected["suitability"], rtol=2e-4)
    run = open_run(out)
    point = run.point("spot", run.months[0], *cells[DEGREES].iloc[0])
    np.testing.assert_allclose(point.days[["x", "y"]].iloc[0], [x[0], y[0]])
    assert not point.gains


def test_other_units_on_the_grid_need_the_surveys_crs(tmp_path, truth):
    write_study(tmp_path, truth, "", METRES, stated=True)
    with pytest.raises(InputError, match=r"as if in other units. Give \[survey\] the crs"):
        run_study(tmp_path / "study.toml", tmp_path / "results", report=False)
