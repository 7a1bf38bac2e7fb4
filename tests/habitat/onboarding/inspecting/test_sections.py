"""`inspect` reads every table that a section can have. All the data are synthetic."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest

from habitat.errors import InputError
from habitat.onboarding.inspecting.study import describe_study
from habitat.population import simulate_tags, simulate_telemetry
from habitat.sections.common.keys import FormatSection, Section
from habitat.study.sections import SECTIONS

SURVEY = """path = "{0}.csv"
catches = "{0}.catches.csv"
columns.tow = "tow"
"""
YOUNG = 'young = {{ length = "length", key.path = "{0}.young.key.csv" }}\n'
STUDIES = {
    "usage": '[usage]\nspecies = "spot"\n[usage.coast]\n'
    + (SURVEY + YOUNG).format("usage.coast")
    + "[usage.estuaries.bay]\n"
    + (SURVEY + YOUNG).format("usage.estuaries"),
    "tags": """[tags]
path = "tags.csv"
reporting_rate = 0.5
key.path = "tags.key.csv"
effort = { path = "tags.effort.csv", fleet = "a" }
harvest = { path = "tags.harvest.csv", fleets = ["a", "b"] }
""",
    "telemetry": """[telemetry]
path = "telemetry.csv"
temperature.path = "telemetry.temperature.csv"
""",
    "movement": '[movement]\npath = "movement.csv"\n',
    "growth": '[growth]\npath = "growth.csv"\n',
    "catch_curve": """[catch_curve]
path = "catch_curve.csv"
key.path = "catch_curve.key.csv"
full_age = 1
""",
    "abundance_index": '[abundance_index]\nspecies = "spot"\n' + SURVEY.format("abundance_index"),
    "winter_kill": """[winter_kill]
trials.path = "winter_kill.trials.csv"
station.path = "winter_kill.station.csv"
calibration.path = "winter_kill.calibration.csv"
""",
    "drivers": """[drivers]
