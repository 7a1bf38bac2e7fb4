"""A small synthetic study that makes every table."""

import numpy as np
import pandas as pd
from builders import write_roms
from workspace import write_workspace

from habitat.population import simulate_tags, simulate_telemetry

STUDY = """title = "Every section, on synthetic data"
[survey]
path = "few_tows.csv"
effort = "effort"
regions = { column = "region" }
[species.spot]
formula = "spot ~ s(temperature, k=4) + oxygen"
candidates = { temperature = ["linear", 4] }
[validation]
methods = "spatial"
[grid]
paths = "extract.nc"
months = [7]
zones = "regions.geojson"
estuary = "Upper bay"
[matching]
max_km = 50
[scenarios.no_hypoxia]
remove_hypoxia = 2.5
[scenarios.warm]
shift = { temperature = 1 }
[sweeps.warming]
shift = { temperature = [0, 1] }
[output]
indices = true
daily = "netcdf"
[usage]
species = "spot"
resamples = 5
coast.path = "coast.csv"
estuaries.bay.path = "delaware.csv"
[tags]
path = "tags.csv"
reporting_rate = 0.5
starts = 1
[telemetry]
path = "transmitters.csv"
detections = { path = "detections.csv", gates = "mouth", still_days = 10 }
temperature.path = "water.csv"
starts = 1
[movement]
path = "moves.csv"
[growth]
path = "fish.csv"
curves = "weight"
starts = 1
[per_recruit]
ages = [1, 6]
natural_mortality = 0.3
selectivity = 1
maturity = 1
[catch_curve]
path = "fish.csv"
full_age = 1
[abundance_index]
path = "few_tows.csv"
species = "spot"
factors = "region"
[winter_kill]
trials.path = "trials.csv"
station.path = "water.csv"
calibration.path = "winters.csv"
[drivers]
series = "driven.csv"
trends = 1
errors = "diagonal_equal"
covariates.landings.path = "landings.csv"
"""


def write_inputs(folder, habitat_command):
    """Returns the study's path."""
    write_workspace(folder)
    write_roms(folder / "long_run.nc", pd.date_range("2002-07-01", "2003-07-31"))
    habitat_command(
        "extract", folder / "long_run.nc", "--out", folder / "extract.nc", "--months", "1,2,7,11,12"
    )
    tows = pd.read_csv(folder / "tows.csv")[:200]
    series, landings = (
        pd.read_csv(folder / each, index_col="year") for each in ("indices.csv", "landings.csv")
    )
    tables = {
        "few_tows": tows.assign(date=tows["date"].mask(tows.index % 2 == 1, "2003-07-15")).drop(
            columns=["year", "month"]
        ),
        "driven": (series + landings.to_numpy() * [1, -1, 2, -2]).reset_index(),
    }
    for name, table in (tables | _fish(np.random.default_rng(0))).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def _fish(random):
    releases = pd.DataFrame({"year": [2001, 2002] * 2, "region": list("aabb"), "released": 2000})
    fishing, shares = {("all", "harvested"): 0.3}, {"a": 0.6, "b": 0.4}
    tags = simulate_tags(
        releases,
        last_year=2003,
        natural=0.2,
        fishing=fishing,
        reporting={"all": 0.5},
        occupancy=shares,
    )
    places = {
        f"{event}_{axis}": random.normal(37, 0.1, 10)
        for event in ("release", "recapture")
        for axis in ("latitude", "longitude")
    }
    days = pd.date_range("2002-11-01", "2003-02-28")
    rates = {"natural": 0.01, "fishing": 0.005, "emigration": 0.005, "detection": 0.8}
    region, age = random.integers(5, size=200), random.integers(1, 8, 200)
    length = (50 + 5 * region) * (1 - np.exp(-0.4 * (age + 0.5))) * random.normal(1, 0.03, 200)
    return {
        "tags": tags,
        "moves": tags.dropna()[:10].assign(**places),
        **_as_received(simulate_telemetry(days[:100], last_date="2003-02-28", **rates)),
        "water": pd.DataFrame({"date": days, "temperature": random.uniform(3, 12, len(days))}),
        "fish": pd.DataFrame(
            {"region": region, "age": age, "length": length, "weight": 1e-5 * length**3}
        ),
        "trials": pd.DataFrame({"treatment": list("ab") * 5, "time": range(1, 11), "died": 1}),
        "winters": pd.DataFrame({"severity": [2, 4, 16], "M": [2, 1, 0.01]}),
    }


def _as_received(records):
    """The records as releases with known deaths, and as pairs of detections."""
    released = records.groupby("fish")["date"].min().rename_axis("transmitter").to_frame()
    deaths = records.query("state == 'dead'").set_index("fish")
    releases = released.assign(fate=deaths["state"], fate_date=deaths["date"]).reset_index()
    pings = pd.DataFrame(
        {
            "transmitter": records["fish"],
            "time": pd.to_datetime(records["date"]) + pd.Timedelta(hours=12),
            "station": np.where(records["state"] == "emigrated", "mouth", records.index % 3),
        }
    )
    later = pings.assign(time=pings["time"] + pd.Timedelta(minutes=2))
    return {"transmitters": releases, "detections": pd.concat([pings, later])}
