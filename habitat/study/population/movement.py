"""Running [movement]."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from habitat.errors import InputError
from habitat.population import movement
from habitat.report.tags import plot_tracks
from habitat.study.account import Account, Chapter, Plot
from habitat.study.population.rows import Rows, rows_of
from habitat.study.population.tags_schema import MovementSection
from habitat.wording import amount

_EVENTS = ("release", "recapture")
_PLACES = [f"{event}_{axis}" for event in _EVENTS for axis in ("longitude", "latitude")]
_REGIONS = [f"{event}_region" for event in _EVENTS]
_DATES = [f"{event}_date" for event in _EVENTS]
_FASTEST_KM_A_DAY = 250
_METHODS = (
    "A movement is the geodesic from release to recapture, so it may cross land, and is the least "
    "that the fish swam. Recaptures show where fishing is as well as where fish are."
)


def run_movement(section: MovementSection, account: Account) -> None:
    """Tracks if the table has positions, and the table of regions if it has those."""
    with rows_of(section, "movement", ["tag", *_DATES, *_PLACES, *_REGIONS], account) as rows:
        has_places, has_regions = (any(map(rows.has, names)) for names in (_PLACES, _REGIONS))
        if not (has_places or has_regions):
            raise InputError(
                f"{rows.name} needs the columns {', '.join(_PLACES)}, or {' and '.join(_REGIONS)}."
            )
        fish, tables = _recaptured(rows, section), {}
        if has_regions:
            regions = pd.DataFrame({name: rows.labels(name) for name in _REGIONS})
            if lacking := regions.isna().any(axis="columns").sum():
                rows.note(
                    f"{lacking:,} recaptures lack a region, and are not in the table of regions."
                )
            if lacking < len(regions):
                tables["movement_regions"] = movement.between_regions(regions.dropna())
        if has_places:
            tables |= _tracks(rows, fish, section.seasons, account)
    account.add_tables(tables)
    caption = "Where each fish was caught, relative to its release, by the season of its recapture."
    plots = (
        [
            Plot(
                "movement",
                caption,
                partial(plot_tracks, tables["movements"], list(section.seasons)),
            )
        ]
        if has_places
        else []
    )
    account.chapters.append(Chapter("Movement", list(_findings(tables)), plots, _METHODS))


def _recaptured(rows: Rows, section: MovementSection) -> pd.DataFrame:
    rows.drop(rows.dates("recapture_date").isna(), "not recaptured")
    fish = rows.complete({name: rows.dates(name) for name in _DATES})
    days = (fish["recapture_date"] - fish["release_date"]).dt.days
    rows.drop(days < 0, "recaptured before its release")
    rows.drop(days < section.least_days, "at large for under least_days")
    if section.most_days is not None:
        rows.drop(days > section.most_days, "at large for over most_days")
    return fish.assign(tag=rows.labels_if_any("tag")).loc[rows.index]


def _tracks(
    rows: Rows, fish: pd.DataFrame, seasons: Mapping[str, list[int]], account: Account
) -> dict[str, pd.DataFrame]:
    places = rows.complete(
        {name: rows.variable(name, like=name.partition("_")[2]) for name in _PLACES}
    )
    season_of = {month: name for name, months in seasons.items() for month in months}
    moves = movement.tracks(fish.join(places, how="inner"), season_of)
    if len(fast := moves[moves["km"] > _FASTEST_KM_A_DAY * (moves["days"] + 1)]):
        account.caution(
            [
                f"Movement: {len(fast):,} fish went over {_FASTEST_KM_A_DAY} km "
                "a day, the first in "
                f"row {fast.index[0]} of {rows.name}. Check their dates and the "
                "signs of their positions."
            ]
        )
    return {
        "movements": fish[["tag"]].join(moves, how="inner").reset_index(),
        "movement_seasons": movement.by_season(moves, list(seasons)),
    }


def _findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for row in tables["movement_seasons"][:1].to_dict("records") if "movements" in tables else ():
        yield (
            f"{row['fish']:,} fish were caught a median of {amount(row['median_km'])} km and "
            f"{row['median_days']:g} days from their release; the farthest, "
            f"{amount(row['most_km'])} km."
        )
    if (regions := tables.get("movement_regions")) is not None:
        stayed = regions.query("release_region == recapture_region")["fish"].sum()
        yield f"{stayed:,} of {regions['fish'].sum():,} were caught in the region of their release."
