"""`init` on synthetic surveys, laid out as agencies do. The right figures are summed here."""

import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from grids.stated import Stated
from habitat.errors import InputError
from habitat.onboarding.drafting.inputs import choose_inputs
from habitat.onboarding.drafting.study_file import draft_study
from habitat.tables import TableFormat

BLANK = "TO COMPLETE"
RANDOM = np.random.default_rng(0)
HAULS = pd.DataFrame(
    {
        "year": np.repeat([2001, 2002], 30),
        "tow": np.tile(np.arange(1, 31), 2),
        "depth": RANDOM.uniform(5, 50, 60).round(1),
    }
)
DAYS = pd.to_datetime(HAULS["year"].astype(str) + "-06-01") + pd.to_timedelta(HAULS["tow"] - 1, "D")
MINUTES = RANDOM.integers(17, 34, 60)
COD = RANDOM.negative_binomial(1, 0.1, 60) * (np.arange(60) % 3 > 0)
# The last haul of each year caught nothing at all.
WIDE = pd.DataFrame({"Gadus morhua": COD, "Raja clavata": 1 + np.arange(60) % 7})
WIDE.loc[[29, 59]] = 0
LONG = WIDE.melt(ignore_index=False, var_name="species", value_name="count").query("count > 0")
LONG = LONG.sort_index(kind="stable")
CATCHES = HAULS[["year", "tow"]].join(LONG, how="inner")
ROWS = HAULS.join(LONG, how="inner")


@dataclass
class Draft:
    said: str
    text: str

    def __post_init__(self):
        study = tomllib.loads(self.text)
        self.survey, self.species = study["survey"], study["species"]
        self.columns = self.survey["columns"]

    def has_cod(self, rows=slice(None)):
        cod = WIDE["Gadus morhua"].loc[rows]
        figures = (
            f"{len(cod)} usable tows, {(cod == 0).mean():.0%} zeros, total catch {cod.sum()}\n"
        )
        return figures in self.said

    def doubts(self, words):
        comments = " ".join(self.text.partition("[survey]\n")[0].replace("# ", "").split())
        return words in self.said.partition("To check")[2] and words in comments


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(paths=None, species=(), **tables):
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    paths = [f"{name}.csv" for name in tables] if paths is None else paths
    inputs = choose_inputs(paths, None, [], None, None, Stated(), TableFormat(), species)
    said = draft_study(inputs, Path("study.toml"), list(species))
    return Draft(said, Path("study.toml").read_text("utf-8"))


@pytest.mark.parametrize("paths", [["c.csv", "h.csv"], ["h.csv"], []])
def test_two_tables_are_joined_in_either_order_or_found_nearby(paths):
    draft = init(paths, h=HAULS, c=CATCHES)
    assert (draft.survey["path"], draft.survey["catches"]) == ("h.csv", "c.csv")
    assert draft.columns["tow"] == ["year", "tow"] and draft.has_cod()
    assert "years 2001-2002 species 2" in " ".join(draft.said.split())


def test_a_zip_holds_both_tables_and_the_names_of_the_codes():
    codes = {"Gadus morhua": 10, "Raja clavata": 20}
    catches = CATCHES.assign(species_code=CATCHES["species"].map(codes)).drop(columns="species")
    names = pd.DataFrame({"species_code": codes.values(), "scientific_name": codes.keys()})
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name, table in {"a": names, "b": catches, "c": HAULS}.items():
            archive.writestr(f"{name}.csv", table.to_csv(index=False))
    draft = init(["all.zip"], ["gadus morhua"])
    assert draft.survey["catches"] == {"path": "all.zip", "sheet": "b.csv"}
    assert list(draft.species) == ["Gadus morhua"] and draft.has_cod()


def test_a_key_is_found_under_other_headers_and_row_numbers_are_none():
    catches = CATCHES.rename(columns={"year": "Survey_Year", "tow": "HaulNo"})
    draft = init(h=HAULS.assign(ID=range(1, 61)), c=catches.assign(ID=range(1, len(catches) + 1)))
    assert draft.survey["catches"]["tow"] == ["Survey_Year", "HaulNo"] and draft.has_cod()


def test_a_number_that_is_unique_in_one_year_does_not_take_other_years_catches():
    draft = init(species=["Gadus morhua"], h=HAULS[:30], c=CATCHES)
    assert draft.columns["tow"] == ["year", "tow"] and draft.has_cod(slice(29))


def test_another_years_hauls_and_a_list_of_stations_are_not_joined():
    assert init(h=HAULS[:30], c=CATCHES.loc[30:]).columns["tow"] == BLANK
    Path("study.toml").unlink()
    stations, catches = (each.rename(columns={"tow": "station"}) for each in (HAULS[:30], CATCHES))
    assert init(h=stations.drop(columns="year"), c=catches).columns["tow"] == BLANK


