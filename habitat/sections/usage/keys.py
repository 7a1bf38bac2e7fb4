"""The [usage] section of a study file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from habitat.sections.common.keys import (
    Analysis,
    Keep,
    Months,
    OneOrMore,
    Positive,
    RegionsSection,
    Section,
    Seed,
    Sources,
    TableSection,
)
from habitat.sections.common.survey_keys import TowsSection


class CutoffSection(Section):
    """A length below which fish are young of the year."""

    below: Positive
    """Fish shorter than this are removed. It is in the unit of the length column."""
    species: Annotated[list[str], OneOrMore, Field(min_length=1)] | None = None
    """The species to which it applies. Without them, it applies to all."""
    months: Months | None = None
    """The months in which it applies. Without them, it applies in all."""


class YoungKeySection(TableSection):
    """An age-length key: a table with `species`, `length` (mm), `age` and perhaps `count`."""

    keep: Keep = {}
    """Keeps only the rows with these values, such as `{ season = "SPRING" }`. Without it, every
    row is kept."""
    months: Months | None = None
    """Keeps only the aged fish of these months. Without them, every month is kept."""
    columns: Sources = {}
    """The file's header for each of our names, such as `{ year = "YR" }`. A name that is not
    listed is looked up as itself."""


class YoungSection(Section):
    """How to tell young of the year, which are removed from the catches.

    Give `age`, or `length` with either `cutoffs` or a `key`.
    """

    age: str | None = None
    """The column of ages, in years. Fish under age 1 are removed."""
    length: str | None = None
    """The column of lengths."""
    cutoffs: Annotated[list[CutoffSection], OneOrMore] = []
    key: YoungKeySection | None = None

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        rules = sum(map(bool, (self.age, self.cutoffs, self.key)))
        if rules != 1 or bool(self.age) == bool(self.length):
            raise ValueError('give age = "COLUMN", or length = "COLUMN" with cutoffs or a key.')
        return self


class UsageSurveySection(TowsSection):
    """The tows of the coast, or of one estuary. They need a year or a date."""

    station: str | None = None
    """The column of fixed stations, which get a random intercept. Give it for the estuaries or
    for the coast, and not both. Without it, the stations are taken to be random."""
    regions: RegionsSection | None = None
    young: YoungSection | None = None
    round_counts: bool = False
    """Whether expanded counts are rounded to whole fish. Otherwise fractions are refused."""

    @model_validator(mode="after")
    def _check_rows_are_parts(self) -> Self:
        if self.young and self.repeated_rows in ("total", "distinct"):
            raise ValueError(
                "young needs each row's own count of fish. Give that column as catch, and remove "
                "repeated_rows."
            )
        return self


class UsageSection(Analysis):
    """Relative estuarine usage: an estuary's share of the catch in tows paired with the coast's."""

    species: Annotated[list[str], OneOrMore, Field(min_length=1)]
    """The species, by their columns or by their names in a long table."""
    resamples: Annotated[int, Field(ge=2)] = 1000
    """How many random pairings of the tows are fitted."""
    seed: Seed = 0
    """The seed of the pairings."""
    coast: UsageSurveySection
    estuaries: Annotated[dict[str, UsageSurveySection], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_species_and_stations(self) -> Self:
        if len(set(self.species)) < len(self.species):
            raise ValueError("species names one species twice. Remove the repeat.")
        if self.coast.station and any(each.station for each in self.estuaries.values()):
            raise ValueError(
                "the model has one station effect. Give station for the coast or the estuaries."
            )
        for survey in (self.coast, *self.estuaries.values()):
            for cutoff in survey.young.cutoffs if survey.young else ():
                if unknown := set(cutoff.species or ()) - set(self.species):
                    raise ValueError(
                        f'a cut-off is for "{min(unknown)}", which is not in species. '
                        "Spell them alike, or remove it."
                    )
        return self
