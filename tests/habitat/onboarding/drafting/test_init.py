import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import make_tows, write_roms

from habitat.sections.niches.tows import read_tows
from habitat.study.reading import read_study

BLANK = "TO COMPLETE"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def survey():
    return make_tows(300).drop(columns=["mass", "weight"])


@pytest.fixture
def init(habitat_command):
    """Saves the tows, and returns the study that is written for them."""

    def run(tows, *arguments):
        tows.to_csv("tows.csv", index=False)
        run.said = habitat_command("init", *(arguments or ["tows.csv"]))
        return tomllib.loads(Path("study.toml").read_text("utf-8"))

    return run


@pytest.fixture
def run(habitat_command):
    return lambda status=0: habitat_command(
        "run", "study.toml", "--out", "out", "--no-report", status=status
    )


def write_grid(change=lambda dataset: dataset, start="2002-05-30", end="2002-06-30"):
    write_roms(Path("roms/avg.nc"), pd.date_range(start, end))
    change(xr.load_dataset("roms/avg.nc")).to_netcdf("roms/avg.nc")
    return "roms"


def tows_read():
    study = read_study(Path("study.toml"), [])
    return read_tows(study.survey, study.species).tows


def test_files_are_found_and_the_study_runs(habitat_command, survey, run):
    survey.rename(columns={"temperature": "WT", "oxygen": "DO"}).to_csv("tows.csv", index=False)
    Path("stations.csv").write_text("station,lat\n1,37.5\n2,37.1\n")
    for year in (2002, 2003):
        write_roms(Path(f"roms/avg_{year}.nc"), pd.date_range(f"{year}-05-30", f"{year}-06-30"))
    said = habitat_command("init")
    formula = "fish ~ s(temperature, k=8) + s(salinity, k=5) + s(oxygen, k=6) + s(depth, k=6)"
    columns = {"temperature": "WT", "salinity": "salinity", "oxygen": "DO", "depth": "depth"}
    text = Path("study.toml").read_text("utf-8")
    assert tomllib.loads(text) == {
        "survey": {"path": "tows.csv", "effort": "effort", "columns": columns},
        "grid": {"paths": "roms/avg_*.nc", "months": [6], "variables": {}},
        "scenarios": {"no_hypoxia": {"remove_hypoxia": 2.5}},
        "species": {"fish": {"formula": formula}},
    }
    assert 'temperature = "WT"' in said and "# Guess: From its name. It is read as degC" in text
    run()
    habitat_command("init", "--out", "again.toml")
    assert Path("again.toml").read_text("utf-8") == text
    assert "exists" in habitat_command("init", status=2)


def test_an_unclear_choice_names_the_flag(habitat_command, survey):
    assert "--survey" in habitat_command("init", status=2)
    for name in ("a", "b"):
        survey.to_csv(f"{name}.csv")
        write_roms(Path(f"{name}/avg.nc"), ["2002-06-01"])
    assert "a.csv, b.csv. Say which has the tows with --survey" in habitat_command("init", status=2)
    Path("b.csv").unlink()
    assert "a, b. Say which to use with --grid" in habitat_command("init", status=2)
    assert not Path("study.toml").exists()


def test_paths_are_relative_and_a_pattern_takes_no_other_file(habitat_command, survey):
    survey.to_csv("tows.csv", index=False)
    for day in (1, 2, 3):
        write_roms(Path(f"run [a]/{day}.nc"), [f"2002-06-0{day}"])
    files = [f"run [a]/{day}.nc" for day in (1, 2, 3)]
    habitat_command("init", "tows.csv", *files[:2], "--out", "deep/two.toml")
    study = tomllib.loads(Path("deep/two.toml").read_text("utf-8"))
    assert study["survey"]["path"] == "../tows.csv"
    assert study["grid"]["paths"] == ["../run [a]/1.nc", "../run [a]/2.nc"]
    habitat_command("init", "tows.csv", *files, "--out", "deep/all.toml")
    assert "day (3 in all)" in habitat_command("inspect", "deep/all.toml")


