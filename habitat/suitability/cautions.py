"""Reasons to read a result with care, in plain sentences."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from habitat.suitability.conditions.bottom import STATIC, WITHOUT_MONTHS, Period, cell_steps
from habitat.suitability.findings import with_robust_bounds
from habitat.suitability.kernel.novelty import COMBINATION
from habitat.suitability.scenarios.definitions import BASELINE
from niche_models.covariates import listed

_NOTABLY_NOVEL = 0.1
_WIDE_RATIO = 10
_NEARLY_ALL_HYPOXIC = 0.95


def cautions(
    periods: Sequence[Period], time_step: str, tables: Mapping[str, pd.DataFrame]
) -> list[str]:
    """Gaps in the data, extrapolation, and signs of wrong units."""
    notes = list(_gap_cautions(tables["monthly_hsi"], time_step))
    notes += _novelty_cautions(tables["annual_hsi"], tables["novelty"])
    notes += _sweep_cautions(tables["sweeps"], time_step) if "sweeps" in tables else []
    months = {each.month for each in periods}
    if {1, 12} <= months and len(months) < 12:
        notes.append(
            "The season spans the new year, but years are calendar years: "
            "each annual index joins the end of one winter to the start of the next."
        )
    if partial := [f"{each} ({len(each.days)} days)" for each in periods if not each.complete]:
        notes.append(
            f"Partly covered months are averaged over the days they have: {listed(partial, 12)}. "
            'The tables mark them in the column "complete".'
        )
    if tables["hypoxia"]["extent"].min() > _NEARLY_ALL_HYPOXIC:
        when = "" if time_step in WITHOUT_MONTHS else " in every month"
        notes.append(f"Nearly all the water is hypoxic{when}. Check the oxygen's units.")
    if (tables["monthly_hsi"]["hsi"] < 0).any():
        notes.append("An index is negative, and has no interval. Use a family with a log link.")
    annual = with_robust_bounds(tables["annual_hsi"])
    for name in annual.loc[annual["hsi_upper"] > _WIDE_RATIO * annual["hsi"], "species"].unique():
        notes.append(f"{name}: the index is uncertain by more than a factor of {_WIDE_RATIO}.")
    return notes


def _words(time_step: str) -> tuple[str, str, str]:
    """What is counted, what it is left out of, and what scenarios are compared on."""
    if time_step in WITHOUT_MONTHS:
        return cell_steps(time_step), "index", "cells"
    return cell_steps(time_step), "means", "cells and days"


def _gap_cautions(monthly: pd.DataFrame, time_step: str) -> Iterator[str]:
    for species, rows in monthly.groupby("species", sort=False):
        baseline = rows[rows["scenario"] == BASELINE]
        unit, whole, basis = _words(
            "year" if time_step == STATIC and len(baseline) > 1 else time_step
        )
        if missing := baseline["missing_cell_days"].sum():
            areas = baseline["frame_km2"]
            varies = f" The area counted varies from {areas.min():,.1f} to {areas.max():,.1f} km2."
            yield (
                f"{species}: {missing:,} {unit} lack a covariate and are left out of the {whole}."
                + (varies if areas.min() < areas.max() else "")
            )
        counts = rows.groupby("scenario", sort=False)["missing_cell_days"].sum()
        for scenario in counts.index[counts != counts[BASELINE]]:
            yield (
                f'{species}: "{scenario}" lacks {counts[scenario]:,} {unit} and the baseline '
                f"{counts[BASELINE]:,}, so they are compared on different {basis}."
            )
        if masked := rows.groupby("scenario")["masked_cell_days"].sum().max():
            yield (
                f"{species}: up to {masked:,} novel {unit} are masked and left out of the "
                f"{whole}, so scenarios are compared on different {basis}."
            )


def _sweep_cautions(sweeps: pd.DataFrame, time_step: str) -> Iterator[str]:
    unit, _, basis = _words(time_step)
    for (sweep, species), rows in sweeps.groupby(["sweep", "species"], sort=False):
        if rows["masked_cell_days"].any():
            yield (
                f'{species}: sweep "{sweep}" masks novel {unit}, '
                f"so its points are compared on different {basis}."
            )
        if (share := rows["novel_share"].max()) > _NOTABLY_NOVEL:
            yield (
                f'{species}: up to {share:.0%} of the index in sweep "{sweep}" rests on conditions '
                "beyond the survey's range."
            )


def _novelty_cautions(annual: pd.DataFrame, novelty: pd.DataFrame) -> Iterator[str]:
    for species, rows in annual.groupby("species", sort=False):
        shares = rows.groupby("scenario", sort=False)["novel_share"].mean()
        notable = shares[shares > _NOTABLY_NOVEL]
        worst = notable.nlargest(1).index
        for scenario in [each for each in notable.index if each == BASELINE or each in worst]:
            chosen = (novelty["species"] == species) & (novelty["scenario"] == scenario)
            causes = novelty[chosen].groupby("cause")["share"].mean().drop(COMBINATION)
            yield (
                f"{species}: {shares[scenario]:.0%} of the index ({scenario}) rests on conditions "
                f"beyond the survey's range, chiefly in {causes.idxmax()}. "
                "The intervals do not allow for that."
            )
