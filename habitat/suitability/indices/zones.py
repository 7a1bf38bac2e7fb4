"""Tables by zone: each polygon's index and gain, and the estuary's share of the habitat."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from habitat.suitability.indices.totals import AREAS, CHANGE, HSI, KEYS, ROBUST, Row, Totals, table
from habitat.suitability.pipeline.month import Month, Summary
from habitat.suitability.scenarios.definitions import BASELINE
from niche_models.model import BOUNDS

_COLUMNS = ["zone", *HSI, *CHANGE, "gain", "gain_lower", "gain_upper", "frame_km2", *AREAS, "rank"]
_COLUMNS += [*ROBUST, "gain_robust_lower", "gain_robust_upper"]


def zone_table(species: Sequence[Totals]) -> pd.DataFrame:
    """By species, scenario and year, with the zones of each in order of gain."""
    rows = [row for totals in species for row in _zone_rows(totals, totals.years.values())]
    return table(rows, [*KEYS, *_COLUMNS])


def zone_ranking(species: Sequence[Totals]) -> pd.DataFrame:
    """The same, as means over all years."""
    rows = [row for each in species if each.years for row in _zone_rows(each, [each.all_years()])]
    return table(rows, ["species", "scenario", *_COLUMNS])


def usage_table(species: Sequence[Totals]) -> pd.DataFrame:
    """By species, scenario and year: first the season, which has no month, and then each month."""
    rows = [row for totals in species if totals.plan.has_estuary for row in _usage_rows(totals)]
    return table(rows, [*KEYS, "month", "usage", *BOUNDS])


def _zone_rows(totals: Totals, spans: Iterable[Sequence[Month]]) -> list[Row]:
    rows = {name: list[Row]() for name in totals.plan.scenarios}
    for months in spans if totals.plan.zones else ():
        summed = sum(np.array(list(totals.good_areas(month).values())) for month in months)
        for scenario, areas in zip(rows, np.asarray(summed) / len(months), strict=True):
            zones = [
                _zone_row(totals, months, scenario, index)
                | dict(zip(AREAS, areas[:, cells].sum(axis=1), strict=True))
                for index, cells in enumerate(totals.target.zones[: len(totals.plan.zones)])
                if len(cells)
            ]
            rows[scenario] += zones if scenario == BASELINE else _ranked(zones)
    return [row for each in rows.values() for row in each]


def _zone_row(totals: Totals, months: Sequence[Month], scenario: str, index: int) -> Row:
    in_zone = partial(Summary.estimate, name="zones", row=index)
    gain = totals.yearly(months, scenario, in_zone) + totals.yearly(months, BASELINE, in_zone) * -1
    return totals.index_row(months, scenario, in_zone) | {
        "zone": totals.plan.zones[index],
        "gain": gain.value,
        **gain.bounds(totals.model, "linear", "gain_"),
        "frame_km2": totals.target.area[totals.target.zones[index]].sum(),
    }


def _ranked(rows: list[Row]) -> list[Row]:
    gains = pd.Series([row["gain"] for row in rows], dtype=float)
    ranks = gains.rank(ascending=False, method="min").sort_values(kind="stable")
    return [rows[index] | {"rank": ranks[index]} for index in ranks.index]


def _usage_rows(totals: Totals) -> Iterator[Row]:
    """The estuary is the last of a target's zones."""
    inside = partial(Summary.estimate, name="zones", row=-1)
    spans: list[tuple[int | None, list[Month]]] = [(None, year) for year in totals.years.values()]
    spans += [(month.period.month, [month]) for month in totals.months if month.period.month]
    spans.sort(key=lambda span: span[1][0].period.year or 0)
    for scenario in totals.plan.scenarios:
        for month, months in spans:
            share = totals.total(months, scenario, inside) / totals.total(months, scenario)
            usage = {"month": month, "usage": share.value} | share.bounds(totals.model, "logit")
            yield totals.keys(months, scenario) | usage