def test_any_name_is_quoted(init, survey):
    names = ['sea "trout" \\ x', "a`b", "two\n[output]\nlines", "Fish", "Ålekvabbe", "1.5"]
    tows = survey.assign(**dict.fromkeys(names, survey["fish"]))
    study, read = init(tows), tows_read()
    assert len(study["species"]) == 7 and "output" not in study
    assert all(read[name].tolist() == survey["fish"].tolist() for name in study["species"])


def test_units_come_from_the_header_and_the_units_row(init, survey):
    tows = survey.assign(temperature=survey["temperature"] * 1.8 + 32)
    tows = tows.rename(columns={"temperature": "bottom_temp_f"}).assign(surface_temp=25)
    tows = pd.concat([pd.DataFrame({"oxygen": ["ml/l"], "depth": ["feet"]}), tows])[tows.columns]
    init(tows)
    read = tows_read()
    np.testing.assert_allclose(read["temperature"], survey["temperature"])
    np.testing.assert_allclose(read["oxygen"], survey["oxygen"] * 1.42905, rtol=1e-5)
    np.testing.assert_allclose(read["depth"], survey["depth"] * 0.3048)


def test_values_that_suggest_other_units_stop_the_run(init, survey, run):
    study = init(survey.assign(oxygen=survey["oxygen"] * 31.25))
    assert study["survey"]["columns"]["oxygen"] == {"name": "oxygen", "units": BLANK}
    assert "A run stops" in init.said and BLANK in run(status=2)


def test_the_start_of_a_tow_is_taken_if_the_end_agrees(init, survey):
    tows = survey.assign(end_depth=survey["depth"] + 1, start_depth=survey["depth"])
    assert init(tows.drop(columns="depth"))["survey"]["columns"]["depth"] == "start_depth"


def test_equally_likely_columns_stop_the_run(init, survey, run):
    other = survey["depth"].to_numpy()[::-1]
    study = init(survey.rename(columns={"depth": "start_depth"}).assign(end_depth=other))
    assert study["survey"]["columns"]["depth"] == BLANK
    assert '"start_depth", "end_depth"' in init.said and BLANK in run(status=2)


def test_a_survey_without_covariates_stops_the_run(init, survey, run):
    assert init(survey[["year", "fish"]])["survey"]["columns"] == {"temperature": BLANK}
    assert BLANK in run(status=2)


def test_a_bad_catch_is_reported_and_a_code_is_carried_into_the_study(init, survey):
    survey.loc[5, "fish"] = -999
    init(survey)
    assert "A run stops" in init.said and "missing = [-999]" in init.said
    Path("study.toml").unlink()
    init(survey, "tows.csv", "--missing", "-999")
    assert tows_read()["fish"].isna().sum() == 1


def test_a_grids_oxygen_without_units_stops_the_run_until_completed(init, survey, run):
    grid = write_grid(lambda dataset: dataset.assign(oxygen=dataset["oxygen"].drop_attrs()))
    study = init(survey, "tows.csv", grid)
    assert study["grid"]["variables"] == {"oxygen": {"name": "oxygen", "units": BLANK}}
    assert BLANK in run(status=2)
    path = Path("study.toml")
    path.write_text(path.read_text("utf-8").replace(f'"{BLANK}"', '"mmol/m3"'), "utf-8")
    run()


@pytest.mark.parametrize("factor", [0.032, 1000])
def test_a_grids_mislabelled_oxygen_is_questioned(init, survey, factor):
    def mislabel(dataset):
        dataset["oxygen"].values *= factor
        return dataset

    study = init(survey, "tows.csv", write_grid(mislabel))
    assert study["grid"]["variables"] == {"oxygen": {"name": "oxygen", "units": BLANK}}


def test_without_oxygen_on_the_grid_there_is_no_oxygen_term_or_scenario(init, survey):
    study = init(survey, "tows.csv", write_grid(lambda dataset: dataset.drop_vars("oxygen")))
    assert "scenarios" not in study and "oxygen" not in study["species"]["fish"]["formula"]


def test_no_shared_month_is_left_to_the_user(init, survey, run):
    study = init(survey, "tows.csv", write_grid(start="2002-01-01", end="2002-01-02"))
    assert study["grid"]["months"] == BLANK and BLANK in run(status=2)


