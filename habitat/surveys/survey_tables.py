"""A survey's tables as they were opened, before any row is chosen or checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from habitat.surveys.columns import Column, Columns, loose_key, name_in_file, require_header
from habitat.tables import Table

_OF_SPECIES = re.compile(r"(?i)name$|aphia|speccode$|species(code)?$")


@dataclass(frozen=True)
class SurveyTables:
    """One table, or hauls and their catches, with whatever a standard form settles.

    `columns` maps our names, among them "species" and "catch", to headers and units, and `tow`
    holds the headers of the key. A study's own columns override both. `effort` is the header to
    suggest as effort, and `form` is the standard's name, for messages. `species_list` is a
    header of the hauls. Where it is filled, not every species was recorded: one that no haul with
    the same value lists is missing, not zero. `is_flat` says that both tables were made of one.
    """

    hauls: Table
    catches: Table | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    tow: tuple[str, ...] = ()
    effort: str | None = None
    form: str | None = None
    cautions: tuple[str, ...] = ()
    species_list: str | None = None
    is_flat: bool = False

    def is_overruled_by(self, key: Sequence[str]) -> bool:
        """Whether a study's own `key` makes other tows of a flat file, which is then any table."""
        if not (self.is_flat and key):
            return False
        if not all(map(self.hauls.find, key)):
            return True
        return bool(pd.concat(map(self.hauls.text, key), axis="columns").duplicated().any())

    def with_species_from(self, parts: Sequence[str]) -> tuple["SurveyTables", str]:
        """The tables with one column for names that are split over `parts`, and its header."""
        table = self.hauls if self.catches is None else self.catches
        headers = [require_header(table, "species", {"species": Column(each)}) for each in parts]
        if len(headers) == 1:
            return self, headers[0]
        table = table.with_joined(headers)
        if self.catches is None:
            return replace(self, hauls=table), table.columns[-1]
        return replace(self, catches=table), table.columns[-1]

    def columns_for(self, species: Sequence[str], given: Columns) -> Columns:
        """`columns`, with the species in another column if only that holds them, as codes may."""
        if self.catches is None or "species" not in self.columns:
            return self.columns
        wanted = {loose_key(name_in_file(name, given)) for name in species}
        named = [each for each in self.catches.columns if _OF_SPECIES.search(each)]
        for header in (self.columns["species"].name, *named):
            if wanted <= set(map(loose_key, self.catches.text(header).dropna().unique())):
                return {**self.columns, "species": Column(header)}
        return self.columns
