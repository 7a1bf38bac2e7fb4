"""How well [telemetry.detections] recovers known rates from synthetic receivers' files.

    python benchmarks/telemetry_receivers.py [SETS]

In each set 150 fish are released over 30 days into a creek with eight stations, and a gate at its
mouth. The receivers listen for 240 days. Each day a live fish moves to another station with the
chance 0.4, and is heard with the chance 0.5. The files also hold repeated rows, lone false
detections and a beacon. The first case has SETS sets, and the others a tenth as many.
"""

import json
import sys
import tempfile
from logging import ERROR, getLogger
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from findings_telemetry import CompiledOnce

from habitat import run_study
from habitat.population.telemetry import fitting

START, DAYS, STATIONS = pd.Timestamp("2021-03-01"), 240, 8
RATES = {"M": 0.003, "F": 0.002, "E": 0.003}
STUDY = """[telemetry]
path = "releases.csv"
starts = 1
detections = { path = "detections.csv", gates = "MOUTH" }
"""


def simulate(seed, fish=150, rates=RATES, in_range=1.0, moving=0.4):
    """The releases and a VUE export. A dead fish lies `in_range` of a receiver with that chance.

    An emigrant returns with the chance 0.01 a day, after ten days away.
    """
    random, pings = np.random.default_rng(seed), []
    released, lives = random.integers(30, size=fish), random.choice([150, 400], fish)
    total, ends = sum(rates.values()), list(rates)
    for tag, (first, life) in enumerate(zip(released, lives, strict=True)):
        state, station, left = "alive", random.integers(STATIONS), 0
        for day in range(first + 1, min(first + life + 1, DAYS)):
            if state == "E" and day >= left + 10 and random.random() < 0.01:
                state = "alive"
            elif state == "alive" and random.random() > np.exp(-total):
                state, left = random.choice(ends, p=np.array([*rates.values()]) / total), day
                if state == "E":
                    pings.append((tag, day, STATIONS))
                if state == "M" and random.random() > in_range:
                    state = "lost"
            if state == "alive" and random.random() < moving:
                station = (station + random.integers(1, STATIONS)) % STATIONS
            if random.random() < {"alive": 0.5, "M": 0.95}.get(state, 0):
                pings.append((tag, day, station))
    pings += [(60_000, day, 0) for day in range(DAYS)]
    visits = np.array(pings)
    seconds = 86_400 * visits[:, 1] + random.integers(80_000, size=len(visits))
    false = random.integers([fish, DAYS * 86_400, STATIONS], size=(fish, 3))
    tag, second, station = np.concatenate(
        [*(np.c_[visits[:, 0], seconds + lag, visits[:, 2]] for lag in (0, 130)), false]
    ).T
    detections = pd.DataFrame(
        {
            "Date and Time (UTC)": START + pd.to_timedelta(second, unit="s"),
            "Receiver": [f"VR2W-{100_000 + each}" for each in station],
            "Transmitter": [f"A69-1601-{1000 + each}" for each in tag],
            "Station Name": ["MOUTH" if each == STATIONS else f"S{each}" for each in station],
        }
    )
    releases = pd.DataFrame(
        {
            "TAG_ID_CODE": 1000 + np.arange(fish),
            "TAG_CODE_SPACE": "A69-1601",
            "EST_TAG_LIFE": lives,
            "UTC_RELEASE_DATE_TIME": START + pd.to_timedelta(released, unit="D"),
        }
    )
    return releases, pd.concat([detections, detections.sample(frac=0.3, random_state=seed)])


class _Larger(CompiledOnce):
    stays, days = 220, 12_000


def estimates(seed, **design):
    """The rows of M, F and E."""
    with tempfile.TemporaryDirectory() as name, patch.object(fitting, "Model", _Larger):
        folder = Path(name)
        for stem, table in zip(("releases", "detections"), simulate(seed, **design), strict=True):
            table.to_csv(folder / f"{stem}.csv", index=False)
        (folder / "study.toml").write_text(STUDY)
        done = run_study(folder / "study.toml", folder / "out", report=False)
        record = (folder / "out" / "run.json").read_text("utf-8")
    rows = done.tables["telemetry_rates"].groupby("quantity").first().loc[list(RATES)]
    said = " ".join(json.loads(record)["findings"]["Telemetry"])
    return rows.assign(is_stated="Observed mortality a day is" in said)


def main(sets):
    getLogger("habitat").setLevel(ERROR)
    none = RATES | {"M": 0.0}
    cases = {
        "every death in range": {},
        "half of the deaths in range": {"in_range": 0.5},
        "no deaths": {"rates": none},
        "no deaths, and fish that stay ten days at a station": {"rates": none, "moving": 0.1},
    }
    for name, design in cases.items():
        seeds = range(sets // 10 if design else sets)
        rows = pd.concat([estimates(seed, **design) for seed in seeds])
        print(f"{name}: M is stated in {rows['is_stated'].mean():.0%}")
        for quantity, truth in design.get("rates", RATES).items():
            own = rows.loc[[quantity]]
            held = ((own["lower"] <= truth) & (truth <= own["upper"])).mean()
            mean = own["estimate"].mean()
            print(f"  {quantity} {truth}: mean {mean:.5f}, held in {held:.0%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
