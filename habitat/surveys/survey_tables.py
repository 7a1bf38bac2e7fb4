"""A survey's tables as they were opened, before any row is chosen or checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from habitat.surveys.columns import Column
from habitat.tables import Table


@dataclass(frozen=True)
class SurveyTables:
    """One table, or hauls and their catches, with whatever a standard form settles.

    `columns` maps our names, among them "species" and "catch", to headers and units, and `tow`
    holds the headers of the key. A study's own columns override both. `effort` is the header to
    suggest as effort, and `form` is the standard's name, for messages.
    """

    hauls: Table
    catches: Table | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    tow: tuple[str, ...] = ()
    effort: str | None = None
    form: str | None = None
