import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, contents, edit, make_tows, write_roms, write_study

import habitat

run_study = partial(habitat.run_study, report=False)


def edit_tows(study, **columns):
    make_tows(500).assign(**columns).to_csv(study.with_name("tows.csv"), index=False)


def box(path, west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run_study(write_study(folder / "input"), folder / "out")
    return folder / "out"


def test_the_tables_follow_from_the_monthly_maps(finished):
    with xr.open_dataset(finished / "monthly.nc") as monthly:
        assert monthly["suitability"].dims == ("scenario", "species", "time", "eta_rho", "xi_rho")
        assert monthly["time"].dt.month.values.tolist() == [6, 7, 6, 7]
        assert np.isnan(monthly["suitability"][..., 0, 0]).all()
        totals = 0.5 * monthly["suitability"].sum(["eta_rho", "xi_rho"]).values
    annual = pd.read_csv(finished / "tables/annual_hsi.csv")
    np.testing.assert_allclose(annual["hsi"], totals.reshape(4, 2).sum(axis=1), rtol=1e-5)
    assert (annual["change_lower"][2:] > 0).all()


@pytest.mark.parametrize(("kind", "name"), [("netcdf", "daily.nc"), ("zarr", "daily.zarr")])
def test_daily_files_average_to_the_monthly_one(study, tmp_path, kind, name):
    study.write_text(STUDY + f'[output]\ndaily = "{kind}"\n')
    for _ in range(2):
        run_study(study, tmp_path / "out")
    with (
        xr.open_dataset(tmp_path / "out" / name) as daily,
        xr.open_dataset(tmp_path / "out/monthly.nc") as monthly,
    ):
        assert daily.sizes["time"] == 122 and "latitude" in daily["suitability"].coords
        july = daily["suitability"].sel(time="2003-07").mean("time", skipna=False)
        np.testing.assert_allclose(july, monthly["suitability"].isel(time=3), rtol=1e-5)


def test_results_do_not_depend_on_how_days_are_filed_or_listed(study, finished, tmp_path):
    days = pd.date_range("2002-06-01", "2003-07-31")
    days = days[days.month.isin([6, 7])]
    for name, part in {"c": days[:10], "a": days[9:75], "b": days[75:]}.items():
        write_roms(study.parent / f"other/{name}.nc", part)
    edit(study, '"roms/*.nc"', '["other/b.nc", "other/c.nc", "other/a.nc"]')
    run_study(study, tmp_path / "out", workers=1)
    assert contents(tmp_path / "out/tables") == contents(finished / "tables")


@pytest.mark.parametrize("name", ["bottom.nc", "bottom.zarr"])
def test_a_run_from_an_extract_equals_the_run_from_the_files(
    study, finished, tmp_path, habitat_command, name
):
    habitat_command("extract", study.parent / "roms", "--out", study.with_name(name))
    edit(study, "roms/*.nc", name)
    run_study(study, tmp_path / "out")
    assert contents(tmp_path / "out/tables") == contents(finished / "tables")


def test_run_json_accounts_for_rows_guesses_and_inputs(study, tmp_path, habitat_command):
    edit(study, "reference_effort = 10", 'keep = { vessel = ["Tern", "Heron"] }')
    tows = make_tows(500)
    first = tows.index[tows["vessel"] == "Tern"][0]
    edit_tows(study, oxygen=tows["oxygen"].mask(tows.index == first))
    said = habitat_command("run", study, "--out", tmp_path / "out", "--no-report")
    record = json.loads((tmp_path / "out/run.json").read_text("utf-8"))
    rows, kept = record["rows"], tows[tows["vessel"] != "Osprey"]
    assert len(rows["dropped_rows"]["vessel not in keep"]) == 500 - len(kept)
    assert rows["species"]["fish"]["dropped_rows"] == {"oxygen missing": [first + 2]}
    assert record["reference_effort"] == kept["effort"].median()
    assert all(note in said for note in record["notes"]) and "median effort" in said
    assert len(record["inputs"]) == 4 and set(record["outputs"]) == set(contents(tmp_path / "out"))


def truncate(study):
    path = study.parent / "roms/2003.nc"
    path.write_bytes(path.read_bytes()[:20_000])


def use_the_grids_own_name(study):
    edit_tows(study, temp=make_tows(500)["temperature"])
    edit(study, "s(temperature", "s(temp")


def frame_elsewhere(study):
    box(study.with_name("frame.geojson"), 10, 50, 11, 51)
    edit(study, "[grid]", '[grid]\nframe = "frame.geojson"')


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda study: edit(study, "+ depth", "+ dept"), 'no column "dept". Did you mean "depth"'),
        (lambda study: edit_tows(study, fish=0), '"fish" is zero in all 500'),
        (lambda study: edit_tows(study, effort=0), "Effort must be positive"),
        (frame_elsewhere, "frame.geojson holds no water cell"),
        (truncate, "2003.nc"),
        (lambda study: edit(study, "[6, 7]", "[1]"), "season"),
        (
            lambda study: edit(study, "months", "monts"),
            '[grid]: unknown key "monts". Did you mean "months"',
        ),
        (lambda study: edit(study, "[6, 7]", "[6, 13]"), "[grid] months: 13 cannot be used"),
        (lambda study: edit(study, "= 2.5", "= true"), "remove_hypoxia: True cannot be used"),
        (lambda study: edit(study, '"tows.csv"', "tows.csv"), "double quotes"),
        (
            lambda study: edit(study, "formula", "#"),
            '[species.fish]: the key "formula" is required',
        ),
        (
            lambda study: edit(study, "k=6", "by=year"),
            '[species.fish] formula: The formula "fish ~',
        ),
        (lambda study: edit(study, "no_hypoxia", "baseline"), "untouched"),
        (lambda study: edit(study, "+ depth", "+ vessel"), 'hold = { vessel = "Heron" }'),
        (
            lambda study: edit(study, "[grid]", '[survey.columns]\ndept = "mass"\n[grid]'),
            'Did you mean "depth"',
        ),
        (
            lambda study: edit(study, "remove_hypoxia = 2.5", "shift = {temp = 2}"),
            'changes "temp", which',
        ),
        (use_the_grids_own_name, '"temp" is the grid\'s temperature'),
        (lambda study: study.unlink(), "study.toml: cannot be read"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_earlier_results_whole(
    study, finished, tmp_path, habitat_command, spoil, message
):
    out = shutil.copytree(finished, tmp_path / "out")
    spoil(study)
    said = habitat_command("run", study, "--out", out, status=2)
    assert message in said and said.count("Error: ") == 1
    assert contents(out) == contents(finished)


def test_a_year_with_no_day_in_the_season_is_noted(study, tmp_path):
    write_roms(study.parent / "roms/2005.nc", ["2005-05-01"])
    assert any("years [2004, 2005]" in note for note in run_study(study, tmp_path / "out").notes)


def test_only_our_own_outdated_files_are_removed(study, finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    (out / "models/mine.json").write_text("mine")
    (out / "tables/hypoxia.csv").write_text("annotated")
    study.write_text('[survey]\npath = "tows.csv"\n[species."../up"]\nformula = "fish ~ depth"')
    run_study(study, out)
    after = contents(out)
    of_the_fit = ("model_terms", "model_checks", "response_curves", "residuals")
    assert set(after) - {f"tables/{name}.csv" for name in of_the_fit} == {
        "run.json",
        "models/%2E%2E%2Fup.json",
        "models/%2E%2E%2Fup.txt",
        "models/mine.json",
        "tables/hypoxia.edited-1.csv",
    }
    assert after["tables/hypoxia.edited-1.csv"] == b"annotated"


def test_someone_elses_file_is_never_overwritten(study, tmp_path, habitat_command):
    (tmp_path / "monthly.nc").write_text("mine")
    assert "did not write it" in habitat_command("run", study, "--out", tmp_path, status=2)
    assert (tmp_path / "monthly.nc").read_text("utf-8") == "mine"
    assert "cannot be written" in habitat_command("run", study, "--out", study, status=2)


def test_a_study_saved_on_windows_in_a_folder_with_brackets(finished, tmp_path):
    study = write_study(tmp_path / "bay [2002]")
    text = STUDY.replace('"roms/*.nc"', r"'roms\*.nc'").replace("\n", "\r\n")
    study.write_bytes(text.encode("utf-16"))
    run_study(study, tmp_path / "out")
    assert contents(tmp_path / "out/tables") == contents(finished / "tables")


def test_predict_keeps_the_rows_and_adds_the_predictions(finished, tmp_path, habitat_command):
    points, out = tmp_path / "points.csv", tmp_path / "out.csv"
    points.write_text(
        "site;Temperature;oxygen;depth\n007;22,5;6;5\n=A1;35;6;5\nb;NA;6;5\nc;29,9;6;5\n"
    )
    for _ in range(2):
        said = habitat_command("predict", finished / "models/fish.json", points, "--out", out)
    predicted = pd.read_csv(out, dtype={"site": str})
    assert predicted["site"].tolist() == ["007", "'=A1", "b", "c"]
    assert predicted["novel"].tolist() == [False, True, False, False]
    assert predicted["link"][0] == pytest.approx(1 + 1.48 - 0.03 - 0.15, abs=0.25)
    assert predicted["link"][1] == pytest.approx(predicted["link"][3], abs=0.02)
    assert np.isnan(predicted["suitability"][2]) and "the first is row 4" in said
    said = habitat_command(
        "predict", finished / "models/fish.json", points, "--out", points, status=2
    )
    assert "not an earlier prediction" in said


@pytest.mark.parametrize(("south", "cautions"), [(37, 0), (20, 1)])
def test_a_survey_of_another_sea_is_cautioned(study, tmp_path, south, cautions):
    edit_tows(study, latitude=np.linspace(south, south + 2, 500))
    run = run_study(study, tmp_path / "out")
    assert sum("lies on the grid" in each for each in run.cautions) == cautions
