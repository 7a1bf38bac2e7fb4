"""A folder of small synthetic files, for the docs' examples that need data which the demo lacks."""

import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyproj
import rasterio
import xarray as xr
from builders import make_tows, write_roms
from shapely import box

STUDY = """
[survey]
path = "tows.csv"
effort = "effort"
[grid]
paths = "roms/*.nc"
months = [7]
zones = "regions.geojson"
zone_field = "region"
[species.spot]
formula = "spot ~ s(temperature, k=4) + s(oxygen, k=4)"
"""
YEARS = np.arange(2002, 2020)


def write_workspace(folder):
    random = np.random.default_rng(0)
    tows = _tows(random)
    tows.to_csv(folder / "tows.csv", index=False)
    long = tows.rename(columns={"spot": "NUMBER"}).assign(NAME="Leiostomus xanthurus")
    long.drop(columns=["weakfish"]).to_csv(folder / "long.csv", index_label="EVENT")
    _as_served(folder, tows)
    _grids(folder)
    _layers(folder, random=np.random.default_rng(1))
    _series(folder, random)
    _usage(folder, random)
    (folder / "study.toml").write_text(STUDY)


def _tows(random):
    tows = make_tows(900).drop(columns=["mass", "weight"]).rename(columns={"fish": "spot"})
    date = pd.Timestamp("2002-07-01") + pd.to_timedelta(random.integers(0, 31, len(tows)), "D")
    others = {"WT": "temperature", "bottom_temp_c": "temperature", "area_swept": "effort"}
    others |= {"duration_min": "effort", "weakfish": "spot"}
    return tows.assign(
        **{name: tows[each] for name, each in others.items()},
        DO=tows["oxygen"] * 0.7,
        date=date,
        year=random.choice([2002, 2003, 2004, 2019, 2021], len(tows)),
        vessel="Carolina Coast",
        region=np.where(tows["latitude"] < 38, "Lower bay", "Upper bay"),
    )


def _as_served(folder, tows):
    """The same tows in the forms of agencies."""
    (north, n), (west, w) = divmod(60 * tows["latitude"], 60), divmod(-60 * tows["longitude"], 60)
    parts = {"N1": north, "N2": n, "W1": west, "W2": w, "SIDE": "W"}
    packed = {"SLAT": 100 * north + n, "SLONG": 100 * west + w}
    unplaced = tows.drop(columns=["latitude", "longitude"])
    unplaced.assign(**parts, **packed).to_csv(folder / "minutes.csv", index=False)
    x, y = pyproj.Proj("+proj=utm +zone=18 +units=km")(tows["longitude"], tows["latitude"])
    unplaced.assign(UTM_X=x, UTM_Y=y).to_csv(folder / "sets.csv", index=False)

    keyed = tows.assign(Survey=tows.index // 100, Tow_Number=tows.index % 100)
    keyed.drop(columns=["spot", "weakfish"]).to_csv(folder / "hauls.csv", index=False)
    caught = keyed[keyed["spot"] > 0]
    caught[["Survey", "Tow_Number"]].assign(
        Common_Name="spot", Number_Caught=caught["spot"]
    ).to_csv(folder / "catch.csv", index=False)

    key = pd.DataFrame({"HaulNo": tows.index + 1, "Year": tows["year"]})
    hh = key.assign(Month=7, Day=1, HaulDur=30, BotTemp=tows["temperature"], oxygen=tows["oxygen"])
    hl = key.assign(ScientificName_WoRMS="spot", TotalNo=tows["spot"])[tows["spot"] > 0]
    blocks = (
        each.set_axis([kind] * len(each)).to_csv(index_label="RecordType")
        for kind, each in {"HH": hh, "HL": hl}.items()
    )
    with zipfile.ZipFile(folder / "exchange.zip", "w") as archive:
        archive.writestr("exchange.csv", "".join(blocks))


def _grids(folder):
    for year in (2002, 2003):
        for name, seed in {"roms": 0, "roms_tmdl": 1}.items():
            path = folder / f"{name}/avg_{year}.nc"
            write_roms(path, pd.date_range(f"{year}-03-01", f"{year}-09-30"), seed)
            grid = xr.load_dataset(path)
            grid["temp"][:20] = grid["temp"][:20] * 0 + 5
            grid.to_netcdf(path)
    shapes = [box(-78, 36, -75, 38), box(-78, 38, -75, 40)]
    zones = geopandas.GeoDataFrame(
        {"region": ["Lower bay", "Upper bay"]}, geometry=shapes, crs=4326
    )
    for name in ("regions", "mainstem"):
        zones.to_file(folder / f"{name}.geojson")


def _layers(folder, random):
    shapes = [box(-78, 36, -76.5, 40), box(-76.5, 36, -75, 40)]
    seabed = geopandas.GeoDataFrame({"FOLK": ["mud", "sand"]}, geometry=shapes, crs=4326)
    seabed.to_file(folder / "seabed.gpkg")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, -78, 0, -0.1, 40)}
    with rasterio.open(
        folder / "slope.tif", "w", "GTiff", 30, 40, 1, dtype="float32", **place
    ) as file:
        file.write(random.uniform(0, 5, (1, 40, 30)))


def _series(folder, random):
    years, walk = pd.DataFrame({"year": YEARS}), random.normal(size=len(YEARS)).cumsum()
    years.assign(**{name: walk + random.normal(0, 0.4, len(YEARS)) for name in "abcd"}).to_csv(
        folder / "indices.csv", index=False
    )
    years.assign(landings=random.uniform(5, 9, len(YEARS))).to_csv(
        folder / "landings.csv", index=False
    )
    zoo = pd.DataFrame(
        {"Time": YEARS, "Var": "small", "EPU": "MAB", "Value": random.normal(size=len(YEARS))}
    )
    zoo.to_csv(folder / "zoo_sli_anom.csv", index=False)
    rows = [
        f"{year} {' '.join(f'{each:.2f}' for each in random.normal(size=12))}"
        for year in range(2000, 2021)
    ]
    for name in ("nao.data", "nao.txt"):
        (folder / name).write_text("\n".join(["2000 2020", *rows, "-99.9", "Synthetic index", ""]))
    (folder / "stations").mkdir()
    days = pd.DataFrame({"date": pd.date_range("2002", "2020")})
    warmth = random.normal(16, 4, len(days)).round(1)
    days.assign(TMAX=warmth + 4, TMIN=warmth - 4).to_csv(folder / "stations/a.csv", index=False)


def _usage(folder, random):
    tows = pd.MultiIndex.from_product([YEARS[:4], range(8)], names=["year", "station"]).to_frame(
        index=False
    )
    kinds = pd.MultiIndex.from_product([["spot", "weakfish"], [0, 1]], names=["species", "age"])
    rows = tows.rename_axis("tow").reset_index().merge(kinds.to_frame(index=False), how="cross")
    rows = rows.assign(month=7, season="SPRING", stratum=1, length_mm=100 + 100 * rows["age"])
    for name in ("coast", "delaware"):
        rows.assign(catch=random.negative_binomial(3, 0.3, len(rows))).to_csv(
            folder / f"{name}.csv", index=False
        )
    rows[["species", "age"]].assign(length=rows["length_mm"]).to_csv(
        folder / "aged_fish.csv", index=False
    )
