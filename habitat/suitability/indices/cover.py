"""How much of a species' frame its index covers, year by year."""

from collections.abc import Iterator, Mapping

import numpy as np

from habitat.suitability.conditions.monthly_tasks import flat_values, space_of
from habitat.suitability.indices.totals import Totals
from habitat.suitability.pipeline.month import Month
from habitat.suitability.scenarios.definitions import BASELINE

Cover = Mapping[int | None, float]
"""For each year that has an index, the share of the frame's area that it is summed over."""

_NEARLY_ALL = 0.95


def cover_of(totals: Totals) -> Cover:
    """The baseline's, as a mean over each year's months."""
    whole = totals.target.area.sum()
    return {
        year: float(np.mean([_area(totals, month) for month in months]) / whole)
        for year, months in totals.years.items()
    }


def _area(totals: Totals, month: Month) -> float:
    plan, summary = totals.plan, totals.summary(month, BASELINE)
    bottom, period = plan.bottom, month.period
    # A cell for which a table has no row is kept as dry, but nothing is known of it.
    is_table = bottom.encoding.get("is_prediction_grid") or plan.time_step == "year"
    if not (is_table and "dry" in bottom) or bottom.sizes["time"] == 1:
        return float(summary.metadata["area"])
    time = bottom["time"].dt
    steps = np.ones(bottom.sizes["time"], bool)
    for part, wanted in (time.year, period.year), (time.month, period.month):
        steps &= True if wanted is None else part.values == wanted
    unlisted = bottom["dry"].isel(time=steps).compute(scheduler="synchronous").all("time")
    is_listed = flat_values(unlisted, space_of(bottom))[plan.cells][totals.target.positions] == 0
    return float(totals.target.area[is_listed & np.isfinite(summary.map())].sum())


def short_years(cover: Cover) -> dict[int | None, float]:
    """The years that cover materially less than the fullest does, with their shares of its area."""
    most = max(cover.values(), default=0)
    return {year: share / most for year, share in cover.items() if share < _NEARLY_ALL * most}


def left_out_sentence(cover: Cover) -> Iterator[str]:
    """What must follow a statement of the mean index, if much of the frame is not in it."""
    if cover and (share := np.mean(list(cover.values()))) < _NEARLY_ALL:
        when = " in the average year" if short_years(cover) else ""
        yield f"It leaves out {1 - share:.0%} of the frame's area{when}."


def cover_cautions(species: str, cover: Cover) -> Iterator[str]:
    """Much of the frame that is always left out, and years that cover less than others."""
    short = short_years(cover)
    if cover and (most := max(cover.values())) < _NEARLY_ALL:
        yield (
            f"{species}: the index leaves out {'at least ' * bool(short)}{1 - most:.0%} of the "
            "frame's area, where a covariate is missing or masked, or has a class that no tow "
            "had. It is not the whole frame's index. Fill the gaps, or narrow the frame."
        )
    if short:
        shares = ", ".join(f"{share:.0%} in {year}" for year, share in short.items())
        yield (
            f"{species}: the years' indices are sums over different areas, and cannot be compared. "
            f"Of the area of the fullest year, the index covers only {shares}. Fill the gaps, "
            "leave those years out with years, or narrow the frame to what all years cover."
        )
