"""What was released keeps working, and what it stored keeps opening. See CONTRIBUTING.md."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from every_section import write_inputs
from serving import running
from surface import recorded, surface

from grids import open_bottom
from habitat import Projection, Scenario, open_run, run_study
from habitat.service.queue import Queue
from niche_models import load_model

VERSION_1 = Path(__file__).with_name("version_1")
VERSION_2 = Path(__file__).with_name("version_2")
VERSION_3 = Path(__file__).with_name("version_3")
JOB = "job_results/20260101-000000-00000001"


def test_nothing_public_has_been_removed_or_goes_unrecorded():
    now = surface()
    assert sorted(recorded() - now) == [], "users' programs rely on these"
    assert sorted(now - recorded()) == [], "if these are meant to be public, run make records"


@pytest.fixture
def stored(tmp_path):
    """Its run.json names the inputs as if they were in /example."""
    folder = shutil.copytree(VERSION_1, tmp_path / "served")
    record = folder / JOB / "run.json"
    record.write_text(record.read_text("utf-8").replace("/example", folder.as_posix()), "utf-8")
    return folder


def test_a_stored_model_and_extract_give_the_stored_map(stored):
    bottom = open_bottom(stored / "extract.nc", months=[7], years=[2002]).isel(time=3).compute()
    cells = pd.DataFrame({name: bottom[name].values.ravel() for name in ("temperature", "oxygen")})
    predicted = load_model(stored / JOB / "models/spot.json").predict(cells)["suitability"]
    daily = open_run(stored / JOB).map("spot", "2002-07-04")
    assert np.isfinite(daily).sum() == 29
    np.testing.assert_allclose(predicted, daily.values.ravel(), rtol=1e-4)


def test_stored_results_open_whole_and_answer_new_questions(stored):
    run = open_run(stored / JOB)
    assert {name: len(table) for name, table in run.tables.items()} == {
        path.stem: len(path.read_text("utf-8").splitlines()) - 1
        for path in (stored / JOB).glob("tables/*")
    }
    answer = run.what_if("spot", "2002-07", Scenario(shift={"temperature": 1}))
    assert answer.change == pytest.approx(
        run.tables["monthly_hsi"].query("scenario == 'warm'")["change"].iloc[0]
    )
    assert run.point("spot", "2003-07", -76.5, 38.2, "no_hypoxia").days["oxygen"].min() >= 2.5


def test_a_version_1_model_has_no_robust_intervals(stored):
    model = load_model(stored / JOB / "models/spot.json")
    bottom = open_bottom(stored / "extract.nc", months=[7])
    table = Projection(bottom, {"spot": model}).compute().annual_hsi
    assert table["hsi_lower"].notna().all() and table.filter(like="robust").isna().all(axis=None)


def test_a_version_1_hurdle_opens_and_asks_to_be_fitted_again(tmp_path, caplog):
    record = json.loads((VERSION_2 / "results/models/mass.json").read_text("utf-8"))
    record["format_version"] = 1
    del record["jackknife"], record["rough_jackknife"]
    for each in record["regressions"]:
        del each["ranges"], each["envelope"]
    (tmp_path / "old.json").write_text(json.dumps(record))
    assert load_model(tmp_path / "old.json").cluster is None and "Fit it again" in caplog.text


def test_version_2_results_open_whole_with_their_robust_intervals(stored):
    """They were made from the extract of version 1."""
    folder = shutil.copytree(VERSION_2 / "results", stored / "results")
    record = folder / "run.json"
    record.write_text(record.read_text("utf-8").replace("/example", stored.as_posix()), "utf-8")
    run = open_run(folder)
    assert (run.species, list(run.record["failures"])) == (["mass", "spot"], ["absent"])
    assert {name for name, table in run.tables.items() if len(table.columns)} == {
        path.stem for path in folder.glob("tables/*")
    }
    for row in run.tables["monthly_hsi"].query("scenario == 'warm'").itertuples():
        answer = run.what_if(row.species, f"{row.year}-07", Scenario(shift={"temperature": 1}))
        assert answer.change_robust_lower == pytest.approx(row.change_robust_lower)


def test_version_3_results_and_their_job_open_whole(stored, tmp_path):
    """They were made from the extract of version 1, by a service whose database has version 2."""
    folder = shutil.copytree(VERSION_3, tmp_path / "version_3")
    [record] = folder.glob("job_results/*/run.json")
    record.write_bytes(record.read_bytes().replace(b"/example", stored.as_posix().encode()))
    run = open_run(record.parent)
    assert set(run.tables) == {path.stem for path in record.parent.glob("tables/*")}
    assert all(len(table.columns) for table in run.tables.values())
    assert set(run.map("spot", "2002-07-04").coords) == {"longitude", "latitude"}
    answer = run.what_if("spot", "2002-07", Scenario(shift={"temperature": 1}))
    assert answer.change == pytest.approx(
        run.tables["monthly_hsi"].query("scenario == 'warm'")["change"].iloc[0]
    )
    with running(folder) as client:
        [job] = client.get("/jobs").json()
        assert client.get(f"/runs/{job['run']}").json()["species"] == ["spot"]
    assert Queue(folder / ".habitat-service").uploads(job["id"]) == ["tows.csv"]


def test_version_3_results_of_a_yearly_projected_grid_open_whole():
    run = open_run(VERSION_3 / "yearly_results")
    table = run.tables["monthly_hsi"].query("scenario == 'baseline'")
    assert run.months == ["2010", "2012"] and table["month"].isna().all()
    area = open_bottom(VERSION_3 / "yearly_extract.nc")["area"]
    totals = [float((run.map("fish", year) * area).sum()) for year in run.months]
    assert totals == pytest.approx(table["hsi"].tolist(), rel=1e-5)
    assert all(len(each.columns) for each in run.tables.values())


def test_a_stored_job_database_is_served_whole(stored):
    with running(stored) as client:
        cancelled, failed, done = client.get("/jobs").json()
        assert (cancelled["state"], failed["error"]) == ("cancelled", "A synthetic failure.")
        assert client.get(f"/runs/{done['run']}").json()["title"] == done["title"]
        assert "Accepted." in client.get(f"/jobs/{done['id']}/log").text


@pytest.mark.slow
def test_no_table_column_variable_or_record_key_has_been_removed(tmp_path, habitat_command):
    run_study(write_inputs(tmp_path, habitat_command), now := tmp_path / "out", report=False)
    for folder in (VERSION_1 / JOB, VERSION_2 / "results"):
        for path in (each for each in folder.rglob("*.*") if each.stem != "mass"):
            assert names_in(path) <= names_in(now / path.relative_to(folder)), path.name


def names_in(path):
    if path.suffix == ".nc":
        return {(name, each.dims) for name, each in xr.load_dataset(path).variables.items()}
    if path.suffix == ".json":
        return set(json.loads(path.read_text("utf-8")))
    return set(pd.read_csv(path).columns) if path.suffix == ".csv" else {path.exists()}
