import io
import json

import numpy as np
import pandas as pd
import pytest

from habitat.errors import InputError
from habitat.study.run import run_study

# Tow b caught only young spot, and tow c no spot.
FISH = """tow,date,species,length,age,count
a,2001-06-01,spot,52,0,10
a,2001-06-01,spot,101,0,2
a,2001-06-01,spot,104,1,2
a,2001-06-01,spot,160,2,4
b,2001-07-01,spot,54,0,7
c,2001-07-01,scup,200,3,1
"""
AGED = "species,length,age\nspot,50,0\nspot,100,0\nspot,103,1\nspot,150,1\nscup,50,4\n"
STUDY = """
[usage]
species = {species}
resamples = 5
[usage.coast]
path = "coast.csv"
[usage.estuaries.bay]
path = "bay.csv"
{settings}
"""
COAST = "year,spot,scup\n" + "2001,2,1\n" * 3 + "2002,1,1\n"
CUTOFF = 'young = { length = "length", cutoffs = { below = 104 } }'
KEY = 'young = { length = "length", key = { path = "aged.csv" } }'
AGES_IN_MONTHS = 'columns = { age = { name = "age", units = "months" } }'


@pytest.fixture
def run(tmp_path):
    def run(settings="", bay=FISH, coast=COAST, species=("spot",), report=False, aged=AGED):
        study = STUDY.format(species=json.dumps(species), settings=settings)
        files = {"bay.csv": bay, "coast.csv": coast, "aged.csv": aged, "study.toml": study}
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        done = run_study(tmp_path / "study.toml", tmp_path / "out", report=report)
        record = json.loads((done.folder / "run.json").read_text("utf-8"))["usage"]
        return done, record["surveys"]["estuaries.bay"]["species"]["spot"]

    return run


def test_a_winter_survey_is_cautioned_and_can_bring_its_own_years(run):
    bay = "date,cruise,spot\n2000-12-05,2001,3\n2001-01-05,2001,1\n2001-01-06,2001,2\n"
    done, _ = run("months = [12, 1]", bay)
    assert done.tables["usage"]["pairs"].tolist() == [2]
    assert any("span the new year" in note for note in done.cautions)
    done, _ = run('months = [12, 1]\ncolumns = { year = "cruise" }', bay)
    assert done.tables["usage"]["pairs"].tolist() == [3]


def wide(seed, years=range(2001, 2007)):
    random, year = np.random.default_rng(seed), np.repeat(years, 12)
    spot, scup = random.negative_binomial(1, 0.1, (2, len(year)))
    return pd.DataFrame(
        {"year": year, "spot": spot, "scup": scup, "site": np.arange(len(year)) % 4}
    )


@pytest.mark.parametrize(
    ("settings", "removed"),
    [
        ('young = { age = "age" }', 19),
        (CUTOFF, 19),
        (CUTOFF.replace("104", '60, months = 6, species = "spot"'), 10),
        (KEY, 19),
    ],
)
def test_young_are_removed_and_counted_and_tows_keep_their_zeros(run, settings, removed):
    done, record = run(settings)
    assert record["young"] == {"caught": 25, "removed": removed, "apportioned": 0}
    assert done.tables["usage"]["pairs"].tolist() == [3]
    assert any(f"removed {removed} of 25" in note for note in done.notes)
    assert any("leaves out 2002" in note for note in done.notes)
    older = (
        f"year,spot\n2001,{6 if removed == 19 else 8}\n2001,{0 if removed == 19 else 7}\n2001,0\n"
    )
    assert done.tables["usage"].equals(run(bay=older)[0].tables["usage"])


def test_unmeasured_fish_follow_their_tow_or_drop_it(run):
    _, record = run(CUTOFF, FISH + "a,2001-06-01,spot,,,9\nd,2001-06-02,spot,,,5\n")
    assert record["young"] == {"caught": 34, "removed": 25, "apportioned": 9}
    assert record["dropped_rows"] == {"none of the catch could be aged": [9]}


