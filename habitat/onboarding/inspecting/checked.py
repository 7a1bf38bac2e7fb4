"""The check of a grid as `inspect` gives it: in words, and perhaps as a picture."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from grids.checks.doubts import grid_doubts
from grids.checks.sample import Sample, take_sample
from habitat.onboarding.common.text import block, notes_block, printable
from habitat.surveys.overlap import overlap_cautions
from habitat.surveys.projected import placed_on
from habitat.surveys.readings import reading_doubts


def describe_check(
    bottom: xr.Dataset,
    tows: pd.DataFrame | None,
    figure: Path | None,
    other_runs: Iterable[xr.Dataset] = (),
) -> Iterator[str]:
    """The cautions about a grid and any `other_runs` of its model, or that there are none."""
    sample = take_sample(bottom, strict=True)
    doubts = grid_doubts(sample)
    said = {each.topic for each in doubts if each.is_of_cells}
    for run in other_runs:
        others = grid_doubts(take_sample(run, strict=True))
        doubts += [each for each in others if each.topic not in said]
    cautions = [each.text for each in doubts]
    notes: list[str] = []
    if tows is not None:
        tows = placed_on(tows, bottom, notes)
        cautions += overlap_cautions(tows, bottom)
        cautions += [each.text for each in reading_doubts(sample, tows)]
    yield from notes_block("Cautions", cautions) or [_all_clear(sample)]
    yield from map(printable, notes)
    if figure:
        from habitat.onboarding.inspecting.picture import write_picture

        write_picture(sample, tows, figure)
        yield printable(f"The picture is in {figure}.")


def _all_clear(sample: Sample) -> str:
    read, size = len(sample.steps), sample.bottom.sizes["time"]
    where = f" in {read} of the {size:,} time steps" * (read < size)
    return block("Check of the grid", [[f"Nothing looks wrong{where}."]])
