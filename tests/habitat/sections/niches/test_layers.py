"""Layers through whole studies.

The synthetic grid has 4 x 4 cells of a quarter of a degree at 20 degC. From west to east, its
columns are mud, sand, rock that no tow met, and beyond the layer. A tow catches exp(0.05 x
temperature) times 2 on mud and 6 on sand.
"""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from grids import open_bottom
from habitat import InputError, Scenario, open_run, run_study
from habitat.onboarding.inspecting.study import describe_study
from habitat.sections.common.confinement import Confinement
from habitat.sections.niches.tows import read_tows
from habitat.study.reading import read_study
from habitat.study.run import prefetch_fits

STUDY = """
[survey]
path = "tows.csv"
[species.fish]
formula = "fish ~ temperature + {term}"
family = "poisson"
[grid]
paths = "bay.nc"
[grid.layers.{name}]
path = "bed.gpkg"
{more}
"""


def write_bed(folder, kinds=("mud", "sand", "rock")):
    boxes = [shapely.box(-76 + i / 4, 37, -75.75 + i / 4, 38) for i in range(3)]
    bed = {"sediment": kinds, "code": [10, 20, 30], "depth": [5.0, 9, 7]}
    geopandas.GeoDataFrame(bed, geometry=boxes, crs=4326).to_file(folder / "bed.gpkg")


@pytest.fixture
def study(tmp_path):
    random, centres = np.random.default_rng(0), np.arange(4) / 4 + 0.125
    axes = {
        "time": pd.date_range("2020-07-01", periods=2),
        "lat": 37 + centres,
        "lon": centres - 76,
    }
    bay = xr.DataArray(np.full((2, 4, 4), 20.0), axes, attrs={"units": "degC"})
    depth = (bay.dims[1:], np.full((4, 4), 30.0), {"units": "m"})
    xr.Dataset({"tob": bay, "deptho": depth}).to_netcdf(tmp_path / "bay.nc")
    east, temperature = random.uniform(-76, -75.5, 2000), random.uniform(10, 30, 2000)
    fish = random.poisson(np.exp(0.05 * temperature) * np.where(east < -75.75, 2, 6))
    east[:3] = -75.1
    tows = pd.DataFrame({"lon": east, "lat": 37.5, "temperature": temperature, "fish": fish})
    write_bed(tmp_path)

    def write(term="sediment", name="sediment", more="", **columns):
        tows.assign(**columns).to_csv(tmp_path / "tows.csv", index=False)
        (tmp_path / "study.toml").write_text(STUDY.format(term=term, name=name, more=more))
        return tmp_path / "study.toml"

    return write


def true_index(folder):
    return float(open_bottom(folder / "bay.nc")["area"][:, 0].sum()) * np.e * (2 + 6)


def tows_of(path):
    keys = read_study(path, [])
    return read_tows(keys.survey, keys.species, keys.matching, keys.grid)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "name", "more", "sand"),
    [
        ("sediment", "sediment", "[output]\nindices = true", "sand"),
        ("s(sediment, bs='re')", "sediment", "", "sand"),
        ("factor(code)", "code", "", "20"),
        ("code", "code", "classes = true", "20"),
    ],
)
def test_a_sediment_effect_is_recovered(study, tmp_path, term, name, more, sand):
    run = run_study(study(term, name, more), tmp_path / "out", report=False)
    index = run.tables["monthly_hsi"]["hsi"].item()
    assert index == pytest.approx(true_index(tmp_path), rel=0.02)
    notes = "\n".join(run.notes)
    assert "3 of the 2,000 tows are outside" in notes
    assert "4 of the 16 water cells are outside" in notes
    assert "4 of the frame's 16 cells (25.0% of its area) have a class" in notes
    with xr.open_dataset(tmp_path / "out/monthly.nc") as monthly:
        row = monthly["suitability"].values.reshape(4, 4)[0]
    np.testing.assert_allclose(row, [2 * np.e, 6 * np.e, np.nan, np.nan], rtol=0.04)
    assert "bed.gpkg" in str(json.loads((tmp_path / "out/run.json").read_text())["inputs"])
    if "indices" in more:
        assert np.isfinite(run.results.maps("fish")["limiting"]).sum() == 8
    saved = open_run(tmp_path / "out")
    point = saved.point("fish", "2020-07", -75.6, 37.4)
    assert point.days[name].tolist() == [sand] * 2
    assert point.days["suitability"][0] == pytest.approx(row[1], rel=1e-4)
    assert point.limiting == "temperature"
    warmer = saved.what_if("fish", "2020-07", Scenario(shift={"temperature": 2}))
    assert warmer.change == pytest.approx(np.exp(0.1) - 1, abs=0.01)


@pytest.mark.slow
def test_checkpoints_notice_a_changed_layer(study, tmp_path):
    path, out = study(), tmp_path / "out"
    (prefetched,) = prefetch_fits(path, out)
    before = run_study(path, out, report=False).tables["monthly_hsi"]["hsi"].item()
    assert len(prefetched) == 1 and list(prefetch_fits(path, out)) == [{}]
    write_bed(tmp_path, ("mud", "sand", "mud"))
    after = run_study(path, out, report=False).tables["monthly_hsi"]["hsi"].item()
    assert after / before == pytest.approx(10 / 8, rel=0.01)


@pytest.mark.slow
def test_a_finer_depth_replaces_the_models_in_every_run(study, tmp_path):
    more = '[scenarios.same]\npaths = "bay.nc"\n[grid.layers.code]\npath = "bed.gpkg"'
    run = run_study(study("depth", "depth", more), tmp_path / "out", report=False)
    monthly = run.tables["monthly_hsi"]
    expected = true_index(tmp_path) * (8 + np.sqrt(12)) / 8
    np.testing.assert_allclose(monthly["hsi"], expected, rtol=0.02)
    assert monthly["change"].tolist() == [0, 0]
    assert "It replaces the ocean model's own depth." in "\n".join(run.notes)
    assert "No formula uses the layer code." in run.notes


def test_inspect_names_the_layer(study):
    assert 'the layer "sediment" of bed.gpkg' in "\n".join(describe_study(study(), None))


def test_the_surveys_own_column_stays_and_its_gaps_are_filled_if_asked(study):
    own = [None] * 10 + ["mud"] * 1990
    survey = tows_of(study(sediment=own))
    assert survey.tows["sediment"].value_counts().to_dict() == {"mud": 1990}
    on_mud = (survey.tows["longitude"].iloc[10:] < -75.75).sum()
    assert f"The two agree at {on_mud:,} of 1,990 tows." in survey.notes[-1]
    filled = tows_of(study(more='[matching]\nfill = "sediment"', sediment=own))
    assert filled.tows["sediment"].count() == 1997


def test_classes_in_a_smooth_are_refused(study):
    with pytest.raises(InputError, match="both as classes and as numbers"):
        tows_of(study("s(code)", "code", "classes = true"))


def test_a_submitted_study_cannot_read_a_layer_outside_the_root(study, tmp_path):
    path = study()
    path.write_text(path.read_text().replace("bed.gpkg", "../bed.gpkg"))
    with pytest.raises(InputError, match="outside the server's data root"):
        read_study(path, [], Confinement(tmp_path.resolve(), tmp_path.resolve(), ()))