def test_filters_apply_before_young_are_counted(run):
    assert run(f"months = 6\n{CUTOFF}")[1]["young"]["removed"] == 12


def test_regions_missing_counts_and_rounding_are_announced(run):
    bay = "year,zone,spot\n2001,low,4.2\n2001,low,\n2001,top,0\n2001,low,3\n"
    done, record = run('regions = { column = "zone" }\nround_counts = true', bay)
    assert record["dropped_rows"] == {"catch missing": [3], "uninformative region: top": [4]}
    assert sum("dropped 1 of" in note or "rounded" in note for note in done.notes) == 3


@pytest.mark.parametrize(
    ("settings", "bay", "said"),
    [
        ("", "year,spot\n2001,1.5\n", "round_counts = true"),
        ("", "year,spot\n1990,1\n", "no year in common"),
        ("", "when,spot\n2001,1\n", r"usage.estuaries.bay.columns"),
        ('columns = { yaer = "year" }', "year,spot\n2001,1\n", 'Did you mean "year"'),
        ('station = "site"', "year,site,spot\n2001,a,1\n2001,b,1\n", "visited again"),
        (CUTOFF, "year,length,spot\n2001,50,1\n", "row for each tow, species"),
        (CUTOFF, FISH.replace(",52,", ",-999,"), r"missing = \[-999\]"),
        (CUTOFF, FISH.replace(",52,", ",9999,"), r"missing = \[9999\]"),
        ("", "year,spot\n2001,3\n2001,9999\n2001,0\n", r"missing = \[9999\]"),
        (CUTOFF, FISH.replace(",0,10", ",0,9999"), r"missing = \[9999\]"),
        ('station = "site"', "year,site,spot\n2001,1,1\n2001,1,2\n2001,-999,1\n", "like a code"),
        (CUTOFF, FISH.replace(",52,", ",0,"), "length 0"),
        (KEY, FISH.replace(",52,", ",5.2,"), "both in mm"),
        (KEY.replace(" } }", f", {AGES_IN_MONTHS} }} }}"), FISH, 'aged.csv, column "age"'),
        ('young = { length = "length", cutoffs = [{below = 1}, {below = 2}] }', FISH, "two cut"),
        ('young = { length = "length" }', FISH, "cutoffs or a key"),
    ],
)
def test_mistakes_are_refused(run, settings, bay, said):
    with pytest.raises(InputError, match=said):
        run(settings, bay)


def test_other_species_change_nothing_and_the_report_has_the_figures(run):
    bay, coast = (wide(seed).to_csv(index=False) for seed in (1, 2))
    alone = run('station = "site"', bay, coast)[0].tables["usage"]
    both, _ = run('station = "site"', bay, coast, ("scup", "spot"), report=True)
    assert both.tables["usage"][6:].reset_index(drop=True).equals(alone)
    assert both.tables["usage_trends"]["slope"].notna().all()
    assert {"figures/usage_1.png", "figures/usage_resamples_1.png"} <= set(both.files)


def test_a_code_among_the_ages_of_a_key_is_refused(run):
    with pytest.raises(InputError, match=r'(?s)aged.csv, column "age".*missing = \[99\]'):
        run(KEY, aged=AGED + "spot,151,1\nspot,101,99\n")


def test_a_refused_code_is_not_first_said_to_be_a_catch(run, caplog):
    with pytest.raises(InputError, match="9999"):
        run("", "year,spot\n2001,3\n2001,9999\n2001,0\n")
    assert "9999" not in caplog.text


def test_a_catch_of_9999_can_be_declared_true(run):
    done, _ = run("missing = []", "year,spot\n2001,3\n2001,9999\n2001,0\n")
    assert done.tables["usage"]["estuary_mean"].tolist() == [3334]


