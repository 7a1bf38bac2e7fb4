import numpy as np
import pandas as pd
import pytest
from recovery import run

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
