"""What is kept between questions never changes an answer, and never outlives its files."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, write_roms, write_study

from grids.reading import daily_fields
from habitat import Scenario, UnavailableError, open_run, run_study
from habitat.saved import reopened_grid, stored_maps

WARM = Scenario(shift={"temperature": 2.5}, solubility=True)
MORE = """
[species.west]
formula = "fish ~ s(salinity, k=4) + s(oxygen, k=4)"
frame = "west.geojson"

[scenarios.warm]
shift = { temperature = 2.5 }
solubility = true

[scenarios.later]
paths = "later/*.nc"
year_offset = 50

[scenarios.changed]
delta = "change.nc"
"""
WEST = {"type": "Polygon", "coordinates": [[[-78, 36], [-75, 36], [-78, 40], [-78, 36]]]}
PLACE = -76.75, 37.4


def summer(year):
    return pd.date_range(f"{year}-05-30", f"{year}-08-02")


def write_change(path, degrees):
    axes = {"lat": [36, 38, 40], "lon": [-78, -76.5, -75]}
    field = xr.DataArray(np.full((3, 3), degrees), axes, name="tob", attrs={"units": "degC"})
    field.to_netcdf(path)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder of a study with two frames and each kind of scenario, and the run's results."""
    folder = tmp_path_factory.mktemp("recomputing")
    path = write_study(folder, STUDY + MORE)
    (folder / "west.geojson").write_text(json.dumps(WEST))
    write_change(folder / "change.nc", 1.0)
    for year in (2052, 2053):
        write_roms(folder / f"later/{year}.nc", summer(year))
    return folder, run_study(path, folder / "out", report=False).results


@pytest.fixture
def reads(monkeypatch):
    """The files that fields are read from, as that happens."""
    paths, open_file = [], daily_fields.open_file
    monkeypatch.setattr(daily_fields, "open_file", lambda p: paths.append(p) or open_file(p))
    return paths


@pytest.mark.parametrize("most_bytes", [50_000, 256_000_000])
def test_threads_get_the_whole_runs_figures_however_little_is_kept(study, monkeypatch, most_bytes):
    monkeypatch.setattr(reopened_grid, "_CACHED_BYTES", most_bytes)
    monkeypatch.setattr(stored_maps, "_MOST_HELD_BYTES", most_bytes // 20)
    folder, results = study
    run, rows = open_run(folder / "out"), results.monthly_hsi.query("scenario == 'warm'")
    rows = rows.set_index(["species", "year", "month"])

    def ask(question):
        species, month, scenario = question
        row = rows.loc[(species, *map(int, month.split("-")))]
        answer = run.what_if(species, month, WARM)
        for name in ("hsi", "change", "change_lower", "novel_share"):
            assert getattr(answer, name) == pytest.approx(row[name], rel=1e-12)
        days = run.point(species, month, *PLACE, scenario).days
        stored = run.series(species, *PLACE).loc[month, scenario]
        assert days["suitability"].mean() == pytest.approx(stored, rel=1e-5)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(ask, product(run.species, run.months[1:], run.scenarios)))


def test_species_and_scenarios_share_one_reading_unless_there_is_no_room(study, reads, monkeypatch):
    def count_reads():
        run = open_run(study[0] / "out")
        run.what_if("fish", "2003-07", WARM)
        reads.clear()
        for species, scenario in product(run.species, ["baseline", "no_hypoxia", "warm"]):
            run.point(species, "2002-07", *PLACE, scenario)
        return len(reads)

    assert count_reads() == 1
    # The three fields of a month alone take 10,788 bytes.
    monkeypatch.setattr(reopened_grid, "_CACHED_BYTES", 10_000)
    assert count_reads() == 6


@pytest.mark.parametrize("is_gone", [False, True])
@pytest.mark.parametrize(
    ("scenario", "name"),
    [("baseline", "roms/2003.nc"), ("later", "later/2053.nc"), ("changed", "change.nc")],
)
def test_a_month_that_is_kept_is_refused_once_its_file_changes(
    study, tmp_path, scenario, name, is_gone
):
    run, path = open_run(study[0] / "out"), study[0] / name
    before, status = run.point("fish", "2003-07", *PLACE, scenario), path.stat()
    shutil.copy(path, tmp_path / "kept")
    try:
        if is_gone:
            path.unlink()
        elif scenario == "changed":
            write_change(path, 2.0)
        else:
            write_roms(path, summer(path.stem), seed=1)
            if os.name != "nt":
                os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        with pytest.raises(UnavailableError, match="grid files cannot be used"):
            run.point("fish", "2003-07", *PLACE, scenario)
        assert len(run.point("fish", "2002-07", *PLACE).days) == 31
    finally:
        shutil.copy(tmp_path / "kept", path)
    after = run.point("fish", "2003-07", *PLACE, scenario)
    assert after.days.equals(before.days) and after.gains == before.gains


def test_what_the_map_cannot_vouch_for_is_not_taken_from_a_changed_file(study, tmp_path, caplog):
    """The formula of "fish" has no salinity."""
    path = study[0] / "roms/2003.nc"
    before = open_run(study[0] / "out").point("fish", "2003-07", *PLACE).days
    shutil.copy(path, tmp_path / "kept")
    try:
        with netCDF4.Dataset(path, "r+") as file:
            file["salt"][:] = file["salt"][:] * 0.5
        run = open_run(study[0] / "out")
        assert run.point("fish", "2003-07", *PLACE).days.equals(before.drop(columns="salinity"))
        assert "2003.nc has changed since the run" in caplog.text
        assert "salinity" in run.point("fish", "2002-07", *PLACE).days
        assert run.what_if("fish", "2003-07", Scenario(shift={"temperature": 2.5})).change
        with pytest.raises(UnavailableError, match=r"2003\.nc has changed.*salinity"):
            run.what_if("fish", "2003-07", WARM)
    finally:
        shutil.copy(tmp_path / "kept", path)
    assert run.point("fish", "2003-07", *PLACE).days.equals(before)


def test_changing_an_answer_changes_no_later_one(study):
    run = open_run(study[0] / "out")

    def answers():
        what_if = run.what_if("fish", "2002-07", WARM)
        return what_if.difference, run.map("fish", "2002-07"), run.map("fish", "2002-07-09")

    first = answers()
    expected = [each.copy() for each in first]
    for each in first:
        each.values[:] = -1
    for again, right in zip(answers(), expected, strict=True):
        xr.testing.assert_identical(again, right)


def test_maps_that_are_held_in_memory_are_refused_once_their_file_is_gone(study, tmp_path):
    run = open_run(shutil.copytree(study[0] / "out", tmp_path / "out"))
    questions = lambda: run.map("fish", "2002-07"), lambda: run.series("fish", *PLACE)
    for ask in questions:
        ask()
    (tmp_path / "out/monthly.nc").unlink()
    for ask in questions:
        with pytest.raises(UnavailableError, match="no longer in the run's folder"):
            ask()