series = "drivers.csv"
covariates.landings = { path = "drivers.covariates.csv", column = "landings" }
""",
}
RECEIVERS = """[telemetry]
path = "telemetry.releases.csv"
detections.path = "telemetry.detections.csv"
"""
# Each table's place in the study, which is its file's name too, and the column to spoil.
CELLS = {
    **dict.fromkeys(["usage.coast", "usage.estuaries", "abundance_index", "tags.effort"], "year"),
    **dict.fromkeys(["usage.coast.catches", "usage.estuaries.catches"], "count"),
    **dict.fromkeys(["usage.coast.young.key", "usage.estuaries.young.key", "tags.key"], "age"),
    **dict.fromkeys(["growth", "catch_curve", "catch_curve.key"], "length"),
    **dict.fromkeys(["telemetry.temperature", "winter_kill.station"], "temperature"),
    "abundance_index.catches": "count",
    "tags": "release_date",
    "tags.harvest": "harvest",
    "telemetry": "date",
    "telemetry.detections": "time",
    "movement": "release_latitude",
    "winter_kill.trials": "time",
    "winter_kill.calibration": "M",
    "drivers": "a",
    "drivers.covariates": "landings",
}


@pytest.fixture(scope="module")
def tables():
    random, years = np.random.default_rng(0), np.arange(2001, 2009)
    hauls = pd.DataFrame({"tow": range(24), "year": np.repeat(years, 3), "month": 6})
    catches = hauls[["tow"]].assign(species="spot", length=200, count=random.poisson(5, 24))
    age = np.tile([0, 1, 2, 3], 10)
    aged = pd.DataFrame({"species": "spot", "age": age, "length": 100 + 100 * age})
    releases = pd.DataFrame({"year": [2001, 2002], "released": 60})
    fishing = {("a", "harvested"): 0.3, ("b", "harvested"): 0.3}
    tags = simulate_tags(
        releases, last_year=2003, natural=0.2, fishing=fishing, reporting={"a": 0.5, "b": 0.5}
    )
    days = pd.date_range("2002-11-01", "2003-03-31")
    water = pd.DataFrame({"date": days, "temperature": random.uniform(3, 12, len(days))})
    rates = {"natural": 0.01, "fishing": 0.005, "emigration": 0.005, "detection": 0.8}
    places = {
        f"{event}_{axis}": random.normal(37, 0.1, 5)
        for event in ("release", "recapture")
        for axis in ("latitude", "longitude")
    }
    surveys = ["usage.coast", "usage.estuaries", "abundance_index"]
    return {
        **dict.fromkeys(surveys, hauls),
        **{f"{each}.catches": catches for each in surveys},
        **{each: aged for each in CELLS if each.endswith(".key") or each == "growth"},
        **dict.fromkeys(["telemetry.temperature", "winter_kill.station"], water),
        "tags": tags.assign(length=200),
        "tags.effort": pd.DataFrame({"year": years[:3], "effort": [3, 4, 5]}),
        "tags.harvest": pd.DataFrame(
            {"year": np.repeat(years[:3], 2), "fleet": list("ab") * 3, "harvest": range(3, 9)}
        ),
        "telemetry": simulate_telemetry(days[:10], last_date="2002-11-30", **rates),
        "telemetry.releases": pd.DataFrame({"transmitter": [1], "date": days[0]}),
        "telemetry.detections": pd.DataFrame(
            {"time": days + pd.Timedelta(hours=1), "transmitter": 1, "station": "a"}
        ),
        "movement": tags.dropna()[:5].assign(**places),
        "catch_curve": aged[["length"]],
        "winter_kill.trials": pd.DataFrame({"treatment": "a", "time": range(1, 6), "died": 1}),
        "winter_kill.calibration": pd.DataFrame({"severity": [2, 4, 16], "M": [2, 1, 0.01]}),
        "drivers": pd.DataFrame({"year": years, "a": random.normal(size=8), "b": years % 3}),
        "drivers.covariates": pd.DataFrame({"year": years, "landings": random.uniform(5, 9, 8)}),
    }


def write(folder, tables, sections, spoilt=()):
    for place, table in tables.items():
        if place.partition(".")[0] in sections:
            cells = table.astype(object).reset_index(drop=True)
            if place in spoilt:
                cells.loc[1, CELLS[place]] = "12x"
            cells.to_csv(folder / f"{place}.csv", index=False)
    (folder / "study.toml").write_text("".join(STUDIES[each] for each in sections))
    return folder / "study.toml"


def table_places(keys, place):
    """Every part of a section that has the format keys names a table."""
    if issubclass(keys, FormatSection):
        yield place
    for name, field in keys.model_fields.items():
        kinds = [field.annotation]
        while kinds:
            kinds += get_args(kind := kinds.pop())
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from table_places(kind, f"{place}.{name}")


def test_no_table_of_any_section_is_left_untried():
    places = {entry: set(table_places(entry.key_class(), entry.name)) for entry in SECTIONS}
    assert set().union(*places.values()) == set(CELLS)
    assert all(entry.has_tables == bool(found) for entry, found in places.items())


@pytest.mark.parametrize("place", CELLS)
def test_a_bad_cell_is_found(tmp_path, tables, place):
    study = write(tmp_path, tables, [place.partition(".")[0]], [place])
    if place == "telemetry.detections":
        study.write_text(RECEIVERS)
    with pytest.raises(InputError, match=f'{place}.csv, column "{CELLS[place]}", row 3: "12x"'):
        list(describe_study(study, None))


def test_sound_tables_are_counted_and_nothing_is_written(tmp_path, tables, habitat_command):
    study = write(tmp_path, tables, STUDIES)
    before = sorted(tmp_path.rglob("*"))
    said = " ".join(habitat_command("inspect", study).split())
    assert "[growth] files growth.csv growth 40 rows read, 0 left out faults none" in said
    assert said.count("faults none") == len(STUDIES)
    assert sorted(tmp_path.rglob("*")) == before


def test_every_fault_is_reported(tmp_path, tables, habitat_command):
    spoilt = ["usage.coast", "usage.estuaries", "growth", "drivers", "drivers.covariates"]
    study = write(tmp_path, tables, ["usage", "growth", "drivers"], spoilt)
    habitat = '[survey]\npath = "growth.csv"\n[species.spot]\nformula = "age ~ depth"\n'
    study.write_text(study.read_text() + habitat)
    said = habitat_command("inspect", study, status=2)
    assert "study.toml has 6 faults." in said
    assert all(f'{each}.csv, column "{CELLS[each]}", row 3' in said for each in spoilt)
