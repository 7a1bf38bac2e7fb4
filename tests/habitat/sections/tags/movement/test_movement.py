import findings_tags
import numpy as np
import pandas as pd
import pytest
from recovery import run

from habitat import InputError

STUDY = '[movement]\npath = "fish.csv"\n'
FISH = pd.DataFrame(
    [
        ("2010-01-01", 0, 179.5, "a", "2010-01-11", 0, -179.5, "b"),
        ("2010-01-01", 0, 10, "a", "2010-07-01", 1, 10, "a"),
        ("2010-04-01", 37, -76, "b", "2010-04-01", 37, -76, "b"),
        ("2010-04-01", 37, -76, "b", None, None, None, None),
        ("2010-04-01", 37, -76, "b", "2010-04-09", 37, 76, "b"),
    ],
    columns=[
        f"{a}_{b}"
        for a in ("release", "recapture")
        for b in ("date", "latitude", "longitude", "region")
    ],
)


def test_distances_bearings_and_regions_on_paper(tmp_path):
    done = run(tmp_path, '[movement]\npath = "fish.csv"', report=True, fish=FISH)
    moves = done.tables["movements"][:3]
    # A degree along the equator, and the first degree of a meridian, on WGS 84.
    np.testing.assert_allclose(moves["km"], [111.3195, 110.5744, 0], atol=1e-4)
    np.testing.assert_allclose(moves["bearing"], [90, 0, np.nan], atol=1e-9)
    np.testing.assert_allclose(moves["km_per_day"], [11.13195, 110.5744 / 181, np.nan], atol=1e-5)
    winter = done.tables["movement_seasons"].query("release_season == 'winter'").iloc[0]
    assert list(winter[["fish", "bearing", "concentration"]]) == pytest.approx([2, 45, 0.5**0.5])
    assert list(done.tables["movement_regions"]["share"]) == [0.5, 0.5, 0, 1]
    assert "row 6" in done.cautions[0]


def around(longitude):
    """Eight fish released there, which go up to a degree east or west; one does not move."""
    east = np.array([0, 1, -1, 0.5, -0.5, 0.2, -0.2, 0.7])
    fish = pd.DataFrame({"recapture_longitude": longitude + east, "recapture_latitude": 50 + east})
    return fish.assign(
        release_longitude=longitude,
        release_latitude=50.0,
        release_date="2010-01-01",
        recapture_date="2010-03-01",
    )


@pytest.mark.parametrize("longitude", [-76.3, 179.8, 0.1, -100, 98])
def test_either_convention_or_a_mixture_gives_the_same_tracks(tmp_path, longitude):
    expected = run(tmp_path, STUDY, fish=around(20.0)).tables
    for first, second in ((0, 0), (180, 180), (0, 180), (180, 0)):
        fish = around(longitude)
        for name, west in (("release_longitude", first), ("recapture_longitude", second)):
            fish[name] = ((fish[name] + west) % 360 - west).round(6)
        for name, table in run(tmp_path, STUDY, fish=fish).tables.items():
            pd.testing.assert_frame_equal(table, expected[name], atol=1e-5)


def test_counts_give_the_tables_of_a_row_for_each_fish(tmp_path):
    counts = [3, 1, 4, 2, 0]
    counted = run(tmp_path, STUDY, fish=FISH.assign(count=counts))
    whole = run(tmp_path, STUDY, fish=FISH.loc[FISH.index.repeat(counts)])
    assert counted.findings["Movement"] == whole.findings["Movement"]
    for name, table in whole.tables.items():
        columns = table.columns.drop("row", errors="ignore")
        pd.testing.assert_frame_equal(counted.tables[name][columns], table[columns])
    assert (
        "5 of 8 were caught in the region of their release, or 62.5% (95% interval 30.6% to"
        in (whole.findings["Movement"][-1])
    )
    notes = run(tmp_path, STUDY, fish=FISH.assign(freq=counts)).notes
    assert any('columns.count = "freq"' in each for each in notes)


@pytest.mark.parametrize(
    "cells",
    [
        {"recapture_longitude": -99},
        {"recapture_longitude": 999},
        {"recapture_latitude": -99.9},
        {"recapture_latitude": 0, "recapture_longitude": 0},
        {"recapture_date": "9999-12-31"},
        {"release_date": "1900-01-01"},
        {"recapture_region": "-999"},
    ],
)
def test_codes_for_missing_values_are_refused(tmp_path, cells):
    fish = around(-76.3).assign(release_region="bay", recapture_region="sea")
    fish.loc[3, list(cells)] = list(cells.values())
    with pytest.raises(InputError, match=r"(?s)row 5.*(missing|unknown)"):
        run(tmp_path, STUDY, fish=fish)


def test_five_fish_cannot_bound_a_median_and_more_hold_it(tmp_path):
    findings = run(tmp_path, STUDY, fish=around(20.0)[:5]).findings["Movement"]
    assert findings[1].startswith("The data cannot tell how far")
    assert 0.94 < findings_tags.median_coverage(1000) < 0.98


def test_a_fish_that_is_caught_again_counts_once(tmp_path):
    rows = [("x", "2010-01-01", f"2010-0{month}-01") for month in range(7, 1, -1)]
    rows += [("y", "2010-01-01", "2010-01-11"), ("y", "2010-01-11", "2010-03-01")]
    rows += [("y", "2015-01-01", "2015-01-06"), *[(None, "2010-01-01", "2010-01-03")] * 2]
    fish = FISH.iloc[[1] * len(rows)].reset_index(drop=True)
    fish[["tag", "release_date", "recapture_date"]] = rows
    tables = run(tmp_path, STUDY, fish=fish).tables
    assert list(tables["movements"]["days"]) == [31, 10, 5, 2, 2]
    assert tables["movement_regions"]["fish"].sum() == 5
