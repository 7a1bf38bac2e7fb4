"""One study in several guises: at three longitudes, in either convention, on any kind of grid."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from guises import mixed, positive, signed, survey, write_study

from habitat import open_run, read_survey, report, run_study
from habitat.errors import InputError
from habitat.report.footprints import footprints
from habitat.report.gis import write_gis
from habitat.service.layers import describe_grid
from niche_models import fit_model

slow = pytest.mark.slow
GUISES = {
    "sorted at 180": (180, "sorted", "jump", mixed, signed, positive),
    "global at 180": (180, "global", "split", positive, signed, positive),
    "sorted at 0": (0, "sorted", "jump at 360", mixed, positive, signed),
    "mesh at 180": (180, "mesh", "Albers", signed, positive, signed),
    "regular at 180": (180, "regular", "past 180", signed, signed, positive),
    "descending at 180": (180, "descending", "Mercator", positive, signed, signed),
    "curvilinear at 180": (180, "curvilinear", "mixed", mixed, signed, positive),
    "sorted in 2-D at 180": (180, "sorted in 2-D", "from 0", signed, signed, positive),
    "global at 0": (0, "global", "split at 360", positive, positive, signed),
    "mesh at 0": (0, "mesh", "from 0", positive, positive, positive),
    "from 0": (-76, "regular", "split", positive, positive, signed),
}
ORDINARY = {"mesh": "mesh", "curvilinear": "curvilinear", "sorted in 2-D": "curvilinear"}
QUICK = list(GUISES)[:2]
TABLES = ["annual_hsi", "zone_hsi", "indices", "regions", "matched_tows", "model_against_survey"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    done = {}

    def run(*guise):
        if guise not in done:
            folder = tmp_path_factory.mktemp("guise")
            outcome = run_study(write_study(folder / "in", *guise), folder / "out", report=False)
            done[guise] = folder, outcome
        return done[guise]

    return run


@pytest.fixture(
    params=[each if each in QUICK else pytest.param(each, marks=slow) for each in GUISES]
)
def guise(request):
    return GUISES[request.param]


def from_the_middle(folder, name, middle):
    table = pd.read_csv(folder / f"out/tables/{name}.csv")
    if name == "matched_tows":
        assert table["longitude"].between(-180, 180).all()
        table["longitude"] = signed(table["longitude"] - middle)
    if name == "indices":
        centre = table["index"] == "centre_longitude", ["estimate", "lower", "upper"]
        assert table.loc[centre]["estimate"].between(-180, 180).all()
        table.loc[centre] = signed(table.loc[centre] - middle)
    return table


def test_the_tables_are_those_of_an_ordinary_place(run, guise):
    middle, layout, *_ = guise
    ordinary, _ = run(-76, ORDINARY.get(layout, "regular"), "past 180")
    folder, _ = run(*guise)
    for name in TABLES:
        found, expected = (
            from_the_middle(folder, name, middle),
            from_the_middle(ordinary, name, -76),
        )
        pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-6, obj=name)
    regions = from_the_middle(folder, "regions", middle).set_index("region")["kept"]
    assert regions.to_dict() == {"west": False, "middle": True, "east": True}


def test_the_centre_of_gravity_and_the_stored_maps_are_in_place(run, guise):
    (folder, _), middle = run(*guise), guise[0]
    with xr.open_dataset(folder / "out/monthly.nc") as file:
        catch = file["suitability"].sel(scenario="baseline").squeeze() * file["area"]
        centre = float((catch * signed(file["longitude"] - middle)).sum() / catch.sum())
        if "lon" in file.dims:
            assert abs(np.sign(np.diff(file["lon"])).sum()) == file.sizes["lon"] - 1
    indices = from_the_middle(folder, "indices", middle).set_index(["scenario", "index"])
    assert indices.loc[("baseline", "centre_longitude"), "estimate"] == pytest.approx(centre, 1e-4)
    saved = open_run(folder / "out")
    for x in (-0.5, 0.5):
        one, other = (
            saved.point("fish", "2002-07", f(middle + x), 55.5) for f in (signed, positive)
        )
        pd.testing.assert_frame_equal(one.days, other.days)
        assert one.days["temperature"][0] == pytest.approx(7.75 + 0.4 * x + np.sin(x))


def test_maps_show_the_frame_whole(run, guise, tmp_path):
    (_, outcome), middle = run(*guise), guise[0]
    results = outcome.results
    frame = results.frame.sel(species="fish").values
    view = footprints(results.grid, frame)
    west, east, *_ = view.extent
    assert signed((west + east) / 2 - middle) == pytest.approx(1.5)
    assert 7 < east - west < 8
    x = signed(results.grid["longitude"].broadcast_like(results.grid["water"]).values - middle)
    row, column = np.nonzero(view.cells >= 0)
    pixels = signed(west + (column + 0.5) / view.cells.shape[1] * (east - west) - middle)
    np.testing.assert_allclose(x.ravel()[view.cells[row, column]], pixels, atol=0.7)

    (tmp_path / "maps").mkdir()
    write_gis(results, tmp_path.joinpath, None)
    with rasterio.open(tmp_path / "maps/fish.mean.tif") as file:
        east, _ = file.xy(*np.nonzero(np.isfinite(file.read(1))))
    assert (signed(min(east) - middle), np.ptp(east)) == pytest.approx((-2, 7), abs=1.01)
    good = geopandas.read_file(tmp_path / "maps/habitat.gpkg", layer="good")
    west, _, east, _ = good.total_bounds
    assert (signed(east - middle), east - west < 7.5) == (pytest.approx(5, abs=0.4), True)


@slow
def test_the_seam_of_a_world_of_water_is_moved_out_of_the_frame(tmp_path):
    study = write_study(tmp_path / "in", 180, "global", "split", others=positive)
    for name in ("sea.nc", "other.nc"):
        xr.load_dataset(study.with_name(name)).fillna(8).to_netcdf(study.with_name(name))
    run_study(study, tmp_path / "out")
    with rasterio.open(tmp_path / "out/maps/fish.mean.tif") as file:
        east, _ = file.xy(*np.nonzero(np.isfinite(file.read(1))))
    assert (min(east), max(east)) == pytest.approx((178.5, 184.5))
    image = describe_grid(open_run(tmp_path / "out")).image
    assert (image.west, image.east) == pytest.approx((1, 361))


@pytest.mark.parametrize("middle", [0, 180])
def test_the_map_of_residuals_is_whole(middle):
    tows = survey(middle, mixed)
    figure = report.plot_residuals(fit_model("fish ~ temperature", tows, family="poisson"), tows)
    east = figure.axes[2].collections[0].get_offsets()[:, 0]
    assert np.ptp(east) < 11
    np.testing.assert_allclose(signed(east - middle), survey(0, signed)["longitude"], atol=1e-9)
    assert figure.axes[2].xaxis.get_major_formatter()(182, 0) == "178°W"


@pytest.mark.parametrize(
    ("middle", "style", "frame", "grid"),
    [
        (180, "split", "176 to -175 (across 180)", "174.5 to -174.5 (across 180)"),
        (0, "jump at 360", "-4 to 5", "-5.5 to 5.5"),
    ],
)
def test_inspect_gives_extents(tmp_path, habitat_command, middle, style, frame, grid):
    folder = write_study(tmp_path / "in", middle, "sorted", style, mixed, positive).parent
    assert f"longitude {frame}, latitude 53 to 58" in habitat_command(
        "inspect", folder / "frame.gpkg"
    )
    assert f"longitude {grid}, latitude" in habitat_command("inspect", folder / "sea.nc")
    westernmost = signed(middle + survey(0, signed)["longitude"].min())
    assert f"longitude {westernmost:.5g} to" in habitat_command("inspect", folder / "tows.csv")
    files = folder / "tows.csv", folder / "sea.nc"
    assert "No tow" not in habitat_command("init", *files, "--out", tmp_path / "new.toml")


@pytest.mark.parametrize("middle", [-76, -172])
def test_degrees_west_are_pointed_out_and_never_guessed(tmp_path, habitat_command, middle):
    study = write_study(tmp_path / "in", middle, "global", "split", lambda east: -east)
    blame = "with the sign of the longitudes changed"
    with pytest.raises(InputError, match=f"no tow could be matched.*{blame}"):
        run_study(study, tmp_path / "out", report=False)
    assert blame in habitat_command("inspect", study, status=2).replace("\n", " ")
    study.write_text(
        study.read_text("utf-8").replace('regions = { path = "zones.gpkg" }', ""), "utf-8"
    )
    assert f"400 of the 400 would {blame}" in habitat_command("inspect", study)


def test_rows_of_one_tow_and_keep_may_use_either_convention(tmp_path):
    rows = ["1,183.1,cod,3", "1,-176.9,pollock,4", "2,179,cod,5", "3,-176.9,cod,6"]
    (tmp_path / "long.csv").write_text("\n".join(["tow,longitude,species,catch", *rows]))
    found = read_survey(tmp_path / "long.csv", species=["cod"], keep={"longitude": [183.1]})
    assert found.tows["cod"].tolist() == [3, 6]
    assert "longitude" in found.tows
