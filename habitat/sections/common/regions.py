"""[survey.regions]: which tows say nothing about a species, and the cells that go with them."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from grids.geometry.masks import places_in_zones
from grids.notes import log_notes
from habitat.errors import InputError, suggestion
from habitat.sections.common.keys import RegionsSection
from habitat.sections.common.polygon_files import reading_polygons
from habitat.surveys import Survey
from niche_models import screen_regions
from niche_models.covariates import level_label, listed
from niche_models.places import COORDINATES


@dataclass(frozen=True, eq=False)
class Regions:
    """The section, and each tow's region (missing where it has none)."""

    section: RegionsSection
    of_tow: "pd.Series[str]"

    @classmethod
    def of(cls, section: RegionsSection, survey: Survey, notes: list[str]) -> "Regions":
        """From the survey's column, or else from the polygon that each tow lies in."""
        if section.path and not section.column:
            labels = _locate(section.path, section.field, survey, notes)
        else:
            labels = survey.tows[section.column]
        if unplaced := labels.isna().sum():
            notes.append(f"{unplaced:,} tows are in no region, and are kept for every species.")
        return cls(section, labels.map(level_label, na_action="ignore"))

    def screen(self, tows: pd.DataFrame, catch: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The tows of the regions kept for the column `catch`, and the table of regions."""
        table = screen_regions(
            pd.DataFrame({"catch": tows[catch], "region": self.of_tow}),
            "catch",
            "region",
            least_presence=self.section.least_presence,
            least_catch=self.section.least_catch,
        )
        return tows[~self.of_tow.isin(dropped_regions(table))], table


def dropped_regions(table: pd.DataFrame) -> list[str]:
    """The names of the regions that a table of regions does not keep."""
    return list(table.loc[~table["kept"], "region"])


def trim_frame(
    frame: xr.DataArray, zones: xr.DataArray, dropped: list[str], label: str
) -> xr.DataArray:
    """`frame` without the cells of the `dropped` regions, whose polygons are the `zones`."""
    polygons = {_comparable_name(zone): zone for zone in zones["zone"].values.tolist()}
    for region in dropped:
        if _comparable_name(region) not in polygons:
            raise InputError(
                f'{label} has no polygon for the region "{region}", so the frame cannot be '
                f"trimmed. {suggestion(region, polygons.values())}"
            )
    return frame & ~zones.sel(zone=[polygons[_comparable_name(region)] for region in dropped]).any(
        "zone"
    )


def _comparable_name(region: str) -> str:
    """Region 01 of a survey is region 1 of a shapefile, and letter case does not matter."""
    return region.casefold().lstrip("0")


def _locate(path: Path, field: str | None, survey: Survey, notes: list[str]) -> "pd.Series[str]":
    if absent := [name for name in COORDINATES if name not in survey.tows]:
        raise InputError(
            f"{survey.path.name} has no {listed(absent)} to place its tows in regions. "
            "Name them in [survey.columns], give [survey] the crs of its x and y, or give "
            "[survey.regions] a column."
        )
    places = survey.tows[COORDINATES].dropna()
    longitude, latitude = places.to_numpy(float).T
    remarks: list[str] = []
    called = f"tow of {survey.path.name}", "the tows"
    with reading_polygons(path):
        zones = places_in_zones(longitude, latitude, path, field, called, remarks)
    notes += log_notes(remarks).splitlines()
    inside = pd.DataFrame(zones, places.index)
    first: pd.Series[str] = inside.idxmax(axis="columns").astype(object)
    return first.where(inside.any(axis="columns")).reindex(survey.tows.index)
