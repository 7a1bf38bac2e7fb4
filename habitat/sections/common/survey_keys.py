"""The keys that every section with a survey shares, and the rows that they choose."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator

from habitat.sections.common.columns import declared_columns
from habitat.sections.common.keys import Keep, Months, Names, Source, TableSection
from habitat.surveys.repeats import RepeatedRows
from habitat.surveys.selection import SurveyRows
from habitat.surveys.sources import SurveyFiles
from habitat.surveys.survey import LISTED, ONE_HEADER, select_survey
from habitat.tables import TableFormat


def _as_section(value: Any) -> Any:
    return value if value is None or isinstance(value, dict) else {"path": value}


def _source_or_key(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, list):
        return Source.model_validate({"name": value} if isinstance(value, str) else value)
    if not value or not all(isinstance(each, str) for each in value):
        raise ValueError('must list headers in quotes, such as ["Survey", "Tow_Number"].')
    return handler(value)


def _check_lists(columns: dict[str, Any]) -> dict[str, Any]:
    for name, each in columns.items():
        if isinstance(each, list) and name not in LISTED:
            raise ValueError(f"{name} {ONE_HEADER}")
    return columns


SurveySources = Annotated[
    dict[str, Annotated[Source | list[str], WrapValidator(_source_or_key)]],
    AfterValidator(_check_lists),
]


class CatchesSection(TableSection):
    """A second table, of what the hauls caught. `catches = "FILE"` is short for its path."""

    tow: Names | None = None
    """This table's headers for the key, in the order of `tow` in the survey's `columns`. Without
    them, they are the same as the hauls'."""


class TowsSection(TableSection):
    """A section whose table is a survey."""

    catches: Annotated[CatchesSection | None, BeforeValidator(_as_section)] = None
    repeated_rows: RepeatedRows | None = None
    """What several rows of one species in one tow are: parts to `"sum"`, one `"total"` that each
    repeats, or parts of which only the `"distinct"` ones count. Without it, they are summed, unless
    they look like totals."""
    months: Months | None = None
    """Keeps only the tows of these months (1 to 12). Without them, every month is kept."""
    keep: Keep = {}
    """Keeps only the rows with these values, such as `{ season = "SPRING" }`. A column that divides
    the catch, such as sex, leaves every tow in. Without it, every row is kept."""
    columns: SurveySources = {}
    """The file's header for each of our names, with its units if they are not ours: `oxygen = {
    name = "DO", units = "mL/L" }`. `tow` and `species` may be lists of headers. A name that is not
    listed is looked up as itself."""

    def select_rows(
        self,
        species: Sequence[str],
        names: Sequence[str],
        used: Collection[str],
        user: str = "nothing",
    ) -> SurveyRows:
        """Open the tables for these species and variables. `columns` may hold only those `used`."""
        sources = {name: each for name, each in self.columns.items() if isinstance(each, Source)}
        keys = {name: each for name, each in self.columns.items() if isinstance(each, list)}
        columns = declared_columns(sources, [*used, *self.keep, "tow", "species", "catch"], user)
        files = SurveyFiles(self.path, self.table_format)
        if catches := self.catches:
            written, key = self._catches_format(catches), tuple(catches.tow or ())
            files = SurveyFiles(self.path, self.table_format, catches.path, written, key)
        return select_survey(files, species, names, {**columns, **keys}, self.months, self.keep)

    def _catches_format(self, catches: CatchesSection) -> TableFormat:
        shared = {"missing", "decimal", "date_order"} - catches.model_fields_set
        return replace(catches.table_format, **{n: getattr(self.table_format, n) for n in shared})
