import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import open_bottom
from habitat.demo.fishes import NICHES
from habitat.demo.surveys import PLANTED

pytestmark = pytest.mark.slow


def test_the_demo_recovers_its_known_niches_and_says_that_it_is_synthetic(
    tmp_path, habitat_command
):
    said = habitat_command("demo", "--out", tmp_path, "--no-report")
    annual = pd.read_csv(tmp_path / "tables/annual_hsi.csv").set_index(
        ["species", "scenario", "year"]
    )
    bottom = open_bottom(tmp_path / "synthetic_roms", years=[2018]).compute()
    for name, niche in NICHES.items():
        daily = bottom["oxygen"].copy(data=niche.catch(bottom)) * bottom["area"]
        truth = daily.sum(["eta_rho", "xi_rho"]).groupby("time.month").mean().sum()
        row = annual.loc[name, "baseline", 2018]
        standard_error = np.log(row["hsi_upper"] / row["hsi"]) / 1.96
        assert abs(np.log(row["hsi"] / truth.item())) < 3 * standard_error < 0.12
        wet, dry = (annual["change"][name, "no_hypoxia", year] for year in (2018, 2017))
        assert wet > dry > 0
    slopes = pd.read_csv(tmp_path / "tables/usage_trends.csv").set_index("species")
    for name, (trend, _) in PLANTED.items():
        assert abs(slopes["slope"][name] - trend) < 3 * slopes["slope_se"][name]
    assert "Usage of synthetic_spot in synthetic_bay fell" in said
    effects = pd.read_csv(tmp_path / "tables/dfa_effects.csv").set_index(["covariate", "series"])
    planted = effects.loc["winter_oscillation"]
    assert planted["lower"]["synthetic_spot"] > 0 > planted["upper"]["synthetic_flounder"]
    with xr.open_dataset(tmp_path / "monthly.nc") as monthly:
        titles = [
            said,
            monthly.title,
            json.loads((tmp_path / "run.json").read_text("utf-8"))["title"],
        ]
    assert all("Synthetic" in title for title in titles)
