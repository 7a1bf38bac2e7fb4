import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, write_roms
from shapely import box

from habitat import run_study

SCENARIOS = """
[scenarios.shifted]
shift = { temperature = 1.5 }
[scenarios.delta]
delta = "change.nc"
[scenarios.north]
shift = { temperature = 1.5 }
within = "north.geojson"
[scenarios.other]
paths = "other"
[sweeps.warming]
shift = { temperature = [0, 1.5] }
"""


def test_every_kind_of_scenario_from_a_study_file(study, tmp_path):
    folder = study.parent
    shapes = [box(-78, 38.1, -75, 40), box(-78, 36, -75, 38.1)]
    zones = geopandas.GeoDataFrame({"name": ["north", "=south"]}, geometry=shapes, crs=4326)
    zones.to_file(folder / "zones.geojson")
    zones[:1].to_file(folder / "north.geojson")
    change = xr.DataArray(
        np.full((3, 3), 1.5),
        {"lat": [36.0, 38, 40], "lon": [282.0, 284, 286]},
        attrs={"units": "K"},
    )
    change.to_dataset(name="temperature").to_netcdf(folder / "change.nc")
    text = STUDY.replace("[grid]", '[grid]\nzones = "zones.geojson"\nestuary = "north"')
    study.write_text(text + SCENARIOS)

    def run(seed):
        for year in (2002, 2003):
            write_roms(
                folder / f"other/{year}.nc", pd.date_range(f"{year}-06-01", f"{year}-07-31"), seed
            )
        return run_study(study, tmp_path / "out", report=False).tables

    tables = run(seed=0)
    change = tables["mean_hsi"].set_index("scenario")["change"]
    assert change["other"] == 0 and abs(change["shifted"]) > 1e-4
    assert change["delta"] == pytest.approx(change["shifted"], abs=1e-7)
    assert tables["sweeps"].query("year.isna()")["change"].tolist() == pytest.approx(
        [0, change["shifted"]]
    )
    gain = tables["zone_ranking"].set_index(["scenario", "zone"])["gain"]
    assert gain["north"].to_dict() == pytest.approx(
        {"north": gain["shifted", "north"], "=south": 0}
    )
    by_zone = tables["zone_hsi"].groupby(["scenario", "year"], sort=False)["hsi"].sum()
    np.testing.assert_allclose(by_zone, tables["annual_hsi"]["hsi"])
    assert "'=south" in (tmp_path / "out/tables/zone_hsi.csv").read_text("utf-8")
    assert run(seed=1)["mean_hsi"].set_index("scenario")["change"]["other"] != 0