def test_the_counts_of_a_key_are_honoured_or_pointed_out(run):
    """Three of the four aged fish of 100 to 104 mm are young, so 10 + 7 + 3 are removed."""
    aged = "species,length,age,n\nspot,50,0,5\nspot,100,0,3\nspot,103,1,1\nspot,150,1,2\n"
    declared = KEY.replace(" } }", ', columns = { count = "n" } } }')
    assert run(declared, aged=aged)[1]["young"]["removed"] == 20
    assert run(KEY, aged=aged.replace(",n\n", ",count\n"))[1]["young"]["removed"] == 20
    assert any('"n" seems to hold counts' in note for note in run(KEY, aged=aged)[0].notes)


def test_a_key_that_seems_to_be_in_cm_is_cautioned(run):
    in_cm = "species,length,age\nspot,5,0\nspot,10,0\nspot,15,1\n"
    fish = pd.read_csv(io.StringIO(FISH)).eval("length = length / 10").to_csv(index=False)
    assert any("short for mm" in each for each in run(KEY, fish, aged=in_cm)[0].cautions)


def test_a_second_column_of_counts_beside_the_lengths_is_pointed_out(run):
    bay = FISH.replace("\n", ",2\n").replace("count,2", "count,n_at_length")
    assert any('"n_at_length" seems to hold counts' in each for each in run(CUTOFF, bay)[0].notes)


@pytest.mark.parametrize(("later", "cautions"), [(20, 0), (10, 1)])
def test_a_change_in_the_length_of_tows_is_cautioned(run, later, cautions):
    done, _ = run(bay=f"year,duration_min,spot\n2001,20,4\n2001,20,2\n2002,{later},1\n")
    assert sum("seems to be effort" in each for each in done.cautions) == cautions


def test_only_a_clear_trend_is_stated_and_empty_years_are_shown(run):
    bay, coast = wide(1, range(2001, 2021)), wide(2, range(2001, 2021))
    bay["spot"] = (bay["spot"] * 1.3 ** (bay["year"] - 2001)).round()
    bay.loc[bay["year"] == 2004, "scup"] = 0
    done, _ = run("", bay.to_csv(index=False), coast.to_csv(index=False), ("spot", "scup"))
    assert done.tables["usage_trends"]["clear"].tolist() == [True, False]
    [empty] = done.tables["usage"].query("estuary_mean == 0").itertuples()
    assert (empty.year, empty.flag) == (2004, "no catch in the estuary")
    [(rose, unclear)] = json.loads((done.folder / "run.json").read_text("utf-8"))[
        "findings"
    ].values()
    assert rose.startswith("Usage of spot in bay rose") and "95% interval +" in rose
    assert unclear.startswith("The data cannot tell") and "caught none in 2004" in unclear


MENHADEN = """
[usage]
species = "menhaden"
resamples = 100
[usage.coast]
{table}
keep = {{ survey = "NEAMAP", season = "SPRING" }}
[usage.estuaries.chesapeake]
{table}
keep = {{ survey = "ChesMMAP" }}
months = [5, 6, 7, 8, 9]
[usage.estuaries.delaware]
{table}
keep = {{ survey = "DEBay30ft" }}
months = [6, 7, 8, 9]
"""


@pytest.mark.reference
def test_two_bays_against_neamap_on_real_menhaden_tows(shared, tmp_path):
    path = shared / "data/tables/menhaden_chesmmap_neamap_debay/menhaden_tows.csv.gz"
    table = f"path = '{path}'\ncolumns = {{ menhaden = 'count' }}"
    (tmp_path / "study.toml").write_text(MENHADEN.format(table=table))
    done = run_study(tmp_path / "study.toml", tmp_path / "out", report=False)
    usage = done.tables["usage"]
    known = usage.dropna(subset="usage")
    assert (known.groupby("estuary").size() >= 12).tolist() == [True, True]
    assert ((known["lower"] < known["usage"]) & (known["usage"] < known["upper"])).all()
    assert (usage.drop(known.index)["flag"] != "").all()
    assert done.tables["usage_trends"]["slope"].notna().all()
    assert not any("converge" in note for note in done.notes)
