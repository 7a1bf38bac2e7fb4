"""The table of [movement], as each recaptured fish's track and regions."""

from collections.abc import Mapping

import pandas as pd

from habitat.errors import InputError
from habitat.population.tags import movement
from habitat.sections.common.context import RunContext
from habitat.sections.common.rows import Rows, rows_of
from habitat.sections.tags.movement.keys import MovementSection

_EVENTS = ("release", "recapture")
_PLACES = [f"{event}_{axis}" for event in _EVENTS for axis in ("longitude", "latitude")]
_REGIONS = [f"{event}_region" for event in _EVENTS]
_DATES = [f"{event}_date" for event in _EVENTS]
_COLUMNS = ["tag", "count", *_DATES, *_PLACES, *_REGIONS]
_FASTEST_KM_A_DAY = 250
_FAR_DEGREES = 10


def read_movements(
    section: MovementSection, context: RunContext
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The regions and the tracks, with a row for each fish; None for what the table lacks."""
    with rows_of(section, "movement", _COLUMNS, context) as rows:
        has_places, has_regions = (any(map(rows.has, names)) for names in (_PLACES, _REGIONS))
        if not (has_places or has_regions):
            raise InputError(
                f"{rows.name} needs the columns {', '.join(_PLACES)}, or {' and '.join(_REGIONS)}."
            )
        fish = _recaptured(rows, section)
        regions = _regions(rows, fish) if has_regions else None
        return regions, _tracks(rows, fish, section.seasons, context) if has_places else None


def _regions(rows: Rows, fish: pd.DataFrame) -> pd.DataFrame | None:
    regions = pd.DataFrame({name: rows.labels(name) for name in _REGIONS})
    regions = rows.expand(regions, fish["count"]).reset_index(drop=True)
    if lacking := regions.isna().any(axis="columns").sum():
        rows.note(f"{lacking:,} recaptures lack a region, and are not in the table of regions.")
    return regions.dropna() if lacking < len(regions) else None


def _recaptured(rows: Rows, section: MovementSection) -> pd.DataFrame:
    rows.drop(rows.dates("recapture_date").isna(), "not recaptured")
    fish = rows.complete({name: rows.dates(name) for name in _DATES})
    days = (fish["recapture_date"] - fish["release_date"]).dt.days
    rows.drop(days < 0, "recaptured before its release")
    rows.drop(days < section.least_days, "at large for under least_days")
    if section.most_days is not None:
        rows.drop(days > section.most_days, "at large for over most_days")
    fish = fish.assign(count=rows.fish_counts(), tag=rows.labels_if_any("tag")).loc[rows.index]
    if (is_later := _is_caught_again(fish)).any():
        rows.drop(is_later, "a later recapture of the same tag")
        rows.note("a tag is taken for one fish. If it marks a batch of fish, rename that column.")
    return fish.loc[rows.index]


def _is_caught_again(fish: pd.DataFrame) -> "pd.Series[bool]":
    """A later row of a fish is dated from its first release, or from a recapture of it.

    A tag with any other date of release is on another fish, and one with a count is on a batch.
    """
    tagged = fish[fish["count"].groupby(fish["tag"]).transform("max") == 1]
    is_later, met = pd.Series(False, fish.index), set()
    for row, tag, *dates in tagged.sort_values(_DATES, kind="stable")[
        ["tag", *_DATES]
    ].itertuples():
        if (tag, dates[0]) in met:
            is_later[row] = True
        met |= {(tag, each) for each in dates}
    return is_later


def _tracks(
    rows: Rows, fish: pd.DataFrame, seasons: Mapping[str, list[int]], context: RunContext
) -> pd.DataFrame:
    degrees = {name: rows.variable(name, like=name.partition("_")[2]) for name in _PLACES}
    places = rows.complete(degrees)
    _check_no_zeros(rows, places)
    season_of = {month: name for name, months in seasons.items() for month in months}
    moves = movement.tracks(fish.join(places, how="inner"), season_of)
    moves = rows.expand(fish[["tag"]].join(moves, how="inner"), fish["count"])
    if len(fast := moves[moves["km"] > _FASTEST_KM_A_DAY * (moves["days"] + 1)]):
        caution = (
            f"Movement: {len(fast):,} fish went over {_FASTEST_KM_A_DAY} km a day, the first in "
            f"row {fast.index[0]} of {rows.name}. Check their dates and the signs of their "
            "positions."
        )
        context.add_cautions([caution])
    return moves.reset_index()


def _check_no_zeros(rows: Rows, places: pd.DataFrame) -> None:
    """Databases write 0, 0 for an unknown position, and that is also a place off West Africa."""
    east = places.filter(like="longitude").set_axis(_EVENTS, axis="columns")
    north = places.filter(like="latitude").set_axis(_EVENTS, axis="columns")
    degrees = (((east + 180) % 360 - 180) ** 2 + north**2) ** 0.5
    if not ((degrees > 0) & (degrees < _FAR_DEGREES)).to_numpy().any():
        problem = (
            "is at 0, 0, far from the rest. If the position is unknown, leave both cells empty."
        )
        for event in _EVENTS:
            rows.refuse(f"{event}_latitude", degrees[event] == 0, problem)
