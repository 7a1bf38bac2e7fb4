"""Tokens that change whenever the values read from a file could."""

import hashlib
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

from grids.paths import fingerprint
from grids.reading.daily_fields import ReadPlan, Water, field_names
from grids.time.timeline import Timeline


def month_fingerprints(
    timeline: Timeline, plans: Mapping[Path, ReadPlan], water: Water
) -> dict[tuple[int, int], dict[str, str]]:
    """{(year, month): {variable or "dry": token}}, unaffected by the other months and variables."""
    mask = digest_of(water.mask.shape, water.mask.tobytes())
    by_file = {path: _variable_tokens(plan) for path, plan in plans.items()}
    names, tokens = [*field_names(plans.values()), "dry"], {}
    for month, dates in groupby(timeline.records, lambda date: (date.year, date.month)):
        records = [(date.day, *record) for date in dates for record in timeline.records[date]]
        tokens[month] = {
            name: digest_of(
                mask, [(day, _token(by_file[path], name), row) for day, path, row in records]
            )
            for name in names
        }
    return tokens


def month_sources(timeline: Timeline) -> dict[tuple[int, int], list[str]]:
    """{(year, month): the files that hold its records}."""
    return {
        month: sorted({str(record.path) for date in dates for record in timeline.records[date]})
        for month, dates in groupby(timeline.records, lambda date: (date.year, date.month))
    }


def _variable_tokens(plan: ReadPlan) -> dict[str, str]:
    """For each variable, a token for the file and all that is done to its records."""
    beside = map(fingerprint, plan.drying.companions(plan.path))
    dry = digest_of(str(plan.path), plan.fingerprint, plan.drying, *beside)
    return {name: digest_of(dry, how) for name, how in plan.fields.items()} | {"dry": dry}


def _token(tokens: Mapping[str, str], name: str) -> str:
    """A file that lacks a variable can still make its cells dry."""
    return tokens.get(name, tokens["dry"])


def digest_of(*parts: object) -> str:
    """A token that changes whenever any of `parts` does."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:24]
