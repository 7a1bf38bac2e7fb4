"""Running the [matching] section."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.execution.scheduling import reading_seconds
from habitat.sections.common.context import RunContext
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.niches.keys import MatchingSection
from habitat.suitability.matching import MATCHED, compare_with_tows, match_tows
from habitat.surveys import Survey
from habitat.surveys.overlap import longitude_sign_cautions

_NOTABLE_BIAS = {"temperature": 1.0, "salinity": 2.0, "oxygen": 0.5}


def run_matching(
    survey: Survey, section: MatchingSection, grid: GridSection, context: RunContext
) -> Survey:
    """Stage the matches and the comparison, and return the survey with its gaps filled.

    Tows are matched in any month that the files have, in the season or not.
    """
    fill = [name for name in section.fill if name not in grid.layers]
    tows, bottom = survey.tows, grid.open(fill, None, None)
    context.note_grid(bottom)
    names = dict.fromkeys([*(name for name in MATCHED if name in bottom), *fill])
    with context.scheduling.started(reading_seconds(bottom)):
        matches = match_tows(tows, bottom, names, max_km=section.max_km, progress=context.progress)
    doubts = longitude_sign_cautions(tows, bottom)
    if not matches[list(names)].notna().any(axis=None):
        raise InputError(
            f"{survey.path.name}: no tow could be matched to the grid ({_unmatched(matches)}). "
            + (" ".join(doubts) or "Check the dates and positions, or raise max_km.")
        )
    comparison = compare_with_tows(tows, matches)
    context.add_tables(
        {
            "matched_tows": matches.rename_axis("row").reset_index(),
            "model_against_survey": comparison,
        }
    )
    filled = {
        name: tows.get(name, pd.Series(np.nan, tows.index)).fillna(matches[name]) for name in fill
    }
    if failures := _unmatched(matches):
        context.add_notes(
            [f"Some of the {len(tows):,} tows were not matched to the grid ({failures})."]
        )
    context.add_cautions([*doubts, *_bias_cautions(comparison)])
    for name, values in filled.items():
        count = values.count() - (tows[name].count() if name in tows else 0)
        context.add_notes(
            [f"The {name} of {count:,} of the {len(tows):,} tows was taken from the grid."]
        )
    return replace(survey, tows=tows.assign(**filled))


def _unmatched(matches: pd.DataFrame) -> str:
    counts = matches["status"].value_counts().drop("matched", errors="ignore")
    return ", ".join(f"{status}: {count:,}" for status, count in counts.items())


def _bias_cautions(comparison: pd.DataFrame) -> Iterator[str]:
    for row in comparison[comparison["month"].isna()].to_dict("records"):
        if abs(row["bias"]) > _NOTABLE_BIAS.get(row["variable"], np.inf):
            yield (
                f"The grid's {row['variable']} is biased by {row['bias']:+.2f} against "
                f"{row['n']:,} tows. That goes into the index, and not into its interval."
            )