def test_a_grid_file_is_recognised(init, survey):
    static = ["h", "mask_rho", "lon_rho", "lat_rho", "pm", "pn"]
    write_grid()
    xr.load_dataset("roms/avg.nc")[static].to_netcdf("roms_grd.nc")
    write_grid(lambda dataset: dataset.drop_vars(static))
    shutil.move("roms_grd.nc", "roms")
    assert init(survey, "tows.csv", "roms")["grid"]["grid_file"] == "roms/roms_grd.nc"


def test_a_catch_rate_gets_no_offset(init, survey):
    study = init(survey.assign(fish=survey["fish"] / 7).rename(columns={"fish": "fish_cpue"}))
    assert "effort" not in study["survey"]
    assert study["species"]["fish_cpue"]["family"] == "tweedie"


def test_ids_and_conditions_are_not_species(init, survey):
    skewed = np.random.default_rng(0).lognormal(9, 0.3, 300).round()
    others = dict.fromkeys(["station", "TowID", "wind_speed", "stratum"], survey["fish"])
    study = init(survey.assign(serial=range(300), opening=skewed, **others))
    assert list(study["species"]) == ["fish"]
    assert "or catch: latitude, longitude, year, month, serial, opening, station" in init.said


def test_bases_fit_the_distinct_values(init, survey, run):
    few = {"temperature": np.arange(300) % 5 + 20, "salinity": np.arange(300) % 2, "depth": 4}
    formula = init(survey.assign(**few))["species"]["fish"]["formula"]
    assert formula == "fish ~ s(temperature, k=4) + salinity + s(oxygen, k=6)"
    run()


def test_a_long_table_enables_its_commonest_species(init, survey):
    tows = survey.drop(columns="fish").assign(EVENT=range(300))
    rows = pd.concat(tows[: 300 - 25 * n].assign(NAME=f"Fish {n}", NUMBER=2) for n in range(12))
    study = init(rows)
    assert list(study["species"]) == [f"Fish {n}" for n in range(8)]
    assert '# [species."Fish 11"]' in Path("study.toml").read_text("utf-8")
    assert tows_read()["Fish 2"].value_counts().to_dict() == {2: 250, 0: 50}


def test_species_can_be_asked_for(init, habitat_command, survey):
    study = init(survey.assign(Blue_Crab=survey["fish"]), "tows.csv", "--species", "blue crab")
    assert list(study["species"]) == ["Blue_Crab"]
    said = habitat_command("init", "tows.csv", "--species", "fist", "--out", "b.toml", status=2)
    assert 'Did you mean "fish"?' in said


@pytest.mark.reference
def test_real_tows_in_other_units(habitat_command, shared):
    habitat_command("init", shared / "data/tables/westcoast_sablefish_o2/tows.csv")
    survey = tomllib.loads(Path("study.toml").read_text("utf-8"))["survey"]
    assert survey["columns"]["oxygen"] == {"name": "bottom_do_ml_l", "units": "mL/L"}
    assert "effort" not in survey


def test_codes_totals_and_sizes_are_not_species(init, survey):
    others = ["Beaufort", "TotalCatch", "n_species", "sample_weight", "fish_mean_weight", "NH4"]
    fishes = ["long_finned_squid", "spot_total", "moon_jelly", "net_catch_kg"]
    tows = survey.assign(sky=np.arange(300) % 6, **dict.fromkeys(others + fishes, survey["fish"]))
    assert set(init(tows)["species"]) == {"fish", *fishes}


def test_a_lone_total_is_the_catch(init, survey):
    assert list(init(survey.rename(columns={"fish": "total_catch"}))["species"]) == ["total_catch"]


def test_a_shift_uncommented_without_its_heading_joins_no_scenario(init, survey, run):
    init(survey, "tows.csv", write_grid())
    path = Path("study.toml")
    path.write_text(path.read_text("utf-8").replace("# shift", "shift"), "utf-8")
    assert "shift" in run(status=2)


@pytest.mark.parametrize(("longitude", "is_apart"), [(-76.5, False), (283.5, False), (76.5, True)])
def test_tows_off_the_grid_are_pointed_out(init, survey, longitude, is_apart):
    init(survey.assign(longitude=longitude), "tows.csv", write_grid())
    assert ("No tow (" in init.said) == is_apart