def test_the_text_that_varies_within_a_place_and_day_is_the_species():
    rows = ROWS.rename(columns={"tow": "station", "species": "Art"}).assign(date=DAYS)
    halves = rows.assign(sex="F", count=rows["count"] // 2)
    rows = pd.concat([halves, rows.assign(sex="M", count=rows["count"] - halves["count"])])
    rows = rows.assign(id=range(len(rows)), stage=rows["sex"].map({"F": "ripe", "M": "spent"}))
    draft = init(t=rows[["sex", "stage", *rows.columns.drop(["sex", "stage"])]])
    assert draft.columns["species"] == "Art" and draft.has_cod(LONG.index.unique())
    assert draft.doubts('"Art" is taken for the species')


def test_the_number_of_a_species_sample_is_not_the_tow():
    rows = ROWS.assign(sample_id=range(len(ROWS)))
    rows = pd.concat([rows.assign(length=10, count=0), rows.assign(length=20)])
    draft = init(t=rows)
    assert draft.columns["tow"] == ["year", "tow"] and draft.has_cod(LONG.index.unique())


def test_a_total_beside_each_length_counts_once():
    draft = init(t=pd.concat([ROWS.assign(length=10), ROWS.assign(length=20)]))
    assert draft.survey["repeated_rows"] == "total" and draft.has_cod(LONG.index.unique())


def test_a_code_is_preferred_to_names_that_change():
    names = ROWS["species"].mask(ROWS["year"] == 2002, ROWS["species"] + " (adult)")
    draft = init(t=ROWS.assign(species=names, SVSPP=ROWS["species"].factorize()[0] + 70))
    assert draft.columns["species"] == "SVSPP" and draft.has_cod(LONG.index.unique())


def split_names(rows):
    """Two genera share the epithet of cod, as MEDITS's codes often do."""
    both = pd.concat([rows, rows.drop_duplicates(["year", "tow"]).assign(species="Sepia morhua")])
    names = both["species"].str.split()
    return both.assign(genus=names.str[0], species=names.str[1])


@pytest.mark.parametrize("is_joined", [False, True])
def test_an_epithet_of_two_genera_is_two_species(is_joined):
    draft = init(h=HAULS, c=split_names(CATCHES)) if is_joined else init(t=split_names(ROWS))
    assert draft.columns["species"] == ["genus", "species"] and "summed" not in draft.said
    assert set(draft.species) == {"Gadus morhua", "Raja clavata", "Sepia morhua"}
    assert draft.has_cod(slice(None) if is_joined else LONG.index.unique())


def test_an_epithet_asks_for_a_species_only_if_it_has_one_genus():
    with pytest.raises(InputError, match='no catches of "morhua"'):
        init(species=["morhua"], t=split_names(ROWS))
    assert list(init(["t.csv"], species=["clavata"]).species) == ["Raja clavata"]


def test_tows_that_recorded_other_lists_of_species_are_pointed_out():
    draft = init(h=HAULS.assign(RECORDED_SPECIES=np.where(HAULS["tow"] > 5, 3, 1)), c=CATCHES)
    assert draft.doubts("zeros may be false: 3 (50), 1 (10)")


def test_darwin_core_measurements_in_a_third_file_are_not_dropped_in_silence():
    ids = "E" + HAULS.index.to_series().astype(str)
    events = pd.DataFrame({"eventID": ids, "eventDate": DAYS, "decimalLatitude": 50.5})
    events = events.assign(decimalLongitude=-3.5, maximumDepthInMeters=HAULS["depth"])
    found = LONG.set_axis(["scientificName", "individualCount"], axis="columns").assign(eventID=ids)
    facts = pd.DataFrame({"eventID": ids, "measurementType": "bottom temperature"})
    draft = init(event=events, occurrence=found, emof=facts.assign(measurementValue=MINUTES / 2))
    assert draft.has_cod() and draft.doubts("The measurements in emof.csv are not read")
    assert "read as a long table" not in draft.said


def test_notes_name_the_tables_in_a_zip():
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("h.csv", HAULS.to_csv(index=False))
        archive.writestr("c.csv", CATCHES.to_csv(index=False))
    said = init(["all.zip"]).said
    assert f"all.zip (h.csv): joined {len(CATCHES)} rows of all.zip (c.csv) to 60 hauls" in said


def test_a_count_that_is_often_missing_gives_way_to_the_weight():
    rows = ROWS.assign(weight_kg=ROWS["count"], count=ROWS["count"].where(ROWS["count"] < 5))
    draft = init(t=rows.assign(CATCHWEIGHT=rows["depth"] * 3))
    assert draft.columns["catch"] == "weight_kg"
    assert draft.species["Gadus morhua"]["family"] == "tweedie"


def test_rows_of_sexes_in_a_wide_table_stop_the_run():
    rows = pd.concat(HAULS.assign(sex=sex, count=COD) for sex in "FM")
    assert init(t=rows).columns["species"] == BLANK


def test_labels_that_may_be_species_are_pointed_out_where_nothing_names_the_tow():
    rows = ROWS.drop(columns="tow").rename(columns={"species": "Art"})
    draft = init(t=pd.concat([rows, rows[:20]]))
    assert draft.doubts('differ in "Art". Each is fitted as a tow.')


def test_catches_that_would_be_pooled_are_pointed_out():
    assert init(h=HAULS, c=CATCHES.drop(columns="species")).doubts("several rows for a haul")


def test_a_stamp_is_not_the_date():
    tows = HAULS.assign(
        DateofCalculation=20190327, month=6, date_sorted=DAYS + pd.Timedelta(90, "D")
    )
    assert "date" not in init(t=tows.join(WIDE)).columns


def test_weather_flags_and_effort_are_no_species_whatever_they_are_called():
    others = {
        "WINDSPEED": COD,
        "vr": np.arange(60) ** 2 % 37 * 10 * (np.arange(60) % 2),
        "vs": np.arange(60) * 7 % 15 * 1.5,
        "sorted": np.arange(60) % 2,
        "hook_count": 400 + MINUTES,
    }
    draft = init(t=HAULS.assign(cod=COD, **others))
    assert list(draft.species) == ["cod"] and draft.survey["effort"] == "hook_count"
    assert draft.doubts("may not be catches: vs, sorted")


def test_a_presence_is_modelled_only_if_there_is_no_amount():
    assert init(t=HAULS.assign(present=np.sign(COD))).species["present"]["family"] == "binomial"
    Path("study.toml").unlink()
    assert list(init(t=HAULS.assign(present=np.sign(COD), density=COD / 7)).species) == ["density"]


@pytest.mark.parametrize(("catch", "has_offset"), [(COD * 20 / MINUTES, False), (COD / 10, True)])
def test_a_catch_per_standard_tow_gets_no_second_offset(catch, has_offset):
    draft = init(t=HAULS.assign(duration=MINUTES, cod=catch.round(3)))
    assert ("effort" in draft.survey) == has_offset


def test_surface_readings_are_left_out_and_a_code_is_missing():
    bottom = np.where(np.arange(60) < 6, -9999, HAULS["depth"] / 3)
    draft = init(t=HAULS.join(WIDE).assign(SALINITYSURFACE=MINUTES, TEMPBOTTOM=bottom))
    assert "salinity" not in draft.columns and draft.survey["missing"] == [-9999]
    assert draft.has_cod(slice(6, None))


def test_an_effort_of_zero_drops_its_haul_and_no_zero_catch():
    hauls = HAULS.assign(duration=[0, *MINUTES[1:]])
    draft = init(h=hauls, c=HAULS[["year", "tow"]].join(WIDE))
    assert draft.has_cod(slice(1, None)) and draft.doubts('missing: 0 in "duration"')


def test_two_halves_of_a_standard_form_keep_its_rules_among_other_tables():
    key = {"year": "Year", "tow": "HaulNo"}
    hauls = HAULS.rename(columns=key).assign(RecordType="HH", HaulDur=30, DataType="C", Month=6)
    catches = CATCHES.rename(columns=key | {"species": "ScientificName_WoRMS"})
    catches = catches.assign(RecordType="HL", TotalNo=2 * catches.pop("count"))
    Path("readme.txt").write_text("Some words.\n")
    draft = init([], hh=hauls.rename(columns={"depth": "Depth"}), hl=catches, z=HAULS[["tow"]])
    assert draft.survey["path"] == "hh.csv" and draft.has_cod()


def test_invalid_hauls_are_left_out_and_gears_are_pointed_out():
    hauls = HAULS.assign(Validity=["I"] * 5 + ["V"] * 55, gear=["otter", "beam"] * 30)
    draft = init(h=hauls, c=CATCHES)
    assert draft.survey["keep"] == {"Validity": ["V"]} and draft.has_cod(slice(5, None))
    assert draft.doubts("5 tows are left out") and draft.doubts('"gear" shows several gears')


def test_projected_positions_get_a_line_for_their_crs():
    tows = HAULS.assign(easting=4e5 + HAULS["depth"], northing=4e6 + HAULS["depth"], cod=COD)
    assert '# crs = "EPSG:CODE"' in init(t=tows).text


def test_inspect_understands_the_same(habitat_command):
    understood = init(h=HAULS, c=CATCHES).said.partition("Understood")[2].partition("\n\n")[0]
    assert "usable tows" in understood and understood in habitat_command(
        "inspect", "c.csv", "h.csv"
    )
