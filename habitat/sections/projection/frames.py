"""Each species' frame: the cells of the grid on which it is predicted."""

import logging
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from habitat.sections.common.polygon_files import read_frame, read_zones
from habitat.sections.common.regions import trim_frame
from habitat.sections.projection.keys import Placement, ProjectionKeys


def read_frames(
    keys: ProjectionKeys, bottom: xr.Dataset, dropped: Mapping[str, list[str]], notes: list[str]
) -> dict[str, xr.DataArray]:
    """Each species' frame, less its `dropped` regions. Remarks are logged and added to `notes`."""
    masks: dict[Path | None, xr.DataArray] = {None: bottom["water"]}
    for path in (keys.grid.frame, *(each.frame for each in keys.species.values())):
        if path and path not in masks:
            masks[path] = read_frame(bottom, path)
            notes += masks[path].attrs["notes"].splitlines()
    frames = {name: masks[each.frame or keys.grid.frame] for name, each in keys.species.items()}
    if not (regions := keys.regions):
        return frames
    if regions.path is None:
        _note_untrimmed(keys.species, dropped, notes)
        return frames
    zones = read_zones(bottom, regions.path, regions.field)
    notes += zones.attrs["notes"].splitlines()
    return {
        name: trim_frame(frames[name], zones, dropped[name], regions.path.name) for name in frames
    }


def _note_untrimmed(
    species: Mapping[str, Placement], dropped: Mapping[str, list[str]], notes: list[str]
) -> None:
    for name, each in species.items():
        if dropped[name] and not each.frame:
            notes.append(
                f"{name}: its frame still holds its dropped regions. "
                "Give [survey.regions] a path of polygons, or give the species a frame."
            )
            logging.getLogger("habitat").warning(notes[-1])
